"""The meshes that a study may start from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FirstMesh:
    """One way to give the part.

    Attributes
    ----------
    share
        How often it is drawn, beside the others.
    size_factor
        On gmsh's default size.
    divisions
        How many elements lie along the part; at 0 gmsh chooses.
    ready
        Whether the study gets a mesh file, and not the geometry.
    """

    name: str
    share: int
    size_factor: float = 1.0
    divisions: int = 0
    quadrilaterals: bool = False
    order: int = 2
    ready: bool = False


DEFAULT = FirstMesh("default mesh", 7)
COARSE = FirstMesh("coarse mesh", 3, size_factor=3.0)
FIRST_MESHES = (
    DEFAULT,
    COARSE,
    FirstMesh("fine mesh", 3, divisions=20),
    FirstMesh("quadrilaterals", 2, quadrilaterals=True),
    FirstMesh("linear elements", 1, order=1),
    FirstMesh("ready mesh", 2, divisions=8, ready=True),
    FirstMesh("ready quadrilaterals", 2, divisions=8, quadrilaterals=True, ready=True),
    FirstMesh("ready linear mesh", 1, divisions=16, order=1, ready=True),
)
CAD_MESHES = (DEFAULT, COARSE)
SOLID_MESHES = (DEFAULT, COARSE, FirstMesh("ready mesh", 3, divisions=4, ready=True))
