"""The report's chapter on fits and porous specimens."""

from typing import Any

import numpy as np

from mechrel.analysis.fits import fitted
from mechrel.analysis.results import Findings
from mechrel.calibration.fitted import Plot
from mechrel.report.page import Chapter, Table
from mechrel.report.style import COLOURS, Image, canvas, embed
from mechrel.report.words import number

_WEIBULL_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999])
_LINES = {"line": "-", "dashed": "--"}


def draw(plot: Plot, name: str) -> Image:
    figure, axes = canvas(*plot.labels)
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


def _bound(value: float | None) -> str:
    return "no bound" if value is None else number(value)


def fit_chapter(findings: Findings, summary: dict[str, Any]) -> Chapter:
    case = findings.case
    images = [draw(plot, name) for name in case.study.fits for plot in fitted(case, name).plots[:8]]
    rows = [
        [
            f"{name}.{key}",
            fit["law"],
            number(value, 5),
            " to ".join(map(_bound, fit["intervals"].get(key, ()))),
            number(fit["log_likelihood"], 6),
        ]
        for name, fit in summary["fits"].items()
        for key, value in fit["parameters"].items()
    ]
    tables = [Table("Fitted parameters", ["parameter", "law", "value", "95 % interval", "log-likelihood"], rows)]
    if case.study.specimens:
        from mechrel.analysis.specimens import describe_specimens, sub_volume
        from mechrel.mesh.mesh import Mesh
        from mechrel.report.part import cut_picture

        images += [draw(plot, "") for plot in describe_specimens(case)[1]]
        for name in case.study.specimens:
            shown = sub_volume(case, name, 0)["shown"]
            caption = f"{name}: the first sub-volume, cut at its highest stress. Von Mises stress over the nominal."
            images.append(cut_picture(Mesh.from_tree(shown["mesh"]), shown["von_mises"], caption))
        specimens = summary["specimens"].items()
        rows = [
            [name, number(stress), f"{broken:.1%}", f"{never:.1%}", "infinite" if life is None else number(life, 3)]
            for name, entry in specimens
            for stress, broken, never, life in zip(
                *(entry.get(k, ()) for k in ("stresses", "broken_by_runout", "never_breaks", "median_life")),
                strict=True,
            )
        ]
        tables.append(
            Table("Porous specimens", ["specimen", "stress", "broken by run-out", "never breaks", "median life"], rows)
        )
        keys = ("sub_volumes_solved", "pores", "breaking_the_surface", "placed_again", "elements")
        tables.append(
            Table(
                "Pools",
                ["specimen", *(key.replace("_", " ") for key in keys)],
                [[name, *(number(entry[k]) for k in keys)] for name, entry in specimens],
            )
        )
    return Chapter("Fits to test data", images, tables)
