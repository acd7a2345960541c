"""What a fit returns."""

from dataclasses import asdict, dataclass, field

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.notices import Notice


@dataclass(frozen=True)
class Series:
    """`style` is points, runouts, line, dashed, or band (whose y has two rows)."""

    x: Array
    y: Array
    style: str = "points"
    label: str = ""
    colour: int = 0


@dataclass(frozen=True)
class Plot:
    """A picture to judge a fit by, as data. `scales` names each axis': linear, log, or weibull for a probability."""

    caption: str
    labels: tuple[str, str] = ("", "")
    scales: tuple[str, str] = ("linear", "linear")
    series: list[Series] = field(default_factory=list)
    pixels: Array | None = None


@dataclass(frozen=True)
class Draws:
    """Values of the parameters that are equally likely, given the data. Both arrays run over (draw, parameter)."""

    values: Array
    scores: Array  # the same on a scale on which they scatter about zero, uncorrelated and with unit variance

    @classmethod
    def of(cls, values: Array, free: Array) -> "Draws":
        """`free` holds the same draws on a scale on which they are about normal."""
        return cls(values, np.linalg.svd(free - free.mean(axis=0), full_matrices=False)[0] * np.sqrt(len(free)))


@dataclass(frozen=True)
class TableUse:
    """What a fit took from its table. The counts of tests are None where the rows are no specimens."""

    rows: int
    unused_columns: list[str]
    tests: int | None = None
    runouts: int | None = None

    @classmethod
    def of(cls, rows: int, unused_columns: list[str], is_broken: Array | None) -> "TableUse":
        """`is_broken` has one entry for each test, and a row may count several."""
        if is_broken is None:
            return cls(rows, unused_columns)
        return cls(rows, unused_columns, len(is_broken), int((~is_broken).sum()))

    def summary(self) -> Tree:
        """Its keys in the fit's entry of summary.json."""
        return {key: value for key, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Fitted:
    """The parameters of a law that was fitted to test data. Their `intervals` of 95 % are infinite where unbounded."""

    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    log_likelihood: float | None = None
    draws: Draws | None = None  # None where the data do not bound the parameters
    details: Tree = field(default_factory=dict)  # further facts, which are only written out as JSON
    warnings: list[Notice] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    table_use: TableUse | None = None  # None where the data are no table
