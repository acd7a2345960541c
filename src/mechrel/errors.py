"""Errors that are shown to the user as a message, without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class MechrelError(Exception):
    """A fault that the user can mend. Its message names the file, the key or the argument, and what to do."""


class InputError(MechrelError, ValueError):
    """The study, a file that it names, or an argument is wrong."""


class DistributionError(InputError):
    """A variable's distribution cannot be as it is given, or reaches values at which the model cannot be made."""


class SolveError(MechrelError):
    """A solve did not reach an answer that can be trusted."""


class PartFailedError(SolveError):
    """The solve ended because the part itself failed, as a sheet does when it tears."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Prefix any error raised inside with the file or key that it belongs to."""
    try:
        yield
    except MechrelError as error:
        raise type(error)(f"{where}: {error}") from None


def suggestion(word: str, known: Iterable[str], plural: str = "names") -> str:
    """The nearest known word, and the list to choose from."""
    choices = sorted(known)
    if not choices:
        return f"There are no {plural}."
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    guess = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    shown = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    return f"{guess}The {plural} are: {shown}."


def show_point(point: Iterable[float]) -> str:
    """A point, as a message writes it."""
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"
