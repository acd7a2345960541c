"""The hazard of each weakest link at a sample, from its stored stress field."""

from collections.abc import Callable
from dataclasses import replace

from mechrel.analysis.context import Context
from mechrel.analysis.folders import row_digest
from mechrel.analysis.solves import SolveStore
from mechrel.arrays import Row, Values
from mechrel.errors import InputError, located
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.weakest_link.integration import Flaws, Hazard, integrate

HAZARD_PREFIX = "hazard:"


def hazard_name(link: str) -> str:
    """The name of a link's hazard among a sample's outputs."""
    return HAZARD_PREFIX + link


def flaws_of(solves: SolveStore, link: str, values: Values) -> Flaws:
    """A link's population of flaws, with these values of the variables, and corrected for the error of the mesh."""
    context = solves.context
    flaws = flaws_under(context, link, values, lambda: solves.field(context.joint.means))
    return replace(flaws, stress_factor=_stress_factor(context, link, values))


def flaws_under(context: Context, link: str, values: Values, nominal_field: Callable[[], StressField]) -> Flaws:
    """Without any correction. A proof test is a multiple of the `nominal_field`."""
    section = context.study.weakest_link[link]
    proof = None
    if section.proof_factor is not None:
        if not (factor := float(section.proof_factor(values))) > 0:
            raise InputError(f"proof_factor is {factor:g}, but must be positive.")
        proof = nominal_field().scaled(factor)
    return Flaws(section.law_at(values, context.marginal), section.region, section.flaws == "surface", proof)


def _stress_factor(context: Context, link: str, values: Values) -> float:
    correction = context.correction.outputs.get(hazard_name(link)) if context.correction else None
    return correction.stress_factor(context.scores(values)) if correction else 1.0


def part_hazard(context: Context, field: StressField, flaws: Flaws, tolerance: float = 1e-3) -> Hazard:
    """Of the whole part: each element stands for itself and its mirror images."""
    if flaws.proof and flaws.proof.mesh and field.mesh and not flaws.proof.mesh.has_cells_of(field.mesh):
        raise InputError("a proof test needs one mesh for all samples. Remove mesh.remesh, or proof_factor.")
    hazard = integrate(field, flaws, tolerance)
    return replace(hazard, by_element=hazard.by_element * context.copies)


def hazard_at(solves: SolveStore, link: str, row: Row) -> Hazard:
    """A link's hazard at one sample. It is integrated only once."""
    context = solves.context
    read = context.names.model_variables + context.names.variables_read(context.study.weakest_link[link])

    def compute() -> Hazard:
        with located(f"weakest_link.{link}"):
            flaws = flaws_of(solves, link, context.values_at({name: row[name] for name in read}))
            return part_hazard(context, solves.field(row), flaws)

    name = row_digest({**row, "": _stress_factor(context, link, row)}, [*read, ""])
    return cached(solves.folder / context.folders.link(link) / f"{name}.npz", Hazard, compute)
