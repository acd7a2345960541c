"""The answers in brief, for the terminal and for a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path

from mechrel.report import phrases, words
from mechrel.report.headlines import headlines
from mechrel.report.summary import EventEntry, Summary

Rows = list[list[str]]

_ANSWER_COLUMNS = ("pf", "95 % interval", "beta", "from")


@dataclass(frozen=True)
class Overview:
    """A few tables, each a header and its rows; then sentences, warnings, and where the report is."""

    tables: list[tuple[list[str], Rows]]
    lines: list[str]
    warnings: list[str]
    report: Path | None

    @classmethod
    def of(cls, summary: Summary, folder: Path | None) -> "Overview":
        """From the summary of a study or of a sweep, whose results lie in `folder` if they were kept."""
        if summary.cases:
            tables = [_sweep_table(summary)]
        else:
            tables = _study_tables(summary)
        filled = [(header, rows) for header, rows in tables if rows]
        lines = headlines(summary) + phrases.fit_data(summary.fit_tables) + _effort_lines(summary)
        report = folder / "report.html" if folder else None
        return cls(filled, lines, summary.warnings, report)

    def html(self) -> str:
        """A fragment that takes on the notebook's own style."""
        parts = []
        for header, rows in self.tables:
            body = "".join(_html_row("td", cells) for cells in rows)
            parts.append(f"<table>{_html_row('th', header)}{body}</table>")
        parts += [f"<p>{escape(line)}</p>" for line in self.lines]
        parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in self.warnings]
        if self.report:
            parts.append(f"<p>Report: <code>{escape(str(self.report))}</code></p>")
        return f"<div>{''.join(parts)}</div>"


def _html_row(tag: str, cells: Iterable[str]) -> str:
    content = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{content}</tr>"


def _sweep_table(summary: Summary) -> tuple[list[str], Rows]:
    rows = [[case.name, *_answer_row(event)] for case in summary.cases for event in case.summary.events]
    return ["case", "event", *_ANSWER_COLUMNS], rows


def _study_tables(summary: Summary) -> list[tuple[list[str], Rows]]:
    tables = []
    title = "event"
    if summary.optimum:
        tables.append((["at the optimum", *_ANSWER_COLUMNS], [_answer_row(event) for event in summary.optimum.events]))
        title = "as given"
    tables.append(([title, *_ANSWER_COLUMNS], [_answer_row(event) for event in summary.events]))
    nominal = [[name, words.number(value, 5)] for name, value in summary.nominal.items()]
    tables.append((["nominal", "value"], nominal))
    tables.append((["fitted", "value", "95 % interval"], _fit_rows(summary)))
    return tables


def _answer_row(event: EventEntry) -> list[str]:
    method = event.method.replace("_", " ")
    return [event.name, phrases.probability(event), phrases.interval(event), words.beta(event.beta), method]


def _fit_rows(summary: Summary) -> Rows:
    rows = []
    for name, fit in summary.fits.items():
        for parameter, value in fit.parameters.items():
            interval = ""
            if parameter in fit.intervals:
                interval = words.span(fit.intervals[parameter], 4)
            rows.append([f"{name}.{parameter}", words.number(value, 5), interval])
    return rows


def _effort_lines(summary: Summary) -> list[str]:
    """The size of the mesh, and the number of solves."""
    lines = []
    mesh = summary.mesh
    if mesh:
        lines.append(f"Mesh: {mesh.nodes:,} nodes, {mesh.elements:,} elements{phrases.refinement(mesh.refinement)}.")
    if summary.solves:
        line = f"Solves: {summary.solves:,}"
        if summary.enrichment_stop:
            line += f"; enrichment stopped on its {summary.enrichment_stop}"
        lines.append(f"{line}.")
    return lines
