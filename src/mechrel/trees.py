"""Turns frozen dataclasses into plain trees for storage, and back again by their type annotations."""

import dataclasses
from collections.abc import Mapping
from enum import EnumType
from functools import cache
from types import NoneType, UnionType
from typing import Any, Protocol, Self, TypeVar, Union, cast, get_args, get_origin, get_type_hints, runtime_checkable

from mechrel.arrays import Tree

_Kind = TypeVar("_Kind")


@runtime_checkable
class HasOwnTree(Protocol):
    """For a class whose stored form is not simply its fields."""

    def to_tree(self) -> Tree:
        """Its stored form."""

    @classmethod
    def from_tree(cls, tree: Tree) -> Self:
        """The inverse of `to_tree`."""


def to_tree(value: Any) -> Any:
    """`value` as nested dicts, lists, numbers, text and arrays."""
    if dataclasses.is_dataclass(value):
        if isinstance(value, HasOwnTree):
            return value.to_tree()
        return {field.name: to_tree(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: to_tree(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_tree(item) for item in value]
    return value


def from_tree(kind: type[_Kind], tree: Any) -> _Kind:
    """The inverse of `to_tree`, for a value of this `kind`."""
    return cast(_Kind, _rebuilt(kind, tree))


def _rebuilt(hint: Any, tree: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if tree is None:
        return None
    if isinstance(hint, EnumType):
        return hint(tree)
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        return _rebuilt(options[0], tree) if len(options) == 1 else tree
    if origin is dict:
        return {key: _rebuilt(arguments[1], item) for key, item in tree.items()}
    if origin in (list, tuple):
        is_uniform = origin is list or arguments[-1] is Ellipsis
        hints = [arguments[0]] * len(tree) if is_uniform else arguments
        return origin(_rebuilt(own, item) for own, item in zip(hints, tree, strict=True))
    if not (isinstance(hint, type) and dataclasses.is_dataclass(hint)):
        return tree
    if issubclass(hint, HasOwnTree):
        return hint.from_tree(tree)
    return hint(**{name: _rebuilt(_hints(hint)[name], item) for name, item in tree.items()})


_hints = cache(get_type_hints)
