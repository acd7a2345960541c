"""Checks on the parameters of a law, which may be numbers or hold one value for each point."""

import numpy as np

from mechrel.errors import InputError


def check_positive(law: object, *names: str, or_zero: bool = False) -> None:
    """Refuses a law whose named parameters are not above zero, or with `or_zero` are below it."""
    for name in names:
        least = np.min(getattr(law, name))
        if not (least >= 0 if or_zero else least > 0):
            raise InputError(f"{name} is {least:g}, but must {'not be negative' if or_zero else 'be positive'}.")
