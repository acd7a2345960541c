"""`mechrel inspect`: what a mesh file holds."""

import io
from pathlib import Path

import numpy as np
from rich.console import Console

from mechrel import limits
from mechrel.errors import InputError, located, show_point
from mechrel.mesh.generate import Geometry, generate, scaling_factor
from mechrel.mesh.geometry import Idealisation, mesh_quality, region_size, unit_warning, volume
from mechrel.mesh.mesh import DIMENSION_NAMES, Mesh, bodies
from mechrel.mesh.read import GEOMETRY_SUFFIXES, from_raw, read_raw
from mechrel.report.part import region_figure
from mechrel.report.style import png
from mechrel.report.terminal import print_table
from mechrel.report.words import number
from mechrel.storage import replacing

_MARK = b"mechrel"


def inspect_mesh(path: Path, picture: Path | None) -> None:
    fields, notes = {}, []
    with located(str(path)):
        if not path.is_file():
            raise InputError("there is no such file.")
        if path.suffix.lower() in GEOMETRY_SUFFIXES:
            mesh = generate(Geometry(path, max_nodes=limits.MESH_NODES))
            mesh = mesh.moved(mesh.points * scaling_factor(Geometry(path)))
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
        ["region", "kind", "cells", "nodes", "size", "extent"],
        [_region_row(mesh, name) for name in mesh.regions],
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
    for line in (
        *([] if mesh.regions else ["It has no named regions. Pick some under mesh.regions."]),
        *unit_warning(mesh, "mesh.unit"),
        *notes,
    ):
        print(f"note: {line}")
    target = picture or Path(f"{path.stem}-regions.png")
    if picture is None and target.exists() and _MARK not in target.read_bytes()[:200]:
        raise InputError(f"{target} exists, and mechrel did not write it. Give another name with --picture.")
    with replacing(target) as partial:
        partial.write_bytes(_both_sides(mesh))
    print(f"Picture: {target}")


def _region_row(mesh: Mesh, name: str) -> list[str]:
    region = mesh.regions[name]
    size = region_size(mesh, region, Idealisation())
    points = mesh.points[region.nodes]
    extent = " to ".join(
        show_point(np.where(np.abs(end) < 1e-9 * mesh.size, 0, end)) for end in (points.min(axis=0), points.max(axis=0))
    )
    return [
        name,
        DIMENSION_NAMES[region.dim],
        f"{sum(map(len, region.cells)):,}",
        f"{len(points):,}",
        number(float(size)) if region.dim else "",
        extent,
    ]


def _both_sides(mesh: Mesh) -> bytes:
    from PIL import Image, PngImagePlugin

    views = [
        np.asarray(Image.open(io.BytesIO(png(region_figure(mesh, behind))))) for behind in (False, True)[: mesh.dim - 1]
    ]
    buffer, info = io.BytesIO(), PngImagePlugin.PngInfo()
    info.add_text("Software", _MARK.decode())
    Image.fromarray(np.hstack(views)).save(buffer, "png", pnginfo=info)
    return buffer.getvalue()
