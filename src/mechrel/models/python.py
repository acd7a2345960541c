"""A Python function as the model."""

import importlib.util
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from mechrel.arrays import Values
from mechrel.errors import InputError, SolveError, suggestion
from mechrel.models.protocol import Model, ModelSection, Outcome
from mechrel.study.fields import File, Input, OneOrMore

if TYPE_CHECKING:
    from mechrel.study.schema import Study


class PythonSection(ModelSection):
    file: File
    function: str
    inputs: dict[str, Input]
    outputs: Annotated[list[str], OneOrMore, Field(min_length=1)]

    def output_names(self) -> list[str]:
        return self.outputs

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        path = self.file.path
        spec = importlib.util.spec_from_file_location(f"study_model_{self.file.sha256[:8]}", path)
        if spec is None or spec.loader is None:
            raise InputError(f"model.file: {path.name} is not a Python file.")
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        sys.path.append(str(path.parent))
        try:
            # From the source, since cached bytecode can outlive an edit made within the same second.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"model.file: {path.name} cannot be imported ({error!r}).") from None
        functions = [name for name, value in vars(module).items() if callable(value)]
        if self.function not in functions:
            raise InputError(
                f"model.function: there is no '{self.function}'. {suggestion(self.function, functions, 'functions')}"
            )
        return _Function(self, getattr(module, self.function))


@dataclass(frozen=True)
class _Function:
    section: PythonSection
    function: Callable[..., Any]

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        section = self.section
        try:
            result = self.function(**{name: float(formula(values)) for name, formula in section.inputs.items()})
        except (Exception, SystemExit) as error:
            raise SolveError(f"model.function: {section.function} raised {error!r}.") from None
        try:
            named = (
                result
                if isinstance(result, Mapping)
                else dict(zip(section.outputs, np.atleast_1d(result), strict=True))
            )
            return Outcome({name: float(named[name]) for name in section.outputs})
        except (KeyError, TypeError, ValueError):
            wanted = ", ".join(section.outputs)
            raise SolveError(
                f"model.outputs: {section.function} must return {wanted}, in order or as a dict, not {result!r:.80}."
            ) from None
