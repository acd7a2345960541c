"""Warnings. Each has a kind for programs to tell it by, and a sentence for people to read."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum, auto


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
    # The theory
    DEFORMATION = auto()
    BUCKLING = auto()
    YIELDING = auto()
    # The mesh
    MESH_SHAPE = auto()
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


@dataclass(frozen=True)
class Notice:
    """One warning."""

    kind: Concern
    text: str  # whole sentences, which say what to do about it


def prefixed(prefix: str, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The same warnings, each with `prefix` before its text to say what it belongs to."""
    return tuple(Notice(notice.kind, prefix + notice.text) for notice in notices)
