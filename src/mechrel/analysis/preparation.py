"""Makes a context: runs or reads back the fits and the mesh, and hands them in."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from mechrel.analysis.context import Context
from mechrel.analysis.fitting import fitted
from mechrel.analysis.meshing import with_part
from mechrel.study.fields import Quantity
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


def with_constants(context: Context, values: Mapping[str, float]) -> Context:
    """The whole context of the same study, if these constants or fitted parameters had other values."""
    constants = context.study.constants | {name: Quantity(float(value), "fixed") for name, value in values.items()}
    study = context.study.model_copy(update={"constants": constants})
    other = Context(study, context.work, part=context.part)
    same = {name: fit for name, fit in context.fits.items() if other.folders.fit(name) == context.folders.fit(name)}
    other = with_fits(replace(other, fits=same), study.fits)
    return other if other.folders.mesh == context.folders.mesh else with_part(other)
