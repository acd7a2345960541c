"""The short table at the end of a run."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mechrel.report import words


def _plain(text: str) -> Text:
    """A study's names are never read as markup or as terminal codes."""
    return Text("".join(character if character.isprintable() else " " for character in text))


def print_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for title in header:
        table.add_column(_plain(title), overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    if table.row_count:
        console.print(table)
        console.print()


def print_summary(summary: Mapping[str, Any], folder: Path) -> None:
    console = Console(highlight=False, width=None if Console().is_terminal else 160)
    console.print()
    cases = summary.get("sweep") or [{"name": "", **summary}]
    header = ["case"] * ("sweep" in summary) + ["event", "pf", "95 % interval", "beta", "from"]
    rows = [
        [case["name"]] * ("sweep" in summary)
        + [name, words.probability(a), words.span(a["interval"]), words.beta(a["beta"]), a["method"].replace("_", " ")]
        for case in cases
        for _, name, a in words.answers(case)
    ]
    print_table(console, header, rows)
    if "sweep" not in summary:
        print_table(
            console,
            ["nominal", "value"],
            [[name, words.number(value, 5)] for name, value in summary["nominal"].items()],
        )
        fitted = [
            [
                f"{name}.{key}",
                words.number(value, 5),
                words.span(fit["intervals"][key], 4) if key in fit["intervals"] else "",
            ]
            for name, fit in summary["fits"].items()
            for key, value in fit["parameters"].items()
        ]
        print_table(console, ["fitted", "value", "95 % interval"], fitted)
    lines = words.headlines(summary)
    if mesh := summary.get("mesh"):
        lines.append(f"Mesh: {mesh['nodes']:,} nodes, {mesh['elements']:,} elements.")
    stop = summary.get("enrichment", {}).get("stopped_on")
    lines += [f"Solves: {summary['solves']:,}" + (f"; enrichment stopped on its {stop}." if stop else ".")] * bool(
        summary["solves"]
    )
    for line in lines:
        console.print(_plain(line), soft_wrap=True)
    for warning in summary["warnings"]:
        console.print(Text("warning: ", "yellow") + _plain(warning), soft_wrap=True)
    console.print(_plain(f"Report: {folder / 'report.html'}"), soft_wrap=True)
