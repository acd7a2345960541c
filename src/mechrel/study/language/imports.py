"""Finds the user's own modules that a Python file imports, by reading it and not by running it."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

_MECHREL = Path(__file__).resolve().parents[2]
_FOLDERS_AROUND = 3  # a script finds its helpers from its own folder, or from one or two above that


@cache
def _library_folders() -> tuple[Path, ...]:
    paths = sysconfig.get_paths()
    folders = [*site.getsitepackages(), site.getusersitepackages(), paths["stdlib"], paths["platstdlib"]]
    return (_MECHREL, *(Path(folder).resolve() for folder in folders))


def is_local(path: Path) -> bool:
    """False for a file of Python itself, of an installed library, or of mechrel."""
    return not any(path.resolve().is_relative_to(folder) for folder in _library_folders())


def local_modules(file: Path) -> list[Path]:
    """`file`, then every local module and package file that it imports, directly or not."""
    on_path = [Path(entry).resolve() for entry in sys.path if Path(entry).is_dir() and is_local(Path(entry))]
    roots = [file.parent]
    found = [file]
    for module in found:  # the list grows while it is walked
        try:
            nodes = list(ast.walk(ast.parse(module.read_bytes())))
        except (SyntaxError, ValueError):  # a compiled module; or a fault, which importing it will report
            continue
        for folder in _folders_added_to_path(nodes, module):
            if folder not in roots:
                roots.append(folder)
        for level, name in _imported_names(nodes):
            if level:
                package = module.parents[level - 1 : level]  # empty if the dots lead above the root
                files = list(_files_of(name, package))
            else:
                files = list(_files_of(name, roots))
                if not files:
                    files = list(_files_of(name, on_path))
            for path in files:
                if path not in found and is_local(path):
                    found.append(path)
    return found


def _imported_names(nodes: Sequence[ast.AST]) -> Iterator[tuple[int, str]]:
    """The number of leading dots and the dotted name. `from a import b` gives a.b, since b may be a module."""
    for node in nodes:
        match node:
            case ast.Import():
                for alias in node.names:
                    yield 0, alias.name
            case ast.ImportFrom():
                prefix = f"{node.module}." if node.module else ""
                for alias in node.names:
                    yield node.level, prefix + alias.name
            case ast.Call(args=[ast.Constant(value=str() as name), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    without_dots = name.lstrip(".")
                    yield len(name) - len(without_dots), without_dots


def _files_of(name: str, roots: Sequence[Path]) -> Iterator[Path]:
    """Importing a.b.c runs the files of a and of a.b too."""
    for root in roots:
        folder = root
        for part in name.split("."):
            for path in _files_in(folder, part):
                yield path.resolve()
            folder = folder / part


def _files_in(folder: Path, part: str) -> list[Path]:
    """Those that one part of a dotted name may stand for."""
    if part == "*":  # the package's __all__ may name any of its modules
        return sorted(folder.glob("*.py"))
    if not part.isidentifier():
        return []
    compiled = sorted([*folder.glob(f"{part}.*so"), *folder.glob(f"{part}.*pyd")])
    candidates = [folder / part / "__init__.py", folder / f"{part}.py", *compiled]
    return [path for path in candidates if path.is_file()]


def _folders_added_to_path(nodes: Sequence[ast.AST], module: Path) -> Iterator[Path]:
    """Where `sys.path.insert(0, str(HERE / "lib"))` may point: its texts, joined to the folders around the module."""
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("sys.path.insert", "sys.path.append"):
            texts = _texts_in(node)
            for start in module.parents[:_FOLDERS_AROUND]:
                folder = start.joinpath(*texts)
                if folder.is_dir():
                    yield folder.resolve()


def _texts_in(call: ast.Call) -> list[str]:
    """In the order in which they are written."""
    placed = []
    for node in ast.walk(call):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            placed.append((node.lineno, node.col_offset, node.value))
    return [text for _, _, text in sorted(placed)]
