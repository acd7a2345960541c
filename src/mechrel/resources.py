"""Where the workflow, the example studies and the geometries are, in a checkout or in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped" / "Snakefile").exists() else _PACKAGE.parents[1]


def geometries() -> dict[str, Path]:
    """The built-in .geo files, by name."""
    return {path.stem: path for path in sorted((ROOT / "meshes").glob("*.geo"))}


def examples() -> dict[str, Path]:
    """The example studies, by the name that `mechrel init` takes."""
    studies = sorted((ROOT / "config").glob("*.yaml"))
    return {"die" if path.stem == "config" else path.stem: path for path in studies}
