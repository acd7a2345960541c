"""From a file or a mapping to the checked studies of its sweep, with errors that name the line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mechrel import limits
from mechrel.errors import InputError, MechrelError, located
from mechrel.notices import Concern, Notice
from mechrel.study.checks import doubts, validate
from mechrel.study.language.yaml_reader import Lines, read_yaml
from mechrel.study.schema import Study
from mechrel.study.sweep import SweepCase, merge, sweep_cases
from mechrel.text import code_page_doubt, decode


@dataclass(frozen=True)
class Source:
    """What the user wrote. `path` is None for a study that was given as a mapping."""

    content: Any
    folder: Path
    path: Path | None = None
    lines: Lines = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    @property
    def text(self) -> str:
        """The file; or for a mapping, the YAML that stands for it."""
        if self.path is None:
            return yaml.safe_dump(self.content, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100)
        return decode(self.path.read_bytes())

    def placed(self, message: str) -> str:
        """A message that begins with a key, behind the file and the line of that key."""
        if self.path is None:
            return message
        line = self._line_of(message.split(": ")[0])
        message = " ".join([message, *(warning.text for warning in self.warnings)])
        if line is None:
            return f"{self.path}: {message}"
        return f"{self.path}, line {line}: {message}"

    def _line_of(self, key: str) -> int | None:
        """That of the key; or if the file does not hold it, of the nearest key that it lies under."""
        while key:
            if key in self.lines:
                return self.lines[key]
            last_step = max(key.rfind("."), key.rfind("["), 0)
            key = key[:last_step]
        return None

    @contextmanager
    def naming(self, case: SweepCase | None = None) -> Iterator[None]:
        """Adds the file, the line and the sweep's case to any error raised inside."""
        try:
            with in_case(case or SweepCase()):
                yield
        except MechrelError as error:
            raise type(error)(self.placed(str(error))) from None


@contextmanager
def in_case(case: SweepCase) -> Iterator[None]:
    """Adds the sweep's case, if it is one, to any error raised inside."""
    try:
        yield
    except MechrelError as error:
        message = str(error)
        if case.name:
            message += f" (in the sweep's case '{case.name}')"
        raise type(error)(message) from None


@dataclass(frozen=True)
class LoadedStudy:
    """A checked study, as `load_study` returns it for `run_study`. Its attributes are not public."""

    source: Source
    studies: dict[SweepCase, Study]

    @property
    def name(self) -> str:
        """The title to use where the study gives none."""
        if self.source.path is None:
            return "study"
        return self.source.path.stem

    @property
    def is_sweep(self) -> bool:
        """Whether it has a `sweep` section."""
        return any(case.name for case in self.studies)

    @property
    def warnings(self) -> list[Notice]:
        """About its file, and about how it is written."""
        of_cases: list[Notice] = []
        for study in self.studies.values():
            of_cases += doubts(study)
        return [*self.source.warnings, *dict.fromkeys(of_cases)]

    def __repr__(self) -> str:
        if self.is_sweep:
            return f"<mechrel study '{self.name}' of {len(self.studies)} cases>"
        return f"<mechrel study '{self.name}'>"


def load(path: Path, overrides: Mapping[str, Any] | None = None) -> LoadedStudy:
    """Read and check a study file. `overrides` are merged into its content."""
    with located(str(path)):
        if not path.is_file():
            raise InputError("there is no such file. `mechrel init` writes a study to start from.")
        content, lines = read_yaml(path)
    if isinstance(content, dict):
        content = merge(content, overrides or {})
    return checked(Source(content, path.parent.absolute(), path, lines, _encoding_warnings(path)))


def _encoding_warnings(path: Path) -> tuple[Notice, ...]:
    doubt = code_page_doubt(path.read_bytes())
    if doubt is None:
        return ()
    return (Notice(Concern.STUDY_FILE, doubt),)


def load_mapping(content: Mapping[str, Any]) -> LoadedStudy:
    """Check a study that was written in Python. Its paths start at the current folder."""
    return checked(Source(_as_from_yaml(content, 0), Path.cwd()))


def checked(source: Source) -> LoadedStudy:
    """Check every case of the study, with its files as they are now."""
    with source.naming():
        if not isinstance(source.content, dict) or not source.content:
            raise InputError("a study is a mapping of sections, such as `variables:`. `mechrel init` writes one.")
        cases = sweep_cases(source.content)
    studies = {}
    for case, content in cases.items():
        with source.naming(case):
            studies[case] = validate(content, source.folder)
    return LoadedStudy(source, studies)


def _as_from_yaml(node: Any, depth: int) -> Any:
    """A copy in which paths, tuples and NumPy's values have become what a YAML file would hold."""
    if depth > limits.YAML_DEPTH:
        raise InputError(f"the study is nested more than {limits.YAML_DEPTH} deep, or contains itself.")
    if isinstance(node, Mapping):
        return {str(key): _as_from_yaml(value, depth + 1) for key, value in node.items()}
    if isinstance(node, list | tuple | range):
        return [_as_from_yaml(item, depth + 1) for item in node]
    if isinstance(node, np.ndarray | np.generic):
        return node.tolist()
    if isinstance(node, PathLike):
        return fspath(node)
    return node
