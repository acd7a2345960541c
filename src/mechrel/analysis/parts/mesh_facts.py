"""What mechrel has understood of a mesh."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.arrays import Tree
from mechrel.mesh.geometry import Idealisation, mesh_quality, region_size, volume
from mechrel.mesh.mesh import Mesh, bodies


@dataclass(frozen=True)
class MeshFacts:
    """Sizes are those of what is meshed, revolved or with its thickness, and without its mirror images."""

    nodes: int
    dim: int
    bodies: int
    volume: float
    symmetry: float
    element_types: dict[str, int]
    least_quality: float
    region_sizes: dict[str, float]  # a volume, an area or a length; or a number of points

    @classmethod
    def of(cls, mesh: Mesh, context: Context, symmetry: float) -> "MeshFacts":
        """As the study's model reads this mesh."""
        model = context.study.model
        thickness = 1.0
        if model and model.part_thickness:
            thickness = float(model.part_thickness(context.nominal))
        analysis = model.part_analysis if model else "solid"
        idealisation = Idealisation(analysis, thickness)
        return cls(
            nodes=len(mesh.points),
            dim=mesh.dim,
            bodies=int(bodies(mesh)[0]),
            volume=volume(mesh, idealisation),
            symmetry=symmetry,
            element_types={cells.kind.name: len(cells) for cells in mesh.cells},
            least_quality=float(mesh_quality(mesh).min()),
            region_sizes={name: region_size(mesh, region, idealisation) for name, region in mesh.regions.items()},
        )

    def summary(self) -> Tree:
        """The entry `mesh` of summary.json."""
        entry = {key: value for key, value in vars(self).items() if key != "dim"}
        return entry | {"elements": sum(self.element_types.values()), "regions": list(self.region_sizes)}
