"""The hazard of each weakest link at a sample, from its stored stress field."""

from collections.abc import Callable
from dataclasses import replace

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row, Values
from mechrel.errors import InputError, located
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.weakest_link.integration import Flaws, Hazard, integrate

HAZARD_PREFIX = "hazard:"


def hazard_name(link: str) -> str:
    """The name of a link's hazard among a sample's outputs."""
    return HAZARD_PREFIX + link


def proof_hazard_name(link: str) -> str:
    """That of the hazard that a link meets in its proof test."""
    return f"{hazard_name(link)} in its proof test"


def unproved_hazard_name(link: str) -> str:
    """That of the hazard that a link would meet in service if it had not been through its proof test."""
    return f"{hazard_name(link)} without its proof test"


def proof_row(context: Context, link: str, values: Values) -> dict[str, float]:
    """The inputs of the solve of which a proof test is a multiple: this very part, under the mean loads."""
    kept, means = context.names.kept_in_proof(link), context.joint.means
    return {name: float(values[name] if name in kept else means[name]) for name in context.names.model_variables}


def flaws_of(solves: SolveStore, link: str, values: Values) -> Flaws:
    """A link's population of flaws, with these values of the variables, and corrected for the error of the mesh."""
    context = solves.context
    flaws = flaws_under(context, link, values, solves.field)
    return replace(flaws, stress_factor=_stress_factor(context, link, values))


def flaws_under(context: Context, link: str, values: Values, field_at: Callable[[Row], StressField]) -> Flaws:
    """Without any correction. `field_at` gives the stresses for a proof test."""
    section = context.study.weakest_link[link]
    proof = None
    if section.proof_factor is not None:
        if not (factor := float(section.proof_factor(values))) > 0:
            raise InputError(f"proof_factor is {factor:g}, but must be positive.")
        proof = field_at(proof_row(context, link, values)).scaled(factor)
    return Flaws(section.law_at(values, context.marginal), section.region, section.flaws == "surface", proof)


def _stress_factor(context: Context, link: str, values: Values) -> float:
    correction = context.correction.outputs.get(hazard_name(link)) if context.correction else None
    return correction.stress_factor(context.scores(values)) if correction else 1.0


def part_hazard(context: Context, field: StressField, flaws: Flaws, tolerance: float = 1e-3) -> Hazard:
    """Of the whole part: each element stands for itself and its mirror images."""
    if flaws.proof and flaws.proof.mesh and field.mesh and not flaws.proof.mesh.has_cells_of(field.mesh):
        raise InputError(
            "a proof test needs the mesh of the part that it proves. List each random dimension under proof_keeps."
        )
    hazard = integrate(field, flaws, tolerance)
    return replace(hazard, by_element=hazard.by_element * context.copies)


def hazard_at(solves: SolveStore, link: str, row: Row) -> Hazard:
    """A link's hazard at one sample."""
    return _integrated(solves, link, row, "", lambda flaws: (solves.field(row), flaws))


def hazard_outputs(solves: SolveStore, link: str, row: Row) -> dict[str, float]:
    """A link's total hazard at one sample; with a proof test, those in the test and without it too."""
    context, outputs = solves.context, {hazard_name(link): hazard_at(solves, link, row).total}
    if context.study.weakest_link[link].proof_factor is None:
        return outputs

    def in_test(flaws: Flaws) -> tuple[StressField, Flaws]:
        assert flaws.proof is not None
        return flaws.proof, replace(flaws, proof=None).lasting(0.0)

    def unproved(flaws: Flaws) -> tuple[StressField, Flaws]:
        return solves.field(row), replace(flaws, proof=None)

    return outputs | {
        proof_hazard_name(link): _integrated(
            solves, link, {**row, **proof_row(context, link, row)}, "proof-", in_test
        ).total,
        unproved_hazard_name(link): _integrated(solves, link, row, "unproved-", unproved).total,
    }


def _integrated(
    solves: SolveStore, link: str, row: Row, prefix: str, loaded: Callable[[Flaws], tuple[StressField, Flaws]]
) -> Hazard:
    """Only once, since it is stored in a file whose name has this `prefix`."""
    context = solves.context
    read = context.names.model_variables + context.names.variables_read(context.study.weakest_link[link])

    def compute() -> Hazard:
        with located(f"weakest_link.{link}"):
            flaws = flaws_of(solves, link, context.values_at({name: row[name] for name in read}))
            return part_hazard(context, *loaded(flaws))

    name = row_digest({**row, "": _stress_factor(context, link, row)}, [*read, ""])
    return cached(solves.folder / context.folders.link(link) / f"{prefix}{name}.npz", Hazard, compute)
