"""Files that are either whole or absent: written under a temporary name, then renamed."""

import json
import math
import secrets
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mechrel.trees import from_tree, to_tree

_TREE = "tree"
_Kind = TypeVar("_Kind")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(4)}.partial.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def exclusive(folder: Path, name: str) -> Iterator[None]:
    """Lets one process at a time make `name`. The system drops the lock when its holder dies, so none goes stale."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f".lock-{zlib.crc32(name.encode()) % 64}").open("a") as stream:
        with suppress(ImportError, OSError):  # without locks the work may be done twice, but never wrongly
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX)
        yield


def store(path: Path, value: object) -> None:
    """Write a dataclass, with its arrays, to one npz file."""
    write_tree(path, to_tree(value))


def stored(path: Path, kind: type[_Kind]) -> _Kind:
    """The value that `store` wrote."""
    return from_tree(kind, read_tree(path))


def cached(path: Path, kind: type[_Kind], make: Callable[[], _Kind]) -> _Kind:
    """The value stored at `path`. If there is none, one process makes it while any others wait."""
    if not path.exists():
        with exclusive(path.parent, path.name):
            if not path.exists():
                store(path, make())
    return stored(path, kind)


def write_if_changed(path: Path, text: str) -> bool:
    """Returns whether it wrote. An untouched file keeps its date, so Snakemake runs nothing again for it."""
    if changed := not path.exists() or path.read_text(encoding="utf-8") != text:
        write_text(path, text)
    return changed


def write_text(path: Path, text: str) -> None:
    """As UTF-8."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def strict(node: Any) -> Any:
    """Plain JSON values; NaN and infinity become null."""
    if isinstance(node, Mapping):
        return {str(key): strict(value) for key, value in node.items()}
    if isinstance(node, np.ndarray | np.generic):
        return strict(node.tolist())
    if isinstance(node, list | tuple):
        return [strict(value) for value in node]
    return None if isinstance(node, float) and not math.isfinite(node) else node


def write_json(path: Path, content: Any) -> None:
    """As strict JSON: see `strict`."""
    write_text(path, json.dumps(strict(content), indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    """From UTF-8."""
    return json.loads(path.read_text(encoding="utf-8"))


def write_tree(path: Path, tree: Any) -> None:
    """Store nested dicts and lists of plain values and arrays in one npz, without pickle."""
    arrays: dict[str, Any] = {}

    def reference(node: Any) -> Any:
        if isinstance(node, np.generic):
            return node.item()
        if not isinstance(node, np.ndarray):
            raise TypeError(f"cannot store a {type(node).__name__}")
        arrays[key := f"array_{len(arrays)}"] = node
        return {"$array": key}

    layout = json.dumps(tree, default=reference)
    arrays[_TREE] = np.frombuffer(layout.encode(), dtype=np.uint8)
    with replacing(path) as partial, partial.open("wb") as stream:
        np.savez(stream, **arrays)


def read_tree(path: Path) -> Any:
    """The inverse of `write_tree`."""
    with np.load(path, allow_pickle=False) as arrays:
        return json.loads(
            arrays[_TREE].tobytes(), object_hook=lambda node: arrays[node["$array"]] if "$array" in node else node
        )
