"""Which inputs matter to each probability, and how far it can be trusted."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.reliability.answer import Answer
from mechrel.reliability.assessment import is_far_off
from mechrel.reliability.estimate import beta_of
from mechrel.reliability.methods import Form
from mechrel.report import words
from mechrel.report.drawing.style import BLUE, COLOURS, Image, canvas, embed
from mechrel.report.headlines import trust_lines
from mechrel.report.page import Chapter, PageTable
from mechrel.report.summary import Summary
from mechrel.report.units import Units
from mechrel.report.words import number, span

_MOST_CHARTS = 8
_MOST_BARS = 12
_MOST_COMPETING = 3


def _answers(findings: Findings) -> list[tuple[str, Answer]]:
    result = findings.results.get(ReliabilityResult)
    return [(key.partition(".")[2], answer) for key, answer in result.answers.items()] if result else []


def importance_chapter(findings: Findings) -> Chapter:
    """The design points with their importance factors, and the Sobol indices."""
    images = []
    tables = []
    rough = []
    for name, answer in _answers(findings)[:_MOST_CHARTS]:
        if len(answer.importance) > 1:
            images.append(_importance_chart(name, answer.importance))
        if answer.importance:
            tables.append(_design_point_table(name, answer.methods["form"], Units.of(findings.summary)))
            if is_far_off(answer.methods["form"]["pf"] or 0.0, answer.interval):
                rough.append(f"One design point does not give the pf of {name}, so take its importances as rough.")
    sobol = findings.nominal.sobol
    rows = [
        [
            group,
            *(
                f"{each[group]['first']:.2f} / {each[group]['total']:.2f}" if group in each else ""
                for each in sobol.values()
            ),
        ]
        for group in dict.fromkeys(group for indices in sobol.values() for group in indices)
    ]
    tables.append(PageTable("Sobol indices: first order / total", ["variable", *sobol], rows))
    note = (
        "A design point is the likeliest set of inputs at which an event occurs. "
        "An input's importance is its share of the scatter there."
    )
    return Chapter("Which inputs matter", images, tables, [note, *rough])


def _importance_chart(name: str, importance: Mapping[str, float]) -> Image:
    ranked = sorted(importance.items(), key=lambda item: item[1])[-_MOST_BARS:]
    figure, axes = canvas("share of the importance, %", height=1.2 + 0.26 * len(ranked))
    bars = axes.barh([words.variable(key) for key, _ in ranked], [100 * share for _, share in ranked], color=BLUE)
    axes.bar_label(bars, fmt="%.0f", padding=3, fontsize=9)
    axes.margins(x=0.12)
    axes.grid(axis="y", visible=False)
    return embed(figure, f"Importance factors of {name}, at its design point.")


def _design_point_table(name: str, form: Form, units: Units) -> PageTable:
    competing, rows = form["competing"][:_MOST_COMPETING], []
    for variable, value in form["design_point"].items():
        is_input = not variable.startswith("flaws:")
        slopes = [number(slope, 3) if is_input else "" for slope in form["derivatives"][variable].values()]
        others = [number(other["design_point"][variable]) for other in competing]
        rows.append(
            [
                words.variable(variable),
                number(value) + units.after(variable),
                f"{form['importance'][variable]:.0%}",
                *slopes,
                *others,
            ]
        )
    header = ["variable", "value", "importance", "d beta / d mean", "d beta / d std"]
    header += [f"competing point, beta {words.beta(other['beta'])}" for other in competing]
    return PageTable(f"Design point of {name}", header, rows)


def trust_chapter(findings: Findings) -> Chapter:
    """The error of each probability by its source, and what each method found."""
    errors, methods = [], []
    for name, answer in _answers(findings):
        errors += [[name, source.replace("_", " "), span(interval)] for source, interval in answer.errors.items()]
        if len(answer.errors) > 1:
            errors.append([name, "all of these", span(answer.interval)])
        methods += [
            [name, method.replace("_", " "), *_method_cells(result)] for method, result in answer.methods.items()
        ]
    tables = [
        PageTable("The error of each probability, by source", ["event", "source", "pf"], errors),
        PageTable("Methods", ["event", "method", "pf", "beta", "converged", ""], methods),
    ]
    images = _error_chart(_answers(findings)[:_MOST_BARS])
    return Chapter("How far to trust it", images, tables, trust_lines(Summary.of(findings.summary)))


def _error_chart(answers: list[tuple[str, Answer]]) -> list[Image]:
    """The shares are those of the squared widths in beta, which is how the errors add up."""
    squares = {
        name: {
            source: np.ptp(np.clip([beta_of(end) for end in ends], -40, 40)) ** 2
            for source, ends in answer.errors.items()
        }
        for name, answer in answers
        if 0 < answer.pf < 1
    }
    if not (
        shares := {
            name: {s: v / sum(own.values()) for s, v in own.items()}
            for name, own in squares.items()
            if any(own.values())
        }
    ):
        return []
    figure, axes = canvas("share of the error, %", height=1.4 + 0.3 * len(shares))
    start = np.zeros(len(shares))
    for source, colour in zip(dict.fromkeys(source for own in shares.values() for source in own), cycle(COLOURS)):
        widths = np.array([100 * own.get(source, 0.0) for own in shares.values()])
        axes.barh(list(shares), widths, left=start, color=colour, label=f" {source.replace('_', ' ')}")
        start += widths
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=4, fontsize=8)
    return [embed(figure, "Where the width of each interval comes from.")]


def _method_cells(result: Any) -> list[str]:
    remark = f"{result['samples']:,} samples" if "samples" in result else ""
    remark += f" of {result['chosen'].replace('_', ' ')}" if "chosen" in result else ""
    remark += f"a real solve moves beta by {number(result['check']['beta_shift'], 2)}" if "check" in result else ""
    return [number(result["pf"], 3), words.beta(result["beta"]), "yes" if result["converged"] else "no", remark]
