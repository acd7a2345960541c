"""CSV files that a spreadsheet opens as data, never as formulas."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mechrel.analysis.results import Findings


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in (header, *rows))
    return text.getvalue()


def samples_csv(findings: "Findings") -> str:
    samples = findings.samples
    if not samples:
        values = findings.case.joint.means | findings.summary["nominal"]
        return to_csv(["origin", *values], [["nominal", *values.values()]])
    names = list(dict.fromkeys(name for sample in samples for name in (*sample.inputs, *sample.outputs)))
    rows = ([s.origin, *((s.inputs | s.outputs).get(name) for name in names), s.failure] for s in samples)
    return to_csv(["origin", *names, "failure"], rows)
