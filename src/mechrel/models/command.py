"""Another solver in the loop: fill its input, run it in the sample's own folder, and read what it wrote."""

import hashlib
import os
import re
import shutil
import signal
import subprocess
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel import limits
from mechrel.arrays import Values
from mechrel.errors import InputError, SolveError, located
from mechrel.models.protocol import Model, ModelSection, Outcome
from mechrel.models.stress_source import StressKeys, outcome_of
from mechrel.study.fields import File, OneOrMore, Quantity, Section
from mechrel.text import decode

if TYPE_CHECKING:
    from mechrel.study.schema import Study

_PLACEHOLDER = re.compile(r"\{\{([^{}:]+)(?::\s*(\d{0,2}\.\d{1,2}[efgE]))?\s*\}\}")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_PRINTED = "stdout.txt"


def _inside_the_folder(name: str) -> None:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f"'{name}' must be a name inside the sample's folder.")


class Output(Section):
    file: str = _PRINTED
    pattern: str = f"({_NUMBER})"
    pick: Literal["only", "first", "last", "max", "min", "max_abs"] = "only"

    @model_validator(mode="after")
    def _has_one_group(self) -> Self:
        _inside_the_folder(self.file)
        try:
            groups = re.compile(self.pattern).groups
        except re.error as error:
            raise InputError(f"the pattern is not a regular expression ({error}).") from None
        if groups != 1:
            raise InputError("the pattern needs exactly one group in brackets, around the number.")
        return self

    def read(self, folder: Path) -> float:
        found = re.findall(self.pattern, decode(_written(folder, self.file).read_bytes()), re.MULTILINE)
        if not found or (self.pick == "only" and len(found) > 1):
            raise SolveError(f"the pattern matches {len(found)} times in {folder / self.file}. Mend it, or set `pick`.")
        try:
            numbers = np.array([float(text.lower().replace("d", "e")) for text in found])
        except ValueError as error:
            raise SolveError(f"in {folder / self.file}, {error}.") from None
        return float(
            {"last": numbers[-1], "max": numbers.max(), "min": numbers.min(), "max_abs": np.abs(numbers).max()}.get(
                self.pick, numbers[0]
            )
        )


class WrittenStress(StressKeys):
    file: str  # type: ignore[assignment]


class CommandSection(ModelSection):
    run: Annotated[list[str], Field(min_length=1)]
    templates: Annotated[list[File], OneOrMore, Field(min_length=1)]
    files: Annotated[list[File], OneOrMore] = []
    timeout: Annotated[float, Field(gt=0)] = 3600
    outputs: dict[str, Output] = {}
    stress: WrittenStress | None = None

    @model_validator(mode="after")
    def _gives_something_back(self) -> Self:
        if not self.outputs and not self.stress:
            raise InputError("give `outputs` or `stress`: what to read when the program has run.")
        if any("{{" in word for word in self.run):
            raise InputError("values never go on the command line. Put them in a template that the program reads.")
        _inside_the_folder(self.stress.file if self.stress else "")
        return self

    @property
    def has_fields(self) -> bool:
        return self.stress is not None

    @property
    def symmetry(self) -> Quantity | None:
        return self.stress.symmetry if self.stress else None

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def _placeholders(self) -> dict[str, Quantity]:
        found: dict[str, Quantity] = {}
        for template in self.templates:
            with located(f"model.templates: {template.path.name}"):
                text = _template(template.path)
                if "{{" in _PLACEHOLDER.sub("", text):
                    raise InputError("a placeholder is malformed. Write {{ expression }} or {{ expression : 12.5e }}.")
                found |= {match[1]: Quantity(match[1], "input") for match in _PLACEHOLDER.finditer(text)}
        return found

    def reads(self, study: "Study", output: str | None = None) -> set[str]:
        return super().reads(study, output) | {
            name for formula in self._placeholders().values() for name in formula.names
        }

    def check(self, study: "Study") -> None:
        from mechrel.study.names import Names

        Names(study).check_formulas([("model.templates", formula) for formula in self._placeholders().values()])

    def _program(self) -> Path | None:
        """One of `files`, or else a program on the PATH."""
        copied = next((file.path for file in self.files if file.path.name == self.run[0].removeprefix("./")), None)
        found = copied or shutil.which(self.run[0])
        return Path(found).resolve() if found else None

    def solver_version(self) -> str:
        if (program := self._program()) is None:
            return ""
        with program.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        if self._program() is None:
            raise InputError(
                f"model.run: there is no program '{self.run[0]}' on the PATH. Install it, or list it under `files`."
            )
        return _Command(self, study, self._placeholders())


def _template(path: Path) -> str:
    limits.refuse_large(path, limits.TABLE_BYTES)
    return decode(path.read_bytes())


def _written(folder: Path, name: str) -> Path:
    if not (folder / name).is_file():
        raise SolveError(f"the program wrote no '{name}' in {folder}. See {_PRINTED} there.")
    return folder / name


@dataclass(frozen=True)
class _Command:
    section: CommandSection
    study: "Study"
    placeholders: dict[str, Quantity]

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        section = self.section
        # A new folder for each attempt, so that no earlier output can be read as this one's.
        folder = next(path for attempt in range(1, 10**6) if not (path := folder / str(attempt)).exists())
        folder.mkdir(parents=True)

        def filled(match: re.Match[str]) -> str:
            if not np.isfinite(value := float(self.placeholders[match[1]](values))):
                raise InputError(f"model.templates: '{match[1].strip()}' gives {value}.")
            return format(value, match[2] or ".12g")

        for file in section.files:
            shutil.copy(file.path, folder)
        for template in section.templates:
            (folder / template.path.name).write_text(
                _PLACEHOLDER.sub(filled, _template(template.path)), encoding="utf-8"
            )
        self._run(folder)
        with located("model.outputs"):
            outputs = {name: output.read(folder) for name, output in section.outputs.items()}
        if section.stress is None:
            return Outcome(outputs)
        with located("model.stress"):
            field, notes = section.stress.read_field(_written(folder, section.stress.file), values)
        outcome = outcome_of(field, notes, self.study, values, detailed)
        return replace(outcome, responses=outputs | outcome.responses)

    def _run(self, folder: Path) -> None:
        words, timeout = self.section.run, self.section.timeout
        own = folder / words[0].removeprefix("./")
        with (folder / _PRINTED).open("wb") as printed:
            try:
                process = subprocess.Popen(
                    [str(own.resolve()) if own.is_file() else words[0], *words[1:]],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=printed,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except OSError as error:
                raise SolveError(f"model.run: '{words[0]}' cannot be started ({error.strerror}).") from None
            try:
                status = process.wait(timeout)
            except subprocess.TimeoutExpired:
                raise SolveError(
                    f"model.run: '{words[0]}' was stopped at the timeout of {timeout:g} s, in {folder}."
                ) from None
            finally:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)  # with whatever it has started
                process.wait()
        if status:
            last = " ".join((folder / _PRINTED).read_bytes()[-300:].decode(errors="replace").split())
            raise SolveError(
                f"model.run: '{words[0]}' ended with status {status} in {folder}, saying: {last or 'nothing'}."
            )
