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
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.parts.meshing import shape_notes, with_part
from mechrel.analysis.refinement.corrected import Corrected, corrected
from mechrel.analysis.refinement.levels import mesh_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.analysis.steps.surfaces import SurfacesResult, learning_of, result_of
from mechrel.arrays import Tree
from mechrel.notices import Concern, Notice, prefixed
from mechrel.reliability.conditioned import ImpossibleEvidenceError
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
        if context.part and self.refinement:
            return with_part(context)
        return context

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
    before = learning_of(earlier)
    result = corrected(context, before)
    sequence = result.sequence
    correction = result.context.correction
    assert correction is not None
    surfaces = result_of(result.context, result.learning)
    samples = (*surfaces.samples, *(sample for sample in result.samples if sample.origin == "finer mesh"))
    others = {sample.solve_name for sample in result.samples} - {sample.solve_name for sample in samples}
    warnings = (*surfaces.warnings, *refinement_warnings(result))
    return RefinedResult(
        **vars(surfaces) | {"samples": samples, "other_solves": len(others), "warnings": warnings},
        refinement=result.context.refinement,
        correction=correction,
        comparison=_comparison(Events(context, before.samples, before.surfaces), result, correction),
        meshes=[level.nodes for level in sequence.levels],
        sampling_nodes=len(mesh_of(result.context).points),
        node_limit=sequence.most_nodes,
        stop=sequence.stop,
        convergence=_convergence(sequence, correction),
    )


def refinement_warnings(result: Corrected) -> list[Notice]:
    """An event says for itself where it is singular, and how much error is left."""
    sequence = result.sequence
    correction = result.context.correction
    assert correction is not None
    warnings = []
    if not result.context.study.events:
        for output, place in correction.singular.items():
            warnings.append(singularity_warning(sequence.measures[output], place))
    warnings += _shape_warnings(sequence)
    judged = correction.outputs.keys() | correction.singular.keys()
    if sequence.failure:
        text = f"The mesh could not be refined beyond {sequence.levels[-1].nodes:,} nodes: {sequence.failure}"
        warnings.append(Notice(Concern.MESH_ERROR, text))
    elif any(goal.output not in judged for goal in sequence.goals):
        text = (
            f"The error of the mesh is unknown, since a finer one would pass the limit of {sequence.most_nodes:,} "
            "nodes. Raise mesh.max_refined_nodes, and mesh.max_nodes if that is lower."
        )
        warnings.append(Notice(Concern.MESH_ERROR, text))
    return warnings


def _shape_warnings(sequence: Sequence) -> tuple[Notice, ...]:
    """Those of the finest new mesh that has any. The study's own mesh has given its warnings already."""
    for level in reversed(sequence.levels[1:]):
        notes = shape_notes(level.context)
        if notes and not level.is_split:
            return prefixed(f"Refined to {level.nodes:,} nodes: ", notes)
    return ()


def _comparison(before: Events, result: Corrected, correction: Correction) -> MeshComparison:
    sequence = result.sequence
    nominal = sequence.anchors.index(before.context.inputs.means)

    def compared(output: str) -> Comparison:
        return Comparison(sequence.sampled(nominal, output, 0), sequence.value(nominal, output, -1))

    responses = {}
    for name in before.context.study.outputs:
        responses[name] = replace(compared(name), is_singular=name in correction.singular)
    of_events = {}
    for output in field_outputs(before.context):
        if output.event_output:
            of_events[output.entry.name] = compared(output.event_output)
    after = Events(result.context, result.learning.samples, result.learning.surfaces)
    return MeshComparison(sequence.levels[-1].nodes, responses, of_events, _beta_shifts(before, after))


def _beta_shifts(before: Events, after: Events) -> dict[str, BetaShift]:
    shifts = {}
    for key, event in after.all.items():
        if not event.outputs:
            continue
        try:
            points_before = DesignPoints(before, key).points
        except ImpossibleEvidenceError:  # on the given mesh
            continue
        points_after = DesignPoints(after, key).points
        if points_before and points_after:
            pf = samplers_for(after, event).auto[1].pf
            shifts[key] = BetaShift(points_after[0].beta - points_before[0].beta, pf)
    return shifts


def _convergence(sequence: Sequence, correction: Correction) -> dict[str, Convergence]:
    found = {}
    for goal in reversed(sequence.goals):  # so that the most important one of each output stays
        anchor = sequence.anchor_of(goal)
        values = [sequence.value(anchor, goal.output, level) for level in range(len(sequence.levels))]
        if goal.output in correction.outputs:
            limit = sequence.limit(anchor, goal.output)
            found[goal.output] = Convergence(values, limit.value, limit.error)
        else:
            found[goal.output] = Convergence(values, None, None)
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
