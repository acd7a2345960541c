"""Beta against each constant."""

from itertools import cycle

import numpy as np
from scipy.special import ndtri

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.curves import Curve, CurvesResult
from mechrel.report.drawing.style import COLOURS, RED, Image, canvas, embed
from mechrel.report.page import Chapter
from mechrel.report.units import Units
from mechrel.report.words import number


def chapter(findings: Findings) -> Chapter | None:
    """One chart for each curve."""
    if (result := findings.results.get(CurvesResult)) is None:
        return None
    return Chapter(
        "Curves", [_chart(constant, curve, Units.of(findings.summary)) for constant, curve in result.curves.items()]
    )


def _chart(constant: str, curve: Curve, units: Units) -> Image:
    figure, axes = canvas(units.named(constant), "beta")
    for (key, line), colour in zip(curve.lines.items(), cycle(COLOURS)):
        betas = np.array([answer.beta for answer in line.answers])
        high, low = -ndtri(np.array([answer.interval for answer in line.answers]).T)
        axes.plot(curve.values, betas, "o-", color=colour, markersize=3, label=f" {key.partition('.')[2]}")
        axes.fill_between(curve.values, low, high, color=colour, alpha=0.2, linewidth=0)
        for crossing in line.crossings:
            at = (crossing.value, curve.target_beta)
            axes.plot(*at, "D", color=RED)
            axes.annotate(number(crossing.value, 3), at, (6, 6), textcoords="offset points", color=RED)
    if curve.target_beta is not None:
        axes.axhline(curve.target_beta, color=RED, linestyle="--", linewidth=1, label=f"target {curve.target_beta:g}")
    axes.set_xscale("log" if curve.is_logarithmic else "linear")
    axes.legend()
    return embed(figure, f"Beta against {constant}, with its 95 % band.")
