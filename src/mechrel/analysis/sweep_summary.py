"""The summary of a sweep, gathered from its cases one at a time."""

from mechrel.analysis.findings import Findings
from mechrel.arrays import Tree
from mechrel.results import FORMAT
from mechrel.storage import strict
from mechrel.study.sweep import SweepCase

_KEPT = ("solves", "nominal", "limit_states", "weakest_link", "systems", "curves", "optimum", "units")


class SweepSummary:
    """Keeps only what the comparison needs, since a sweep may have a thousand cases with their fields."""

    def __init__(self) -> None:
        self._title = ""
        self._entries: list[Tree] = []
        self._cases_by_warning: dict[str, list[str]] = {}
        self._solve_names: set[str] = set()
        self._other_solves = 0

    def add(self, case: SweepCase, folder: str, findings: Findings) -> None:
        """Take in one case, whose own results lie in `folder`."""
        self._title = self._title or findings.title
        own = {key: findings.summary[key] for key in _KEPT if key in findings.summary}
        self._entries.append({"name": case.name, "settings": strict(case.settings), "folder": folder, **own})
        for warning in findings.warnings:
            self._cases_by_warning.setdefault(warning, []).append(case.name)
        self._solve_names |= findings.solve_names
        self._other_solves += findings.other_solves

    def content(self) -> Tree:
        """The content of the sweep's summary.json."""
        warnings = [
            f"{'Every case' if len(names) == len(self._entries) else '; '.join(names)}: {warning}"
            for warning, names in self._cases_by_warning.items()
        ]
        solves = len(self._solve_names) + self._other_solves
        return {"format": FORMAT, "title": self._title, "solves": solves, "sweep": self._entries, "warnings": warnings}
