"""One table and one page that compare the cases of a sweep."""

import numpy as np
from scipy.special import ndtri

from mechrel.arrays import Tree
from mechrel.report import words
from mechrel.report.page import Chapter, PageTable, render
from mechrel.report.style import COLOURS, Image, canvas, embed
from mechrel.report.tables import to_csv
from mechrel.study.sweep import short_keys

_MOST_EVENTS = 6


def _events(summary: Tree) -> list[tuple[str, str]]:
    return list(dict.fromkeys((section, name) for case in summary["sweep"] for section, name, _ in words.answers(case)))


def _keys(summary: Tree, part: str) -> list[str]:
    return list(dict.fromkeys(key for case in summary["sweep"] for key in case[part]))


def sweep_csv(summary: Tree) -> str:
    """One row for each case, from the sweep's summary."""
    settings, nominal, events = _keys(summary, "settings"), _keys(summary, "nominal"), _events(summary)
    header = [
        "case",
        *settings,
        *(f"{name} {what}" for _, name in events for what in ("pf", "pf lower", "pf upper", "beta")),
        *nominal,
        "folder",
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
        rows.append([*row, *map(case["nominal"].get, nominal), case["folder"]])
    return to_csv(header, rows)


def sweep_page(summary: Tree) -> str:
    """The sweep's report.html, from its summary."""
    cases, events, nominal = summary["sweep"], _events(summary), _keys(summary, "nominal")
    rows = []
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
            rows,
            links,
        ),
        PageTable(
            "At the means of the inputs",
            ["case", *nominal],
            [[c["name"], *(words.number(c["nominal"].get(k), 5) for k in nominal)] for c in cases if nominal],
            links,
        ),
    ]
    images = [
        _chart(summary, section, name, measure) for section, name in events[:_MOST_EVENTS] for measure in ("beta", "pf")
    ]
    return render(f"{summary['title']}: {len(cases)} cases", summary, [Chapter("The cases compared", images, tables)])


def _chart(summary: Tree, section: str, name: str, measure: str) -> Image:
    """Against the first key that is a number in every case, with a line for each value of the others; else by case."""
    cases = [case for case in summary["sweep"] if name in case[section]]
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
    figure, axes = canvas(labels[key] if key else "", measure)
    for index, (label, members) in enumerate(lines.items()):
        members = sorted(members, key=lambda case: case["settings"][key]) if key else members
        x = [case["settings"][key] for case in members] if key else list(range(len(members)))
        table = np.array([[case[section][name]["pf"], *case[section][name]["interval"]] for case in members]).T
        value, *ends = -ndtri(table) if measure == "beta" else np.where(table > 0, table, np.nan)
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
    if measure == "pf" and any(case[section][name]["pf"] for case in cases):
        axes.set_yscale("log")
    if 1 < len(lines) <= len(COLOURS):
        axes.legend()
    return embed(figure, f"{name}: {measure} with its 95 % interval.")
