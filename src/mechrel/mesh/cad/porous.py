"""A slice of a round bar with explicit pores, between two sound lengths that carry the load in."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cad.generate import gmsh_session, mesh_model
from mechrel.mesh.mesh import Mesh

_MOST_TRIANGLES = 3000
_GAP = 0.2  # of a pore's radius: the thinnest ligament, and the shallowest cut, that can be meshed well
_PLACING_TRIES = 300


@dataclass(frozen=True)
class Pore:
    """An ellipsoid with these semi-axes, or the closed surface `facets` (triangle, corner, coordinate)."""

    radii: Array
    facets: Array | None = None
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)
    turn: tuple[float, ...] = (0.0, 0.0, 0.0)  # a rotation vector

    @property
    def reach(self) -> float:
        return float(self.radii.max())

    @property
    def outermost(self) -> float:
        """Its greatest distance from the bar's axis, along its centre's radius."""
        radial = np.array([*self.centre[:2], 0.0])
        return float(np.linalg.norm(radial)) + self.extent(radial / np.linalg.norm(radial))

    def extent(self, direction: Array) -> float:
        """How far it stands out from its centre along a unit vector."""
        from scipy.spatial.transform import Rotation

        own = Rotation.from_rotvec(self.turn).inv().apply(direction)
        return float(np.linalg.norm(self.radii * own) if self.facets is None else (self.facets @ own).max())


def read_pore(path: Path, scale: float) -> Pore:
    """A pore from a closed STL surface, whose lengths are multiplied by `scale`."""
    import meshio

    try:
        with np.errstate(all="ignore"):
            surface = meshio.stl.read(path)
        triangles = surface.cells_dict["triangle"]
    except (Exception, SystemExit):  # meshio has no error type of its own for most faults
        raise InputError("this is not a whole STL file.") from None
    if len(triangles) > _MOST_TRIANGLES:
        raise InputError(f"it has {len(triangles):,} triangles. Decimate it to {_MOST_TRIANGLES:,} or fewer.")
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    if (np.unique(edges, axis=0, return_counts=True)[1] != 2).any():
        raise InputError("its surface is not closed. Fill its holes.")
    points = scale * (surface.points - surface.points.mean(axis=0)).astype(float)
    return Pore(np.full(3, np.linalg.norm(points, axis=1).max()), points[triangles])


def scatter_pores(shapes: Sequence[Pore], radius: float, height: float, random: np.random.Generator) -> list[Pore]:
    """At random places and angles, through the bar's skin too. A place that overlaps or grazes is drawn again."""
    from scipy.spatial.transform import Rotation

    placed: list[Pore] = []
    for shape in sorted(shapes, key=lambda pore: -pore.reach):
        if shape.reach > 0.6 * radius:
            raise InputError(
                f"a pore {2 * shape.reach:.3g} across is too large for this bar. Truncate the sizes with `upper`."
            )
        for _ in range(_PLACING_TRIES):
            distance, angle = (radius + 0.5 * shape.radii.min()) * np.sqrt(random.random()), 2 * np.pi * random.random()
            outward = np.array([np.cos(angle), np.sin(angle), 0.0])
            turn = tuple(Rotation.from_quat(random.standard_normal(4)).as_rotvec())
            turned = Pore(shape.radii, shape.facets, turn=turn)
            up, down = (turned.extent(np.array([0.0, 0.0, side])) + _GAP * shape.reach for side in (1, -1))
            level = random.uniform(down - height / 2, height / 2 - up) if up + down < height else 0.0
            centre = distance * outward + [0, 0, level]
            grazes = abs(distance + turned.extent(outward) - radius) < _GAP * shape.reach
            misses = distance - turned.extent(-outward) > radius - _GAP * shape.reach
            apart = all(np.linalg.norm(centre - p.centre) > (1 + _GAP) * (p.reach + shape.reach) for p in placed)
            if apart and not grazes and not misses:
                placed.append(Pore(shape.radii, shape.facets, tuple(centre), turn))
                break
        else:
            raise InputError(
                "the pores cannot be placed without overlapping. Lower their density, or use fewer sub-volumes."
            )
    return placed


def mesh_porous_slice(pores: Sequence[Pore], radius: float, height: float, resolution: float) -> Mesh:
    """Regions: `slice`, and the ends `bottom` and `top`. `resolution` is the number of elements around a pore."""
    half = height / 2 + max([0.3 * radius, *(4 * pore.reach for pore in pores)])
    with gmsh_session() as gmsh:
        model, occ = gmsh.model, gmsh.model.occ
        levels = (-half, -height / 2, height / 2, half)
        lengths = [
            (3, occ.addCylinder(0, 0, low, 0, 0, high - low, radius)) for low, high in itertools.pairwise(levels)
        ]
        bar = occ.fragment(lengths[:1], lengths[1:])[0]
        if pores:
            occ.cut(bar, [(3, _add_pore(occ, pore)) for pore in pores])
        occ.synchronize()
        volumes = [tag for _, tag in model.getEntities(3)]
        middle = [tag for tag in volumes if abs(occ.getCenterOfMass(3, tag)[2]) < height / 2]
        model.addPhysicalGroup(3, volumes, name="bar")
        model.addPhysicalGroup(3, middle, name="slice")
        for name, level in (("bottom", -half), ("top", half)):
            ends = [tag for _, tag in model.getEntities(2) if abs(occ.getCenterOfMass(2, tag)[2] - level) < 1e-6 * half]
            model.addPhysicalGroup(2, ends, name=name)
        sizes = [repr(radius / 3)]
        for pore in pores:
            distance = (
                "sqrt(" + "+".join(f"({axis}-({at:.9f}))^2" for axis, at in zip("xyz", pore.centre, strict=True)) + ")"
            )
            finest = 2 * np.pi * float(np.exp(np.log(pore.radii).mean())) / resolution
            sizes.append(f"{finest:.9f}+{8 / resolution:.4f}*max({distance}-{pore.reach:.9f},0)")
        field = model.mesh.field.add("MathEval")
        model.mesh.field.setString(field, "F", f"min({','.join(sizes * (2 if len(sizes) == 1 else 1))})")
        model.mesh.field.setAsBackgroundMesh(field)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 0.6 * resolution)
        gmsh.option.setNumber("Mesh.MeshSizeMin", min([radius, *(pore.radii.min() for pore in pores)]) / resolution)
        return mesh_model(gmsh, 2)[0]


def _add_pore(occ: Any, pore: Pore) -> int:
    if pore.facets is None:
        tag = occ.addSphere(0, 0, 0, pore.reach)
        if np.ptp(pore.radii) > 1e-9 * pore.reach:
            occ.dilate([(3, tag)], 0, 0, 0, *(pore.radii / pore.reach))
    else:
        corners, triangles = np.unique(pore.facets.reshape(-1, 3), axis=0, return_inverse=True)
        points, faces = [occ.addPoint(*corner) for corner in corners], []
        lines: dict[tuple[int, ...], int] = {}
        for triangle in triangles.reshape(-1, 3):
            edges = [tuple(sorted(pair)) for pair in zip(triangle, np.roll(triangle, -1), strict=True)]
            lines |= {edge: occ.addLine(points[edge[0]], points[edge[1]]) for edge in edges if edge not in lines}
            faces.append(occ.addPlaneSurface([occ.addCurveLoop([lines[edge] for edge in edges])]))
        tag = occ.addVolume([occ.addSurfaceLoop(faces)])
    if angle := float(np.linalg.norm(pore.turn)):
        occ.rotate([(3, tag)], 0, 0, 0, *pore.turn, angle)
    occ.translate([(3, tag)], *pore.centre)
    return int(tag)
