"""Finds the user's own modules that a Python file imports, by reading it and not by running it."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

_MECHREL = Path(__file__).resolve().parents[2]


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
    roots, found = [file.parent], [file]
    for module in found:  # the list grows while it is walked
        try:
            nodes = list(ast.walk(ast.parse(module.read_bytes())))
        except (SyntaxError, ValueError):  # a compiled module; or a fault, which importing it will report
            continue
        roots += [folder for folder in _folders_added_to_path(nodes, module) if folder not in roots]
        for level, name in _imported_names(nodes):
            if level:
                files = list(_files_of(name, module.parents[level - 1 : level]))
            else:
                files = list(_files_of(name, roots)) or list(_files_of(name, on_path))
            found.extend(path for path in dict.fromkeys(files) if path not in found and is_local(path))
    return found


def _imported_names(nodes: Sequence[ast.AST]) -> Iterator[tuple[int, str]]:
    """The number of leading dots and the dotted name. `from a import b` gives a.b, since b may be a module."""
    for node in nodes:
        match node:
            case ast.Import():
                yield from ((0, alias.name) for alias in node.names)
            case ast.ImportFrom():
                yield from ((node.level, ".".join(filter(None, [node.module, alias.name]))) for alias in node.names)
            case ast.Call(args=[ast.Constant(value=str() as name), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    yield len(name) - len(name.lstrip(".")), name.lstrip(".")


def _files_of(name: str, roots: Sequence[Path]) -> Iterator[Path]:
    """Importing a.b.c runs the files of a and of a.b too."""
    for place in roots:
        for part in name.split("."):
            if part == "*":  # the package's __all__ may name any of its modules
                yield from (path.resolve() for path in sorted(place.glob("*.py")))
            elif part.isidentifier():
                compiled = sorted([*place.glob(f"{part}.*so"), *place.glob(f"{part}.*pyd")])
                candidates = [place / part / "__init__.py", place / f"{part}.py", *compiled]
                yield from (path.resolve() for path in candidates if path.is_file())
            place = place / part


def _folders_added_to_path(nodes: Sequence[ast.AST], module: Path) -> Iterator[Path]:
    """Where `sys.path.insert(0, str(HERE / "lib"))` may point: its texts, joined to the folders around the module."""
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("sys.path.insert", "sys.path.append"):
            texts = sorted(
                (text.lineno, text.col_offset, text.value)
                for text in ast.walk(node)
                if isinstance(text, ast.Constant) and isinstance(text.value, str)
            )
            for start in module.parents[:3]:
                if (folder := start.joinpath(*(text for _, _, text in texts))).is_dir():
                    yield folder.resolve()
