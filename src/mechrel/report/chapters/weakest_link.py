"""Each weakest link at the means of the inputs, and against load, time and size."""

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.links.load_curves import LoadCurves
from mechrel.analysis.steps.weakest_link import LinkDescription, LinksResult, SizeEffect
from mechrel.arrays import Number
from mechrel.report import words
from mechrel.report.drawing.style import BLUE, GREY, RED, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import UNKNOWN, Units
from mechrel.report.words import number


def chapter(findings: Findings) -> Chapter | None:
    """The links' table, with their load curves and size effects."""
    if (result := findings.results.get(LinksResult)) is None:
        return None
    units = Units.of(findings.summary)
    header = [
        "link",
        "law",
        "nominal pf",
        "effective size",
        units.titled("riskiest element", "length"),
        "integration error",
    ]
    has_proof = any(link.proof_rejects is not None for link in result.links.values())
    images, rows = [], []
    for name, link in result.links.items():
        images += _load_charts(name, link.load_curves) if link.load_curves else []
        if link.size_effect and link.size_effect.reference_size != 1 and link.nominal_hazard:
            images.append(_size_effect_chart(name, link, link.size_effect, units))
        where = words.place(link.riskiest_place.at) if link.riskiest_place else ""
        size = f"{units.amount(link.effective_size, link.measure)} ({link.measure})"
        rows.append([name, link.law, number(link.nominal_pf, 3), size, where, f"{link.integration_error:.2%}"])
        if has_proof:
            rows[-1].append("" if link.proof_rejects is None else number(link.proof_rejects, 3))
    header += ["broken in proof test"] if has_proof else []
    return Chapter("Weakest links", images, [PageTable("At the means of the inputs", header, rows)])


def _load_charts(link: str, curves: LoadCurves) -> list[Image]:
    parameter, times, target = curves.time_parameter, curves.times, curves.target_pf
    figure, axes = canvas("factor on stress", "nominal pf")
    for time, pf in list(zip(times, curves.pf, strict=True))[::2]:
        label = f"{parameter} {words.number(time, 3)}" if parameter else None
        axes.loglog(curves.load_factors, np.where(pf > 0, pf, np.nan), label=label)
    axes.axhline(target, color=RED, linestyle="--", linewidth=1, label="target")
    axes.set_ylim(target * 1e-4, 1.5)
    axes.legend()
    images = [embed(figure, f"{link}: the probability against a factor on every stress.")]
    if len(times) > 1:
        figure, axes = canvas(f"duration, {UNKNOWN}" if parameter == "duration" else "cycles", "factor on stress")
        for pf, factors in curves.iso_probability.items():
            axes.semilogx(times, factors, "o-", markersize=3, label=f"pf = {pf}")
        for (name, factor), style in zip(curves.bounds.items(), ("--", ":"), strict=False):
            if np.isfinite(factor):
                axes.axhline(
                    factor, color=GREY, linestyle=style, label=f"bound of pf = {target:g}: {name.replace('_', ' ')}"
                )
        axes.legend()
        images.append(embed(figure, f"{link}: curves of equal probability."))
    return images


def _size_effect_chart(link: str, entry: LinkDescription, law: SizeEffect, units: Units) -> Image:
    own, reference = entry.effective_size, law.reference_size
    sizes = np.geomspace(min(own, reference) / 10, max(own, reference) * 10, 50)

    def strength(size: Number, hazard: float = 1.0) -> Number:
        return law.scale * (hazard * reference / size) ** (1 / law.modulus)

    figure, axes = canvas(
        units.titled(f"effective {entry.measure}", entry.measure), units.titled("peak stress", "stress")
    )
    for pf, style in ((0.632, "-"), (0.01, "--"), (1e-4, ":")):
        axes.semilogx(sizes, strength(sizes, -np.log1p(-pf)), style, color=BLUE, label=f"pf = {pf:g}")
    axes.plot(reference, law.scale, "s", color=GREY, label="reference specimen")
    axes.plot(own, strength(own, entry.nominal_hazard), "D", color=RED, label="this part")
    axes.legend()
    return embed(
        figure,
        f"{link}: the size effect. The part's characteristic strength is "
        f"{units.amount(float(strength(own)), 'stress')}, "
        f"the specimen's {units.amount(law.scale, 'stress')}.",
    )
