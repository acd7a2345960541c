"""The runs of a user's own program. They may have cost weeks, so nothing of mechrel's goes into their names.

    work/paid/PROGRAM/INPUTS/1/       what the first attempt left
    work/paid/PROGRAM/INPUTS/run.json how the last attempt ended

Every later release must read this layout.
"""

import hashlib
import json
import time
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.versions import code_digest
from mechrel.analysis.solving.first_release import FirstReleaseSolves
from mechrel.analysis.solving.hypercube import first_rows
from mechrel.arrays import Row
from mechrel.compute.sources import source_digest
from mechrel.errors import MechrelError, SolveError
from mechrel.models.protocol import Outcome, PaidModel
from mechrel.notices import Concern, Notice
from mechrel.storage import exclusive, read_json, write_json
from mechrel.surrogate.samples import Origin, is_same_row


@dataclass(frozen=True)
class _PaidRun:
    """The content of run.json, which holds only plain JSON values."""

    attempt: str
    failure: str | None
    time_limit: float
    # The rest lets a later release, which may choose other points, learn from this one first.
    row: dict[str, float]
    origin: Origin
    design: str
    made_by: str
    made_at: float
    note: str | None = None


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:20]


class PaidRuns:
    """Runs the program only for inputs that it has not been given before."""

    def __init__(self, context: Context, model: PaidModel) -> None:
        self.context = context
        self.model = model
        self.folder = context.work / "paid" / _digest(model.program())
        self.first_release = FirstReleaseSolves(context, model)

    def _folder_of(self, row: Row) -> Path:
        return self.folder / _digest(self.model.given(self.context.model_values(row)))

    def outcome(self, row: Row, origin: Origin) -> Outcome:
        """Read from the last run with these inputs; or from a new one, if there is none or it has to be tried again."""
        row = self._as_known(row)
        folder = self._folder_of(row)
        with exclusive(self.folder, folder.name):
            earlier = self._last_run(folder) or self._adopt(folder, row, origin)
            if earlier:
                try:
                    return self._read(earlier, folder, row, origin)
                except MechrelError:
                    had_enough_time = earlier.time_limit >= self.model.time_limit
                    if self.context.study.design.keeps_failures and had_enough_time:
                        raise
            run = self._run(folder, row, origin)
            return self._read(run, folder, row, origin)

    def _as_known(self, row: Row) -> Row:
        """The row of an earlier run, if this one differs from it only by rounding."""
        for known in self._known_rows:
            if is_same_row(known, row):
                return known
        return row

    def _last_run(self, folder: Path) -> _PaidRun | None:
        path = folder / "run.json"
        if not path.exists():
            return None
        return _PaidRun(**read_json(path))

    def _run(self, folder: Path, row: Row, origin: Origin) -> _PaidRun:
        attempt = _new_attempt(folder)
        failure = None
        try:
            self.model.run(self.context.model_values(row), attempt)
        except MechrelError as error:
            failure = str(error)
        return self._finish(attempt, row, origin, failure)

    def _adopt(self, folder: Path, row: Row, origin: Origin) -> _PaidRun | None:
        """Take over the first release's solve at this row, if there is one."""
        if not self.first_release.has(row):
            return None
        attempt = _new_attempt(folder)
        failure = self.first_release.copy(row, attempt)
        return self._finish(attempt, row, origin, failure, self.first_release.note)

    def _finish(
        self, attempt: Path, row: Row, origin: Origin, failure: str | None, note: str | None = None
    ) -> _PaidRun:
        run = _PaidRun(
            attempt=attempt.name,
            failure=failure,
            time_limit=self.model.time_limit,
            row=dict(row),
            origin=origin,
            design=self._design,
            made_by=_release(),
            made_at=time.time(),
            note=note,
        )
        write_json(attempt.parent / "run.json", asdict(run))
        return run

    def _read(self, run: _PaidRun, folder: Path, row: Row, origin: Origin) -> Outcome:
        if run.failure:
            raise SolveError(run.failure)
        values = self.context.model_values(row)
        outcome = self.model.read(values, folder / run.attempt, detailed=origin == "nominal").finite()
        if run.note:
            return replace(outcome, notes=(*outcome.notes, Notice(Concern.USER_PROGRAM, run.note)))
        return outcome

    @cached_property
    def _first_rows(self) -> list[dict[str, float]]:
        return first_rows(self.context)

    @cached_property
    def _known_rows(self) -> list[dict[str, float]]:
        """Those of the runs that were there at the start, perhaps from another machine."""
        rows = self.first_release.rows(None, self._first_rows)
        return rows + [run.row for run in self._runs()]

    def _runs(self) -> list[_PaidRun]:
        runs = [_PaidRun(**read_json(path)) for path in self.folder.glob("*/run.json")]
        return sorted(runs, key=lambda run: run.made_at)

    @cached_property
    def _design(self) -> str:
        """Equal where the hypercube is, and so the distributions and the seed."""
        return _digest([{name: f"{value:.6g}" for name, value in row.items()} for row in self._first_rows])

    def inherited_rows(self, origin: Origin) -> list[dict[str, float]]:
        """The rows that another release chose for this purpose on the same hypercube, and that need no new run."""
        rows = self.first_release.rows(origin, self._first_rows)
        for run in self._runs():
            if run.origin == origin and run.design == self._design and run.made_by != _release():
                rows.append(run.row)
        distinct = {self._folder_of(row): row for row in rows}
        return [row for folder, row in distinct.items() if self._last_run(folder) or self.first_release.has(row)]


def _release() -> str:
    """Differs wherever mechrel or a library could choose other points."""
    return f"{source_digest()}-{code_digest('analysis.solving.paid')}"


def _new_attempt(folder: Path) -> Path:
    """An empty folder, so that no earlier output can be read as this attempt's."""
    number = 1
    while (folder / str(number)).exists():
        number += 1
    attempt = folder / str(number)
    attempt.mkdir(parents=True)
    return attempt
