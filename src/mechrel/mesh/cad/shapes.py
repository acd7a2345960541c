"""What gmsh can tell of a geometry's faces, and how it takes in a CAD file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import FaceKind, FaceShape
from mechrel.notices import Concern, Notice

_CONSTANT = 0.01  # how far a radius may vary over a face
_FLAT = 1e-4  # a curvature, times the geometry's size
_TANGENT = 0.999
_THIN = 0.01  # of the geometry's size
_SOLIDS_OVERLAP = Notice(
    Concern.GEOMETRY,
    "Solids of the CAD file overlap, and are glued into one body. If one is pressed into the other, draw them touching "
    "and give the `interference` under model.contacts.",
)


def import_shapes(gmsh: Any, path: Path) -> tuple[Notice, ...]:
    """A CAD file has no element sizes, so take them from its size and curvature. Returns any warnings.

    Solids that touch are glued. A thin overlap is a fit that is drawn with its interference, and then none are.
    """
    occ = gmsh.model.occ
    option = gmsh.option
    notes = []
    option.setString("Geometry.OCCTargetUnit", "MM")

    def load() -> float:
        occ.importShapes(str(path), format="brep" if path.suffix.lower() == ".brep" else "step")
        return float(sum(occ.getMass(*solid) for solid in occ.getEntities(3)))

    drawn = load()
    if len(occ.getEntities(3)) > 1:
        occ.removeAllDuplicates()
        occ.synchronize()
        volumes = {solid: occ.getMass(*solid) for solid in occ.getEntities(3)}
        if sum(volumes.values()) < (1 - 1e-6) * drawn:
            least = min(volumes, key=volumes.__getitem__)
            area = sum(occ.getMass(*face) for face in gmsh.model.getBoundary([least], oriented=False))
            if 2 * volumes[least] / area < _THIN * _diagonal(gmsh) / 2:
                gmsh.clear()
                load()
            else:
                notes.append(_SOLIDS_OVERLAP)
    occ.synchronize()
    for name, value in (("Max", _diagonal(gmsh) / 20), ("Min", _diagonal(gmsh) / 500), ("FromCurvature", 12)):
        option.setNumber(f"Mesh.MeshSize{name}", value)
    return tuple(notes)


def _diagonal(gmsh: Any) -> float:
    return float(np.linalg.norm(np.diff(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)))


def face_shapes(gmsh: Any, dim: int, tags: list[int]) -> dict[int, FaceShape]:
    """Of these faces of a meshed geometry. A fillet is a round face that runs smoothly into a flatter one."""
    model, least = gmsh.model, _FLAT / _diagonal(gmsh)
    shapes = {tag: _shape(model, dim, tag, least) for tag in tags}

    def is_fillet(tag: int, radius: float) -> bool:
        return any(
            (shapes[other].radius or np.inf) > (1 + _CONSTANT) * radius and _are_tangent(model, dim, tag, other, border)
            for border in model.getAdjacencies(dim, tag)[1]
            for other in model.getAdjacencies(dim - 1, border)[0]
            if other in shapes
        )

    return {tag: replace(s, is_fillet=bool(s.radius and is_fillet(tag, s.radius))) for tag, s in shapes.items()}


def _shape(model: Any, dim: int, tag: int, least: float) -> FaceShape:
    type_name = model.getType(dim, tag)
    if type_name == "Plane":
        return FaceShape("plane", None)
    if type_name == "Line":
        return FaceShape("line", None)
    if type_name.startswith("Discrete"):
        return FaceShape("freeform", None)
    local = model.mesh.getNodes(dim, tag, includeBoundary=True)[2].reshape(-1, dim)
    local = (0.8 * local + 0.2 * local.mean(axis=0))[:: 1 + len(local) // 20].ravel()  # off any pole
    found = [model.getCurvature(1, tag, local)] if dim == 1 else model.getPrincipalCurvatures(tag, local)[:2]
    curvatures = np.abs(found).T
    if curvatures.max() < least:
        return FaceShape("plane" if dim == 2 else "line", None)
    constant = [k for k in curvatures[0] if k > least and (np.abs(curvatures / k - 1).min(axis=1) < _CONSTANT).all()]
    radius = float(1 / max(constant)) if constant else None
    is_straight_one_way = curvatures.min(axis=1).max() < max(least, _CONSTANT * curvatures.max())
    kind: FaceKind = "freeform"
    if type_name == "Cone":
        kind, radius = "cone", None
    elif radius and dim == 1:
        kind = "arc"
    elif radius and type_name != "Torus" and is_straight_one_way:
        kind = "cylinder"
    elif radius and np.ptp(curvatures) < _CONSTANT / radius:
        kind = "sphere"
    elif radius and (type_name == "Torus" or "evolution" in type_name):
        kind = "torus"
    return FaceShape(kind, radius)


def _are_tangent(model: Any, dim: int, tag: int, other: int, border: int) -> bool:
    middle = [] if dim == 1 else [np.mean(model.getParametrizationBounds(1, border))]
    point = model.getValue(dim - 1, border, middle)

    def direction(face: int) -> Array:
        local = model.getParametrization(dim, face, point)
        vector = np.array(model.getDerivative(1, face, local) if dim == 1 else model.getNormal(face, local))
        return vector / (np.linalg.norm(vector) or 1.0)

    return bool(abs(direction(tag) @ direction(other)) > _TANGENT)
