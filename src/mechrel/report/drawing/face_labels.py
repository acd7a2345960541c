"""Pictures of a mesh with the name of each face written on it, from as many sides as it takes to see them all."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh, merged
from mechrel.mesh.surfaces.sides import keys_of
from mechrel.report.drawing.part import framed, region_figure
from mechrel.report.drawing.raster import Raster, view_toward
from mechrel.report.units import Units

FILES_UNIT = "in the file's unit"
_MOST_LABELS = 14  # in one picture
_LEAST_PIXELS = 150
_FILES_UNITS = Units({"length": FILES_UNIT}, {})
_PALETTE = colormaps["Set3"](np.arange(12))


def labelled_figures(mesh: Mesh) -> list[Figure]:
    """Faces that no view of the whole shows, such as those between two solids or very small ones, are drawn alone."""
    waiting = [name for name, region in mesh.regions.items() if region.dim == mesh.dim - 1]
    if not waiting:
        return [region_figure(mesh, _FILES_UNITS)]
    if mesh.dim == 2:
        return [_section(mesh, waiting)]
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    views = [view_toward(mesh, np.where(sides, high, low)) for sides in product((0, 1), (0, 1), (1, 0))]
    figures, shown, title = [], mesh, ""
    while waiting:
        rasters, count = [Raster.of(shown, view) for view in views], len(waiting)
        while waiting:
            seen = [_seen(mesh, raster, waiting) for raster in rasters]
            best = max(
                range(len(views)),
                key=lambda index: (len(seen[index]), sum(map(np.count_nonzero, seen[index].values()))),
            )
            if not seen[best]:
                break
            pixels = dict(list(seen[best].items())[:_MOST_LABELS])
            figures.append(_labelled(mesh, rasters[best], views[best], pixels, title))
            waiting = [name for name in waiting if name not in pixels]
        if len(waiting) == count and title and len(shown.cells[0]) == len(merged(mesh.regions[waiting[0]].cells)[0]):
            waiting = waiting[1:]  # a sliver that has no pixels even by itself
        alone = waiting[:1] if len(waiting) == count and title else waiting
        shown = Mesh(mesh.points, merged([cells for name in alone for cells in mesh.regions[name].cells]), {})
        title = "Hidden or small faces, by themselves"
    return figures


def _seen(mesh: Mesh, raster: Raster, names: list[str]) -> dict[str, Array]:
    """The pixels of each face that has enough. Where regions overlap, the smaller one has them."""
    keys, label = keys_of(raster.faces), np.full(sum(map(len, raster.faces)) + 1, -1)
    for index in sorted(range(len(names)), key=lambda index: -len(mesh.regions[names[index]].nodes)):
        label[:-1][np.isin(keys, keys_of(mesh.regions[names[index]].cells))] = index
    image = label[raster.face]
    counts = np.bincount(image.ravel() + 1, minlength=len(names) + 1)[1:]
    return {name: image == index for index, name in enumerate(names) if counts[index] >= _LEAST_PIXELS}


def _labelled(mesh: Mesh, raster: Raster, view: Array, pixels: dict[str, Array], title: str) -> Figure:
    from scipy.ndimage import distance_transform_edt

    colours, places = np.tile([0.9, 0.9, 0.92, 1.0], (*raster.face.shape, 1)), {}
    left, right, bottom, top = raster.extent
    for index, (name, mask) in enumerate(pixels.items()):
        colours[mask] = _PALETTE[index % len(_PALETTE)]
        row, column = np.unravel_index(distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1].argmax(), mask.shape)
        places[name] = np.array(
            [left + (right - left) * column / mask.shape[1], bottom + (top - bottom) * row / mask.shape[0]]
        )
    figure, axes = framed(raster, colours, mesh, view, _FILES_UNITS)
    axes.set_title(title, fontsize=9)
    _write(axes, places, max(right - left, top - bottom))
    return figure


def _section(mesh: Mesh, names: list[str]) -> Figure:
    figure, places = region_figure(mesh, _FILES_UNITS), {}
    for name in names:
        points = mesh.points[mesh.regions[name].nodes]
        places[name] = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    _write(figure.axes[0], places, float(np.ptp(mesh.points, axis=0).max()))
    return figure


def _write(axes: Any, places: dict[str, Array], size: float) -> None:
    """A label that would cover another stands off, with a line to its place."""
    taken: list[Array] = []
    for name, place in places.items():
        trials = (place + size * np.array([0.0, step]) for step in 0.05 * np.array([0, 1, -1, 2, -2, 3, -3, 4]))
        spot = next(
            (
                at
                for at in trials
                if all((np.abs(at - other) > size * np.array([0.17, 0.045])).any() for other in taken)
            ),
            place,
        )
        taken.append(spot)
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        line = {"arrowstyle": "-", "linewidth": 0.7} if (spot != place).any() else None
        axes.annotate(
            name, place, spot, ha="center", va="center", fontsize=7, bbox=box, arrowprops=line, annotation_clip=False
        )
