"""Draws the plots that the fits describe as data."""

import numpy as np

from mechrel.calibration.fitted import Plot
from mechrel.report.drawing.style import COLOURS, Image, canvas, embed
from mechrel.report.units import UNKNOWN, Units

_WEIBULL_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999])
_LINES = {"line": "-", "dashed": "--"}


def draw(plot: Plot, name: str, units: Units) -> Image:
    """`name` goes before the plot's own caption."""
    figure, axes = canvas(_with_unit(plot.labels[0], units), _with_unit(plot.labels[1], units))
    if plot.pixels is not None:
        axes.imshow(plot.pixels)
        axes.set_axis_off()
    is_weibull = plot.scales[1] == "weibull"
    for series in (series for series in plot.series if len(series.x)):
        with np.errstate(divide="ignore"):
            x, y = (
                np.where(np.isfinite(series.x), series.x, np.nan),
                np.log(-np.log1p(-series.y)) if is_weibull else series.y,
            )
        style = {"color": COLOURS[series.colour % len(COLOURS)], "label": f" {series.label}" if series.label else None}
        if series.style == "band":
            axes.fill_between(x, *y, alpha=0.15, linewidth=0, **style)
        elif series.style in _LINES:
            axes.plot(x, y, _LINES[series.style], linewidth=1.5 if series.style == "line" else 1, **style)
        else:
            axes.plot(
                x,
                y,
                "o",
                markersize=4,
                alpha=0.8,
                markerfacecolor="none" if series.style == "runouts" else None,
                **style,
            )
        for point in zip(x, y, strict=True) if series.style == "runouts" else ():
            axes.annotate(
                "", point, (16, 0), textcoords="offset points", arrowprops={"arrowstyle": "<-", "color": style["color"]}
            )
    axes.set(xscale=plot.scales[0], yscale="linear" if is_weibull else plot.scales[1])
    if is_weibull:
        limits = axes.get_ylim()
        axes.set_yticks(np.log(-np.log1p(-_WEIBULL_TICKS)), [f"{100 * tick:g} %" for tick in _WEIBULL_TICKS])
        axes.set_ylim(limits)
    if plot.labels[0] == "cycles":  # a curve runs off to infinity at the fatigue limit
        lives = np.concatenate(
            [s.x for s in plot.series if s.style in ("points", "runouts")] or [s.x for s in plot.series]
        )
        lives = lives[np.isfinite(lives) & (lives > 0)]
        if len(lives):
            axes.set_xlim(lives.min() / 2, min(lives.max() * 3, lives.min() * 1e6))
    if any(series.label for series in plot.series):
        axes.legend()
    return embed(figure, f"{name}{': ' if name else ''}{plot.caption}.")


def _with_unit(label: str, units: Units) -> str:
    if label in ("stress", "strength", "stress amplitude"):
        return units.titled(label, "stress")
    return f"{label}, {UNKNOWN}" if label in ("stress rate", "fitted quantile", "measured") else label
