"""Reads YAML by the rules that people expect: 1e6 is a number, `no` is a word, and a key stands once."""

import re
from pathlib import Path
from typing import Any

import yaml

from mechrel import limits
from mechrel.errors import InputError
from mechrel.text import decode

_TAG = "tag:yaml.org,2002:"
# What is not text, by its tag. A whole number with too many digits for 64 bits is read as a float.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,17}",
    "float": r"[-+]?(\.[0-9]+|[0-9][0-9_]*\.?[0-9_]*)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > limits.YAML_DEPTH:
            raise InputError(f"line {self.get_mark().line + 1}: nested more than {limits.YAML_DEPTH} deep. Flatten it.")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _decimal_integer(_: yaml.SafeLoader, node: Any) -> int:
    """010 is ten, not octal."""
    return int(node.value.replace("_", ""))


for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", _decimal_integer)

Lines = dict[str, int]
"""The line of each key, by its dotted path."""


def read_yaml(path: Path) -> tuple[Any, Lines]:
    """The content of a study's file, and the line of each key."""
    limits.refuse_large(path, limits.STUDY_BYTES)
    return parse_yaml(decode(path.read_bytes()))


def parse_yaml(text: str) -> tuple[Any, Lines]:
    """The content of a study's text, and the line of each key."""
    try:
        loader = _Loader(text.replace("\u00a0", " "))
        root = loader.get_single_node()
        if root is None:
            return {}, {}
        inspector = _Inspector()
        inspector.inspect(root, "", 0)
        return loader.construct_document(root), inspector.lines
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError, TypeError) as error:  # a bad explicit tag
        raise InputError(f"this is not valid YAML ({str(error).splitlines()[0]}).") from None


def _syntax_error(error: yaml.MarkedYAMLError) -> InputError:
    line = 1
    if error.problem_mark:
        line = error.problem_mark.line + 1
    mend = "Check the indentation, brackets and quotes."
    if "\\t" in str(error.problem):
        mend = "Indent with spaces, not tabs."
    return InputError(f"line {line}: this is not valid YAML ({error.problem}). {mend}")


class _Inspector:
    """Notes the line of each key, refuses one that stands twice, and makes every key a word."""

    def __init__(self) -> None:
        self.lines: Lines = {}
        self._count = 0

    def inspect(self, node: yaml.Node, path: str, depth: int) -> None:
        """Walks aliases too, and so finds a file that unfolds without end."""
        self._count += 1
        if self._count > limits.YAML_NODES or depth > limits.YAML_DEPTH:
            raise InputError(
                f"with its aliases written out it has over {limits.YAML_NODES:,} entries or {limits.YAML_DEPTH} "
                "levels. Use fewer."
            )
        if isinstance(node, yaml.SequenceNode):
            self._inspect_list(node, path, depth)
        elif isinstance(node, yaml.MappingNode):
            self._inspect_mapping(node, path, depth)

    def _inspect_list(self, node: yaml.SequenceNode, path: str, depth: int) -> None:
        for index, item in enumerate(node.value):
            child = f"{path}[{index}]"
            self.lines.setdefault(child, item.start_mark.line + 1)
            self.inspect(item, child, depth + 1)

    def _inspect_mapping(self, node: yaml.MappingNode, path: str, depth: int) -> None:
        seen: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a word.")
            child = f"{path}.{key.value}".lstrip(".")
            if key.value in seen:
                raise InputError(
                    f"line {line}: {child}: this key is already on line {seen[key.value]}. Keep one of them."
                )
            seen[key.value] = line
            self.lines[child] = line
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
            self.inspect(value, child, depth + 1)
