"""What a finer mesh would change, for a model that cannot refine its own: the responses, beta and the hazards."""

from dataclasses import dataclass, replace

from mechrel.analysis.answers.mesh_comparison import BetaShift, Comparison, MeshComparison
from mechrel.analysis.answers.probabilities import design_row
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.hazards import hazard_name
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.parts.meshing import UNIFORMLY_FINER, with_part
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Tree
from mechrel.progress import log
from mechrel.surrogate.trust import beta_shift, shifted_pf

# At a re-entrant corner a stress grows by 26 % or more with elements 0.6 times the size; at a clamped edge by 12 %.
_SINGULAR_GROWTH = 0.08
_LARGE_BETA_SHIFT = 0.1
_LARGE_HAZARD_SHIFT = 0.25
_LARGE_RESPONSE_SHIFT = 0.03


@dataclass(frozen=True)
class FinerMeshResult(StepResult):
    """The comparison, which the intervals do not hold."""

    comparison: MeshComparison

    def summary(self) -> Tree:
        return {"mesh": {"error": self.comparison.summary()}}


def run(context: Context, task: Task, earlier: Results) -> FinerMeshResult:
    """Solve the nominal point and each design point again on a finer mesh."""
    fine = SolveStore(with_part(replace(context, refinement=UNIFORMLY_FINER)))
    assert fine.context.part is not None
    nodes = len(fine.context.part.mesh.points)
    log.info(f"mesh error: solving on {nodes:,} nodes")
    before = evaluate(SolveStore(context), context.inputs.means, "nominal").outputs
    finer = evaluate(fine, context.inputs.means, "finer mesh")
    if finer.failure:
        warning = f"The solve on the finer mesh failed, so the mesh error is unknown: {finer.failure}"
        return FinerMeshResult(MeshComparison(nodes), samples=(finer,), warnings=(warning,))
    responses, hazards, shifts, samples, warnings = {}, {}, {}, [finer], []
    for name, response in context.study.responses.items():
        compared = Comparison(before[name], finer.outputs[name])
        is_stress_peak = response.reduce != "mean" and not response.field.startswith(("temperature", "displacement"))
        responses[name] = replace(compared, is_singular=is_stress_peak and compared.shift > _SINGULAR_GROWTH)
        if responses[name].is_singular:
            warnings.append(
                f"The peak '{name}' grows by {compared.shift:.0%} on a finer mesh. That marks a singularity (a sharp "
                "corner, a point load, the edge of a support) or a fillet that the mesh does not resolve. "
                "Round or refine it."
            )
        elif abs(compared.shift) > _LARGE_RESPONSE_SHIFT:
            warnings.append(f"The response '{name}' moves by {compared.shift:+.1%} on a finer mesh. Refine the mesh.")
    for link in context.study.weakest_link:
        hazards[link] = Comparison(before[hazard_name(link)], finer.outputs[hazard_name(link)])
        if abs(hazards[link].shift) > _LARGE_HAZARD_SHIFT:
            warnings.append(
                f"The hazard of '{link}' moves by {hazards[link].shift:+.0%} on a finer mesh. Refine it, "
                "or look for a singularity."
            )
    events, reliability = events_of(context, earlier), earlier.get(ReliabilityResult)
    for key, answer in reliability.answers.items() if reliability else ():
        row, name = design_row(events, key, answer), key.partition(".")[2]
        if row is None or "check" not in (form := answer.methods["form"]):
            continue
        samples.append(sample := evaluate(fine, row, "finer mesh"))
        if sample.failure:
            warnings.append(f"{name}: the solve on the finer mesh failed at the design point: {sample.failure}")
            continue
        moved = beta_shift(events.all[key], events.surfaces, form["design_point"], events.levels(sample.outputs))
        shift = moved - form["check"]["beta_shift"]
        shifts[key] = BetaShift(shift, shifted_pf(answer, shift))
        if abs(shift) > _LARGE_BETA_SHIFT:
            warnings.append(
                f"{name}: a finer mesh moves beta by {shift:+.2f}, which the interval does not hold. Refine the mesh."
            )
    return FinerMeshResult(
        MeshComparison(nodes, responses, hazards, shifts), samples=tuple(samples), warnings=tuple(warnings)
    )


STEP = Step(
    "finer_mesh",
    "Solve the nominal and design points on a finer mesh",
    run,
    needs=("fits", "mesh", "surfaces", "reliability"),
    wanted=lambda study: study.model and study.mesh and study.mesh.estimate_error and not study.refines_mesh,
    result=FinerMeshResult,
    megabytes_per_unknown=0.03,
)
