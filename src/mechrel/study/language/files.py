"""Files that a study names, known by their content."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mechrel.errors import InputError, suggestion
from mechrel.study.language.imports import local_modules

_BLOCK_BYTES = 1 << 20  # a result file may be larger than the memory, so it is read in pieces
# How a file of each kind names others that it reads.
_COMPANIONS = {
    ".geo": rb'(?:Include|Merge|ShapeFromFile)\s*\(?\s*"([^"]+)"',
    ".inp": rb'(?im)^\s*\*[^*\n][^\n]*?\binp(?:ut?)?\s*=\s*"?([^",\r\n]+)',
    ".pvd": rb'\bfile="([^"]+)"',
    ".xdmf": rb">\s*([^<>:\n]+\.(?:h5|hdf5?)):",
    ".xmf": rb">\s*([^<>:\n]+\.(?:h5|hdf5?)):",
}


@dataclass(frozen=True)
class DataFile:
    """`sha256` covers the file and all that it includes or imports."""

    path: Path
    sha256: str

    @classmethod
    def find(cls, name: str, folder: Path) -> "DataFile":
        """The file of this `name`, as seen from the study's `folder`."""
        path = folder / Path(name.replace("\\", "/")).expanduser()
        if not path.is_file():
            raise InputError(f"there is no file '{name}'. {_hint_for_missing(path)}")
        path = path.resolve()
        return cls(path, digest_of(files_read_by(path)))


def _hint_for_missing(path: Path) -> str:
    alike = []
    if path.parent.is_dir():
        for entry in path.parent.iterdir():
            if entry.is_file() and entry.suffix.lower() == path.suffix.lower():
                alike.append(entry.name)
    if not alike:
        return "Paths start at the study's folder."
    return suggestion(path.name, alike, f"{path.suffix} files there")


def digest_of(paths: Iterable[Path]) -> str:
    """The SHA-256 of these files' bytes, one after another."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                digest.update(block)
    return digest.hexdigest()


def files_read_by(path: Path) -> list[Path]:
    """The file itself, then those that it includes or imports, directly or not."""
    if path.suffix == ".py":
        return local_modules(path)
    return list(_with_companions(path, path.parent, set()))


def _with_companions(path: Path, top: Path, seen: set[Path]) -> Iterator[Path]:
    """A companion's name may start at the folder of the file that names it, or at the `top` file's folder."""
    seen.add(path)
    yield path
    for name in _companion_names(path):
        for folder in (path.parent, top):
            companion = (folder / name).resolve()
            if companion.is_file() and companion not in seen:
                yield from _with_companions(companion, top, seen)


def _companion_names(path: Path) -> list[str]:
    pattern = _COMPANIONS.get(path.suffix.lower())
    if pattern is None:
        return []
    names: list[bytes] = []
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK_BYTES):
            rest_of_line = stream.readline(_BLOCK_BYTES)  # so that no name is cut in two
            names += re.findall(pattern, block + rest_of_line)
    return [name.decode(errors="replace").strip().replace("\\", "/") for name in names]
