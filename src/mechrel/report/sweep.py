"""One table and one page that compare the cases of a sweep."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechrel.arrays import Array
from mechrel.report import phrases, words
from mechrel.report.drawing.style import COLOURS, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable, render
from mechrel.report.summary import CaseEntry, CrossingEntry, Summary
from mechrel.report.tables import to_csv
from mechrel.report.units import Units
from mechrel.study.sweep import short_keys

_MOST_CHARTS = 6  # of each kind; the tables hold the rest


def sweep_csv(summary: Summary) -> str:
    """One row for each case, from the sweep's summary."""
    settings = _setting_keys(summary)
    events = _event_names(summary)
    nominal = _nominal_names(summary)
    targets = _target_titles(summary)
    optimum = _optimum_titles(summary)

    header = ["case", *settings]
    for name in events.values():
        header += [f"{name} pf", f"{name} pf lower", f"{name} pf upper", f"{name} beta"]
    header += [*nominal, "folder"]
    for title in targets:
        header += [title, f"{title} lower", f"{title} upper"]
    header += optimum

    rows = []
    for case in summary.cases:
        row: list[object] = [case.name]
        row += [_setting_cell(case.settings.get(key)) for key in settings]
        for key in events:
            event = case.summary.event(key)
            if event:
                row += [event.pf, *event.interval, event.beta]
            else:
                row += [None] * 4
        row += [case.summary.nominal.get(name) for name in nominal]
        row.append(case.folder)
        for title in targets:
            crossing = _targets(case).get(title)
            if crossing:
                row += [crossing.value, *crossing.interval]
            else:
                row += [None] * 3
        row += [_optimum(case).get(title) for title in optimum]
        rows.append(row)
    return to_csv(header, rows)


def sweep_page(summary: Summary, study_text: str) -> str:
    """The sweep's report.html, from its summary."""
    tables = [_optimum_table(summary), _target_table(summary), _probability_table(summary), _nominal_table(summary)]
    images = []
    for title in _target_titles(summary)[:_MOST_CHARTS]:
        images.append(_target_chart(summary, title))
    for key, name in list(_event_names(summary).items())[:_MOST_CHARTS]:
        images.append(_event_chart(summary, key, name))
    chapter = Chapter("The cases compared", images, tables)
    return render(f"{summary.title}: {len(summary.cases)} cases", summary, [chapter], study_text)


def _each_once(groups: Iterable[Iterable[str]]) -> list[str]:
    """The names in all of these groups, in the order in which they first come."""
    return list(dict.fromkeys(name for group in groups for name in group))


def _event_names(summary: Summary) -> dict[str, str]:
    """Of the events of all cases, by their keys."""
    return {event.key: event.name for event in summary.all_events}


def _setting_keys(summary: Summary) -> list[str]:
    return _each_once(case.settings for case in summary.cases)


def _nominal_names(summary: Summary) -> list[str]:
    return _each_once(case.summary.nominal for case in summary.cases)


def _target_titles(summary: Summary) -> list[str]:
    return _each_once(_targets(case) for case in summary.cases)


def _optimum_titles(summary: Summary) -> list[str]:
    return _each_once(_optimum(case) for case in summary.cases)


def _setting_cell(value: object) -> object:
    if isinstance(value, dict | list):
        return str(value)
    return value


def _targets(case: CaseEntry) -> dict[str, CrossingEntry]:
    """Where each line of its curves meets the target, by a title such as 'billets for fatigue'."""
    targets = {}
    for curve in case.summary.curves:
        for line in curve.lines:
            for count, crossing in enumerate(line.crossings, start=1):
                title = f"{curve.constant} for {line.event}"
                if count > 1:
                    title += f", crossing {count}"
                targets[title] = crossing
    return targets


def _optimum(case: CaseEntry) -> dict[str, float | str]:
    """The cells of its best design, by their titles."""
    optimum = case.summary.optimum
    if optimum is None:
        return {}
    cells: dict[str, float | str] = {f"best {name}": value for name, value in optimum.values.items()}
    cells["objective"] = optimum.objective
    cells["meets the targets"] = "yes" if optimum.meets_targets else "no"
    if optimum.meets_targets and any(event.doubts for event in optimum.events):
        cells["meets the targets"] = "in doubt"
    return cells


def _table(summary: Summary, caption: str, titles: Sequence[str], cells: Sequence[Sequence[str]]) -> PageTable:
    """With the `cells` of each case in a row that links to its report. Without `titles` it has no rows."""
    rows = []
    if titles:
        rows = [[case.name, *own] for case, own in zip(summary.cases, cells, strict=True)]
    links = [f"{case.folder}/report.html" for case in summary.cases]
    return PageTable(caption, ["case", *titles], rows, links)


def _optimum_table(summary: Summary) -> PageTable:
    titles = _optimum_titles(summary)
    cells = []
    for case in summary.cases:
        optimum = _optimum(case)
        cells.append([words.number(optimum.get(title)) for title in titles])
    return _table(summary, "The best design of each case", titles, cells)


def _target_table(summary: Summary) -> PageTable:
    titles = _target_titles(summary)
    cells = []
    for case in summary.cases:
        targets = _targets(case)
        cells.append([_target_words(targets.get(title)) for title in titles])
    return _table(summary, "The values that meet each target, with 95 %", titles, cells)


def _target_words(crossing: CrossingEntry | None) -> str:
    if crossing is None:
        return "not within the curve"
    side = "at most" if crossing.is_safe_below else "at least"
    return f"{side} {words.number(crossing.value, 3)} ({words.span(crossing.interval, 3)})"


def _probability_table(summary: Summary) -> PageTable:
    names = _event_names(summary)
    titles = []
    for name in names.values():
        titles += [f"{name}: pf", "95 %", "beta"]
    cells = []
    for case in summary.cases:
        own = []
        for key in names:
            event = case.summary.event(key)
            if event:
                own += [phrases.probability(event), phrases.interval(event), words.beta(event.beta)]
            else:
                own += [""] * 3
        cells.append(own)
    return _table(summary, "Probabilities", titles, cells)


def _nominal_table(summary: Summary) -> PageTable:
    names = _nominal_names(summary)
    titles = []
    for name in names:
        if name in summary.units.names:
            titles.append(summary.units.named(name))
        else:
            titles.append(name)
    cells = []
    for case in summary.cases:
        cells.append([words.number(case.summary.nominal.get(name), 5) for name in names])
    return _table(summary, "At the means of the inputs", titles, cells)


def _target_chart(summary: Summary, title: str) -> Image:
    points = {}
    for case in summary.cases:
        crossing = _targets(case).get(title)
        if crossing:
            points[case.name] = np.array([crossing.value, *crossing.interval], dtype=float)
    figure, _ = _chart(summary, title, points)
    return embed(figure, f"The {title} that meets the target, with its 95 % interval.")


def _event_chart(summary: Summary, key: str, name: str) -> Image:
    points = {}
    can_fail = False
    for case in summary.cases:
        event = case.summary.event(key)
        if event:
            pfs = np.array([event.pf, *event.interval])
            points[case.name] = np.where(pfs > 0, pfs, np.nan)  # a logarithmic axis has no zero
            if event.pf:
                can_fail = True
    figure, axes = _chart(summary, "pf", points)
    if can_fail:
        axes.set_yscale("log")
    return embed(figure, f"{name}: pf with its 95 % interval.")


def _chart(summary: Summary, measure: str, points: Mapping[str, Array]) -> tuple[Figure, Axes]:
    """Against a key that is a number in every case, with a line for each value of the others; else by case.

    `points` holds a value and the ends of its interval, by the name of the case.
    """
    cases = [case for case in summary.cases if case.name in points]
    labels = short_keys(dict.fromkeys(_setting_keys(summary)))
    key = _axis_key(cases, labels)
    if key is None:
        figure, axes = canvas("", measure)
        places = list(range(len(cases)))
        _draw(axes, places, [points[case.name] for case in cases], "o", COLOURS[0], "")
        axes.set_xticks(places, [case.name for case in cases], rotation=30, ha="right")
        return figure, axes

    lines: dict[str, list[CaseEntry]] = {}
    for case in cases:
        others = [f"{labels[other]}={value}" for other, value in case.settings.items() if other != key]
        lines.setdefault(", ".join(others), []).append(case)
    figure, axes = canvas(_axis_title(summary.units, key, labels[key]), measure)
    for index, (label, members) in enumerate(lines.items()):
        members.sort(key=lambda case: _numbers(case)[key])
        values = [_numbers(case)[key] for case in members]
        _draw(axes, values, [points[case.name] for case in members], "o-", COLOURS[index % len(COLOURS)], label)
    if 1 < len(lines) <= len(COLOURS):
        axes.legend()
    return figure, axes


def _numbers(case: CaseEntry) -> dict[str, float]:
    """Those of its settings that are numbers."""
    return {key: value for key, value in case.settings.items() if isinstance(value, int | float)}


def _axis_key(cases: Sequence[CaseEntry], keys: Iterable[str]) -> str | None:
    """Of the keys that are a number in every case, the first that takes the most values."""
    numbers = [_numbers(case) for case in cases]
    counts = {}
    for key in keys:
        if all(key in own for own in numbers):
            counts[key] = len({own[key] for own in numbers})
    return max(counts, key=lambda key: counts[key], default=None)


def _axis_title(units: Units, key: str, label: str) -> str:
    """A constant, and the mean of a variable, have the unit of their name."""
    name = key.removesuffix(".mean").partition(".")[2]
    return label + units.named(name).removeprefix(name)


def _draw(axes: Axes, x: Sequence[float], points: Sequence[Array], style: str, colour: str, label: str) -> None:
    """One line of a chart. Each point is a value and the ends of its interval."""
    values, *ends = np.array(points).T
    values = np.where(np.isfinite(values), values, np.nan)
    errors = np.nan_to_num(np.abs(np.sort(ends, axis=0) - values), posinf=0)
    legend = f" {label}" if label else None  # without the space, matplotlib would hide a label that starts with "_"
    axes.errorbar(x, values, errors, fmt=style, markersize=4, capsize=3, color=colour, label=legend)
