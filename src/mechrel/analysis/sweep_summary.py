"""The summary of a sweep, gathered from its cases one at a time."""

from mechrel.analysis.findings import Findings
from mechrel.arrays import Tree
from mechrel.notices import Notice, prefixed
from mechrel.results import FORMAT, warning_entries
from mechrel.storage import strict
from mechrel.study.sweep import SweepCase

# The parts of a case's summary.json that are copied, as they are, into the sweep's.
_KEPT = ("solves", "nominal", "limit_states", "weakest_link", "systems", "curves", "optimum", "units")


class SweepSummary:
    """Keeps only what the comparison needs, since a sweep may have a thousand cases with their fields."""

    def __init__(self) -> None:
        self._title = ""
        self._entries: list[Tree] = []
        self._cases_by_warning: dict[Notice, list[str]] = {}
        self._solve_names: set[str] = set()
        self._other_solves = 0

    def add(self, case: SweepCase, folder: str, findings: Findings) -> None:
        """Take in one case, whose own results lie in `folder`."""
        if not self._title:
            self._title = findings.title
        self._entries.append(_case_entry(case, folder, findings))
        for warning in findings.warnings:
            self._cases_by_warning.setdefault(warning, []).append(case.name)
        self._solve_names |= findings.solve_names
        self._other_solves += findings.other_solves

    def content(self) -> Tree:
        """The content of the sweep's summary.json."""
        return {
            "format": FORMAT,
            "title": self._title,
            "solves": len(self._solve_names) + self._other_solves,
            "sweep": self._entries,
            **warning_entries(self._warnings()),
        }

    def _warnings(self) -> list[Notice]:
        """Each once, after the names of the cases that have it."""
        warnings: list[Notice] = []
        for warning, names in self._cases_by_warning.items():
            if len(names) == len(self._entries):
                cases = "Every case"
            else:
                cases = "; ".join(names)
            warnings.extend(prefixed(f"{cases}: ", [warning]))
        return warnings


def _case_entry(case: SweepCase, folder: str, findings: Findings) -> Tree:
    """Its entry in the list `sweep` of summary.json."""
    entry = {"name": case.name, "settings": strict(case.settings), "folder": folder}
    for key in _KEPT:
        if key in findings.summary:
            entry[key] = findings.summary[key]
    return entry
