"""Reads an entry that may have the keys of any of several kinds, and finds the one kind that it is."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar, get_type_hints

from pydantic import create_model

from mechrel.errors import InputError
from mechrel.study.applied.kinds import AppliedKind
from mechrel.study.language.fields import RegionKey, Section

_Kind = TypeVar("_Kind", bound=AppliedKind)


def keys_of(kinds: Sequence[type[AppliedKind]], needs_region: bool = False) -> Any:
    """A base for a section: it has a `region` and the keys of all these kinds, each of which may be left out."""
    definitions: dict[str, Any] = {"region": (RegionKey | None, None)}
    if needs_region:
        definitions["region"] = (RegionKey, ...)
    for kind in kinds:
        for key, definition in _definitions(kind).items():
            if definitions.setdefault(key, definition) != definition:
                raise TypeError(f"{kind.__name__} shares the key '{key}' with another kind, but not its type.")
    return create_model("KeysOfKinds", __base__=Section, **definitions)


def _definitions(kind: type[AppliedKind]) -> dict[str, tuple[Any, Any]]:
    """The type and the default of each of its keys, for an entry that may be of another kind."""
    hints = get_type_hints(kind, include_extras=True)
    definitions = {}
    for field in fields(kind):
        if field.default_factory is not MISSING:
            definitions[field.name] = (hints[field.name], field.default_factory())
        elif field.default is not MISSING:
            definitions[field.name] = (hints[field.name], field.default)
        elif field.name != "region":
            definitions[field.name] = (hints[field.name] | None, None)
    return definitions


def kind_named(entry: Section, kinds: Sequence[type[_Kind]]) -> type[_Kind]:
    """The one whose name is among the entry's keys. An entry that names none of them, or several, is refused."""
    by_name = {kind.name(): kind for kind in kinds}
    return by_name[entry.exactly_one(*by_name)]


def read_as(kind: type[_Kind], entry: Section) -> _Kind:
    """With the entry's values for the keys of this kind."""
    return kind(**{field.name: getattr(entry, field.name) for field in fields(kind)})


def check_entry(entry: Section, own: AppliedKind, kinds: Sequence[type[AppliedKind]]) -> None:
    """Refuses an entry that lacks a key of its `own` kind, or that has one which only the other kinds read."""
    own_keys = own.key_names()
    for kind in kinds:
        required = kind.required_keys()
        is_begun = kind is type(own) or any(_is_given(entry, key) for key in required if key not in own_keys)
        if is_begun and any(getattr(entry, key) is None for key in required):
            listed = " and ".join(f"`{key}`" for key in required)
            raise InputError(f"{listed} go together. Give {'both' if len(required) == 2 else 'them all'}.")
    own.check()
    for kind in kinds:
        foreign = [key for key in kind.key_names() if key not in own_keys and key != kind.name()]
        if any(_is_given(entry, key) for key in foreign):
            raise InputError(kind.misplaced(foreign))


def _is_given(entry: Section, key: str) -> bool:
    value = getattr(entry, key)
    return bool(value != type(entry).model_fields[key].default)
