"""A Python function as the model."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, SolveError, suggestion
from mechrel.models.protocol import Outcome, PaidModel
from mechrel.models.user_code import UserCode
from mechrel.notices import Concern, Notice
from mechrel.storage import read_json, write_text
from mechrel.study.language.files import files_read_by
from mechrel.study.models.python import PythonSection

_RETURNED = "returned.json"
Returned = dict[str, float] | list[float]


class PythonModel(PaidModel):
    """Calls the user's function with one sample as keyword arguments."""

    def __init__(self, section: PythonSection) -> None:
        self.section, path = section, section.file.path
        if path.suffix != ".py":
            raise InputError(f"model.file: {path.name} is not a Python file.")
        self.code = UserCode(path)
        self.declared = {
            *self.code.sources,
            *(read for file in section.files or () for read in files_read_by(file.path)),
        }
        self.undeclared: set[Path] = set()
        try:
            with self._running():
                module = self.code.load(f"study_model_{section.file.sha256[:8]}")
        except (Exception, SystemExit) as error:
            raise InputError(f"model.file: {path.name} cannot be imported ({error!r}).") from None
        functions = {name: value for name, value in vars(module).items() if callable(value)}
        if section.function not in functions:
            raise InputError(
                f"model.function: there is no '{section.function}'. "
                f"{suggestion(section.function, functions, 'functions')}"
            )
        self.function = functions[section.function]

    @contextmanager
    def _running(self) -> Iterator[None]:
        """With `files` the code runs in its own folder, where it expects to find them."""
        with ExitStack() as stack:
            if self.section.files:
                stack.enter_context(chdir(self.code.file.parent))
            read = stack.enter_context(self.code.active())
            yield
        self.undeclared |= {path.resolve() for path in read} - self.declared

    def program(self) -> object:
        section = self.section
        return [section.file.sha256, section.function, sorted((f.path.name, f.sha256) for f in section.files or ())]

    def _arguments(self, values: Values) -> dict[str, float]:
        return {name: float(formula(values)) for name, formula in self.section.inputs.items()}

    def given(self, values: Values) -> object:
        # To twelve digits, since another version of NumPy may round the last few differently.
        return {name: f"{value:.12g}" for name, value in sorted(self._arguments(values).items())}

    def run(self, values: Values, folder: Path) -> None:
        arguments = self._arguments(values)
        try:
            with self._running():
                result = self.function(**arguments)
        except (Exception, SystemExit) as error:
            raise SolveError(f"model.function: {self.section.function} raised {error!r}.") from None
        write_returned(folder, _numbers_in(result), f"{result!r:.80}", sorted(path.name for path in self.undeclared))

    def read(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        section, content = self.section, read_json(folder / _RETURNED)
        numbers = content["numbers"]
        if isinstance(numbers, list) and len(numbers) == len(section.outputs):
            numbers = dict(zip(section.outputs, numbers, strict=True))
        if not (isinstance(numbers, dict) and numbers.keys() >= set(section.outputs)):
            raise SolveError(
                f"model.outputs: {section.function} must return {', '.join(section.outputs)}, in order or as a dict, "
                f"not {content['shown']}."
            )
        notes = []
        for name in content["undeclared"]:
            text = (
                f"The model reads '{name}', but a change to that file would not solve anything again. "
                "List it under model.files."
            )
            notes.append(Notice(Concern.USER_PROGRAM, text))
        return Outcome({name: numbers[name] for name in section.outputs}, notes=tuple(notes))


def write_returned(folder: Path, numbers: Returned, shown: str = "", undeclared: list[str] | None = None) -> None:
    """Keep what the function returned, and the names of any files that it read without declaring them."""
    write_text(folder / _RETURNED, json.dumps({"numbers": numbers, "shown": shown, "undeclared": undeclared or []}))


def _numbers_in(result: object) -> Returned:
    """All of them, so that a study may later ask for one that it does not ask for now."""
    if not isinstance(result, Mapping):
        with suppress(TypeError, ValueError):
            return [float(value) for value in np.atleast_1d(np.asarray(result))]
        return []
    numbers = {}
    for name, value in result.items():
        with suppress(TypeError, ValueError):
            numbers[str(name)] = float(value)
    return numbers
