"""Files that a study names, known by their content."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mechrel.errors import InputError, suggestion
from mechrel.study.language.imports import local_modules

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
            neighbours = (
                [entry.name for entry in path.parent.iterdir() if entry.is_file()] if path.parent.is_dir() else []
            )
            alike = [entry for entry in neighbours if Path(entry).suffix.lower() == path.suffix.lower()]
            hint = (
                suggestion(path.name, alike, f"{path.suffix} files there")
                if alike
                else "Paths start at the study's folder."
            )
            raise InputError(f"there is no file '{name}'. {hint}")
        return cls(path.resolve(), digest_of(files_read_by(path.resolve())))


def digest_of(paths: Iterable[Path]) -> str:
    """The SHA-256 of these files' bytes, one after another."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def files_read_by(path: Path) -> list[Path]:
    """The file itself, then those that it includes or imports, directly or not."""
    return local_modules(path) if path.suffix == ".py" else list(_with_companions(path, path.parent, set()))


def _with_companions(path: Path, top: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(path)
    yield path
    if (pattern := _COMPANIONS.get(path.suffix.lower())) is None:
        return
    with path.open("rb") as stream:
        blocks = iter(lambda: stream.read(1 << 20) + stream.readline(1 << 20), b"")
        names = [name for block in blocks for name in re.findall(pattern, block)]
    for name in names:
        text = name.decode(errors="replace").strip().replace("\\", "/")
        for companion in ((folder / text).resolve() for folder in (path.parent, top)):
            if companion.is_file() and companion not in seen:
                yield from _with_companions(companion, top, seen)
