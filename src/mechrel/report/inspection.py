"""`mechrel inspect`: what a mesh file holds."""

import io
from pathlib import Path

import numpy as np
from rich.console import Console

from mechrel import limits
from mechrel.errors import InputError, located, show_point
from mechrel.mesh.cad.generate import Geometry, generate, scaling_factor
from mechrel.mesh.geometry import Idealisation, mesh_quality, region_size, unit_warning, volume
from mechrel.mesh.mesh import DIMENSION_NAMES, Mesh, bodies
from mechrel.mesh.read import GEOMETRY_SUFFIXES, from_raw, read_raw
from mechrel.mesh.surfaces.sides import keys_of
from mechrel.report.drawing.face_labels import FILES_UNIT, labelled_figures
from mechrel.report.drawing.scene import scene_of
from mechrel.report.drawing.style import png
from mechrel.report.page import render_viewer
from mechrel.report.terminal import print_table
from mechrel.report.words import number
from mechrel.storage import replacing, write_text

_MARK = b"mechrel"


def inspect_mesh(path: Path, picture: Path | None) -> None:
    """Prints what the file holds, and writes a picture and a page that show its regions."""
    fields, scale = {}, 1.0
    with located(str(path)):
        if not path.is_file():
            raise InputError("there is no such file.")
        if path.suffix.lower() in GEOMETRY_SUFFIXES:
            mesh = generate(Geometry(path, max_nodes=limits.MESH_NODES, needs_shapes=True))
            scale, notes = scaling_factor(Geometry(path)), list(mesh.notes)
            mesh = mesh.moved(mesh.points * scale)
            if mesh.departure:
                notes += mesh.departure.scaled(scale).notices("Give smaller elements there.")
        else:
            fields, mesh = (raw := read_raw(path)).fields, from_raw(raw)[0]
            notes = [*raw.notes, *raw.stress_notes]
    console, quality = Console(highlight=False, width=None if Console().is_terminal else 160), mesh_quality(mesh)
    facts = {
        "nodes": f"{len(mesh.points):,}",
        "elements": ", ".join(f"{len(cells):,} {cells.kind.name}" for cells in mesh.cells),
        "bodies": str(bodies(mesh)[0]),
        "extent": f"{show_point(mesh.points.min(axis=0))} to {show_point(mesh.points.max(axis=0))}",
        "volume" if mesh.dim == 3 else "area": f"{volume(mesh, Idealisation()):.7g}",
        "quality": f"least {quality.min():.3f}, median {np.median(quality):.3f} (near 1 is ideal, 0 is flat)",
    }
    print_table(console, [path.name, ""], facts.items())
    print_table(
        console,
        ["region", "kind", "radius", "cells", "nodes", "volume, area or length", "extent"],
        [_region_row(mesh, name, scale) for name in mesh.regions],
    )
    rows = [
        [
            name,
            "elements" if steps[0].on_cells else "nodes",
            str(len(steps)),
            " ".join(steps[0].components) or str(steps[0].values.shape[1]),
        ]
        for name, steps in fields.items()
    ]
    print_table(console, ["field", "at", "instants", "components"], rows)
    if not mesh.regions:
        print("note: It has no named regions. Pick some under mesh.regions.")
    for note in (*unit_warning(mesh, "mesh.unit"), *notes):
        print(f"note: {note.text}")
    target = picture or Path(f"{path.stem}-regions.png")
    if picture is None and target.exists() and _MARK not in target.read_bytes()[:200]:
        raise InputError(f"{target} exists, and mechrel did not write it. Give another name with --picture.")
    with replacing(target) as partial:
        partial.write_bytes(_all_sides(mesh))
    print(f"Picture: {target}")
    if (page := target.with_suffix(".html")).exists() and _MARK not in page.read_bytes()[:600]:
        raise InputError(f"{page} exists, and mechrel did not write it. Give another name with --picture.")
    write_text(page, render_viewer(path.name, scene_of(mesh, [], [], None, FILES_UNIT)))
    print(f"To turn it and pick faces, open {page}")


def _region_row(mesh: Mesh, name: str, scale: float) -> list[str]:
    region = mesh.regions[name]
    size = region_size(mesh, region, Idealisation())
    points = mesh.points[region.nodes]
    extent = " to ".join(
        show_point(np.where(np.abs(end) < 1e-9 * mesh.size, 0, end)) for end in (points.min(axis=0), points.max(axis=0))
    )
    own = keys_of(region.cells) if region.dim == mesh.dim - 1 else np.empty(0)
    shapes = [shape for face, shape in mesh.shapes if np.isin(keys_of(face.cells)[0], own)]
    kinds = ", ".join(dict.fromkeys(shape.kind + " (fillet)" * shape.is_fillet for shape in shapes))
    return [
        name,
        (kinds or DIMENSION_NAMES[region.dim]) + ", inner" * region.is_interior,
        ", ".join(dict.fromkeys(number(shape.radius * scale) for shape in shapes if shape.radius)),
        f"{sum(map(len, region.cells)):,}",
        f"{len(points):,}",
        number(float(size)) if region.dim else "",
        extent,
    ]


def _all_sides(mesh: Mesh) -> bytes:
    from PIL import Image, PngImagePlugin

    views = [np.asarray(Image.open(io.BytesIO(png(figure)))) for figure in labelled_figures(mesh)]
    columns = min(len(views), 2 if len(views) < 5 else 3)
    views += [np.full_like(views[0], 255)] * (-len(views) % columns)
    buffer, info = io.BytesIO(), PngImagePlugin.PngInfo()
    info.add_text("Software", _MARK.decode())
    Image.fromarray(np.vstack([np.hstack(views[at : at + columns]) for at in range(0, len(views), columns)])).save(
        buffer, "png", pnginfo=info
    )
    return buffer.getvalue()
