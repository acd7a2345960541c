"""The kinds of value that the sections of a study are made of."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationInfo, model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.study.language.expressions import Expression
from mechrel.study.language.files import DataFile
from mechrel.study.language.units import conversion

Reach = Literal["fixed", "input", "timed", "field", "property", "result", "objective"]
"""What a quantity may read. fixed: constants and fitted parameters. input: variables too. timed: and the time and the
signals. field: and position. property: variables and the temperature T. result: variables and the model's responses.
objective: and the probabilities of events."""


class Quantity(Expression):
    """An expression that is the value of a key."""

    def __init__(self, source: str | float, reach: Reach) -> None:
        super().__init__(source)
        self.reach = reach
        self.unit: str | None = None  # that it was given in
        self.like: str | None = None  # of the dimension that its key needs


def positive_value(key: str, formula: Quantity | None, values: Values) -> float | None:
    """The value of an optional key, which is refused unless it is positive and finite."""
    if formula is None:
        return None
    value = float(formula(values))
    if not 0 < value < math.inf:
        raise InputError(f"{key}: it is {value:g}, but must be positive.")
    return value


class Section(BaseModel):
    """A mapping with known keys. A key that is left empty counts as left out."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if not isinstance(given, dict):
            raise InputError(f"must be a mapping with keys among: {', '.join(cls.model_fields)}.")
        if cls.model_config["extra"] == "forbid":
            for key in given:
                if key not in cls.model_fields:
                    hint = suggestion(key, cls.model_fields, "keys")
                    raise UnknownKeyError(key, f"there is no key '{key}' here. {hint}")
        return {key: value for key, value in given.items() if value is not None}

    def exactly_one(self, *keys: str) -> str:
        """The one of these keys that is given. None, or several, are refused."""
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise InputError(f"give exactly one of {', '.join(keys)}.")
        if len(given) > 1:
            raise InputError(f"give exactly one of {', '.join(keys)}, not {' and '.join(given)}.")
        return given[0]


class UnknownKeyError(InputError):
    """A fault at one `key` of a mapping, so that the message can name that key's line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def to_quantity(reach: Reach, like: str | None, given: Any) -> Quantity:
    """What a study gives for a key, as a quantity. `like` is a unit of the dimension that it needs."""
    if isinstance(given, Quantity):
        return given
    if isinstance(given, dict) and set(given) == {"value", "unit"}:
        bare = to_quantity(reach, like, given["value"])
        return converted(bare, str(given["unit"]), like)
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise InputError("must be a number, an expression, or {value: ..., unit: ...}.")
    if isinstance(given, float) and not math.isfinite(given):
        given = _as_formula(given)
    result = Quantity(given, reach)
    result.like = like
    return result


def _as_formula(not_finite: float) -> str:
    """JSON, in which a resolved study is kept, has no infinity and no NaN."""
    if math.isnan(not_finite):
        return "0 / 0"
    if not_finite > 0:
        return "1e999"
    return "-1e999"


def converted(bare: Quantity, unit: str, like: str | None) -> Quantity:
    """A quantity that was given in `unit`, in mechrel's own units."""
    factor, offset = conversion(unit, like)
    if isinstance(bare.source, str):
        result = Quantity(f"({bare.source}) * {factor!r} + {offset!r}", bare.reach)
    else:
        result = Quantity(float(bare.source) * factor + offset, bare.reach)
    result.unit = unit
    return result


def quantity(reach: Reach, like: str | None = None) -> PlainValidator:
    """For a field that is a `Quantity`. `like` is a unit of the right dimension."""
    return PlainValidator(partial(to_quantity, reach, like))


def _to_file(given: Any, info: ValidationInfo) -> DataFile:
    if isinstance(given, dict) and set(given) == {"path", "sha256"}:  # from a resolved study
        return DataFile(Path(given["path"]), given["sha256"])
    if not isinstance(given, str):
        raise InputError("must be the path of a file.")
    context = info.context or {}
    return DataFile.find(given, context.get("folder", Path()))


def _to_region(given: Any) -> str | tuple[str, ...]:
    if isinstance(given, list | tuple) and given and all(isinstance(name, str | int) for name in given):
        return tuple(map(str, given))
    if not isinstance(given, str | int):
        raise InputError("must be the name of a region, or a list of names.")
    return str(given)


def listed(given: Any) -> Any:
    """A single entry stands for a list of one."""
    if isinstance(given, list | tuple):
        return given
    return [given]


@dataclass(frozen=True, eq=False)
class Choice:
    """Reads a mapping whose other keys depend on the value of `key`."""

    key: str
    plural: str
    names: Collection[str]
    section_of: Callable[[str], type[Section]]

    def __call__(self, given: Any, info: ValidationInfo) -> Section:
        if not isinstance(given, dict) or self.key not in given:
            raise InputError(f"must be a mapping with a `{self.key}`, one of: {', '.join(self.names)}.")
        name = str(given[self.key])
        if name not in self.names:
            hint = suggestion(name, self.names, self.plural)
            raise UnknownKeyError(self.key, f"there is no {self.key} '{name}'. {hint}")
        return self.section_of(name).model_validate(given, context=info.context)


def chosen_by(
    key: str, plural: str, names: Collection[str], section_of: Callable[[str], type[Section]]
) -> PlainValidator:
    """For a field that is a `Choice`."""
    return PlainValidator(Choice(key, plural, names, section_of))


Fixed = Annotated[Quantity, quantity("fixed")]
Input = Annotated[Quantity, quantity("input")]
Result = Annotated[Quantity, quantity("result")]
Length = Annotated[Quantity, quantity("input", "mm")]
File = Annotated[DataFile, PlainValidator(_to_file)]
RegionKey = Annotated[str | tuple[str, ...], PlainValidator(_to_region)]
OneOrMore = BeforeValidator(listed)


def children(node: Any) -> Iterator[tuple[str, Any]]:
    """Each child with the piece of key path that leads to it."""
    if isinstance(node, Section):
        node = {key: value for key, value in node if value is not None}
    if isinstance(node, dict):
        for key, value in node.items():
            yield f".{key}", value
    elif isinstance(node, list | tuple):
        for index, value in enumerate(node):
            yield f"[{index}]", value


def walk(node: Any, kind: type, path: str = "") -> Iterator[tuple[str, Any]]:
    """Everything of this kind in or below a section, each with the path of its key."""
    if isinstance(node, kind):
        yield path.lstrip("."), node
    for step, child in children(node):
        yield from walk(child, kind, path + step)


def names_read(node: Any) -> set[str]:
    """Those that any expression in or below a section reads."""
    names: set[str] = set()
    for _, formula in walk(node, Quantity):
        names |= formula.names
    return names


def plain(node: Any, with_paths: bool = True) -> Any:
    """As JSON values that read back as the same study, with units converted and files found."""
    if isinstance(node, Quantity):
        return node.source
    if isinstance(node, DataFile):
        if with_paths:
            return {"path": str(node.path), "sha256": node.sha256}
        return node.sha256
    if isinstance(node, Section | dict):
        return {step.removeprefix("."): plain(child, with_paths) for step, child in children(node)}
    if isinstance(node, list | tuple):
        return [plain(child, with_paths) for child in node]
    return node
