"""Reads YAML by the rules that people expect: 1e6 is a number, `no` is a word, and a key stands once."""

import re
from pathlib import Path
from typing import Any

import yaml

from mechrel import limits
from mechrel.errors import InputError
from mechrel.text import decode

_TAG = "tag:yaml.org,2002:"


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


for _name, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,17}",
    "float": r"[-+]?(\.[0-9]+|[0-9][0-9_]*\.?[0-9_]*)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))  # 010 is ten, not octal

Lines = dict[str, int]
"""The line of each key, by its dotted path."""


def read_yaml(path: Path) -> tuple[Any, Lines]:
    """The content of a study's file, and the line of each key."""
    limits.refuse_large(path, limits.STUDY_BYTES)
    return parse_yaml(decode(path.read_bytes()))


def parse_yaml(text: str) -> tuple[Any, Lines]:
    """The content of a study's text, and the line of each key."""
    lines: Lines = {}
    try:
        loader = _Loader(text.replace("\u00a0", " "))
        root = loader.get_single_node()
        if root is None:
            return {}, lines
        _inspect(root, "", lines, 0, [0])
        return loader.construct_document(root), lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        mend = (
            "Indent with spaces, not tabs."
            if "\\t" in str(error.problem)
            else "Check the indentation, brackets and quotes."
        )
        raise InputError(f"line {line}: this is not valid YAML ({error.problem}). {mend}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError, TypeError) as error:  # a bad explicit tag
        raise InputError(f"this is not valid YAML ({str(error).splitlines()[0]}).") from None


def _inspect(node: yaml.Node, path: str, lines: Lines, depth: int, count: list[int]) -> None:
    """Walks aliases too, and so finds a file that unfolds without end."""
    count[0] += 1
    if count[0] > limits.YAML_NODES or depth > limits.YAML_DEPTH:
        raise InputError(
            f"with its aliases written out it has over {limits.YAML_NODES:,} entries or {limits.YAML_DEPTH} "
            "levels. Use fewer."
        )
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            lines.setdefault(f"{path}[{index}]", item.start_mark.line + 1)
            _inspect(item, f"{path}[{index}]", lines, depth + 1, count)
    elif isinstance(node, yaml.MappingNode):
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
            seen[key.value] = lines[child] = line
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
            _inspect(value, child, lines, depth + 1, count)
