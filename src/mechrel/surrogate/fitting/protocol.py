"""What the rest of mechrel asks of a surrogate."""

from typing import Any, Protocol, Self

from mechrel.arrays import Array


class Surrogate(Protocol):
    """Inputs are (point, variable), scaled to about unit spread. A dataclass of plain values and arrays."""

    @classmethod
    def fit(cls, x: Array, y: Array, earlier: Any = None) -> Self:
        """`earlier` is a fit to most of the same points, to start from."""

    @property
    def leave_one_out(self) -> Array:
        """Each fitted value minus its prediction from the other points."""

    def mean(self, x: Array) -> Array:
        """The best guess at each point."""

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        """The best guess at each point, and its standard error."""

    def covariance(self, x: Array) -> Array:
        """Of the errors at `x`: whether they add up or cancel decides the error of a probability."""
