"""Every solve is stored under a digest of its inputs the moment that it ends, and is never made again."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.solving.paid import PaidRuns
from mechrel.arrays import Array, Row, Tree
from mechrel.errors import MechrelError, PartFailedError
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import DirectModel, LearningModel, Outcome, PaidModel, Picture
from mechrel.notices import Notice
from mechrel.progress import counted, log
from mechrel.storage import exclusive, read_tree, store, stored, write_tree
from mechrel.stress.field import StressField
from mechrel.surrogate.samples import Origin

_RETRIES = 2
_MOST_TRAINING = 24
_HITS_TO_STOP = 3


@dataclass(frozen=True)
class Record:
    """The stored responses of one solve, or the cause of its `failure`."""

    responses: dict[str, float]
    seconds: float
    notes: tuple[Notice, ...] = ()
    failure: str | None = None
    part_failed: bool = False


@dataclass(frozen=True)
class _Training:
    solved: tuple[str, ...] = ()
    hits: int = 0  # solves in a row for which what the model had learnt was enough
    state: Tree = field(default_factory=dict)


class SolveStore:
    """The solves of one model on one mesh. Asking for one makes it, unless it is stored already."""

    def __init__(self, context: Context) -> None:
        self.context, self.folder = context, context.work / context.folders.model
        self._field_mesh: Mesh | None = None
        self._is_restored = False

    def _digest(self, row: Row) -> str:
        return row_digest(row, self.context.names.model_variables)

    def _path(self, kind: str, row: Row) -> Path:
        return self.folder / kind / f"{self._digest(row)}.npz"

    def name_of(self, row: Row) -> str:
        """Equal for rows that share a solve, in whichever case of a sweep."""
        return f"{self.folder.name}/{self._digest(row)}"

    @cached_property
    def paid_runs(self) -> PaidRuns | None:
        """The runs behind these solves, where the model is the user's own program."""
        section = self.context.study.model
        if section and section.is_paid and isinstance(model := self.context.model, PaidModel):
            return PaidRuns(self.context, model)
        return None

    def record(self, row: Row, origin: Origin = "design") -> Record:
        """The solve at these inputs. The nominal one keeps a picture too."""
        if found := self._stored(row, origin):
            return found
        self._start_from_shared_state()  # training may make this very solve
        with exclusive(self.folder / "solves", self._digest(row)):
            return self._stored(row, origin) or self._solve(row, origin)

    def _stored(self, row: Row, origin: Origin) -> Record | None:
        if not self._path("solves", row).exists():
            return None
        record = stored(self._path("solves", row), Record)
        if record.failure:
            return record if record.part_failed or self.context.study.design.keeps_failures else None
        return None if origin == "nominal" and not self._path("pictures", row).exists() else record

    def _solve(self, row: Row, origin: Origin) -> Record:
        for _ in range(1 + _RETRIES if self.context.study.design.on_failure == "retry" else 1):
            start = time.perf_counter()
            try:
                outcome = self._outcome(row, origin)
            except MechrelError as error:
                record = Record({}, time.perf_counter() - start, (), str(error), isinstance(error, PartFailedError))
                continue
            record = Record(outcome.responses, time.perf_counter() - start, outcome.notes)
            if outcome.field is not None:
                write_tree(self._path("fields", row), outcome.field.to_tree(self._common_mesh(outcome.field.mesh)))
            if outcome.profiles:
                write_tree(self._path("profiles", row), {k: v.astype(np.float32) for k, v in outcome.profiles.items()})
            if origin == "nominal":
                store(self._path("pictures", row), outcome.picture)
            break
        store(self._path("solves", row), record)
        log.debug(f"solved {self._digest(row)} in {record.seconds:.2f} s: {record.failure or 'done'}")
        return record

    def _outcome(self, row: Row, origin: Origin) -> Outcome:
        if self.paid_runs:
            return self.paid_runs.outcome(row, origin)
        model = self.context.model
        assert isinstance(model, DirectModel)
        return model.solve(self.context.model_values(row), origin == "nominal").finite()

    def _common_mesh(self, offered: Mesh | None = None) -> Mesh | None:
        """The mesh that the stored fields share: the first that any of them had."""
        path = self.folder / "field_mesh.npz"
        if self._field_mesh is None:
            with exclusive(self.folder / "fields", path.name):
                if not path.exists() and offered is not None:
                    store(path, offered)
            if path.exists():
                self._field_mesh = stored(path, Mesh)
        return self._field_mesh

    def field(self, row: Row) -> StressField:
        """The stresses at these inputs. They are kept only in a study with a weakest link."""
        if failure := self.record(row).failure:
            raise MechrelError(failure)
        return StressField.from_tree(read_tree(self._path("fields", row)), self._common_mesh())

    def profiles(self, row: Row) -> dict[str, Array]:
        """For each response that is an extreme, its field over its region in a solve that has been made."""
        path = self._path("profiles", row)
        return read_tree(path) if path.exists() else {}

    def nominal_picture(self) -> Picture | None:
        """The fields at the means of the inputs, if the model has any."""
        assert self.context.study.model is not None
        means = self.context.inputs.means
        if not self.context.study.model.solves_anywhere or self.record(means, "nominal").failure:
            return None
        return stored(self._path("pictures", means), Picture)

    def _start_from_shared_state(self) -> None:
        model = self.context.model
        if isinstance(model, LearningModel) and not self._is_restored:
            self.train([self.context.joint.means])
            model.restore(stored(self.folder / "shared.npz", _Training).state, frozen=True)
            self._is_restored = True

    def train(self, rows: Sequence[Row]) -> None:
        """Solve the nominal point and a few more in turn, and store the state that all later solves start from."""
        done, underway = self.folder / "shared.npz", self.folder / "training.npz"
        if done.exists() or not isinstance(model := self.context.model, LearningModel):
            return
        with exclusive(self.folder, done.name):
            if done.exists():
                return
            training = _Training()
            if underway.exists():
                training = stored(underway, _Training)
                model.restore(training.state, frozen=False)
            for index, row in enumerate(counted(rows[: 1 + min(len(rows) // 5, _MOST_TRAINING)], "first solves")):
                if self._digest(row) in training.solved or training.hits >= _HITS_TO_STOP:
                    continue
                before = model.full_solves
                record = self._solve(row, "design" if index else "nominal")
                if record.failure and index == 0:
                    raise MechrelError(record.failure)
                hits = training.hits + 1 if model.full_solves == before else 0
                training = _Training((*training.solved, self._digest(row)), hits, model.shared_state())
                store(underway, training)
            underway.replace(done)
