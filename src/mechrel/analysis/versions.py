"""Which code made a result, so that a result of other code is never served."""

import hashlib
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^\s*from mechrel((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
_SHOWN = ("mechrel", "numpy", "scipy", "scikit-fem", "scikit-learn", "numba", "pyamg", "gmsh", "meshio", "snakemake")


@cache
def source_digest() -> str:
    """Changes with any file of mechrel."""
    return _digest(path for path in _PACKAGE.rglob("*") if path.suffix in (".py", ".html", ".js", ".css"))


@cache
def code_digest(module: str) -> str:
    """Changes with any code that `module` can run: the files that it imports, directly or not, and the libraries."""
    requirements = [line for line in metadata.requires("mechrel") or () if "extra ==" not in line]
    libraries = [version_of(re.split(r"[^\w-]", line)[0]) for line in requirements]
    return hashlib.sha256(f"{_digest(files_behind(module))} {libraries}".encode()).hexdigest()[:16]


def files_behind(module: str) -> set[Path]:
    """The file of a module, such as `analysis.solves`, and those of all that it imports from mechrel.

    tests/test_layout.py sees to it that every such import is a plain `from mechrel... import`.
    """
    found: set[Path] = set()
    pending = [_PACKAGE.joinpath(*module.split("."))]
    while pending:
        if (file := pending.pop().with_suffix(".py")) not in found and file.is_file():
            found.add(file)
            for dotted, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
                place = _PACKAGE.joinpath(*dotted.split("."))
                pending += [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
    return found


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def version_of(library: str) -> str:
    """The installed version, or "absent"."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "absent"


def versions() -> dict[str, str]:
    """For the summary's provenance."""
    return {
        "python": platform.python_version(),
        **{name: version_of(name) for name in _SHOWN},
        "source": source_digest(),
    }
