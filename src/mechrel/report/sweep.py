"""One table and one page that compare the cases of a sweep."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechrel.arrays import Array, Tree
from mechrel.report import words
from mechrel.report.drawing.style import COLOURS, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable, render
from mechrel.report.tables import to_csv
from mechrel.report.units import Units
from mechrel.study.sweep import short_keys

_MOST_EVENTS = 6


def _events(summary: Tree) -> list[tuple[str, str]]:
    return list(dict.fromkeys((section, name) for case in summary["sweep"] for section, name, _ in words.answers(case)))


def _keys(summary: Tree, part: str) -> list[str]:
    return list(dict.fromkeys(key for case in summary["sweep"] for key in case[part]))


def _targets(case: Tree) -> dict[str, Tree]:
    """Where each line of its curves meets the target, by a title such as 'billets for fatigue'."""
    return {
        f"{constant} for {key.partition('.')[2]}" + (f", crossing {index + 1}" if index else ""): crossing
        for constant, curve in case.get("curves", {}).items()
        for key, line in curve["lines"].items()
        for index, crossing in enumerate(line.get("crossings", ()))
    }


def _target_titles(summary: Tree) -> list[str]:
    return list(dict.fromkeys(title for case in summary["sweep"] for title in _targets(case)))


def _optimum(case: Tree) -> Tree:
    if (optimum := case.get("optimum")) is None:
        return {}
    values = {f"best {name}": value for name, value in optimum["values"].items()}
    return values | {
        "objective": optimum["objective"],
        "meets the targets": "yes" if optimum["meets_targets"] else "no",
    }


def _optimum_titles(summary: Tree) -> list[str]:
    return list(dict.fromkeys(title for case in summary["sweep"] for title in _optimum(case)))


def sweep_csv(summary: Tree) -> str:
    """One row for each case, from the sweep's summary."""
    settings, nominal, events = _keys(summary, "settings"), _keys(summary, "nominal"), _events(summary)
    optimum = _optimum_titles(summary)
    header = [
        "case",
        *settings,
        *(f"{name} {what}" for _, name in events for what in ("pf", "pf lower", "pf upper", "beta")),
        *nominal,
        "folder",
        *(f"{title}{end}" for title in _target_titles(summary) for end in ("", " lower", " upper")),
        *optimum,
    ]
    rows = []
    for case in summary["sweep"]:
        row = [
            case["name"],
            *(str(value) if isinstance(value, dict | list) else value for value in map(case["settings"].get, settings)),
        ]
        for section, name in events:
            answer = case[section].get(name)
            row += [answer["pf"], *answer["interval"], answer["beta"]] if answer else [None] * 4
        row += [*map(case["nominal"].get, nominal), case["folder"]]
        for target in map(_targets(case).get, _target_titles(summary)):
            row += [target["value"], *target["interval"]] if target else [None] * 3
        rows.append([*row, *map(_optimum(case).get, optimum)])
    return to_csv(header, rows)


def sweep_page(summary: Tree, study_text: str) -> str:
    """The sweep's report.html, from its summary."""
    cases, events, nominal = summary["sweep"], _events(summary), _keys(summary, "nominal")
    rows, units = [], Units.of(summary)
    for case in cases:
        row = [case["name"]]
        for answer in (case[section].get(name) for section, name in events):
            row += (
                [words.probability(answer), words.interval(answer), words.beta(answer["beta"])] if answer else [""] * 3
            )
        rows.append(row)
    links = [f"{case['folder']}/report.html" for case in cases]
    tables = [
        PageTable(
            "Probabilities",
            ["case", *(title for _, name in events for title in (f"{name}: pf", "95 %", "beta"))],
            rows if events else [],
            links,
        ),
        PageTable(
            "At the means of the inputs",
            ["case", *(units.named(name) if name in units.names else name for name in nominal)],
            [[c["name"], *(words.number(c["nominal"].get(k), 5) for k in nominal)] for c in cases if nominal],
            links,
        ),
    ]
    titles = _target_titles(summary)
    if titles:
        rows = [[case["name"], *(_target_words(_targets(case).get(title)) for title in titles)] for case in cases]
        tables.insert(0, PageTable("The values that meet each target, with 95 %", ["case", *titles], rows, links))
    if optimum := _optimum_titles(summary):
        rows = [[case["name"], *(words.number(_optimum(case).get(title)) for title in optimum)] for case in cases]
        tables.insert(0, PageTable("The best design of each case", ["case", *optimum], rows, links))
    images = [_target_chart(summary, title) for title in titles[:_MOST_EVENTS]]
    images += [_event_chart(summary, section, name) for section, name in events[:_MOST_EVENTS]]
    return render(
        f"{summary['title']}: {len(cases)} cases", summary, [Chapter("The cases compared", images, tables)], study_text
    )


def _target_words(target: Tree | None) -> str:
    if target is None:
        return "not within the curve"
    side = "at most" if target["safe_side"] == "below" else "at least"
    return f"{side} {words.number(target['value'], 3)} ({words.span(target['interval'], 3)})"


def _target_chart(summary: Tree, title: str) -> Image:
    found = [(case, target) for case in summary["sweep"] if (target := _targets(case).get(title))]
    points = {case["name"]: np.array([target["value"], *target["interval"]], dtype=float) for case, target in found}
    return embed(_chart(summary, title, points)[0], f"The {title} that meets the target, with its 95 % interval.")


def _event_chart(summary: Tree, section: str, name: str) -> Image:
    found = [(case["name"], case[section][name]) for case in summary["sweep"] if name in case[section]]
    points = {case: np.array([answer["pf"], *answer["interval"]]) for case, answer in found}
    figure, axes = _chart(summary, "pf", {case: np.where(pf > 0, pf, np.nan) for case, pf in points.items()})
    if any(answer["pf"] for _, answer in found):
        axes.set_yscale("log")
    return embed(figure, f"{name}: pf with its 95 % interval.")


def _axis_title(summary: Tree, key: str, label: str) -> str:
    """A constant, and the mean of a variable, have the unit of their name."""
    name = key.removesuffix(".mean").partition(".")[2]
    return label + Units.of(summary).named(name).removeprefix(name)


def _chart(summary: Tree, measure: str, points: dict[str, Array]) -> tuple[Figure, Axes]:
    """Against the first key that is a number in every case, with a line for each value of the others; else by case.

    `points` holds a value and the ends of its interval, by the name of the case.
    """
    cases = [case for case in summary["sweep"] if case["name"] in points]
    labels = short_keys(dict.fromkeys(_keys(summary, "settings")))
    numeric = [key for key in labels if all(isinstance(case["settings"].get(key), int | float) for case in cases)]
    key = max(numeric, key=lambda key: len({case["settings"][key] for case in cases}), default=None)
    lines: dict[str, list[Tree]] = {}
    for case in cases:
        others = (
            ", ".join(f"{labels[other]}={value}" for other, value in case["settings"].items() if other != key)
            if key
            else ""
        )
        lines.setdefault(others, []).append(case)
    figure, axes = canvas(_axis_title(summary, key, labels[key]) if key else "", measure)
    for index, (label, members) in enumerate(lines.items()):
        members = sorted(members, key=lambda case: case["settings"][key]) if key else members
        x = [case["settings"][key] for case in members] if key else list(range(len(members)))
        value, *ends = np.array([points[case["name"]] for case in members]).T
        value = np.where(np.isfinite(value), value, np.nan)
        errors = np.nan_to_num(np.abs(np.sort(ends, axis=0) - value), posinf=0)
        axes.errorbar(
            x,
            value,
            errors,
            fmt="o-" if key else "o",
            markersize=4,
            capsize=3,
            color=COLOURS[index % len(COLOURS)],
            label=f" {label}" if label else None,
        )
        if key is None:
            axes.set_xticks(x, [case["name"] for case in members], rotation=30, ha="right")
    if 1 < len(lines) <= len(COLOURS):
        axes.legend()
    return figure, axes
