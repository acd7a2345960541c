"""Digests of mechrel's own code, so that nothing which other code made is ever served."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from mechrel.compute.definitions import PACKAGE, Definition, code_of, reached_from
from mechrel.storage import write_text

_SOURCE_SUFFIXES = (".py", ".html", ".js", ".css")
_REMEMBERED = PACKAGE / "__pycache__" / "digests"


@cache
def source_digest() -> str:
    """Changes with any byte of mechrel. It is that of the files as they were when it was first asked for."""
    return _present_source_digest()


def _present_source_digest() -> str:
    paths = sorted(path for path in PACKAGE.rglob("*") if path.suffix in _SOURCE_SUFFIXES)
    return _digest(path.read_bytes() for path in paths)


@cache
def digest_behind(module: str, apart_from: tuple[str, ...] = ()) -> str:
    """Changes with any code of mechrel that a module, such as `life.miner`, can run.

    Comments, docstrings, the packages `apart_from` and the rest of mechrel do not count. To find that out takes up to
    a second, which every job would pay, so it is remembered on disk until a file of mechrel changes.
    """
    path = _REMEMBERED / "-".join([module, *apart_from, sys.implementation.cache_tag])
    with suppress(OSError):
        source, _, digest = path.read_text(encoding="utf-8").partition(" ")
        if source == source_digest():
            return digest
    reached = sorted(reached_from(Definition(module), apart_from))
    digest = _digest(f"{definition} {code_of(definition)}".encode() for definition in reached)
    if _present_source_digest() == source_digest():  # else a file was edited while this process ran
        with suppress(OSError):
            write_text(path, f"{source_digest()} {digest}")
    return digest


def _digest(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:16]
