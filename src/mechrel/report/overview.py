"""The answers in brief, for the terminal and for a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path

from mechrel.arrays import Tree
from mechrel.report import words
from mechrel.report.headlines import headlines

Rows = list[list[str]]


@dataclass(frozen=True)
class Overview:
    """A few tables, each a header and its rows; then sentences, warnings, and where the report is."""

    tables: list[tuple[list[str], Rows]]
    lines: list[str]
    warnings: list[str]
    report: Path | None

    @classmethod
    def of(cls, summary: Tree, folder: Path | None) -> "Overview":
        """From the summary of a study or of a sweep."""
        header = ["event", "pf", "95 % interval", "beta", "from"]
        if "sweep" in summary:
            rows = [[case["name"], *row] for case in summary["sweep"] for row in _answer_rows(case)]
            tables = [(["case", *header], rows)]
        else:
            nominal = [[name, words.number(value, 5)] for name, value in summary["nominal"].items()]
            tables = [
                (["at the optimum", *header[1:]], _answer_rows(summary.get("optimum", {}))),
                (["as given" if "optimum" in summary else "event", *header[1:]], _answer_rows(summary)),
                (["nominal", "value"], nominal),
                (["fitted", "value", "95 % interval"], _fit_rows(summary)),
            ]
        lines = headlines(summary)
        lines += [line for name, fit in summary.get("fits", {}).items() for line in words.fit_data(name, fit)]
        if mesh := summary.get("mesh"):
            lines.append(f"Mesh: {mesh['nodes']:,} nodes, {mesh['elements']:,} elements{words.refinement(mesh)}.")
        if summary["solves"]:
            stop = summary.get("enrichment", {}).get("stopped_on")
            lines.append(f"Solves: {summary['solves']:,}" + (f"; enrichment stopped on its {stop}." if stop else "."))
        return cls(
            [table for table in tables if table[1]], lines, summary["warnings"], folder and folder / "report.html"
        )

    def html(self) -> str:
        """A fragment that takes on the notebook's own style."""

        def row(tag: str, cells: Iterable[str]) -> str:
            return (
                "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
            )

        parts = [
            f"<table>{row('th', header)}{''.join(row('td', cells) for cells in rows)}</table>"
            for header, rows in self.tables
        ]
        parts += [f"<p>{escape(line)}</p>" for line in self.lines]
        parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in self.warnings]
        parts += [f"<p>Report: <code>{escape(str(self.report))}</code></p>"] if self.report else []
        return f"<div>{''.join(parts)}</div>"


def _answer_rows(summary: Tree) -> Rows:
    return [
        [
            name,
            words.probability(answer),
            words.interval(answer),
            words.beta(answer["beta"]),
            answer["method"].replace("_", " "),
        ]
        for _, name, answer in words.answers(summary)
    ]


def _fit_rows(summary: Tree) -> Rows:
    return [
        [
            f"{name}.{key}",
            words.number(value, 5),
            words.span(fit["intervals"][key], 4) if key in fit["intervals"] else "",
        ]
        for name, fit in summary["fits"].items()
        for key, value in fit["parameters"].items()
    ]
