"""The short table at the end of a run."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mechrel.analysis.preflight import Understood
from mechrel.arrays import Tree
from mechrel.notices import Notice
from mechrel.report.overview import Overview
from mechrel.report.phrases import fit_data
from mechrel.report.summary import Summary, fit_tables
from mechrel.report.understood import understood_tables


def _plain(text: str) -> Text:
    """A study's names are never read as markup or as terminal codes."""
    return Text("".join(character if character.isprintable() else " " for character in text))


def print_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints nothing for a table without rows."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for title in header:
        table.add_column(_plain(title), overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    if table.row_count:
        console.print(table)
        console.print()


def print_summary(summary: Tree, folder: Path) -> None:
    """The answers of the results `folder` whose summary.json has this content."""
    console = Console(highlight=False, width=None if Console().is_terminal else 160)
    console.print()
    _print_overview(console, Overview.of(Summary.of(summary), folder))


def print_understood(case: str, understood: Understood, file_warnings: Sequence[Notice]) -> None:
    """What `mechrel check` has found for one case of a study."""
    console = Console(highlight=False, width=None if Console().is_terminal else 160)
    summary = understood.summary()
    tables = [(header, rows) for _, header, rows in understood_tables(summary)]
    lines = fit_data(fit_tables(summary["fits"]))
    warnings = [warning.text for warning in (*file_warnings, *understood.warnings)]
    if case:
        console.print(_plain(f"Case {case}"))
    _print_overview(console, Overview(tables, lines, warnings, None))


def as_text(overview: Overview) -> str:
    """What `print_summary` prints, without colours."""
    text = io.StringIO()
    _print_overview(Console(file=text, highlight=False, width=160, color_system=None, force_jupyter=False), overview)
    return text.getvalue().rstrip()


def _print_overview(console: Console, overview: Overview) -> None:
    for header, rows in overview.tables:
        print_table(console, header, rows)
    for line in overview.lines:
        console.print(_plain(line), soft_wrap=True)
    for warning in overview.warnings:
        console.print(Text("warning: ", "yellow") + _plain(warning), soft_wrap=True)
    if overview.report:
        console.print(_plain(f"Report: {overview.report}"), soft_wrap=True)
