"""Makes or reads the mesh."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.parts.mesh_facts import MeshFacts
from mechrel.analysis.parts.meshing import with_part
from mechrel.arrays import Tree
from mechrel.progress import log


@dataclass(frozen=True)
class MeshResult(StepResult):
    """The facts of the study's own mesh."""

    facts: MeshFacts

    def summary(self) -> Tree:
        return {"mesh": self.facts.summary()}


def run(context: Context, task: Task, earlier: Results) -> MeshResult:
    """Mesh the part, for every later step to read."""
    part = with_part(context).part
    assert part is not None
    log.info(f"mesh: {len(part.mesh.points):,} nodes, {part.mesh.element_count:,} elements")
    facts = MeshFacts.of(part.mesh, context, part.symmetry)
    return MeshResult(facts, warnings=part.notes)


STEP = Step(
    "mesh",
    "Make or read the mesh",
    run,
    needs=("fits",),
    wanted=lambda study: study.mesh,
    tasks=lambda context, _: [Task(context.folders.part)],
    result=MeshResult,
)
