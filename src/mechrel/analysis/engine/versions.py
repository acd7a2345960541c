"""Which code made a result, so that a result of other code is never served."""

import hashlib
import platform
import re
from functools import cache
from importlib import metadata

from mechrel.compute.sources import digest_behind, source_digest

FIELD_OUTPUTS = ("study.outputs",)
"""A study names these, but a solve takes only their `FieldNeeds` from them, which its folder's name holds too."""

_SHOWN = ("mechrel", "numpy", "scipy", "scikit-fem", "scikit-learn", "numba", "pyamg", "gmsh", "meshio", "snakemake")


@cache
def code_digest(module: str, apart_from: tuple[str, ...] = ()) -> str:
    """Changes with any code that `module` can run: its own, what it names in mechrel, and the libraries."""
    libraries = [version_of(library) for library in _required_libraries()]
    content = f"{digest_behind(module, apart_from)} {libraries}"
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def solve_digest() -> str:
    """Changes with any code that a solve runs."""
    return code_digest("analysis.solving.solves", FIELD_OUTPUTS)


def mesh_digest() -> str:
    """Changes with any code that the making of a mesh runs."""
    return code_digest("analysis.parts.meshing", FIELD_OUTPUTS)


def _required_libraries() -> list[str]:
    """The names of those that every installation has, without the optional ones."""
    requirements = metadata.requires("mechrel") or []
    return [re.split(r"[^\w-]", line)[0] for line in requirements if "extra ==" not in line]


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
