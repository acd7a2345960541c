"""The first samples of a study, and how many solves it may make in all."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.probability.designs import latin_hypercube
from mechrel.storage import cached
from mechrel.surrogate.enrichment import initial_samples
from mechrel.surrogate.quadratic import term_count
from mechrel.surrogate.samples import rows_of

DEFAULT_BUDGET = 200
_WORTH_STORING = 100  # rows, which take a second to spread well, in every job that needs them


def budget_of(context: Context) -> int | None:
    """The most solves in all; None where nothing is added to the hypercube."""
    design, model = context.study.design, context.study.model
    if not (context.study.events and model and model.solves_anywhere):
        return None
    return design.budget or (None if design.samples else DEFAULT_BUDGET)


def reserved_solves(context: Context, events: int) -> int:
    """A check at each design point, and the solves on a finer mesh of a model that cannot refine its own."""
    study = context.study
    return events + (1 + events if study.mesh and study.mesh.estimate_error and not study.refines_mesh else 0)


def hypercube_size(context: Context) -> int:
    """Without the nominal point. Refuses a design that is too small for its variables."""
    study, dim = context.study, len(context.names.model_variables + context.names.law_variables)
    if not dim:
        return 0
    budget = budget_of(context)
    least = term_count(dim) + 1 if study.surrogate.type == "quadratic" else dim + 2
    size = study.design.samples or max(initial_samples(dim, budget) if budget else 10 * dim, least)
    total = size + 1 + reserved_solves(context, len(study.events))
    if size < least or (budget and total > budget):
        key, needed = ("samples", least) if size < least else ("budget", total)
        raise InputError(f"design.{key}: too few for {dim} variables and the check solves. Give {needed} or more.")
    return size


def first_rows(context: Context) -> list[dict[str, float]]:
    """The nominal point, then the hypercube. A law's variables have their own, so adding one moves no solve."""
    assert context.study.model is not None
    if not context.study.model.solves_anywhere:
        return context.model.fixed_rows()
    if hypercube_size(context) < _WORTH_STORING:
        return _hypercube(context).rows
    return cached(context.work / context.folders.design / "rows.npz", _Hypercube, lambda: _hypercube(context)).rows


@dataclass(frozen=True)
class _Hypercube:
    rows: list[dict[str, float]]


def _hypercube(context: Context) -> _Hypercube:
    size, design = hypercube_size(context), context.study.design
    columns: dict[str, Array] = {}
    for shift, names in enumerate((context.names.model_variables, context.names.law_variables)):
        columns |= latin_hypercube(context.joint.subset(names), size, context.study.seed + 7919 * shift, design.reach)
    return _Hypercube([context.inputs.means, *rows_of({name: columns[name] for name in context.inputs.names})])
