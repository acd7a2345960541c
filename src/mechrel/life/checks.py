"""A fixed argument that makes no sense is an error; a random one that strays there takes the limiting value."""

import numpy as np

from mechrel.arrays import Number
from mechrel.errors import InputError


def require(holds: Number | np.bool_, message: str) -> None:
    """Refuses a fixed argument that breaks a condition. An array may stray, and takes the limiting value."""
    if np.ndim(holds) == 0 and not holds:
        raise InputError(message)


def require_positive(owner: str, **arguments: Number) -> None:
    """Refuses any fixed argument that is not above zero."""
    for name, value in arguments.items():
        if np.ndim(value) == 0:
            require(value > 0, f"{owner}: {name} is {value:g}, but must be positive.")
