"""Warnings. Each has a kind for programs to tell it by, and a sentence for people to read."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Self


class Concern(StrEnum):
    """What a warning is about. The values stand in summary.json, so none is ever renamed."""

    # The study and its files
    STUDY_FILE = auto()
    UNUSED_INPUT = auto()
    UNITS = auto()
    TABLE = auto()
    SIGNAL = auto()
    MESH_FILE = auto()
    IMPORTED_RESULT = auto()
    USER_PROGRAM = auto()
    # The model
    GEOMETRY = auto()
    REMESHED = auto()
    MODEL_SETUP = auto()
    ASSEMBLY = auto()
    TIME_HISTORY = auto()
    FAILED_SOLVES = auto()
    # The mesh
    MESH_ERROR = auto()
    SINGULARITY = auto()
    # The laws
    FIT = auto()
    WEAKEST_LINK = auto()
    FATIGUE = auto()
    SPECIMEN = auto()
    # The probabilities
    SURROGATE = auto()
    BUDGET = auto()
    SAMPLING = auto()
    FORM = auto()
    METHOD = auto()
    LIMIT_STATE = auto()
    DISTRIBUTION = auto()
    EVIDENCE = auto()
    CURVE = auto()
    OPTIMUM = auto()
    UNSORTED = auto()


class Notice(str):
    """One warning: `Notice(Concern.UNITS, "The part is 0.2 mm long. ...")`."""

    kind: Concern

    def __new__(cls, kind: Concern, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __getnewargs__(self) -> tuple[Concern, str]:  # type: ignore[override]
        return self.kind, self.text

    @property
    def text(self) -> str:
        """The sentences that the user reads."""
        return str.__str__(self)


def prefixed(prefix: str, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The same warnings, each with `prefix` before its text to say what it belongs to."""
    return tuple(Notice(getattr(notice, "kind", Concern.UNSORTED), f"{prefix}{notice}") for notice in notices)
