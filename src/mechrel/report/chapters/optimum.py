"""The best design: which targets bind, and the safe window of each constant."""

from itertools import cycle

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.optimum.profiles import Profile, SafeEnd
from mechrel.analysis.steps.optimise import Constraint, OptimumResult
from mechrel.report.drawing.style import BLUE, COLOURS, GREEN, RED, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import beta, estimate, number, span

_SHOWN_BETAS = (-1.0, 9.0)


def chapter(findings: Findings) -> Chapter | None:
    """The design, its events, and a chart along each constant."""
    if (result := findings.results.get(OptimumResult)) is None:
        return None
    units = Units.of(findings.summary)
    constants = [
        [
            units.named(name),
            number(float(findings.context.fixed[name])),
            number(value),
            *map(_end_words, result.profiles[name].window or ()),
        ]
        for name, value in result.values.items()
    ]
    events = []
    for key, answer in result.answers.items():
        constraint = result.constraints.get(key)
        target = [f"{constraint.target_beta:.2f}", _verdict(constraint)] if constraint else ["", ""]
        sources = ", ".join(source.replace("_", " ") for source in answer.errors)
        events.append(
            [key.partition(".")[2], number(answer.pf, 3), span(answer.interval), beta(answer.beta), *target, sources]
        )
    header = ["constant", "as given", "optimum", "safe from", "safe up to"][: len(constants[0])]
    tables = [
        PageTable("The varied constants", header, constants),
        PageTable(
            "The events there", ["event", "pf", "95 % interval", "beta", "target", "", "errors in the interval"], events
        ),
        PageTable(
            "The responses there, at the means",
            ["response", "value"],
            [[k, number(v) + units.after(k)] for k, v in result.nominal.items()],
        ),
    ]
    images = []
    for name, profile in result.profiles.items():
        images += [_beta_chart(result, name, profile, units)] if profile.betas else []
        images += [_objective_chart(result, name, profile, units)] if _is_worth_a_chart(findings, profile) else []
    return Chapter("The best design" if result.meets_targets else "The nearest design", images, tables)


def _end_words(end: SafeEnd) -> str:
    return f"{estimate(end.value, end.interval)}, by {end.limited_by or 'its bound'}"


def _verdict(constraint: Constraint) -> str:
    if not constraint.is_met:
        return "not met"
    return "binds" if constraint.binds else "met with room"


def _is_worth_a_chart(findings: Findings, profile: Profile) -> bool:
    """An objective without a probability is a formula that the reader knows."""
    section = findings.context.study.optimise
    return bool(section and section.weighed and len(set(profile.objectives)) > 1)


def _beta_chart(result: OptimumResult, name: str, profile: Profile, units: Units) -> Image:
    figure, axes = canvas(units.named(name), "beta")
    for (key, betas), colour in zip(profile.betas.items(), cycle(COLOURS)):
        axes.plot(profile.values, betas, "o-", color=colour, markersize=3, label=f" {key.partition('.')[2]}")
        if key in result.constraints:
            axes.axhline(result.constraints[key].target_beta, color=colour, linestyle="--", linewidth=1)
    if profile.window:
        axes.axvspan(*(end.value for end in profile.window), color=GREEN, alpha=0.15, linewidth=0, label="safe window")
    axes.axvline(result.values[name], color=RED, linewidth=1, label="optimum" if result.meets_targets else "nearest")
    low, high = axes.get_ylim()
    if low < _SHOWN_BETAS[1] and high > _SHOWN_BETAS[0]:
        axes.set_ylim(max(low, _SHOWN_BETAS[0]), min(high, _SHOWN_BETAS[1]))
    axes.set_xscale("log" if profile.is_logarithmic else "linear")
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    others = ", with the other constants at the optimum" if len(result.values) > 1 else ""
    return embed(figure, f"Beta against {name}{others}." + (" Dashed lines are targets." if result.constraints else ""))


def _objective_chart(result: OptimumResult, name: str, profile: Profile, units: Units) -> Image:
    figure, axes = canvas(units.named(name), "objective")
    objectives = np.array(profile.objectives)
    axes.plot(profile.values, objectives, "o-", color=BLUE, markersize=3)
    axes.plot(result.values[name], result.objective, "D", color=RED)
    is_wide = 0 < 20 * objectives.min() < objectives.max()
    axes.set(xscale="log" if profile.is_logarithmic else "linear", yscale="log" if is_wide else "linear")
    return embed(figure, f"The objective against {name}.")
