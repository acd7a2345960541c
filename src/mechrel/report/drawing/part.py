"""Pictures of the part with its fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mechrel.arrays import Array
from mechrel.mesh.geometry import Idealisation, centres, patch
from mechrel.mesh.mesh import Mesh, cell_keys
from mechrel.models.protocol import Picture
from mechrel.report.drawing.raster import Raster, view_toward
from mechrel.report.drawing.style import Image, canvas, embed
from mechrel.report.units import Units
from mechrel.report.words import number
from mechrel.study.unit_labels import dimension_of_field

FIELDS = {
    "temperature": ("Temperature", "inferno"),
    "temperature_peak": ("Highest temperature over time", "inferno"),
    "von_mises": ("Von Mises stress", "viridis"),
    "von_mises_range": ("Von Mises stress range over time", "viridis"),
    "max_principal": ("Largest principal stress", "coolwarm"),
    "max_principal_peak": ("Largest principal stress over time", "coolwarm"),
    "thickness": ("Thickness of the formed part", "coolwarm_r"),
}
_DECADES = 6
_MOST_MAPS = 4


def framed(raster: Raster, colours: Array, mesh: Mesh, view: Array, units: Units) -> tuple[Figure, Any]:
    """A figure of the raster in these colours, shaded, and with its axes."""
    colours[..., :3] *= raster.shading[..., None]
    colours[raster.face < 0] = 0
    figure, axes = canvas(units.titled("x", "length"), units.titled("y", "length"), 3.9)
    axes.imshow(colours, origin="lower", extent=raster.extent, interpolation="antialiased")
    axes.grid(False)
    if mesh.dim == 3:
        axes.set_axis_off()
        corner = axes.inset_axes((-0.04, -0.04, 0.2, 0.2), xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
        corner.set_axis_off()
        for name, (right, up) in zip("xyz", view[:2].T, strict=True):
            corner.plot([0, right], [0, up], color="#444", linewidth=1)
            corner.text(1.35 * right, 1.35 * up, name, ha="center", va="center", fontsize=8, color="#444")
    return figure, axes


def coloured(
    raster: Raster, values: Array, norm: Normalize, colormap: str, mesh: Mesh, view: Array, units: Units, label: str
) -> tuple[Figure, Any]:
    """A figure of values on the raster, with their colour bar."""
    figure, axes = framed(
        raster, colormaps[colormap](norm(np.nan_to_num(values, nan=norm.vmax or 1.0))), mesh, view, units
    )
    figure.colorbar(ScalarMappable(norm, colormap), ax=axes, shrink=0.8, label=label)
    return figure, axes


def field_pictures(picture: Picture, maps: Mapping[str, Mapping[str, Array]], units: Units) -> list[Image]:
    """One of each nominal field, and of each weakest link's risk."""
    mesh, images = picture.mesh, []
    if mesh is None:
        return []
    tension = next((values for name, values in picture.nodal.items() if name.startswith("max_principal")), None)
    hot_spot = None if tension is None else mesh.points[tension.argmax()]
    view = view_toward(mesh, hot_spot)
    raster = Raster.of(mesh, view)
    for name, (caption, colormap) in FIELDS.items():
        values = picture.nodal.get(name, picture.by_element.get(name))
        if values is None:
            continue
        low, high = values.min(), values.max()
        if colormap == "coolwarm":
            low, high = -np.abs(values).max(), np.abs(values).max()
        slack = max(5e-4 * max(abs(low), abs(high)) - (high - low), 1e-30)  # a uniform field shows no rounding noise
        own_view = view_toward(mesh, mesh.points[values.argmax()]) if name.startswith("temperature") else view
        own = raster if np.array_equal(own_view, view) else Raster.of(mesh, own_view)
        pixels = own.nodal(values) if name in picture.nodal else own.by_element(values)
        scale, dimension = Normalize(low - slack, high + slack), dimension_of_field(name)
        label = units.titled("thickness" if name == "thickness" else dimension, dimension)
        figure, _ = coloured(own, pixels, scale, colormap, mesh, own_view, units, label)
        images.append(
            embed(
                figure,
                f"{caption}, at the means of the inputs: "
                f"{number(values.min())} to {units.amount(values.max(), dimension)}.",
            )
        )
    sizes = (
        np.concatenate([patch(mesh.points, cells, Idealisation(), 2).weights.sum(axis=1) for cells in mesh.cells])
        if maps
        else 1.0
    )
    for link, kinds in list(maps.items())[:_MOST_MAPS]:
        risk = kinds["averaged"]
        if risk.max() > 1e-290:
            centre = centres(mesh)[(risk / sizes).argmax()]
            reach = 1.6 * np.linalg.norm(centres(mesh)[risk > 1e-3 * risk.max()] - centre, axis=1).max()
            link_view = view_toward(mesh, centre)
            close = Raster.of(
                mesh, link_view, (centre, max(reach, 0.04 * mesh.size)) if reach < 0.25 * mesh.size else None
            )
            norm = LogNorm(risk.max() / 10**_DECADES, risk.max(), clip=True)
            figure, _ = coloured(
                close,
                np.maximum(close.by_element(risk), 1e-300),
                norm,
                "YlOrRd",
                mesh,
                link_view,
                units,
                "pf of an element",
            )
            images.append(
                embed(figure, f"Risk in {link}: each element's failure probability, averaged over the inputs.")
            )
    return images


def cut_picture(mesh: Mesh, values: Array, caption: str, units: Units) -> Image:
    """The elements below the level of the highest value, seen from above."""
    levels = centres(mesh)[:, 2]
    below = levels <= max(mesh.points[values.argmax(), 2], np.quantile(levels, 0.05))  # a sound bar peaks anywhere
    kept = Mesh(mesh.points, tuple(cells.take(below[cells.elements]) for cells in mesh.cells), {})
    view = view_toward(mesh, mesh.points[values.argmax()] * [1, 1, 0] + [0, 0, mesh.size])
    raster = Raster.of(kept, view)
    return embed(
        coloured(
            raster, raster.nodal(values), Normalize(0, values.max()), "turbo", mesh, view, units, "stress concentration"
        )[0],
        caption,
    )


def region_figure(mesh: Mesh, units: Units) -> Figure:
    """Named faces in colour, or named elements where no face has a name; curves and points on top."""
    view = view_toward(mesh, None)
    raster, palette = Raster.of(mesh, view), colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    keys = np.concatenate([cell_keys(cells) for cells in raster.faces])
    owners = np.concatenate([cells.elements for cells in raster.faces])
    label, legend, marks = np.full(len(keys), -1), [], []
    ordered = sorted(mesh.regions.items(), key=lambda item: (-item[1].dim, -len(item[1].nodes)))
    shown = [(name, region) for name, region in ordered if len(region.nodes) < len(mesh.points)][: len(palette)]
    for index, (name, region) in enumerate(shown):
        if region.dim == mesh.dim:
            label[np.isin(owners, region.elements)] = index
        elif region.dim == 2:
            label[np.isin(keys, np.concatenate([cell_keys(cells) for cells in region.cells]))] = index
        else:
            marks.append((region, palette[index]))
        legend.append(Patch(color=palette[index], label=f" {name}"))
    colours = np.vstack([palette, [0.88, 0.89, 0.91, 1.0]])[label[raster.face]]
    figure, axes = framed(raster, colours, mesh, view, units)
    for region, colour in marks:
        for cells in region.cells:
            path = (mesh.points @ view[:2].T)[cells.nodes[:, np.argsort(cells.kind.nodes.sum(axis=1))]]
            axes.plot(
                path[..., 0].T,
                path[..., 1].T,
                "-" if region.dim else "o",
                color=colour,
                linewidth=2.5,
                markersize=4,
                clip_on=False,
            )
    if legend:
        figure.legend(handles=legend, loc="outside right center", fontsize=8)
    return figure
