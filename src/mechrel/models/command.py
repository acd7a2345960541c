"""Another solver in the loop: fill its input, run it in the sample's own folder, and read what it wrote."""

import os
import re
import shutil
import signal
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, SolveError, located
from mechrel.models.protocol import Outcome, PaidModel
from mechrel.models.stress_source import outcome_of, read_foreign
from mechrel.study.language.files import digest_of, files_read_by
from mechrel.study.models.command import PLACEHOLDER, PRINTED, CommandSection, Output, read_template
from mechrel.study.schema import Study
from mechrel.text import decode


class CommandModel(PaidModel):
    """Runs the user's program on filled templates."""

    def __init__(self, section: CommandSection, study: Study) -> None:
        if section.program() is None:
            raise InputError(
                f"model.run: there is no program '{section.run[0]}' on the PATH. Install it, or list it under `files`."
            )
        self.section, self.study = section, study
        self.placeholders = {formula.source: formula for _, formula in section.formulas_in_files()}

    def program(self) -> object:
        section = self.section
        # A program that is named by its full path is known by its content, so that it may move.
        arguments = [
            Path(word).name if Path(word).is_absolute() and Path(word).is_file() else word for word in section.run
        ]
        copied = sorted((file.path.name, file.sha256) for file in section.files)
        included = [digest_of(files_read_by(template.path)[1:]) for template in section.templates]
        return [arguments, section.program_digest(), copied, included]

    def given(self, values: Values) -> object:
        return self._filled(values)

    @property
    def time_limit(self) -> float:
        return self.section.timeout

    def _filled(self, values: Values) -> dict[str, str]:
        def number(match: re.Match[str]) -> str:
            if not np.isfinite(value := float(self.placeholders[match[1]](values))):
                raise InputError(f"model.templates: '{match[1].strip()}' gives {value}.")
            return format(value, match[2] or ".12g")

        return {file.path.name: PLACEHOLDER.sub(number, read_template(file.path)) for file in self.section.templates}

    def run(self, values: Values, folder: Path) -> None:
        for file in self.section.files:
            shutil.copy(file.path, folder)
        for name, text in self._filled(values).items():
            (folder / name).write_text(text, encoding="utf-8")
        _execute(self.section.run, folder, self.section.timeout)

    def read(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        section = self.section
        with located("model.outputs"):
            outputs = {name: _read_output(output, folder) for name, output in section.outputs.items()}
        if section.stress is None:
            return Outcome(outputs)
        with located("model.stress"):
            result = read_foreign(section.stress, _written(folder, section.stress.file), self.study, values)
        outcome = outcome_of(result, self.study, values, detailed)
        return replace(outcome, responses=outputs | outcome.responses)


def _written(folder: Path, name: str) -> Path:
    if not (folder / name).is_file():
        raise SolveError(f"the program wrote no '{name}' in {folder}. See {PRINTED} there.")
    return folder / name


def _read_output(output: Output, folder: Path) -> float:
    found = re.findall(output.pattern, decode(_written(folder, output.file).read_bytes()), re.MULTILINE)
    if not found or (output.pick == "only" and len(found) > 1):
        raise SolveError(f"the pattern matches {len(found)} times in {folder / output.file}. Mend it, or set `pick`.")
    try:
        numbers = np.array([float(text.lower().replace("d", "e")) for text in found])
    except ValueError as error:
        raise SolveError(f"in {folder / output.file}, {error}.") from None
    picks = {"last": numbers[-1], "max": numbers.max(), "min": numbers.min(), "max_abs": np.abs(numbers).max()}
    return float(picks.get(output.pick, numbers[0]))


def _execute(words: list[str], folder: Path, timeout: float) -> None:
    own = folder / words[0].removeprefix("./")
    with (folder / PRINTED).open("wb") as printed:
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
        last = " ".join((folder / PRINTED).read_bytes()[-300:].decode(errors="replace").split())
        raise SolveError(
            f"model.run: '{words[0]}' ended with status {status} in {folder}, saying: {last or 'nothing'}."
        )
