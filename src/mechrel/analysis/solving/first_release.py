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
from mechrel.study.outputs.laws import follows_temperature
from mechrel.surrogate.samples import is_same_row

# The digests of that release's own source, and the versions of the libraries that it was locked to.
_MESH_CODE = "cc48787356da95d5"
_SOLVER_CODE = "25f6a0998142ecd3"
_PINNED_GMSH = "4.15.2"
_PINNED_SCIKIT_FEM = "12.0.2"
_VERSIONS = "first-release-versions.json"
_SAME_RESPONSE = 1e-9  # as a share of it; a program that is run again may round its last digits differently


def keep_versions(out: Path, work: Path) -> None:
    """Two libraries' versions were part of the name. Note them before the summary that states them is replaced."""
    if (work / _VERSIONS).exists():
        return
    for path in (out / "summary.json", out / "cases" / "001" / "summary.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            versions = read_json(path)["provenance"]["versions"]
            write_json(work / _VERSIONS, [versions["gmsh"], versions["scikit-fem"]])


class FirstReleaseSolves:
    """The solves that the first release made for this very model, if the folder holds any."""

    def __init__(self, context: Context, model: PaidModel) -> None:
        assert context.study.model is not None
        self.context = context
        self.model = model
        self.section = context.study.model

    @cached_property
    def _folder(self) -> Path | None:
        """Where that release kept this model's solves, with the libraries of that time or with those of today."""
        work = self.context.work
        noted = [_PINNED_GMSH, _PINNED_SCIKIT_FEM]
        if (work / _VERSIONS).exists():
            noted = read_json(work / _VERSIONS)
        gmsh_versions = (noted[0], version_of("gmsh"))
        scikit_fem_versions = (noted[1], version_of("scikit-fem"))
        for gmsh, scikit_fem in product(gmsh_versions, scikit_fem_versions):
            folder = work / self._name(gmsh, scikit_fem)
            if folder.is_dir():
                return folder
        return None

    def _name(self, gmsh: str, scikit_fem: str) -> str:
        study = self.context.study
        names = self.context.names
        program_digest = ""
        if isinstance(self.section, CommandSection):
            program = self.section.program()
            if program:
                program_digest = digest_of([program])
        code = [_SOLVER_CODE, scikit_fem, program_digest]
        # Weakest links must be known by name here. A command model can hand its stresses to them, and that release put
        # just these two facts about them into the name. No later kind of output may change it.
        fields = [bool(study.weakest_link), follows_temperature(study.weakest_link)]
        reading = self.section.reads(study)
        mesh_name = self._mesh_name(gmsh)
        return "model-" + names.fingerprint(
            mesh_name, self._as_released, study.responses, fields, code, reading=reading
        )

    def _mesh_name(self, gmsh: str) -> str:
        """It was part of the model's name, even in a study without a mesh."""
        names = self.context.names
        section = self.context.study.mesh
        mesh = section.as_given if section else None
        dimensions = self.context.folders.distributions(names.variables_read(mesh))
        is_refined = False
        settings = [2, False]  # quadratic and not axisymmetric, as for every paid model
        return "mesh-" + names.fingerprint(mesh, dimensions, is_refined, settings, _MESH_CODE, gmsh)

    @cached_property
    def _as_released(self) -> ModelSection:
        """The model's keys without those added since, and its files with the digests that they had then."""
        section = self.section
        if isinstance(section, PythonSection):
            return section.model_copy(update={"file": _as_digested(section.file), "files": None})
        assert isinstance(section, CommandSection)
        templates = [_as_digested(file) for file in section.templates]
        files = [_as_digested(file) for file in section.files]
        return section.model_copy(update={"templates": templates, "files": files})

    def _record_of(self, row: Row) -> Path | None:
        name = f"{row_digest(row, self.context.names.model_variables)}.npz"
        if self._folder is None:
            return None
        path = self._folder / "solves" / name
        if not path.exists():
            return None
        return path

    def _last_attempt(self, record: Path) -> Path | None:
        attempts = (record.parents[1] / "runs" / record.stem).glob("[0-9]*")
        return max(attempts, key=lambda path: (len(path.name), path.name), default=None)

    def has(self, row: Row) -> bool:
        """Whether there is a solve at this row that can still be trusted."""
        record = self._record_of(row)
        if record is None:
            return False
        if isinstance(self.section, CommandSection) and not self._last_attempt(record):
            return False
        if self._is_edited_since_the_upgrade:
            return False
        if self._newer_files:
            return self._repeats_a_solve(row, record)
        return True

    def copy(self, row: Row, attempt: Path) -> str | None:
        """Fill `attempt` as if the program had just run there. Returns the cause, if the solve had failed."""
        record = self._record_of(row)
        assert record is not None
        content = read_tree(record)
        old_attempt = self._last_attempt(record)
        if old_attempt:
            shutil.copytree(old_attempt, attempt, symlinks=True, copy_function=_link_or_copy, dirs_exist_ok=True)
        else:
            write_returned(attempt, content["responses"])
        return content["failure"]

    @cached_property
    def _unwatched(self) -> list[Path]:
        """Files of the model whose content was no part of the first release's name."""
        files = [file for _, file in walk(self.section, DataFile)]
        if isinstance(self.section, CommandSection):
            files += self.section.files_among_arguments()
        watched: set[Path] = set()
        for _, file in walk(self._as_released, DataFile):
            watched.update(_files_watched(file.path, set()))
        return [path for file in files for path in files_read_by(file.path) if path not in watched]

    @cached_property
    def _is_edited_since_the_upgrade(self) -> bool:
        """Whether an unwatched file differs from when it was first seen here."""
        assert self._folder is not None
        path = self._folder / "unwatched.json"
        now = {"/".join(file.parts[-2:]): digest_of([file]) for file in self._unwatched}
        before = {}
        with exclusive(self._folder, path.name):
            if path.exists():
                before = read_json(path)
            write_json(path, now | before)
        return any(before.get(name, digest) != digest for name, digest in now.items())

    @cached_property
    def _newer_files(self) -> list[Path]:
        """The unwatched files that were written after the first solve."""
        assert self._folder is not None
        first_solve = min(path.stat().st_mtime for path in (self._folder / "solves").glob("*.npz"))
        return [path for path in self._unwatched if path.stat().st_mtime > first_solve]

    def _repeats_a_solve(self, row: Row, record: Path) -> bool:
        """A younger file may only have been copied. One real solve tells, and its verdict is kept for these files."""
        verdict = record.parents[1] / f"repeats-{digest_of(self._newer_files)[:16]}.json"
        with exclusive(verdict.parent, verdict.name):
            if not verdict.exists():
                before = read_tree(record)["responses"]
                if not before:
                    return False
                values = self.context.model_values(row)
                try:
                    with TemporaryDirectory(dir=verdict.parent) as scratch:
                        self.model.run(values, Path(scratch))
                        now = self.model.read(values, Path(scratch), detailed=False).responses
                except MechrelError:
                    return False
                is_same = all(np.isclose(now[name], old, rtol=_SAME_RESPONSE, atol=0) for name, old in before.items())
                write_json(verdict, is_same)
        return bool(read_json(verdict))

    @property
    def note(self) -> str | None:
        """What the user must know of these solves, if anything. It is plain text, as run.json keeps it."""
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
        work = self.context.work
        samples = []
        for path in sorted(work.glob("surfaces-*/round-*.npz"), key=lambda path: (path.parent, len(path.name), path)):
            of_round = read_tree(path)["samples"]
            if _begins_with([sample["inputs"] for sample in of_round], first_rows):
                samples += of_round
        if not samples:
            return []
        for path in sorted(work.glob("case-*/reliability.npz")):
            samples += read_tree(path)["checks"]
        alike = [sample for sample in samples if sample["inputs"].keys() == first_rows[0].keys()]
        return [sample["inputs"] for sample in alike if origin in (None, sample["origin"])]


def _begins_with(rows: Sequence[Row], first_rows: Sequence[Row]) -> bool:
    return len(rows) >= len(first_rows) and all(map(is_same_row, rows, first_rows))


def _files_watched(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Of a Python file's imports, the first release saw only single files beside it."""
    if path.suffix != ".py":
        yield from files_read_by(path)
        return
    seen.add(path)
    yield path
    for name in re.findall(rb"(?m)^\s*(?:from|import)\s+(\w+)", path.read_bytes()):
        module = (path.parent / f"{name.decode()}.py").resolve()
        if module.is_file() and module not in seen:
            yield from _files_watched(module, seen)


def _as_digested(file: DataFile) -> DataFile:
    return DataFile(file.path, digest_of(_files_watched(file.path, set())))


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)  # a solver's files may be large
    except OSError:
        shutil.copy2(source, target)
