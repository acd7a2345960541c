"""Array types, and the decorator for compiled loops."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

Array = NDArray[Any]
Number = float | Array
Values = Mapping[str, Any]
"""Numbers or arrays, by the names that a study gives them."""
Row = Mapping[str, float]
"""One value for each variable."""
Tree = dict[str, Any]
"""Nested plain values and arrays: the form in which something is stored or written as JSON, and no other."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba. NaN and infinity keep their meaning."""
    return _jit(function)


def inlined(function: _Function) -> _Function:
    """For a helper of compiled loops that takes arrays: a call would count references to each of them."""
    return _jit(function, inline="always")


def _jit(function: _Function, **options: str) -> _Function:
    import numba

    jit = partial(numba.njit, fastmath={"contract", "nsz", "arcp"}, error_model="numpy", nogil=True, **options)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # no writable cache folder: compile in each process
        return cast(_Function, jit()(function))
