"""The forming-limit diagram and the punch force."""

from collections.abc import Mapping

import numpy as np
from matplotlib.patches import Circle

from mechrel.arrays import Array
from mechrel.forming.criteria import Domain
from mechrel.report.drawing.style import BLUE, GREEN, GREY, ORANGE, RED, Image, canvas, embed


def forming_charts(series: Mapping[str, Array]) -> list[Image]:
    """The forming-limit diagram, and the punch's force against its travel."""
    domain = Domain(series["limit_curve"], *series["strain_limits"])
    major, minor = series["strains"].max(axis=1), series["strains"].min(axis=1)
    across = np.linspace(min(minor.min(), -0.1) - 0.05, max(minor.max(), domain.rupture / 2) + 0.05, 200)
    figure, axes = canvas("minor strain", "major strain", 3.9)
    floor = np.abs(across)
    axes.fill_between(
        across,
        floor,
        np.maximum(domain.rupture - across, floor),
        color=GREEN,
        alpha=0.18,
        linewidth=0,
        label="admissible",
    )
    axes.add_patch(Circle((0, 0), domain.flat, facecolor="white", edgecolor=GREY, linewidth=1, label="flat spots"))
    axes.plot(across, domain.rupture - across, color=RED, linewidth=1, label="rupture")
    axes.plot(across, -across, color=ORANGE, linewidth=1, label="wrinkling")
    axes.plot(across, domain.limit(across), "--", color="black", linewidth=1, label="forming limit")
    if "surface_strains" in series:
        axes.plot(*series["surface_strains"].T[::-1], ".", color=GREY, markersize=1.5, label="at the surfaces")
    axes.plot(minor, major, ".", color=BLUE, markersize=2.5)
    axes.set(
        xlim=across[[0, -1]], ylim=(min(major.min(), 0) - 0.02, max(major.max(), domain.limit(np.zeros(1))[0]) + 0.08)
    )
    axes.legend(loc="lower left", fontsize=8)
    images = [embed(figure, "Forming-limit diagram, at the means of the inputs.")]
    if "stroke" in series:
        figure, axes = canvas("punch travel, mm", "punch force, N")
        axes.plot(series["stroke"], series["punch_force"], color=BLUE)
        images.append(embed(figure, "Punch force on the whole blank."))
    return images
