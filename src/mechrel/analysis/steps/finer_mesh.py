"""What a finer mesh would change, for a model that cannot refine its own: its outputs, and each beta."""

from dataclasses import dataclass, field, replace

from mechrel.analysis.answers.mesh_comparison import BetaShift, Comparison, MeshComparison
from mechrel.analysis.answers.probabilities import design_row, levels_at
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.parts.meshing import UNIFORMLY_FINER, with_part
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Row, Tree
from mechrel.notices import Concern, Notice
from mechrel.progress import log
from mechrel.surrogate.samples import Sample
from mechrel.surrogate.trust import beta_shift, shifted_pf

# At a re-entrant corner a stress grows by 26 % or more with elements 0.6 times the size; at a clamped edge by 12 %.
_SINGULAR_GROWTH = 0.08
# Each of these changes a small pf by about a third.
_LARGE_BETA_SHIFT = 0.1
_LARGE_STEEP_SHIFT = 0.25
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
    changes = _Changes(samples=[finer])
    if finer.failure:
        changes.warn(f"The solve on the finer mesh failed, so the mesh error is unknown: {finer.failure}")
    else:
        changes.compare_responses(context, before, finer.outputs)
        changes.compare_own_events(context, before, finer.outputs)
        changes.compare_betas(context, earlier, fine)
    comparison = MeshComparison(nodes, changes.responses, changes.of_events, changes.betas)
    return FinerMeshResult(comparison, samples=tuple(changes.samples), warnings=tuple(changes.warnings))


@dataclass
class _Changes:
    """What the finer mesh has been found to change so far."""

    samples: list[Sample]
    responses: dict[str, Comparison] = field(default_factory=dict)
    of_events: dict[str, Comparison] = field(default_factory=dict)
    betas: dict[str, BetaShift] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)

    def warn(self, text: str, kind: Concern = Concern.MESH_ERROR) -> None:
        self.warnings.append(Notice(kind, text))

    def compare_responses(self, context: Context, before: Row, after: Row) -> None:
        for name, response in context.study.responses.items():
            compared = Comparison(before[name], after[name])
            is_stress = not response.field.startswith(("temperature", "displacement"))
            is_singular = is_stress and response.reduce != "mean" and compared.shift > _SINGULAR_GROWTH
            self.responses[name] = replace(compared, is_singular=is_singular)
            if is_singular:
                self.warn(
                    f"The peak '{name}' grows by {compared.shift:.0%} on a finer mesh. That marks a singularity (a "
                    "sharp corner, a point load, the edge of a support) or a fillet that the mesh does not resolve. "
                    "Round or refine it.",
                    Concern.SINGULARITY,
                )
            elif abs(compared.shift) > _LARGE_RESPONSE_SHIFT:
                self.warn(f"The response '{name}' moves by {compared.shift:+.1%} on a finer mesh. Refine the mesh.")

    def compare_own_events(self, context: Context, before: Row, after: Row) -> None:
        for output in field_outputs(context):
            number = output.event_output
            if number is None:
                continue
            compared = Comparison(before[number], after[number])
            self.of_events[output.entry.name] = compared
            if abs(compared.shift) > _LARGE_STEEP_SHIFT:
                self.warn(
                    f"{output.measures()[number].title} of '{output.entry.name}' moves by {compared.shift:+.0%} on a "
                    "finer mesh. Refine it, or look for a singularity."
                )

    def compare_betas(self, context: Context, earlier: Results, fine: SolveStore) -> None:
        reliability = earlier.get(ReliabilityResult)
        if reliability is None:
            return
        events = events_of(context, earlier)
        for key, answer in reliability.answers.items():
            name = key.partition(".")[2]
            row = design_row(events, key, answer)
            if row is None or "check" not in answer.methods["form"]:
                continue
            sample = evaluate(fine, events.solvable(row), "finer mesh")
            self.samples.append(sample)
            if sample.failure:
                self.warn(f"{name}: the solve on the finer mesh failed at the design point: {sample.failure}")
                continue
            form = answer.methods["form"]
            levels = levels_at(events, row, sample)
            moved = beta_shift(events.all[key], events.surfaces, form["design_point"], levels)
            shift = moved - form["check"]["beta_shift"]
            self.betas[key] = BetaShift(shift, shifted_pf(answer, shift))
            if abs(shift) > _LARGE_BETA_SHIFT:
                self.warn(
                    f"{name}: a finer mesh moves beta by {shift:+.2f}, which the interval does not hold. "
                    "Refine the mesh."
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
