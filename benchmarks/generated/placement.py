"""Where a shape lies in space, and what that makes of its script and its supports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from generated.shapes import Shape

X, Y, Z = np.eye(3)
FARTHEST = 10  # sizes of the part, from the origin


@dataclass(frozen=True)
class Placement:
    """The columns of `axes` are the shape's own axes, and `origin` is its own origin, in mm."""

    analysis: str
    axes: np.ndarray
    origin: np.ndarray

    @property
    def coordinates(self) -> str:
        """The study's names of the directions in which the part can move."""
        return {"solid": "xyz", "axisymmetric": "rz"}.get(self.analysis, "xy")

    def nearest_axis(self, direction: Sequence[float]) -> str:
        """The study's axis that lies nearest to one of the shape's own directions."""
        return self.coordinates[np.argmax(np.abs(self.axes @ direction))]

    def sliding(self, region: str, normal: Sequence[float]) -> dict:
        """The support of a plane of symmetry, given its normal in the shape's own axes."""
        if np.abs(self.axes @ normal).max() > 1 - 1e-14:
            return {"region": region, "fix": [self.nearest_axis(normal)]}
        return {"region": region, "fix": ["normal"]}

    def script(self, shape: Shape, unit: float) -> str:
        """The shape's gmsh script, in a unit of length that is `unit` mm long."""
        origin = self.origin / unit
        parameters = ", ".join(f"{name} = {length / unit}" for name, length in shape.lengths.items())
        lines = [f"DefineConstant[{parameters}];"]
        for tag, (x, y) in enumerate(shape.points, start=1):
            rows = zip(origin, self.axes, strict=True)
            position = ", ".join(f"{start} + ({row[0]}) * ({x}) + ({row[1]}) * ({y})" for start, row in rows)
            lines.append(f"Point({tag}) = {{{position}}};")
        lines.append(shape.body)
        if shape.extruded_by:
            path = ", ".join(f"{share} * {shape.extruded_by}" for share in self.axes @ Z)
            lines.append(f"made[] = Extrude {{{path}}} {{Surface{{1}};}};{shape.solid_regions}")
        if not shape.points:
            lines += self._moves_of_cad_solid(origin)
        return "\n".join(lines) + "\n"

    def _moves_of_cad_solid(self, origin: np.ndarray) -> list[str]:
        turn = Rotation.from_matrix(self.axes).as_rotvec()
        moves = []
        if turn.any():
            moves.append(f"Rotate {{{{{_listed(turn)}}}, {{0, 0, 0}}, {np.linalg.norm(turn)}}} {{Volume{{:}};}}")
        moves.append(f"Translate {{{_listed(origin)}}} {{Volume{{:}};}}")
        return moves


def _listed(vector: np.ndarray) -> str:
    return ", ".join(map(str, vector))


def at_origin(analysis: str) -> Placement:
    """The shape as it is drawn."""
    return Placement(analysis, np.eye(3), np.zeros(3))


def anywhere(random: np.random.Generator, analysis: str, span: float, square: bool) -> Placement:
    """Turned and shifted as far as the analysis allows. With `square`, a plane shape makes only quarter turns."""
    origin = random.uniform(-FARTHEST, FARTHEST, 3) * span
    if analysis == "solid":
        return Placement(analysis, Rotation.from_quat(random.normal(size=4)).as_matrix(), origin)
    if analysis == "axisymmetric":
        return Placement(analysis, np.diag([1, random.choice([-1, 1]), 1.0]), origin * Y)
    if square:
        axes = Rotation.from_rotvec(Z * random.integers(4) * np.pi / 2).as_matrix().round()
    else:
        axes = Rotation.from_rotvec(Z * random.uniform(0, 2 * np.pi)).as_matrix()
    return Placement(analysis, axes, origin * (X + Y))
