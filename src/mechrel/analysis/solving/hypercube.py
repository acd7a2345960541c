"""The first samples of a study, and how many solves it may make in all."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.probability.designs import latin_hypercube
from mechrel.storage import cached
from mechrel.surrogate.enrichment import initial_samples
from mechrel.surrogate.fitting.quadratic import term_count
from mechrel.surrogate.samples import rows_of

DEFAULT_BUDGET = 200
_WORTH_STORING = 100  # rows, which take a second to spread well, in every job that needs them
_SAMPLES_FOR_EACH_VARIABLE = 10  # the usual rule for a Gaussian process that gets no further solves
_SEED_STEP = 7919  # any large prime, so that the laws' hypercube is not the model's under a neighbouring seed


def budget_of(context: Context) -> int | None:
    """The most solves in all; None where nothing is added to the hypercube."""
    study = context.study
    if not (study.events and study.model and study.model.solves_anywhere):
        return None
    if study.design.budget:
        return study.design.budget
    if study.design.samples:
        return None
    return DEFAULT_BUDGET


def reserved_solves(context: Context, events: int) -> int:
    """A check at each design point, and the solves on a finer mesh of a model that cannot refine its own."""
    study = context.study
    reserved = events
    if study.mesh and study.mesh.estimate_error and not study.refines_mesh:
        reserved += 1 + events  # at the nominal point and at each design point
    return reserved


def hypercube_size(context: Context) -> int:
    """Without the nominal point. Refuses a design that is too small for its variables."""
    study = context.study
    dim = len(context.names.model_variables + context.names.law_variables)
    if not dim:
        return 0
    budget = budget_of(context)
    least = _fewest_samples(context, dim)
    if study.design.samples:
        size = study.design.samples
    elif budget:
        size = max(initial_samples(dim, budget), least)
    else:
        size = max(_SAMPLES_FOR_EACH_VARIABLE * dim, least)
    if size < least:
        raise _too_few("samples", dim, least)
    total = size + 1 + reserved_solves(context, len(study.events))
    if budget and total > budget:
        raise _too_few("budget", dim, total)
    return size


def _fewest_samples(context: Context, dim: int) -> int:
    """One more than the terms of a quadratic, or else of a plane, so that an error can be told."""
    if context.study.surrogate.type == "quadratic":
        return term_count(dim) + 1
    return dim + 2


def _too_few(key: str, dim: int, needed: int) -> InputError:
    return InputError(f"design.{key}: too few for {dim} variables and the check solves. Give {needed} or more.")


def first_rows(context: Context) -> list[dict[str, float]]:
    """The nominal point, then the hypercube. A law's variables have their own, so adding one moves no solve."""
    assert context.study.model is not None
    if not context.study.model.solves_anywhere:
        return context.model.fixed_rows()
    if hypercube_size(context) < _WORTH_STORING:
        return _hypercube(context).rows
    path = context.work / context.folders.design / "rows.npz"
    return cached(path, _Hypercube, lambda: _hypercube(context)).rows


@dataclass(frozen=True)
class _Hypercube:
    rows: list[dict[str, float]]


def _hypercube(context: Context) -> _Hypercube:
    study = context.study
    size = hypercube_size(context)
    columns: dict[str, Array] = {}
    for group, names in enumerate((context.names.model_variables, context.names.law_variables)):
        seed = study.seed + _SEED_STEP * group
        columns |= latin_hypercube(context.joint.subset(names), size, seed, study.design.reach)
    rows = rows_of({name: columns[name] for name in context.inputs.names})
    return _Hypercube([context.inputs.means, *rows])
