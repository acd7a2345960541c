"""What the evidence has changed: the probabilities, and the variables."""

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.evidence import SHARES, EvidenceResult, Spread
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.report.drawing.style import BLUE, GREY, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number, span

_MOST_CHARTS = 6


def chapter(findings: Findings) -> Chapter | None:
    """Charts of the variables that have moved most."""
    if (result := findings.results.get(EvidenceResult)) is None or not result.chances:
        return None
    reliability, before, after = findings.results.get(ReliabilityResult), result.before, result.after
    units = Units.of(findings.summary)
    events = [
        [key.partition(".")[2], number(answer.prior_pf, 3), number(answer.pf, 3), span(answer.interval)]
        for key, answer in (reliability.answers.items() if reliability else ())
    ]
    moved = sorted(
        after,
        key=lambda name: -np.abs(after[name].quantiles - before[name].quantiles).mean() / (before[name].std or 1.0),
    )
    variables = [
        [
            name,
            *(
                number(each, 3) + units.after(name)
                for each in (before[name].mean, after[name].mean, before[name].std, after[name].std)
            ),
        ]
        for name in moved
    ]
    tables = [
        PageTable("The probabilities", ["event", "pf before", "pf after", "95 % interval"], events),
        PageTable("The variables", ["variable", "mean before", "mean after", "std before", "std after"], variables),
        PageTable(
            "How likely each piece of evidence was, given those above it",
            ["evidence", "chance"],
            [[name, number(chance, 2)] for name, chance in result.chances.items()],
        ),
    ]
    return Chapter(
        "What the evidence changes",
        [_chart(name, before[name], after[name], units) for name in moved[:_MOST_CHARTS]],
        tables,
    )


def _chart(name: str, before: Spread, after: Spread, units: Units) -> Image:
    figure, axes = canvas(units.named(name), "probability of a lower value", height=2.8)
    axes.plot(before.quantiles, SHARES, color=GREY, linestyle="--", label="before")
    axes.plot(after.quantiles, SHARES, color=BLUE, label="given the evidence")
    axes.legend()
    return embed(figure, f"The distribution of {name}, before and after the evidence.")
