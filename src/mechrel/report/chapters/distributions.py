"""The distribution of each listed quantity."""

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.distributions import DistributionsResult, QuantityDistribution
from mechrel.report import words
from mechrel.report.drawing.style import BLUE, GREY, ORANGE, RED, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number


def chapter(findings: Findings) -> Chapter | None:
    """A chart and the quantiles of each."""
    if (result := findings.results.get(DistributionsResult)) is None:
        return None
    units = Units.of(findings.summary)
    tables = [
        PageTable(
            f"Quantiles of {units.named(name)}",
            [f"{100 * float(share):g} %" for share in entry.quantiles],
            [[number(value) for value in entry.quantiles.values()]],
        )
        for name, entry in result.quantities.items()
    ]
    return Chapter("Distributions", [_chart(name, entry, units) for name, entry in result.quantities.items()], tables)


def _chart(name: str, entry: QuantityDistribution, units: Units) -> Image:
    values, density = entry.values, entry.density
    is_wide = bool(len(values)) and values.min() > 0 and values.max() > 100 * values.min()
    figure, axes = canvas(units.named(name), "density")
    axes.fill_between(values, density, step=None if entry.is_exact else "mid", color=BLUE, alpha=0.35, linewidth=0)
    marks = {"median": entry.median, "mode": entry.mode}
    if len(statistics := entry.statistics) == 2:
        marks["mean + 2 std"] = statistics[f"mean({name})"] + 2 * statistics[f"std({name})"]
    for (label, value), colour in zip(marks.items(), (BLUE, GREY, RED), strict=False):
        if np.isfinite(value):
            axes.axvline(value, color=colour, linestyle="--", linewidth=1, label=f"{label} {words.number(value)}")
    axes.set(xscale="log" if is_wide else "linear", ylim=(0, None))
    probability = axes.twinx()
    probability.plot(values, entry.probability, color=ORANGE)
    probability.set(ylim=(0, 1.02))
    probability.set_ylabel("probability", color=ORANGE)
    probability.grid(False)
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    return embed(
        figure,
        f"The distribution of {name}." if len(values) else f"{name} is {words.number(entry.median)} throughout.",
    )
