"""Pictures of the pressure, the gap and the slip in the contacts."""

import numpy as np
from matplotlib.colors import Normalize

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh, boundary
from mechrel.mesh.surfaces.sides import chosen
from mechrel.mesh.surfaces.skin import Skin
from mechrel.models.protocol import Picture
from mechrel.report.drawing.part import coloured
from mechrel.report.drawing.raster import Raster, view_toward
from mechrel.report.drawing.style import BLUE, Image, canvas, embed
from mechrel.report.units import Units
from mechrel.study.unit_labels import dimension_of_field

_CAPTIONS = {
    "contact_pressure": "Contact pressure",
    "contact_gap": "Gap in the contacts",
    "contact_slip": "Slip in the contacts",
}


def contact_pictures(picture: Picture, units: Units) -> list[Image]:
    """Over time, each shows the greatest value of each place. A field that is zero everywhere has none."""
    images, mesh = [], picture.mesh
    for name, caption in _CAPTIONS.items():
        values = picture.nodal.get(name)
        if (
            mesh is None
            or values is None
            or not np.nanmax(np.abs(values)) > (0 if name == "contact_pressure" else 1e-7 * mesh.size)
        ):
            continue
        outer = Skin(mesh.points, boundary(mesh.cells))
        if not (faces := chosen(outer.blocks, np.isfinite(values[outer.nodes].sum(axis=1)))):
            continue
        surface, text = (
            Skin(mesh.points, faces),
            f"{caption}, at the means of the inputs: "
            f"up to {units.amount(np.nanmax(values), dimension_of_field(name))}.",
        )
        label = units.titled(caption.lower(), dimension_of_field(name))
        images.append(
            _along_edges(surface, values, label, text, units)
            if mesh.dim == 2
            else _on_faces(mesh, surface, values, label, text, units)
        )
    return images


def _along_edges(edges: Skin, values: Array, label: str, caption: str, units: Units) -> Image:
    axis = int(np.ptp(edges.points[edges.nodes.ravel()], axis=0).argmax())
    figure, axes = canvas(units.titled("xy"[axis], "length"), label, 2.8)
    for cells in edges.blocks:
        nodes = cells.nodes[:, np.argsort(cells.kind.nodes[:, 0])]
        axes.plot(edges.points[nodes, axis].T, values[nodes].T, color=BLUE, linewidth=1.2)
    axes.axhline(0, color="#444", linewidth=0.6)
    return embed(figure, caption + " Both sides are drawn.")


def _on_faces(mesh: Mesh, faces: Skin, values: Array, label: str, caption: str, units: Units) -> Image:
    """Of two faces that touch, the one that looks toward the eye."""
    view = view_toward(mesh, None)
    seen = Mesh(mesh.points, chosen(faces.blocks, faces.face_normals @ view[2] > 0) or tuple(faces.blocks), {})
    raster = Raster.of(seen, view)
    scale = Normalize(min(np.nanmin(values), 0.0), np.nanmax(values))
    return embed(coloured(raster, raster.nodal(values), scale, "viridis", mesh, view, units, label)[0], caption)
