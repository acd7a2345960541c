"""What can be told from the text of a .geo or a STEP file, before gmsh reads it."""

import re
from collections.abc import Iterator
from pathlib import Path

from mechrel.errors import InputError

_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_EDITS_THE_MESH = re.compile(r"\b(TransformMesh|AdaptMesh|RelocateMesh|Plugin\s*\(\s*(?:Crack|Transform|Warp)\s*\))")
_STEP_UNITS = {"$": 1000.0, "MILLI": 1.0, "CENTI": 10.0, "MICRO": 1e-3, "INCH": 25.4, "FOOT": 304.8}


def _scripts(path: Path, including: tuple[Path, ...] = ()) -> Iterator[tuple[Path, str]]:
    """A script and those that it includes, each with its text but for comments."""
    text = _COMMENT.sub(r"\1", path.read_text(errors="replace"))
    yield path, text
    for name in re.findall(r'(?:Include|Merge)\s*"([^"]+\.geo)"', text):
        if (included := (path.parent / name).resolve()) in (*including, path.resolve()):
            raise InputError(f"{name} is included in a circle. Remove that Include.")
        if included.is_file():
            yield from _scripts(included, (*including, path.resolve()))


def refuse_what_would_be_lost(path: Path) -> None:
    """And a script that runs another program."""
    for script, text in _scripts(path):
        if re.search(r"SystemCall|\bSystem\s*[\"(S]", text):
            raise InputError(f"{script.name} runs another program (SystemCall). Remove that line.")
        if found := _EDITS_THE_MESH.search(text):
            raise InputError(
                f"{script.name} edits its mesh with {found[1]}, which is lost here. Give the saved .msh file."
            )
        if text.rpartition("\n")[2].count(";") > 1:
            raise InputError(
                f"{script.name} ends without a line end, so gmsh would skip statements in its last line. Add one."
            )


def mentions(path: Path, command: str) -> bool:
    """Whether it is a script that holds this word."""
    return path.suffix.lower() == ".geo" and any(command in text for _, text in _scripts(path))


def is_structured(path: Path) -> bool:
    """Whether it is a script that lays out its elements, where others only give their sizes."""
    return any(mentions(path, command) for command in ("Transfinite", "Layers", "BoundaryLayer", "Recombin"))


def step_unit(path: Path) -> float | None:
    """The length in mm of the unit of a STEP file, or of one that a script reads, which gmsh has converted already."""
    if path.suffix.lower() == ".geo":
        scripts = list(_scripts(path))
        pattern = re.compile(r'"([^"]+\.(?:step|stp))"', re.IGNORECASE)
        files = [script.parent / name for script, text in scripts for name in pattern.findall(text)]
        sets_its_own = any("OCCTargetUnit" in text or "OCCScaling" in text for _, text in scripts)
        return step_unit(files[0]) if files and files[0].is_file() and not sets_its_own else None
    if path.suffix.lower() not in (".step", ".stp"):
        return None
    text = path.read_text(errors="replace").upper()
    found = re.search(r"CONVERSION_BASED_UNIT\s*\(\s*'(INCH|FOOT)", text)
    found = found or re.search(r"SI_UNIT\s*\(\s*\.?(\w+|\$)\.?\s*,\s*\.METRE\.", text)
    return _STEP_UNITS.get(found[1]) if found else None
