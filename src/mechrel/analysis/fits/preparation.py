"""Makes a context: runs or reads back the fits and the mesh, and hands them in."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.fitting import fitted
from mechrel.analysis.parts.meshing import with_part
from mechrel.study.language.fields import Quantity
from mechrel.study.schema import Study


def with_fits(context: Context, names: Iterable[str]) -> Context:
    """The context with these fits, and those that they read."""
    for name in context.names.fits_behind(names):
        if name not in context.fits:
            context = replace(context, fits={**context.fits, name: fitted(context, name)})
    return context


def whole_context(study: Study, work: Path) -> Context:
    """With every fit, and with the part."""
    return with_part(with_fits(Context(study, work), study.fits))


def on_given_mesh(context: Context) -> Context:
    """The context with the study's own mesh, and no correction."""
    if not (context.refinement or context.correction):
        return context
    return with_part(replace(context, refinement="", correction=None))


def with_constants(context: Context, values: Mapping[str, float]) -> Context:
    """The whole context of the same study, if these constants or fitted parameters had other values.

    It keeps a finer mesh and its correction only if its solves are the same.
    """
    changed = {name: Quantity(float(value), "fixed") for name, value in values.items()}
    study = context.study.model_copy(update={"constants": context.study.constants | changed})
    other = replace(context, study=study)
    unchanged_fits = {}
    for name, fit in context.fits.items():
        if other.folders.fit(name) == context.folders.fit(name):
            unchanged_fits[name] = fit
    other = with_fits(replace(other, fits=unchanged_fits), study.fits)
    if other.study.model and other.folders.model != context.folders.model:
        return with_part(replace(other, refinement="", correction=None))
    return other
