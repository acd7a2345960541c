"""Runs the user's Python code as it is on the disk now, apart from whatever this process has imported before."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from mechrel.study.language.imports import is_local, local_modules


class _FreshLoader(SourceFileLoader):
    """Compiles the source each time, since cached bytecode can outlive an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class UserCode:
    """One Python file with its local modules. They are in `sys.modules` only while it is `active`."""

    def __init__(self, file: Path) -> None:
        self.file, self.sources = file, local_modules(file)
        self._modules: dict[str, ModuleType] = {}
        self._search_path = [str(file.parent), *sys.path]
        # Another study in this process may have had other modules of the same names.
        in_paths = {part.partition(".")[0] for source in self.sources for part in source.parts} - {"mechrel"}
        self._names = {
            name
            for name, module in list(sys.modules.items())
            if name.partition(".")[0] in in_paths and _is_local_module(module)
        }

    def load(self, name: str) -> ModuleType:
        """Run the file as a module of this `name`. Call it while active."""
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.file)
        self._names.add(name)
        _FreshLoader(name, str(self.file)).exec_module(module)
        return module

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """Python's hook for imports: it takes over those of local modules, and leaves the others alone."""
        spec = None if name.partition(".")[0] in sys.builtin_module_names else PathFinder.find_spec(name, path)
        if spec is None or not any(is_local(Path(place)) for place in _places(spec)):
            return None
        self._names.add(name)
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
            return spec
        return None

    @contextmanager
    def active(self) -> Iterator[set[Path]]:
        """Gives the set that, at the end, holds the local files that the code has read and not written."""
        _listen_to_opened_files()
        set_aside = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(self._modules)
        search_path, sys.path = sys.path, self._search_path
        sys.meta_path.insert(0, self)
        read: set[Path] = set()
        _OPENED.append({})
        try:
            yield read
        finally:
            opened = _OPENED.pop()
            sys.meta_path.remove(self)
            sys.path = search_path
            self._modules = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
            sys.modules.update(set_aside)
            read.update(path for path, is_written in opened.items() if not is_written and self._is_users(path))

    def _is_users(self, path: Path) -> bool:
        is_near = path.suffix == ".py" or path.resolve().is_relative_to(self.file.parent)
        return is_near and path.is_file() and is_local(path)


def _places(spec: ModuleSpec) -> list[str]:
    return [spec.origin] if spec.has_location and spec.origin else list(spec.submodule_search_locations or ())


def _is_local_module(module: ModuleType) -> bool:
    spec = getattr(module, "__spec__", None)
    return spec is not None and any(is_local(Path(place)) for place in _places(spec))


_OPENED: list[dict[Path, bool]] = []
"""While user code runs: each file that it has opened, and whether it wrote to it."""


@cache
def _listen_to_opened_files() -> None:
    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if _OPENED and event == "open" and not isinstance(arguments[0], int):
            path, is_written = (
                Path(os.fsdecode(arguments[0])).absolute(),
                bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)),
            )
            _OPENED[-1][path] = _OPENED[-1].get(path, False) or is_written

    sys.addaudithook(listen)
