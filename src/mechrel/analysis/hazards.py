"""The hazard of each weakest link at a sample, from its stored stress field."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mechrel.analysis.solves import Row, Solves, digest
from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.storage import cached_tree

if TYPE_CHECKING:
    from mechrel.stress.field import StressField
    from mechrel.weakest_link.integration import Flaws, Hazard


def hazard_name(link: str) -> str:
    return f"hazard:{link}"


def flaws_of(solves: Solves, link: str, values: Values) -> "Flaws":
    from mechrel.weakest_link.integration import Flaws

    case = solves.case
    section = case.study.weakest_link[link]
    proof = None
    if section.proof_factor is not None:
        if not (factor := float(section.proof_factor(values))) > 0:
            raise InputError(f"proof_factor is {factor:g}, but must be positive.")
        proof = solves.field(case.joint.means).scaled(factor)
    return Flaws(section.law_at(values, case.marginal), section.region, section.flaws == "surface", proof)


def part_hazard(solves: Solves, field: "StressField", flaws: "Flaws", tolerance: float = 1e-3) -> "Hazard":
    """Each element stands for itself and its mirror images."""
    from mechrel.weakest_link.integration import integrate

    if flaws.proof and flaws.proof.mesh and field.mesh and not flaws.proof.mesh.has_cells_of(field.mesh):
        raise InputError("a proof test needs one mesh for all samples. Remove mesh.remesh, or proof_factor.")
    hazard = integrate(field, flaws, tolerance)
    return replace(hazard, by_element=hazard.by_element * copies(solves))


def copies(solves: Solves) -> float:
    case = solves.case
    symmetry = getattr(case.study.model, "symmetry", None)
    return float(symmetry(case.fixed)) if symmetry else case.part.symmetry if case.part else 1.0


def hazard_at(solves: Solves, link: str, row: Row) -> "Hazard":
    from mechrel.weakest_link.integration import Hazard

    case = solves.case
    read = case.keys.model_variables + case.names.variables_read(case.study.weakest_link[link])

    def compute() -> dict[str, object]:
        with located(f"weakest_link.{link}"):
            flaws = flaws_of(solves, link, case.values_at({name: row[name] for name in read}))
            return vars(part_hazard(solves, solves.field(row), flaws))

    return Hazard(**cached_tree(solves.folder / case.keys.link(link) / f"{digest(row, read)}.npz", compute))
