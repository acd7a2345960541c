"""What a finer mesh would change: the responses, beta and the hazards."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mechrel.analysis.answers import design_row
from mechrel.analysis.case import Case
from mechrel.analysis.events import Events
from mechrel.analysis.hazards import hazard_name
from mechrel.analysis.samples import Sample, evaluate
from mechrel.analysis.solves import Solves
from mechrel.progress import log
from mechrel.reliability.answer import Answer
from mechrel.surrogate.trust import beta_shift, shifted_pf

# At a re-entrant corner a stress grows by 26 % or more with elements 0.6 times the size; at a clamped edge by 12 %.
_SINGULAR_GROWTH = 0.08
_LARGE_BETA_SHIFT = 0.1
_LARGE_HAZARD_SHIFT = 0.25
_LARGE_RESPONSE_SHIFT = 0.03


def estimate_mesh_error(events: Events, answers: Mapping[str, Answer]) -> tuple[dict[str, Any], list[Sample]]:
    case = events.case
    fine = Solves(Case(case.study, case.work, refined=True))
    assert fine.case.part is not None
    log.info(f"mesh error: solving on {len(fine.case.part.mesh.points):,} nodes")
    coarse, finer = (
        evaluate(Solves(case), case.inputs.means, "nominal"),
        evaluate(fine, case.inputs.means, "finer mesh"),
    )
    result: dict[str, Any] = {
        "nodes": len(fine.case.part.mesh.points),
        "responses": {},
        "hazards": {},
        "beta": {},
        "warnings": [],
    }
    samples, warnings = [finer], result["warnings"]
    if finer.failure:
        warnings.append(f"The solve on the finer mesh failed, so the mesh error is unknown: {finer.failure}")
        return result, samples

    def compared(name: str) -> dict[str, Any]:
        before, after = coarse.outputs[name], finer.outputs[name]
        return {"coarse": before, "fine": after, "shift": after / before - 1 if before else (np.inf if after else 0.0)}

    for name, response in case.study.responses.items():
        entry = result["responses"][name] = compared(name)
        is_stress_peak = response.reduce != "mean" and not response.field.startswith(("temperature", "displacement"))
        entry["singular"] = bool(is_stress_peak and entry["shift"] > _SINGULAR_GROWTH)
        if entry["singular"]:
            warnings.append(
                f"The peak '{name}' grows by {entry['shift']:.0%} on a finer mesh. "
                "That marks a singularity (a sharp corner, "
                "a point load, the edge of a support) or a fillet that the mesh does not resolve. Round or refine it."
            )
        elif abs(entry["shift"]) > _LARGE_RESPONSE_SHIFT:
            warnings.append(f"The response '{name}' moves by {entry['shift']:+.1%} on a finer mesh. Refine the mesh.")
    for link in case.study.weakest_link:
        entry = result["hazards"][link] = compared(hazard_name(link))
        if abs(entry["shift"]) > _LARGE_HAZARD_SHIFT:
            warnings.append(
                f"The hazard of '{link}' moves by {entry['shift']:+.0%} on a finer mesh. Refine it, "
                "or look for a singularity."
            )
    for key, answer in answers.items():
        form, row = answer.methods.get("form", {}), design_row(events, key, answer)
        if row is None or "check" not in form:
            continue
        samples.append(sample := evaluate(fine, row, "finer mesh"))
        if sample.failure:
            warnings.append(
                f"{key.partition('.')[2]}: the solve on the finer mesh failed at the design point: {sample.failure}"
            )
            continue
        moved = beta_shift(events.all[key], events.surfaces, form["design_point"], events.levels(sample.outputs))
        shift = moved - form["check"]["beta_shift"]
        result["beta"][key] = {"shift": shift, "pf": shifted_pf(answer, shift)}
        if abs(shift) > _LARGE_BETA_SHIFT:
            warnings.append(
                f"{key.partition('.')[2]}: a finer mesh moves beta by {shift:+.2f}, "
                "which the interval does not hold. Refine the mesh."
            )
    return result, samples
