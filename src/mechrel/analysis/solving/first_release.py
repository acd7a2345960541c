"""Finds the paid solves in a results folder of release 3d66604, so that they need not be made again.

That release kept them under a name that depended on its own source. This module works that name out again; the
folders in tests/stored/format_1 hold it to that.
"""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.engine.versions import version_of
from mechrel.arrays import Row
from mechrel.errors import MechrelError
from mechrel.models.protocol import PaidModel
from mechrel.models.python import write_returned
from mechrel.storage import exclusive, read_json, read_tree, write_json
from mechrel.study.language.fields import walk
from mechrel.study.language.files import DataFile, digest_of, files_read_by
from mechrel.study.models.base import ModelSection
from mechrel.study.models.command import CommandSection
from mechrel.study.models.python import PythonSection
from mechrel.study.outputs.links import follows_temperature
from mechrel.surrogate.samples import is_same_row

_MESH_CODE, _SOLVER_CODE = "cc48787356da95d5", "25f6a0998142ecd3"
_PINNED_GMSH, _PINNED_SCIKIT_FEM = "4.15.2", "12.0.2"
_VERSIONS = "first-release-versions.json"


def keep_versions(out: Path, work: Path) -> None:
    """Two libraries' versions were part of the name. Note them before the summary that states them is replaced."""
    for path in () if (work / _VERSIONS).exists() else (out / "summary.json", out / "cases" / "001" / "summary.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            versions = read_json(path)["provenance"]["versions"]
            write_json(work / _VERSIONS, [versions["gmsh"], versions["scikit-fem"]])


class FirstReleaseSolves:
    """The solves that the first release made for this very model, if the folder holds any."""

    def __init__(self, context: Context, model: PaidModel) -> None:
        assert context.study.model is not None
        self.context, self.model, self.section = context, model, context.study.model

    @cached_property
    def _folder(self) -> Path | None:
        work = self.context.work
        noted = read_json(work / _VERSIONS) if (work / _VERSIONS).exists() else [_PINNED_GMSH, _PINNED_SCIKIT_FEM]
        versions = product((noted[0], version_of("gmsh")), (noted[1], version_of("scikit-fem")))
        return next((folder for pair in versions if (folder := work / self._name(*pair)).is_dir()), None)

    def _name(self, gmsh: str, scikit_fem: str) -> str:
        study, names = self.context.study, self.context.names
        mesh = study.mesh and study.mesh.as_given
        dimensions = self.context.folders.distributions(names.variables_read(mesh))
        mesh_name = "mesh-" + names.fingerprint(mesh, dimensions, False, [2, False], _MESH_CODE, gmsh)
        program = self.section.program() if isinstance(self.section, CommandSection) else None
        code = [_SOLVER_CODE, scikit_fem, digest_of([program]) if program else ""]
        fields = [bool(study.weakest_link), follows_temperature(study.weakest_link)]
        return "model-" + names.fingerprint(
            mesh_name, self._as_released, study.responses, fields, code, reading=self.section.reads(study)
        )

    @cached_property
    def _as_released(self) -> ModelSection:
        """The model's keys without those added since, and its files with the digests that they had then."""
        section = self.section
        if isinstance(section, PythonSection):
            return section.model_copy(update={"file": _as_digested(section.file), "files": None})
        assert isinstance(section, CommandSection)
        lists = {"templates": section.templates, "files": section.files}
        return section.model_copy(update={key: list(map(_as_digested, files)) for key, files in lists.items()})

    def _record_of(self, row: Row) -> Path | None:
        name = f"{row_digest(row, self.context.names.model_variables)}.npz"
        return path if self._folder and (path := self._folder / "solves" / name).exists() else None

    def _last_attempt(self, record: Path) -> Path | None:
        attempts = (record.parents[1] / "runs" / record.stem).glob("[0-9]*")
        return max(attempts, key=lambda path: (len(path.name), path.name), default=None)

    def has(self, row: Row) -> bool:
        """Whether there is a solve at this row that can still be trusted."""
        record = self._record_of(row)
        if record is None or (isinstance(self.section, CommandSection) and not self._last_attempt(record)):
            return False
        return not self._is_edited_since_the_upgrade and (not self._newer_files or self._repeats_a_solve(row, record))

    def copy(self, row: Row, attempt: Path) -> str | None:
        """Fill `attempt` as if the program had just run there. Returns the cause, if the solve had failed."""
        record = self._record_of(row)
        assert record is not None
        content = read_tree(record)
        if old_attempt := self._last_attempt(record):
            shutil.copytree(old_attempt, attempt, symlinks=True, copy_function=_link_or_copy, dirs_exist_ok=True)
        else:
            write_returned(attempt, content["responses"])
        return content["failure"]

    @cached_property
    def _unwatched(self) -> list[Path]:
        """Files of the model whose content was no part of the first release's name."""
        files = [file for _, file in walk(self.section, DataFile)]
        files += self.section.files_among_arguments() if isinstance(self.section, CommandSection) else []
        watched = {path for _, file in walk(self._as_released, DataFile) for path in _files_watched(file.path, set())}
        return [path for file in files for path in files_read_by(file.path) if path not in watched]

    @cached_property
    def _is_edited_since_the_upgrade(self) -> bool:
        assert self._folder is not None
        path, now = self._folder / "unwatched.json", {"/".join(p.parts[-2:]): digest_of([p]) for p in self._unwatched}
        with exclusive(self._folder, path.name):
            before = read_json(path) if path.exists() else {}
            write_json(path, now | before)
        return any(before.get(name, digest) != digest for name, digest in now.items())

    @cached_property
    def _newer_files(self) -> list[Path]:
        assert self._folder is not None
        first_solve = min(path.stat().st_mtime for path in (self._folder / "solves").glob("*.npz"))
        return [path for path in self._unwatched if path.stat().st_mtime > first_solve]

    def _repeats_a_solve(self, row: Row, record: Path) -> bool:
        """A younger file may only have been copied. One real solve tells, and its verdict is kept for these files."""
        verdict = record.parents[1] / f"repeats-{digest_of(self._newer_files)[:16]}.json"
        with exclusive(verdict.parent, verdict.name):
            if not verdict.exists():
                if not (before := read_tree(record)["responses"]):
                    return False
                values = self.context.model_values(row)
                try:
                    with TemporaryDirectory(dir=verdict.parent) as scratch:
                        self.model.run(values, Path(scratch))
                        now = self.model.read(values, Path(scratch), False).responses
                    is_same = all(np.isclose(now[name], value, rtol=1e-9, atol=0) for name, value in before.items())
                except MechrelError:
                    return False
                write_json(verdict, is_same)
        return bool(read_json(verdict))

    @property
    def note(self) -> str | None:
        """What the user must know of these solves, if anything."""
        if not self._newer_files:
            return None
        names = ", ".join(path.name for path in self._newer_files)
        return (
            f"Solves of an earlier mechrel are reused, but it did not watch {names}. "
            "One of them was repeated, and agreed. If you have edited those files since, delete the folder work."
        )

    def rows(self, origin: str | None, first_rows: Sequence[Row]) -> list[dict[str, float]]:
        """The rows of this origin, or of any, from the runs that began with the same `first_rows`."""
        if self._folder is None:
            return []
        work, samples = self.context.work, []
        for path in sorted(work.glob("surfaces-*/round-*.npz"), key=lambda path: (path.parent, len(path.name), path)):
            own = read_tree(path)["samples"]
            if len(own) >= len(first_rows) and all(map(is_same_row, (each["inputs"] for each in own), first_rows)):
                samples += own
        for path in sorted(work.glob("case-*/reliability.npz")) if samples else ():
            samples += read_tree(path)["checks"]
        alike = [each for each in samples if each["inputs"].keys() == first_rows[0].keys()]
        return [each["inputs"] for each in alike if origin in (None, each["origin"])]


def _files_watched(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Of a Python file's imports, the first release saw only single files beside it."""
    if path.suffix != ".py":
        yield from files_read_by(path)
        return
    seen.add(path)
    yield path
    for name in re.findall(rb"(?m)^\s*(?:from|import)\s+(\w+)", path.read_bytes()):
        if (module := (path.parent / f"{name.decode()}.py").resolve()).is_file() and module not in seen:
            yield from _files_watched(module, seen)


def _as_digested(file: DataFile) -> DataFile:
    return DataFile(file.path, digest_of(_files_watched(file.path, set())))


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)  # a solver's files may be large
    except OSError:
        shutil.copy2(source, target)
