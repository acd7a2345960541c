"""Reads mechrel's own source, to find the definitions that one of them can reach.

A definition is a function, a class or an assignment at the top of a module. It reaches each one that it names, in an
annotation too, since that is how it comes by the methods of what it is handed. tests/test_layout.py sees to it that
mechrel imports itself by plain `from mechrel... import` statements alone.
"""

import ast
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
WHOLE_MODULE = "*"
# The statements that run for their effect whenever their module is imported, such as a registration with a library.
_ON_IMPORT = ""


class Definition(NamedTuple):
    """A name in a module, such as `SolveStore` in `analysis.solving.solves`."""

    module: str
    name: str = WHOLE_MODULE


@dataclass(frozen=True)
class _Module:
    statements: dict[str, list[ast.stmt]]  # by the name that they define
    imports: dict[str, Definition]  # by the name that each has here


def reached_from(start: Definition, apart_from: tuple[str, ...] = ()) -> set[Definition]:
    """`start`, and all that it names, directly or not; but nothing by way of the packages `apart_from`."""
    found: set[Definition] = set()
    pending = [start]
    while pending:
        definition = pending.pop()
        if definition not in found and not definition.module.startswith(apart_from):
            found.add(definition)
            pending += _named_by(definition)
    return found


def code_of(definition: Definition) -> str:
    """Its syntax tree as text, which holds no comment, docstring or line number."""
    module = _read(definition.module)
    if definition.name in module.imports:
        return repr(module.imports[definition.name])
    return "\n".join(ast.dump(statement) for statement in module.statements.get(definition.name, ()))


@cache
def _named_by(definition: Definition) -> list[Definition]:
    module = _read(definition.module)
    if definition.name == WHOLE_MODULE:
        return [Definition(definition.module, name) for name in module.statements]
    if definition.name in module.imports:
        return [module.imports[definition.name]]
    names = {_ON_IMPORT}
    for statement in module.statements.get(definition.name, ()):
        names.update(_names_defined(statement))
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                names.add(node.id)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):  # perhaps an annotation in quotes
                names.add(node.value.removesuffix(" | None"))
    known = module.statements.keys() | module.imports.keys()
    return [Definition(definition.module, name) for name in names & known]


def _file_of(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _read(module: str) -> _Module:
    tree = ast.parse(_file_of(module).read_text(encoding="utf-8"))
    imports: dict[str, Definition] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
        if isinstance(node, ast.ImportFrom):
            imports |= _own_imports(node)
    statements = defaultdict(list)
    for statement in tree.body:
        for name in _names_defined(statement):
            if name not in imports:
                statements[name].append(_narrowed_to(name, statement))
    return _Module(dict(statements), imports)


def _narrowed_to(name: str, statement: ast.stmt) -> ast.stmt:
    """Of an import of several names from a library, only this one. Any other statement stays as it is."""
    if not isinstance(statement, ast.ImportFrom):
        return statement
    aliases = [alias for alias in statement.names if name == (alias.asname or alias.name)]
    return ast.ImportFrom(statement.module, aliases, statement.level)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _own_imports(statement: ast.ImportFrom) -> dict[str, Definition]:
    package, _, place = (statement.module or "").partition(".")
    if package != "mechrel":
        return {}
    imports = {}
    for alias in statement.names:
        submodule = f"{place}.{alias.name}".lstrip(".")
        if _file_of(submodule).is_file():
            imports[alias.asname or alias.name] = Definition(submodule)
        else:
            imports[alias.asname or alias.name] = Definition(place, alias.name)
    return imports


def _names_defined(statement: ast.stmt) -> list[str]:
    """A statement that is no plain definition could change anything, so it counts for all of its module."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) if not _registers(statement):
            return [name]
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name, _ON_IMPORT]
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return [alias.asname or alias.name.partition(".")[0] for alias in aliases]
        case ast.Assign(targets=[target]) | ast.AnnAssign(target=target) | ast.AugAssign(target=target):
            names = [node.id for node in ast.walk(target) if isinstance(node, ast.Name)]
            if isinstance(target, ast.Name | ast.Tuple):
                return names
            return [*names, _ON_IMPORT]
    return [_ON_IMPORT]


def _registers(statement: ast.FunctionDef | ast.ClassDef) -> bool:
    """Whether a decorator hands it to a library, which then calls it though nothing names it."""
    decorators = " ".join(ast.unparse(decorator) for decorator in statement.decorator_list)
    return "register" in decorators or "overload" in decorators
