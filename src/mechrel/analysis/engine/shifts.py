"""A change to one output of the model, to see what it does to a probability."""

from dataclasses import dataclass

from mechrel.arrays import Number

_LARGEST_FACTOR = 4.0  # an output that changes by more was near zero, where a ratio means little


@dataclass(frozen=True)
class Shift:
    """The output times `factor`, plus `offset`. If it `spares_zero`, what is exactly zero stays so."""

    factor: float = 1.0
    offset: float = 0.0
    spares_zero: bool = False

    @classmethod
    def between(cls, before: float, after: float, may_offset: bool = True) -> "Shift":
        """A factor, since most outputs are in proportion to the load; but an offset for one that is near zero."""
        if before != 0:
            factor = after / before
            is_moderate = 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR
            if is_moderate or not may_offset:
                return cls(factor)
        return cls(offset=after - before)

    def __call__(self, output: Number) -> Number:
        if self.spares_zero:
            return output * self.factor + self.offset * (output != 0)
        return output * self.factor + self.offset
