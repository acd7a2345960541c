"""Refines the mesh where the answers are made, and corrects the response surfaces for its error."""

from dataclasses import dataclass, replace

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.mesh_comparison import BetaShift, Comparison, MeshComparison
from mechrel.analysis.answers.mesh_error import singularity_warning
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.correction import Correction
from mechrel.analysis.engine.step import Results, Step, Task
from mechrel.analysis.outputs.hazards import hazard_name
from mechrel.analysis.parts.meshing import with_part
from mechrel.analysis.refinement.corrected import Corrected, corrected
from mechrel.analysis.refinement.levels import mesh_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.analysis.steps.surfaces import SurfacesResult, events_of, learning_of, result_of
from mechrel.arrays import Tree
from mechrel.study.sweep import merge
from mechrel.trees import to_tree


@dataclass(frozen=True)
class Convergence:
    """One output on each mesh, at the inputs where it matters most; and its `limit`, give or take `error`."""

    values: list[float]
    limit: float | None  # None where it has none
    error: float | None


@dataclass(frozen=True)
class RefinedResult(SurfacesResult):
    """The surfaces on the sampling mesh, which `refinement` names. They replace the uncorrected ones."""

    replaces = SurfacesResult

    refinement: str
    correction: Correction
    comparison: MeshComparison
    meshes: list[int]  # the nodes of each
    sampling_nodes: int
    node_limit: int
    stop: str
    convergence: dict[str, Convergence]

    def applied_to(self, context: Context) -> Context:
        context = replace(context, refinement=self.refinement, correction=self.correction)
        return with_part(context) if context.part and self.refinement else context

    def summary(self) -> Tree:
        error = self.comparison.summary() | {
            "meshes": self.meshes,
            "sampling_nodes": self.sampling_nodes,
            "node_limit": self.node_limit,
            "stopped_on": self.stop,
            "convergence": to_tree(self.convergence),
            "kinks": to_tree(self.correction.kinked),
            "singularities": to_tree(self.correction.singular),
        }
        return merge(super().summary(), {"mesh": {"error": error}})


def run(context: Context, task: Task, earlier: Results) -> RefinedResult:
    """Refine, correct, and go on with enrichment where the correction has moved the design points."""
    result = corrected(context, learning_of(earlier))
    sequence, correction = result.sequence, result.context.correction
    assert correction is not None
    surfaces = result_of(result.context, result.learning)
    samples = (*surfaces.samples, *(sample for sample in result.samples if sample.origin == "finer mesh"))
    others = {sample.solve_name for sample in result.samples} - {sample.solve_name for sample in samples}
    warnings = (*surfaces.warnings, *refinement_warnings(result))
    return RefinedResult(
        **vars(surfaces) | {"samples": samples, "other_solves": len(others), "warnings": warnings},
        refinement=result.context.refinement,
        correction=correction,
        comparison=_comparison(events_of(context, earlier), result, correction),
        meshes=[level.nodes for level in sequence.levels],
        sampling_nodes=len(mesh_of(result.context).points),
        node_limit=sequence.most_nodes,
        stop=sequence.stop,
        convergence=_convergence(sequence, correction),
    )


def refinement_warnings(result: Corrected) -> list[str]:
    """An event says for itself where it is singular, and how much error is left."""
    sequence, correction = result.sequence, result.context.correction
    assert correction is not None
    has_events = sequence.levels[0].context.study.events
    warnings = [] if has_events else [singularity_warning(*each) for each in correction.singular.items()]
    if sequence.failure:
        warnings.append(f"The mesh could not be refined beyond {sequence.levels[-1].nodes:,} nodes: {sequence.failure}")
    elif any(goal.output not in correction.outputs | correction.singular for goal in sequence.goals):
        warnings.append(
            f"The error of the mesh is unknown, since a finer one would pass the limit of {sequence.most_nodes:,} "
            "nodes. Raise mesh.max_refined_nodes, and mesh.max_nodes if that is lower."
        )
    return warnings


def _comparison(before: Events, result: Corrected, correction: Correction) -> MeshComparison:
    sequence, study = result.sequence, before.context.study
    nominal, after = (
        sequence.anchors.index(before.context.inputs.means),
        Events(result.context, result.learning.samples, result.learning.surfaces),
    )

    def compared(output: str) -> Comparison:
        return Comparison(sequence.sampled(nominal, output, 0), sequence.value(nominal, output, -1))

    shifts = {}
    for key in (key for key, event in after.all.items() if event.outputs):
        if all(points := [DesignPoints(events, key).points for events in (before, after)]):
            shifts[key] = BetaShift(
                points[1][0].beta - points[0][0].beta, samplers_for(after, after.all[key]).auto[1].pf
            )
    return MeshComparison(
        sequence.levels[-1].nodes,
        {name: replace(compared(name), is_singular=name in correction.singular) for name in study.outputs},
        {link: compared(hazard_name(link)) for link in study.weakest_link},
        shifts,
    )


def _convergence(sequence: Sequence, correction: Correction) -> dict[str, Convergence]:
    found = {}
    for goal in reversed(sequence.goals):  # so that the most important one of each output stays
        anchor = sequence.anchor_of(goal)
        values = [sequence.value(anchor, goal.output, level) for level in range(len(sequence.levels))]
        limit = sequence.limit(anchor, goal.output)
        has_limit = goal.output in correction.outputs
        found[goal.output] = Convergence(values, *((limit.value, limit.error) if has_limit else (None, None)))
    return found


STEP = Step(
    "refine",
    "Refine the mesh where the answers are made, and correct them",
    run,
    needs=("fits", "mesh", "surfaces"),
    wanted=lambda study: study.refines_mesh,
    tasks=lambda context, _: [Task(context.folders.refined)],
    runs_alone=True,
    result=RefinedResult,
    megabytes=4000,
    megabytes_per_unknown=0.02,
    minutes_per_unknown=2e-3,
)
