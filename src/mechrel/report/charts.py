"""Charts of the answers and of what they rest on."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from scipy.special import ndtri

from mechrel.analysis.hazards import hazard_name
from mechrel.analysis.learning import Learning
from mechrel.analysis.samples import columns_of
from mechrel.arrays import Array
from mechrel.report import words
from mechrel.report.style import BLUE, COLOURS, GREY, ORANGE, RED, Image, canvas, embed
from mechrel.surrogate.hazard import encode

_MOST_BARS = 12


def _floats(values: Any) -> Array:
    return np.array(values, dtype=float)


def importance_chart(name: str, importance: Mapping[str, float]) -> Image:
    ranked = sorted(importance.items(), key=lambda item: item[1])[-_MOST_BARS:]
    figure, axes = canvas("share of the importance, %", height=1.2 + 0.26 * len(ranked))
    bars = axes.barh([words.variable(key) for key, _ in ranked], [100 * share for _, share in ranked], color=BLUE)
    axes.bar_label(bars, fmt="%.1f", padding=3, fontsize=9)
    axes.margins(x=0.12)
    axes.grid(axis="y", visible=False)
    return embed(figure, f"Importance factors of {name}, at its design point.")


def surrogate_charts(learning: Learning) -> list[Image]:
    columns, images = columns_of(learning.samples), []
    added = np.array([sample.origin == "enrichment" for sample in learning.samples if not sample.failure])
    for name, surface in list(learning.surfaces.items())[:_MOST_BARS]:
        is_hazard = name.startswith(hazard_name(""))
        solved = encode(columns[name], surface.root) if is_hazard else columns[name]
        label = (
            f"{'ln' if surface.root is None else 'root of the'} hazard of {name.partition(':')[2]}"
            if is_hazard
            else name
        )
        predicted = solved - surface.fits[surface.kind].surrogate.leave_one_out
        figure, axes = canvas("solved", "predicted without that solve")
        axes.axline((solved[0], solved[0]), slope=1, color=GREY, linewidth=1)
        for chosen, colour, origin in ((~added, BLUE, "hypercube"), (added, ORANGE, "enrichment")):
            if chosen.any():
                axes.plot(solved[chosen], predicted[chosen], "o", color=colour, markersize=4, alpha=0.8, label=origin)
        axes.legend()
        images.append(
            embed(figure, f"{label}: the {surface.kind.replace('_', ' ').replace('gau', 'Gau')} against the solves.")
        )
    return images


def enrichment_chart(enrichment: Mapping[str, Any]) -> Image | None:
    rounds = enrichment["rounds"]
    solves = [each["solves"] for each in rounds]
    figure, axes = canvas("solves", "pf on the surface")
    for key, colour in zip(rounds[0]["estimates"], cycle(COLOURS)):
        pf, lower, upper = _floats([each["estimates"][key] for each in rounds]).T
        if pf[-1] > 0:
            axes.plot(
                solves,
                np.where(pf > 0, pf, np.nan),
                "o-",
                color=colour,
                markersize=3,
                label=f" {key.partition('.')[2]}",
            )
            axes.fill_between(
                solves,
                np.maximum(lower, pf[-1] / 30),
                np.minimum(upper, pf[-1] * 30),
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
    if not axes.lines:
        return None
    axes.set_yscale("log")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    return embed(figure, f"Enrichment, with the surrogate's 95 % band. It stopped on its {enrichment['stopped_on']}.")


def curve_chart(constant: str, curve: Mapping[str, Any]) -> Image:
    figure, axes = canvas(constant, "beta")
    for (key, line), colour in zip(curve["lines"].items(), cycle(COLOURS)):
        high, low = -ndtri(_floats(line["interval"]).T)
        axes.plot(
            curve["values"], _floats(line["beta"]), "o-", color=colour, markersize=3, label=f" {key.partition('.')[2]}"
        )
        axes.fill_between(curve["values"], low, high, color=colour, alpha=0.2, linewidth=0)
        if (value := line.get("target", {}).get("value")) is not None:
            axes.plot(value, curve["target_beta"], "D", color=RED)
            axes.annotate(
                words.number(value, 3), (value, curve["target_beta"]), (6, 6), textcoords="offset points", color=RED
            )
    if curve["target_beta"] is not None:
        axes.axhline(
            curve["target_beta"], color=RED, linestyle="--", linewidth=1, label=f"target {curve['target_beta']:g}"
        )
    axes.set_xscale("log" if curve["log"] else "linear")
    axes.legend()
    return embed(figure, f"Beta against {constant}, with its 95 % band.")


def distribution_chart(name: str, entry: Mapping[str, Any]) -> Image:
    values, density = _floats(entry["values"]), _floats(entry["density"])
    is_wide = bool(len(values)) and values.min() > 0 and values.max() > 100 * values.min()
    figure, axes = canvas(name, "density")
    axes.fill_between(values, density, step=None if entry["is_exact"] else "mid", color=BLUE, alpha=0.35, linewidth=0)
    marks = {"median": entry["median"], "mode": entry["mode"]}
    if len(statistics := entry["statistics"]) == 2:
        marks["mean + 2 std"] = statistics[f"mean({name})"] + 2 * statistics[f"std({name})"]
    for (label, value), colour in zip(marks.items(), (BLUE, GREY, RED), strict=False):
        if value is not None:
            axes.axvline(value, color=colour, linestyle="--", linewidth=1, label=f"{label} {words.number(value)}")
    axes.set(xscale="log" if is_wide else "linear", ylim=(0, None))
    probability = axes.twinx()
    probability.plot(values, _floats(entry["probability"]), color=ORANGE)
    probability.set(ylim=(0, 1.02))
    probability.set_ylabel("probability", color=ORANGE)
    probability.grid(False)
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    return embed(
        figure,
        f"The distribution of {name}." if len(values) else f"{name} is {words.number(entry['median'])} throughout.",
    )


def history_charts(series: Mapping[str, Array]) -> list[Image]:
    images = []
    for key, values in series.items():
        if key.startswith("history:"):
            figure, axes = canvas("time", height=2.8)
            axes.plot(series["time"], values, color=BLUE)
            images.append(embed(figure, f"The field of {key.partition(':')[2]} over time, at that response's place."))
    return images[:4]


def load_charts(link: str, curves: Mapping[str, Any]) -> list[Image]:
    parameter, times, target = curves["time_parameter"], curves["times"], curves["target_pf"]
    figure, axes = canvas("load factor", "nominal pf")
    for time, pf in list(zip(times, _floats(curves["pf"]), strict=True))[::2]:
        label = f"{parameter} {words.number(time, 3)}" if parameter else None
        axes.loglog(curves["load_factors"], np.where(pf > 0, pf, np.nan), label=label)
    axes.axhline(target, color=RED, linestyle="--", linewidth=1, label="target")
    axes.set_ylim(target * 1e-4, 1.5)
    axes.legend()
    images = [embed(figure, f"{link}: the probability against the load.")]
    if len(times) > 1:
        figure, axes = canvas(parameter, "load factor")
        for pf, factors in curves["iso_probability"].items():
            axes.semilogx(times, _floats(factors), "o-", markersize=3, label=f"pf = {pf}")
        for (name, factor), style in zip(curves["bounds"].items(), ("--", ":"), strict=False):
            if factor is not None:
                axes.axhline(
                    factor, color=GREY, linestyle=style, label=f"bound of pf = {target:g}: {name.replace('_', ' ')}"
                )
        axes.legend()
        images.append(embed(figure, f"{link}: curves of equal probability."))
    return images


def size_effect_chart(link: str, entry: Mapping[str, Any]) -> Image:
    law, measure = entry["size_effect"], "area" if "effective_area" in entry else "volume"
    own, reference = entry[f"effective_{measure}"], law["reference_size"]
    sizes = np.geomspace(min(own, reference) / 10, max(own, reference) * 10, 50)

    def strength(size: Any, hazard: float = 1.0) -> Any:
        return law["scale"] * (hazard * reference / size) ** (1 / law["modulus"])

    figure, axes = canvas(f"effective {measure}", "peak stress")
    for pf, style in ((0.632, "-"), (0.01, "--"), (1e-4, ":")):
        axes.semilogx(sizes, strength(sizes, -np.log1p(-pf)), style, color=BLUE, label=f"pf = {pf:g}")
    axes.plot(reference, law["scale"], "s", color=GREY, label="reference specimen")
    axes.plot(own, strength(own, entry["nominal_hazard"]), "D", color=RED, label="this part")
    axes.legend()
    return embed(
        figure,
        f"{link}: the size effect. The part's characteristic strength is {strength(own):.4g}, "
        f"the specimen's {law['scale']:.4g}.",
    )
