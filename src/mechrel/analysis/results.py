"""Gathers what the stages have written into the summary of one study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mechrel.analysis.answers import answer_from_tree
from mechrel.analysis.case import Case
from mechrel.analysis.events import SECTIONS
from mechrel.analysis.learning import Learning
from mechrel.analysis.samples import Sample, budget_of, columns_of
from mechrel.analysis.solves import Solves
from mechrel.analysis.versions import versions
from mechrel.arrays import Array
from mechrel.models.protocol import Picture
from mechrel.results import FORMAT
from mechrel.storage import read_tree
from mechrel.study.fields import plain, walk
from mechrel.study.files import DataFile
from mechrel.surrogate.enrichment import BUDGET_SPENT


@dataclass(frozen=True)
class Findings:
    case: Case
    summary: dict[str, Any]
    samples: list[Sample]
    learning: Learning
    picture: Picture | None = None
    maps: dict[str, dict[str, Array]] = field(default_factory=dict)


def gather(case: Case, learning: Learning) -> Findings:
    study, folder = case.study, case.work / case.keys.case

    def stored(stage: str) -> Any:
        return read_tree(folder / f"{stage}.npz") if (folder / f"{stage}.npz").exists() else {}

    reliability, links, finer, curves = map(stored, ("reliability", "weakest_link", "mesh_error", "curves"))
    samples = [*learning.samples, *(Sample(**tree) for tree in [*reliability["checks"], *finer.get("samples", [])])]
    solves = len({(sample.key, sample.origin == "finer mesh") for sample in samples})
    summary: dict[str, Any] = {
        "format": FORMAT,
        "title": study.title,
        "solves": solves + reliability["extra_solves"] + curves.get("extra_solves", 0),
        "mesh": None,
        "nominal": reliability["nominal"],
        **{section: {} for section in SECTIONS},
        "fits": {},
        "warnings": list(dict.fromkeys(note for sample in samples for note in sample.notes)),
    }
    warnings = summary["warnings"]
    if case.part:
        from mechrel.analysis.meshing import mesh_summary

        summary["mesh"] = mesh_summary(case) | ({"error": finer["result"]} if finer else {})
        warnings += [*case.part.notes, *(finer["result"].pop("warnings") if finer else ())]
    for key, tree in reliability["answers"].items():
        section, _, name = key.partition(".")
        answer = answer_from_tree(tree)
        entry = {"pf": answer.pf, "beta": answer.beta} | {
            k: v for k, v in vars(answer).items() if k not in ("solves", "warnings")
        }
        entry |= links[name][0] if section == "weakest_link" else {}
        warnings += [f"{name}: {warning}" for warning in (*answer.warnings, *entry.pop("warnings", ()))]
        summary[section][name] = entry
    if learning.rounds:
        summary["enrichment"] = _enrichment(case, learning)
        warnings += [BUDGET_SPENT] if learning.rounds[-1].stop == "budget" else []
    summary |= {"surrogates": _surrogates(learning), "sobol": reliability["sobol"], "curves": curves.get("curves", {})}
    for constant, curve in summary["curves"].items():
        for key, line in curve["lines"].items():
            said = line.get("target", {}).pop("warnings", ())
            warnings += [f"{key.partition('.')[2]} against {constant}: {warning}" for warning in said]
    if study.fits:
        from mechrel.analysis.fits import fit_summaries

        summary["fits"] = fit_summaries(case)
        warnings += [f"{name}: {warning}" for name, fit in summary["fits"].items() for warning in fit.pop("warnings")]
    if study.specimens:
        from mechrel.analysis.specimens import describe_specimens

        summary["specimens"] = describe_specimens(case)[0]
        summary["solves"] += sum(specimen.pool for specimen in study.specimens.values())
        warnings += [
            f"{name}: {warning}" for name, entry in summary["specimens"].items() for warning in entry.pop("warnings")
        ]
    summary["distributions"] = reliability["distributions"]
    warnings += _unused(case)
    picture = Solves(case).picture(case.inputs.means) if study.model and study.model.solves_anywhere else None
    summary |= {
        "places": picture.places if picture else {},
        "critical_places": _critical_places(case, summary, picture),
    }
    summary["provenance"] = _provenance(case)
    return Findings(
        case, summary, samples, learning, picture, {name: maps for name, (_, maps) in links.items() if maps}
    )


def _critical_places(case: Case, summary: Mapping[str, Any], picture: Picture | None) -> dict[str, Any]:
    """A link's riskiest element; for a limit state, the place of the first extreme stress that it reads."""
    if picture is None or picture.mesh is None:
        return {}
    points = {f"weakest_link.{name}": link.get("riskiest_place") for name, link in summary["weakest_link"].items()}
    for name, formula in case.study.limit_states.items():
        read = [each for each in case.names.of_kind("response", formula.names) if each in picture.places]
        read.sort(key=lambda each: each in case.study.responses and case.study.responses[each].field == "temperature")
        points[f"limit_states.{name}"] = picture.places[read[0]] if read else None
    mesh = picture.mesh

    def region_at(point: Array) -> str:
        node = np.linalg.norm(mesh.points - point, axis=1).argmin()
        faces = [name for name, region in mesh.regions.items() if region.dim == mesh.dim - 1 and node in region.nodes]
        return min(faces, key=lambda name: len(mesh.regions[name].nodes), default="")

    return {key: {"at": point, "region": region_at(point)} for key, point in points.items() if point is not None}


def _enrichment(case: Case, learning: Learning) -> dict[str, Any]:
    rounds = [{"solves": each.solves, "estimates": each.estimates} for each in learning.rounds]
    return {"stopped_on": learning.rounds[-1].stop, "budget": budget_of(case), "rounds": rounds}


def _surrogates(learning: Learning) -> dict[str, Any]:
    entries = {}
    for name, surface in learning.surfaces.items():
        fit = surface.fits[surface.kind]
        levels = surface.mean(columns_of(learning.samples))
        entries[name] = {
            "type": surface.kind,
            "inputs": surface.inputs,
            "leave_one_out_error": fit.error,
            "q2": 1 - fit.error**2 / np.var(levels) if np.var(levels) > 0 else 1.0,
        }
    return entries


def _unused(case: Case) -> list[str]:
    study = case.study
    read = case.names.variables_read(
        study.model, study.mesh, study.responses, study.derived, study.limit_states, study.weakest_link
    )
    unused = [
        name
        for name in study.variables
        if name not in (*read, *study.distributions) and name not in case.keys.model_variables
    ]
    return [f"Nothing reads the variable '{name}'. Is a number standing where it should?" for name in unused]


def _provenance(case: Case) -> Mapping[str, Any]:
    files = {key: {"name": each.path.name, "sha256": each.sha256} for key, each in walk(case.study, DataFile)}
    return {
        "seed": case.study.seed,
        "versions": versions(),
        "inputs": files,
        "study": plain(case.study, with_paths=False),
    }
