"""Makes or reads the mesh."""

from dataclasses import dataclass

from mechrel.analysis.context import Context
from mechrel.analysis.meshing import with_part
from mechrel.analysis.step import Results, Step, StepResult, Task
from mechrel.arrays import Tree
from mechrel.mesh.geometry import Idealisation, mesh_quality, volume
from mechrel.progress import log


@dataclass(frozen=True)
class MeshResult(StepResult):
    """The facts of the mesh. `volume` is that of what is meshed, without its mirror images."""

    nodes: int
    dim: int
    volume: float
    symmetry: float
    element_types: dict[str, int]
    least_quality: float
    regions: list[str]

    def summary(self) -> Tree:
        counts = {"nodes": self.nodes, "elements": sum(self.element_types.values())}
        sizes = {"volume": self.volume, "symmetry": self.symmetry, "element_types": self.element_types}
        return {"mesh": counts | sizes | {"least_quality": self.least_quality, "regions": self.regions}}


def run(context: Context, task: Task, earlier: Results) -> MeshResult:
    """Mesh the part, for every later step to read."""
    part, model = with_part(context).part, context.study.model
    assert part is not None
    mesh = part.mesh
    log.info(f"mesh: {len(mesh.points):,} nodes, {mesh.element_count:,} elements")
    thickness = float(model.part_thickness(context.nominal)) if model and model.part_thickness else 1.0
    return MeshResult(
        nodes=len(mesh.points),
        dim=mesh.dim,
        volume=volume(mesh, Idealisation(model.part_analysis if model else "solid", thickness)),
        symmetry=part.symmetry,
        element_types={cells.kind.name: len(cells) for cells in mesh.cells},
        least_quality=float(mesh_quality(mesh).min()),
        regions=list(mesh.regions),
        warnings=part.notes,
    )


STEP = Step(
    "mesh",
    "Make or read the mesh",
    run,
    needs=("fits",),
    wanted=lambda study: study.mesh,
    tasks=lambda context, _: [Task(context.folders.part)],
    result=MeshResult,
)
