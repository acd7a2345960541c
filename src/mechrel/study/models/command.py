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


def _inside_the_folder(name: str) -> None:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f"'{name}' must be a name inside the sample's folder.")


class Output(Section):
    file: str = PRINTED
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


class WrittenStress(StressKeys):
    file: str  # type: ignore[assignment]


class CommandSection(ModelSection):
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
        _inside_the_folder(self.stress.file if self.stress else "")
        return self

    @property
    def has_fields(self) -> bool:
        return self.stress is not None

    @property
    def part_analysis(self) -> Analysis:
        return self.stress.analysis if self.stress else "solid"

    @property
    def part_thickness(self) -> Quantity | None:
        return self.stress.thickness if self.stress else None

    @property
    def part_symmetry(self) -> Quantity | None:
        return self.stress.symmetry if self.stress else None

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def formulas_in_files(self) -> list[tuple[str, Quantity]]:
        found: dict[str, Quantity] = {}
        for template in self.templates:
            with located(f"model.templates: {template.path.name}"):
                text = read_template(template.path)
                if "{{" in PLACEHOLDER.sub("", text):
                    raise InputError("a placeholder is malformed. Write {{ expression }} or {{ expression : 12.5e }}.")
                found |= {match[1]: Quantity(match[1], "input") for match in PLACEHOLDER.finditer(text)}
        return [("model.templates", formula) for formula in found.values()]

    def program(self) -> Path | None:
        """One of `files`, or else a program on the PATH."""
        copied = next((file.path for file in self.files if file.path.name == self.run[0].removeprefix("./")), None)
        found = copied or shutil.which(self.run[0])
        return Path(found).resolve() if found else None

    def files_among_arguments(self) -> list[DataFile]:
        """Files that the command line names by their full path, such as a script for an interpreter."""
        named = [word for word in self.run[1:] if Path(word).is_absolute() and Path(word).is_file()]
        return [DataFile.find(word, Path()) for word in named]

    def program_digest(self) -> str:
        program = self.program()
        digests = [digest_of([program]) if program else "", *(file.sha256 for file in self.files_among_arguments())]
        return " ".join(digests)


def read_template(path: Path) -> str:
    """The text of a template, with its placeholders."""
    limits.refuse_large(path, limits.TABLE_BYTES)
    return decode(path.read_bytes())
