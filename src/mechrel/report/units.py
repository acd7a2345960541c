"""Puts units beside the names and the numbers of a report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mechrel.report.words import number

UNKNOWN = "in the study's units"


@dataclass(frozen=True)
class Units:
    """The labels of `dimensions`, such as stress, and of the study's `names`. An empty label marks a pure number."""

    dimensions: Mapping[str, str]
    names: Mapping[str, str]

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Units":
        """A summary of the first release has none."""
        entry = summary.get("sweep", [summary])[0].get("units", {})
        return cls(entry.get("dimensions", {}), entry.get("names", {}))

    def titled(self, title: str, dimension: str) -> str:
        """For an axis or a column."""
        return f"{title}, {self.dimensions.get(dimension, UNKNOWN)}"

    def named(self, name: str) -> str:
        """For the axis of one of the study's names."""
        return f"{name}, {label}" if (label := self.names.get(name, UNKNOWN)) else name

    def after(self, name: str) -> str:
        """To follow a value of one of the study's names in a sentence."""
        return f" {label}" if (label := self.names.get(name)) else ""

    def amount(self, value: float | str, dimension: str | None) -> str:
        """A number with its unit, where that is known."""
        return f"{number(value)} {self.dimensions.get(dimension or '', '')}".rstrip()
