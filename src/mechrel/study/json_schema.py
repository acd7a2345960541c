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
        name, fields = section.__name__, section.model_fields
        if name not in self.definitions:
            owners = [owner.__name__ for owner in section.__mro__]
            keys = {key: self._of_type(field.annotation, field.metadata) for key, field in fields.items()}
            self.definitions[name] = self._mapping(owners, keys, [key for key in fields if fields[key].is_required()])
        reference = {"$ref": f"#/definitions/{name}"}
        return {"anyOf": [reference, {"type": ["array", "string"]}]} if section is PickedRegion else reference

    def add_keys_without_fields(self) -> None:
        """These are read before a section sees its mapping, or are checked by hand."""
        text, formula = {"type": "string"}, {"type": ["number", "string"]}
        with_unit = self._mapping(["Quantity"], {"value": formula, "unit": text}, ["value", "unit"])
        self.definitions["Quantity"] = {"anyOf": [formula, with_unit]}
        grid = {"type": "object", "additionalProperties": {"type": "array"}}
        sweep = self._mapping(["Sweep"], {"grid": grid, "cases": {"type": "object"}}, [])
        for section, key, schema in (
            (Study, "sweep", sweep),
            (PropertyTable, "unit", text),
            (Distribution, "distribution", {"enum": [*FAMILIES]}),
        ):
            self.definitions[section.__name__]["properties"][key] = self._described([section.__name__], key, schema)

    def _mapping(self, owners: Sequence[str], keys: Tree, required: list[str]) -> Tree:
        properties = {key: self._described(owners, key, schema) for key, schema in keys.items()}
        return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}

    def _described(self, owners: Sequence[str], key: str, schema: Tree) -> Tree:
        description = next((self.help[owner][key] for owner in owners if key in self.help.get(owner, ())), "")
        # Draft 7 ignores whatever stands beside a reference.
        return {"description": description} | ({"allOf": [schema]} if "$ref" in schema else schema)

    def _of_type(self, hint: Any, marks: Sequence[Any] = ()) -> Tree:
        origin, arguments = get_origin(hint), get_args(hint)
        marks = [each for mark in marks for each in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
        if origin is Annotated:
            return self._of_type(arguments[0], [*marks, *arguments[1:]])
        for mark in marks:
            if isinstance(choice := getattr(mark, "func", None), Choice):
                return self._of_choice(choice)
        if origin in (Union, UnionType):
            options = [self._of_type(option, marks) for option in arguments if option is not NoneType]
            return options[0] if len(options) == 1 else {"anyOf": options}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self._of_type(arguments[1])}
        if origin is tuple and ... not in arguments:
            items = [self._of_type(argument) for argument in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if origin in (list, tuple):
            array: Tree = {"type": "array", "items": self._of_type(arguments[0])}
            return {"anyOf": [array["items"], array]} if OneOrMore in marks else array
        if hint in _PLAIN_TYPES:
            bounds = {word: getattr(mark, own) for mark in marks for own, word in _BOUNDS.items() if hasattr(mark, own)}
            return _PLAIN_TYPES[hint] | bounds
        return self.reference(hint)

    def _of_choice(self, choice: Choice) -> Tree:
        branches = [
            {
                "if": {"properties": {choice.key: {"const": name}}, "required": [choice.key]},
                "then": self.reference(choice.section_of(name)),
            }
            for name in choice.names
        ]
        owners = [owner.__name__ for owner in choice.section_of(next(iter(choice.names))).__mro__]
        key = self._described(owners, choice.key, {"enum": list(choice.names)})
        return {"type": "object", "properties": {choice.key: key}, "required": [choice.key], "allOf": branches}
