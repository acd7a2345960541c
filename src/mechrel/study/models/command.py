"""The keys of `model: {type: command}`: another solver in the loop."""

import re
import shutil
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mechrel import limits
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import File, OneOrMore, Quantity, Section
from mechrel.study.language.files import DataFile, digest_of
from mechrel.study.models.base import ModelSection
from mechrel.study.models.stress_file import StressKeys
from mechrel.text import decode

PLACEHOLDER = re.compile(r"\{\{([^{}:]+)(?::\s*(\d{0,2}\.\d{1,2}[efgE]))?\s*\}\}")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
PRINTED = "stdout.txt"


def _refuse_outside_the_folder(name: str) -> None:
    path = Path(name)
    if path.is_absolute() or ".." in path.parts:
        raise InputError(f"'{name}' must be a name inside the sample's folder.")


class Output(Section):
    """A number that the `pattern` finds in a `file` that the program wrote."""

    file: str = PRINTED
    pattern: str = f"({_NUMBER})"
    pick: Literal["only", "first", "last", "max", "min", "max_abs"] = "only"

    @model_validator(mode="after")
    def _has_one_group(self) -> Self:
        _refuse_outside_the_folder(self.file)
        try:
            groups = re.compile(self.pattern).groups
        except re.error as error:
            raise InputError(f"the pattern is not a regular expression ({error}).") from None
        if groups != 1:
            raise InputError("the pattern needs exactly one group in brackets, around the number.")
        return self


class WrittenStress(StressKeys):
    """Stresses that the program writes. Their `file` is only a name, since it does not exist before a run."""

    file: str  # type: ignore[assignment]


class CommandSection(ModelSection):
    """A program to `run` on filled-in `templates`, and what to read back."""

    run: Annotated[list[str], Field(min_length=1)]
    templates: Annotated[list[File], OneOrMore, Field(min_length=1)]
    files: Annotated[list[File], OneOrMore] = []
    timeout: Annotated[float, Field(gt=0)] = 3600
    outputs: dict[str, Output] = {}
    stress: WrittenStress | None = None

    is_paid: ClassVar[bool] = True

    @model_validator(mode="after")
    def _gives_something_back(self) -> Self:
        if not self.outputs and not self.stress:
            raise InputError("give `outputs` or `stress`: what to read when the program has run.")
        if any("{{" in word for word in self.run):
            raise InputError("values never go on the command line. Put them in a template that the program reads.")
        if self.stress:
            _refuse_outside_the_folder(self.stress.file)
        return self

    @property
    def has_fields(self) -> bool:
        return self.stress is not None

    @property
    def part_analysis(self) -> Analysis:
        if self.stress is None:
            return "solid"
        return self.stress.analysis

    @property
    def part_thickness(self) -> Quantity | None:
        if self.stress is None:
            return None
        return self.stress.thickness

    @property
    def part_symmetry(self) -> Quantity | None:
        if self.stress is None:
            return None
        return self.stress.symmetry

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def formulas_in_files(self) -> list[tuple[str, Quantity]]:
        found: dict[str, Quantity] = {}
        for template in self.templates:
            with located(f"model.templates: {template.path.name}"):
                text = read_template(template.path)
                if "{{" in PLACEHOLDER.sub("", text):
                    raise InputError("a placeholder is malformed. Write {{ expression }} or {{ expression : 12.5e }}.")
                for placeholder in PLACEHOLDER.finditer(text):
                    source = placeholder[1]
                    found[source] = Quantity(source, "input")
        return [("model.templates", formula) for formula in found.values()]

    def program(self) -> Path | None:
        """One of `files`, or else a program on the PATH."""
        name = self.run[0]
        for file in self.files:
            if file.path.name == name.removeprefix("./"):
                return file.path.resolve()
        on_path = shutil.which(name)
        if on_path is None:
            return None
        return Path(on_path).resolve()

    def files_among_arguments(self) -> list[DataFile]:
        """Files that the command line names by their full path, such as a script for an interpreter."""
        named = [word for word in self.run[1:] if Path(word).is_absolute() and Path(word).is_file()]
        return [DataFile.find(word, Path()) for word in named]

    def program_digest(self) -> str:
        program = self.program()
        of_program = digest_of([program]) if program else ""
        of_arguments = [file.sha256 for file in self.files_among_arguments()]
        return " ".join([of_program, *of_arguments])


def read_template(path: Path) -> str:
    """The text of a template, with its placeholders."""
    limits.refuse_large(path, limits.TABLE_BYTES)
    return decode(path.read_bytes())
