"""Which code made a result, so that a result of other code is never served."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = (
    "mechrel",
    "numpy",
    "scipy",
    "scikit-fem",
    "scikit-learn",
    "numba",
    "pyamg",
    "gmsh",
    "meshio",
    "snakemake",
)


@cache
def code_digest(*folders: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(
        path for folder in folders for path in (_PACKAGE / folder).rglob("*") if path.suffix in (".py", ".html")
    ):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "absent"


def versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        **{name: version_of(name) for name in _LIBRARIES},
        "source": code_digest(""),
    }
