"""The types of arrays and of named values."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Number = float | Array
Values = Mapping[str, Any]
"""Numbers or arrays, by the names that a study gives them."""
Row = Mapping[str, float]
"""One value for each variable."""
Tree = dict[str, Any]
"""Nested plain values and arrays: the form in which something is stored or written as JSON, and no other."""
