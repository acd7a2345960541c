"""A close-up of the place that matters most, and for a solid a section through it."""

import numpy as np
from matplotlib.colors import Normalize

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh
from mechrel.report.drawing.part import coloured
from mechrel.report.drawing.raster import Raster, view_toward
from mechrel.report.drawing.scene import simplices_of
from mechrel.report.drawing.style import RED, Image, canvas, embed
from mechrel.report.units import Units
from mechrel.report.words import place

_CLOSE = 0.09  # of the part's size
_EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])


def hot_spot_pictures(mesh: Mesh, values: Array, at: Array, title: str, units: Units) -> list[Image]:
    """Of a stress with these `values` at the nodes, around the point `at`."""
    reach, distances = _CLOSE * mesh.size, np.linalg.norm(mesh.points - at, axis=1)
    near = distances <= max(1.6 * reach, np.sort(distances)[min(12, len(distances) - 1)])
    slack = max(5e-4 * np.abs(values[near]).max() - np.ptp(values[near]), 1e-30)
    scale, view = Normalize(values[near].min() - slack, values[near].max() + slack), view_toward(mesh, at)
    raster, where = Raster.of(mesh, view, (at, reach)), units.amount(place(at), "length")
    figure, axes = coloured(
        raster, raster.nodal(values), scale, "viridis", mesh, view, units, units.titled("stress", "stress")
    )
    axes.plot(*(view @ at)[:2], "o", color=RED, markerfacecolor="none", markersize=12)
    images = [embed(figure, f"{title}, close to {where}.")]
    if mesh.dim == 3:
        # A stress varies least along a fillet, so the section across that shows how it falls with depth.
        high = near & (values >= np.quantile(values[near], 0.9))
        images += _section(mesh, values, at, int(mesh.points[high].std(axis=0).argmax()), scale, title, units)
    return images


def _section(
    mesh: Mesh, values: Array, at: Array, axis: int, scale: Normalize, title: str, units: Units
) -> list[Image]:
    level = at[axis] + np.copysign(1e-4 * mesh.size, mesh.points[:, axis].mean() - at[axis])  # just inside the part
    corners = cut_triangles(mesh, np.column_stack([mesh.points, values]), axis, level)
    if not len(corners):
        return []
    across, up = (each for each in range(3) if each != axis)
    figure, axes = canvas(units.titled("xyz"[across], "length"), units.titled("xyz"[up], "length"), 3.9)
    flat = corners.reshape(-1, 4)
    triangles = np.arange(len(flat)).reshape(-1, 3)
    drawn = axes.tripcolor(
        flat[:, across], flat[:, up], triangles, flat[:, 3], shading="gouraud", norm=scale, cmap="viridis"
    )
    axes.plot(at[across], at[up], "o", color=RED, markerfacecolor="none", markersize=12)
    window = 1.5 * _CLOSE * mesh.size * np.array([-1, 1])
    axes.set(aspect="equal", xlim=at[across] + window, ylim=at[up] + window)
    axes.grid(False)
    figure.colorbar(drawn, ax=axes, shrink=0.8, label=units.titled("stress", "stress"))
    return [embed(figure, f"{title}, in the section at {'xyz'[axis]} = {units.amount(float(at[axis]), 'length')}.")]


def cut_triangles(mesh: Mesh, nodal: Array, axis: int, level: float) -> Array:
    """The `nodal` rows at the corners of triangles that fill a plane section, as (triangle, corner, column)."""
    heights, found = mesh.points[:, axis] - level, []
    for cells in mesh.cells:
        crossing = cells.nodes[(heights[cells.nodes] > 0).any(axis=1) & (heights[cells.nodes] <= 0).any(axis=1)]
        edges = crossing[:, simplices_of(cells.kind)].reshape(-1, 4)[:, _EDGES]
        is_cut = (heights[edges[..., 0]] > 0) != (heights[edges[..., 1]] > 0)
        # A plane cuts three edges of a tetrahedron or four.
        # In the order of `_EDGES`, the first and last of four lie opposite.
        for count, corners in ((3, [[0, 1, 2]]), (4, [[0, 1, 2], [1, 2, 3]])):
            own = is_cut.sum(axis=1) == count
            first, second = edges[own][is_cut[own]].reshape(-1, count, 2).transpose(2, 0, 1)
            share = (heights[first] / (heights[first] - heights[second]))[..., None]
            found.append(
                ((1 - share) * nodal[first] + share * nodal[second])[:, corners].reshape(-1, 3, nodal.shape[1])
            )
    return np.vstack(found)
