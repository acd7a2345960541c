"""Runs one study, and sets its answer against the truth."""

import time
import traceback
from dataclasses import dataclass
from enum import StrEnum
from math import inf, nan
from pathlib import Path

from generated.study import Study
from mechrel import MechrelError, run_study


class Verdict(StrEnum):
    """What became of a study. A miss with only warnings that are beside the point is a silent one."""

    HELD = "held"
    WARNED_MISS = "missed, warned"
    SILENT_MISS = "SILENT MISS"
    REFUSED = "REFUSED"
    CRASHED = "CRASHED"
    TOO_SLOW = "TOO SLOW"


@dataclass(frozen=True)
class Outcome:
    """A study and its answer. `messages` are the warnings, or else why there is no answer."""

    study: Study
    verdict: Verdict
    seconds: float
    messages: tuple[str, ...] = ()
    warning_kinds: tuple[str, ...] = ()
    pf: float = nan
    interval: tuple[float, float] = (nan, nan)
    solves: int = 0
    nodes: int = 0

    @property
    def is_answered(self) -> bool:
        """Whether the run ended with a probability."""
        return self.verdict in (Verdict.HELD, Verdict.WARNED_MISS, Verdict.SILENT_MISS)

    @property
    def is_aptly_warned(self) -> bool:
        """Whether a warning named what is wrong with the model."""
        return not self.study.apt_warnings.isdisjoint(self.warning_kinds)

    @property
    def factor_off(self) -> float:
        """How many times pf lies above or below the truth's own band; 1 within it."""
        if self.pf == 0:
            return inf
        return max(self.pf / self.study.truth.high, self.study.truth.low / self.pf, 1.0)

    @property
    def span(self) -> float:
        """The upper end of the interval over the lower one."""
        low, high = self.interval
        return high / low if low else inf


def judged(study: Study, summary: dict, seconds: float) -> Outcome:
    """The outcome of a run that ended with this summary.json."""
    truth = study.truth
    answer = summary[truth.section][truth.name]
    low, high = answer["interval"]
    warnings = tuple(summary["warnings"])
    kinds = tuple(summary.get("warning_kinds", ["unsorted"] * len(warnings)))
    if low <= truth.high and truth.low <= high:
        verdict = Verdict.HELD
    elif study.apt_warnings.isdisjoint(kinds):
        verdict = Verdict.SILENT_MISS
    else:
        verdict = Verdict.WARNED_MISS
    mesh = summary["mesh"]
    finest = (mesh.get("error") or mesh)["nodes"]
    return Outcome(study, verdict, seconds, warnings, kinds, answer["pf"], (low, high), summary["solves"], finest)


def run(study: Study, folder: Path) -> Outcome:
    """Writes the study into `folder`, and runs it. Its seconds are those of the processor."""
    path = study.write(folder)
    start = time.process_time()
    try:
        summary = run_study(path, progress=False).summary
    except MechrelError as error:
        return Outcome(study, Verdict.REFUSED, time.process_time() - start, (str(error),))
    except Exception:
        return Outcome(study, Verdict.CRASHED, time.process_time() - start, (traceback.format_exc(limit=-3),))
    return judged(study, summary, time.process_time() - start)
