"""The JSON Schema of a study, with which an editor completes and checks one. It is read off the sections' own types."""

import json
from collections.abc import Sequence
from importlib.resources import files
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from mechrel.arrays import Tree
from mechrel.probability.families import FAMILIES
from mechrel.study.language.fields import Choice, OneOrMore, Quantity, Section
from mechrel.study.language.files import DataFile
from mechrel.study.language.properties import PropertyTable
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.mesh import PickedRegion

SCHEMA_FILE = "mechrel.schema.json"
_PLAIN_TYPES: dict[Any, Tree] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    float: {"type": "number"},
    bool: {"type": "boolean"},
    DataFile: {"type": "string"},
    Quantity: {"$ref": "#/definitions/Quantity"},
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def schema_text() -> str:
    """The content of the schema's file."""
    return json.dumps(study_schema(), indent=1) + "\n"


def study_schema() -> Tree:
    """It checks keys and kinds of value. What one key demands of another is left to `mechrel check`."""
    writer = _SchemaWriter()
    writer.reference(Study)
    writer.add_keys_without_fields()
    study = writer.definitions.pop("Study")
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A mechrel study"}
    return header | study | {"definitions": writer.definitions}


class _SchemaWriter:
    """Gathers one definition for each section that it meets."""

    def __init__(self) -> None:
        self.definitions: Tree = {}
        self.help = yaml.safe_load(files("mechrel.study").joinpath("key_help.yaml").read_text(encoding="utf-8"))

    def reference(self, section: type[Section]) -> Tree:
        """The schema of a key that holds this section, which is defined when it is first met."""
        name = section.__name__
        if name not in self.definitions:
            self.definitions[name] = self._of_section(section)
        reference = {"$ref": f"#/definitions/{name}"}
        if section is PickedRegion:  # it may be given as only the regions that it lies within
            return {"anyOf": [reference, {"type": ["array", "string"]}]}
        return reference

    def add_keys_without_fields(self) -> None:
        """These are read before a section sees its mapping, or are checked by hand."""
        text = {"type": "string"}
        formula = {"type": ["number", "string"]}
        with_unit = self._mapping(["Quantity"], {"value": formula, "unit": text}, ["value", "unit"])
        self.definitions["Quantity"] = {"anyOf": [formula, with_unit]}
        grid = {"type": "object", "additionalProperties": {"type": "array"}}
        sweep = self._mapping(["Sweep"], {"grid": grid, "cases": {"type": "object"}}, [])
        self._set_key(Study, "sweep", sweep)
        self._set_key(PropertyTable, "unit", text)
        self._set_key(Distribution, "distribution", {"enum": list(FAMILIES)})

    def _set_key(self, section: type[Section], key: str, schema: Tree) -> None:
        name = section.__name__
        self.definitions[name]["properties"][key] = self._described([name], key, schema)

    def _of_section(self, section: type[Section]) -> Tree:
        keys = {}
        required = []
        for key, field in section.model_fields.items():
            keys[key] = self._of_type(field.annotation, field.metadata)
            if field.is_required():
                required.append(key)
        return self._mapping(_owners(section), keys, required)

    def _mapping(self, owners: Sequence[str], keys: Tree, required: list[str]) -> Tree:
        properties = {key: self._described(owners, key, schema) for key, schema in keys.items()}
        return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}

    def _described(self, owners: Sequence[str], key: str, schema: Tree) -> Tree:
        if "$ref" in schema:  # draft 7 ignores whatever stands beside a reference
            schema = {"allOf": [schema]}
        return {"description": self._description(owners, key)} | schema

    def _description(self, owners: Sequence[str], key: str) -> str:
        for owner in owners:
            if key in self.help.get(owner, ()):
                return self.help[owner][key]
        return ""

    def _of_type(self, hint: Any, marks: Sequence[Any] = ()) -> Tree:
        """`marks` are what `Annotated` adds to the type: its validators and its bounds."""
        origin = get_origin(hint)
        arguments = get_args(hint)
        marks = _unwrapped(marks)
        if origin is Annotated:
            return self._of_type(arguments[0], [*marks, *arguments[1:]])
        for mark in marks:
            validator = getattr(mark, "func", None)
            if isinstance(validator, Choice):
                return self._of_choice(validator)
        if origin in (Union, UnionType):
            return self._of_union(arguments, marks)
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self._of_type(arguments[1])}
        if origin is tuple and ... not in arguments:
            items = [self._of_type(argument) for argument in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if origin in (list, tuple):
            return self._of_list(arguments[0], marks)
        if hint in _PLAIN_TYPES:
            return _PLAIN_TYPES[hint] | _bounds(marks)
        return self.reference(hint)

    def _of_union(self, hints: Sequence[Any], marks: Sequence[Any]) -> Tree:
        options = [self._of_type(hint, marks) for hint in hints if hint is not NoneType]
        if len(options) == 1:
            return options[0]
        return {"anyOf": options}

    def _of_list(self, item_hint: Any, marks: Sequence[Any]) -> Tree:
        item = self._of_type(item_hint)
        array = {"type": "array", "items": item}
        if OneOrMore in marks:
            return {"anyOf": [item, array]}
        return array

    def _of_choice(self, choice: Choice) -> Tree:
        names = list(choice.names)
        branches = []
        for name in names:
            is_chosen = {"properties": {choice.key: {"const": name}}, "required": [choice.key]}
            branches.append({"if": is_chosen, "then": self.reference(choice.section_of(name))})
        # Every section on offer inherits the choosing key, so any of them leads to its description.
        owners = _owners(choice.section_of(names[0]))
        key = self._described(owners, choice.key, {"enum": names})
        return {"type": "object", "properties": {choice.key: key}, "required": [choice.key], "allOf": branches}


def _owners(section: type[Section]) -> list[str]:
    """The headings of key_help.yaml under which its keys may be described: its own name, then those of its bases."""
    return [owner.__name__ for owner in section.__mro__]


def _unwrapped(marks: Sequence[Any]) -> list[Any]:
    """With each `Field(...)` replaced by the bounds that it holds."""
    unwrapped = []
    for mark in marks:
        if isinstance(mark, FieldInfo):
            unwrapped += mark.metadata
        else:
            unwrapped.append(mark)
    return unwrapped


def _bounds(marks: Sequence[Any]) -> Tree:
    bounds = {}
    for mark in marks:
        for attribute, keyword in _BOUNDS.items():
            if hasattr(mark, attribute):
                bounds[keyword] = getattr(mark, attribute)
    return bounds
