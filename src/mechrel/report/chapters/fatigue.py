"""Each fatigue life over the part, and the cycles that use it up."""

import numpy as np
from matplotlib.colors import LogNorm

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.fatigue import ENDLESS, FatigueResult, LifeDescription
from mechrel.mesh.mesh import Mesh
from mechrel.report import words
from mechrel.report.drawing.part import coloured
from mechrel.report.drawing.raster import Raster, view_toward
from mechrel.report.drawing.style import BLUE, Image, canvas, embed, plain_logarithms
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number

_DECADES = 4
_MOST_ROWS = 6


def chapter(findings: Findings) -> Chapter | None:
    """At the means of the inputs."""
    if (result := findings.results.get(FatigueResult)) is None:
        return None
    mesh = findings.nominal.picture.mesh if findings.nominal.picture else None
    units = Units.of(findings.summary)
    rows = [
        [name, number(own.life, 3), words.place(own.place.at) if own.place else "", number(own.cycles_a_pass, 6)]
        for name, own in result.lives.items()
    ]
    images, tables = (
        [],
        [
            PageTable(
                "At the means of the inputs",
                ["entry", "life, in passes", units.titled("worst place", "length"), "cycles in a pass"],
                rows,
            )
        ],
    )
    for name, own in result.lives.items():
        images += [_life_map(name, own, mesh, units)] if mesh and own.life < ENDLESS else []
        images += [_cycle_chart(name, own, units)] if len(own.classes) > 2 else []
        rows = [
            [number(c.amplitude), number(c.mean), number(c.count), f"{c.share_of_damage:.1%}"]
            for c in own.classes[:_MOST_ROWS]
        ]
        tables.append(
            PageTable(
                f"The cycles that do the most damage in '{name}'",
                [
                    units.titled("stress amplitude", "stress"),
                    units.titled("mean stress", "stress"),
                    "in a pass",
                    "share of the damage",
                ],
                rows,
            )
        )
    return Chapter("Fatigue", images, tables)


def _life_map(name: str, own: LifeDescription, mesh: Mesh, units: Units) -> Image:
    view = view_toward(mesh, mesh.points[np.nanargmin(own.by_node)])
    raster, longest = Raster.of(mesh, view), own.life * 10**_DECADES
    logs = raster.nodal(np.log(np.nan_to_num(own.by_node, nan=longest).clip(None, 10 * longest)))
    figure, _ = coloured(
        raster, np.exp(logs), LogNorm(own.life, longest, clip=True), "YlOrRd_r", mesh, view, units, "life, in passes"
    )
    plain_logarithms(figure.axes[-1].yaxis)
    return embed(
        figure, f"A map of '{name}', in passes. The palest places last longer than the scale, or are not counted."
    )


def _cycle_chart(name: str, own: LifeDescription, units: Units) -> Image:
    figure, axes = canvas(units.titled("mean stress", "stress"), units.titled("stress amplitude", "stress"))
    means, amplitudes, shares = np.array([[each.mean, each.amplitude, each.share_of_damage] for each in own.classes]).T
    axes.scatter(means, amplitudes, s=3 + 500 * shares, color=BLUE, alpha=0.6, linewidths=0)
    axes.set_ylim(0, 1.12 * amplitudes.max())
    return embed(figure, f"The cycles of '{name}' at its worst place. The area of a dot shows its share of the damage.")
