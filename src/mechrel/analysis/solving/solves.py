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
from mechrel.models.protocol import DirectModel, LearningModel, Model, Outcome, Overstress, PaidModel, Picture
from mechrel.notices import Notice
from mechrel.progress import counted, log
from mechrel.storage import exclusive, read_tree, store, stored, write_tree
from mechrel.stress.field import StressField
from mechrel.surrogate.samples import Origin

_RETRIES = 2  # with `on_failure: retry`; a solve that fails three times did not fail by chance
# Training solves are made one after another while the other cores wait, so they are kept few.
_ROWS_FOR_EACH_TRAINING = 5
_MOST_TRAINING = 24
_HITS_TO_STOP = 3  # after so many in a row, the model has learnt what it needs


@dataclass(frozen=True)
class Record:
    """The stored responses of one solve, or the cause of its `failure`."""

    responses: dict[str, float]
    seconds: float
    notes: tuple[Notice, ...] = ()
    failure: str | None = None
    part_failed: bool = False
    overstresses: tuple[Overstress, ...] = ()


@dataclass(frozen=True)
class _Training:
    solved: tuple[str, ...] = ()
    hits: int = 0  # solves in a row for which what the model had learnt was enough
    state: Tree = field(default_factory=dict)


def refusal_at_means(failure: str, part_failed: bool) -> MechrelError:
    """The error that ends a study whose nominal solve has failed."""
    if part_failed:
        return PartFailedError(f"the part gives way at the means of its inputs: {failure}")
    return MechrelError(failure)


class SolveStore:
    """The solves of one model on one mesh. Asking for one makes it, unless it is stored already."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.folder = context.work / context.folders.model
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
        if section and section.is_paid and isinstance(self.context.model, PaidModel):
            return PaidRuns(self.context, self.context.model)
        return None

    def record(self, row: Row, origin: Origin = "design") -> Record:
        """The solve at these inputs. The nominal one keeps a picture too."""
        found = self._stored(row, origin)
        if found:
            return found
        self._start_from_shared_state()  # training may make this very solve
        with exclusive(self.folder / "solves", self._digest(row)):
            return self._stored(row, origin) or self._solve(row, origin)

    def _stored(self, row: Row, origin: Origin) -> Record | None:
        """None if the solve has yet to be made, or to be made again."""
        path = self._path("solves", row)
        if not path.exists():
            return None
        record = stored(path, Record)
        if record.failure:
            if record.part_failed or self.context.study.design.keeps_failures:
                return record
            return None
        if origin == "nominal" and not self._path("pictures", row).exists():
            return None
        return record

    def _solve(self, row: Row, origin: Origin) -> Record:
        attempts = 1
        if self.context.study.design.on_failure == "retry":
            attempts += _RETRIES
        for _ in range(attempts):
            start = time.perf_counter()
            try:
                outcome = self._outcome(row, origin)
            except MechrelError as error:
                seconds = time.perf_counter() - start
                record = Record({}, seconds, failure=str(error), part_failed=isinstance(error, PartFailedError))
                continue
            seconds = time.perf_counter() - start
            record = Record(outcome.responses, seconds, outcome.notes, overstresses=outcome.overstresses)
            self._store_fields(outcome, row, origin)
            break
        store(self._path("solves", row), record)  # last, so that a solve with a record has all its files
        log.debug(f"solved {self._digest(row)} in {record.seconds:.2f} s: {record.failure or 'done'}")
        return record

    def _store_fields(self, outcome: Outcome, row: Row, origin: Origin) -> None:
        if outcome.field is not None:
            common_mesh = self._common_mesh(outcome.field.mesh)
            write_tree(self._path("fields", row), outcome.field.to_tree(common_mesh))
        if outcome.profiles:
            profiles = {name: values.astype(np.float32) for name, values in outcome.profiles.items()}
            write_tree(self._path("profiles", row), profiles)
        if origin == "nominal":
            store(self._path("pictures", row), outcome.picture)

    def _outcome(self, row: Row, origin: Origin) -> Outcome:
        if self.paid_runs:
            return self.paid_runs.outcome(row, origin)
        model = self.context.model
        assert isinstance(model, DirectModel)
        return model.solve(self.context.model_values(row), detailed=origin == "nominal").finite()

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
        """The stresses at these inputs. They are kept only in a study with an output that reads them."""
        failure = self.record(row).failure
        if failure:
            raise MechrelError(failure)
        return StressField.from_tree(read_tree(self._path("fields", row)), self._common_mesh())

    def profiles(self, row: Row) -> dict[str, Array]:
        """For each response that is an extreme, its field over its region in a solve that has been made."""
        path = self._path("profiles", row)
        if not path.exists():
            return {}
        return read_tree(path)

    def nominal_picture(self) -> Picture | None:
        """The fields at the means of the inputs, if the model has any."""
        assert self.context.study.model is not None
        means = self.context.inputs.means
        if not self.context.study.model.solves_anywhere:
            return None
        if self.record(means, "nominal").failure:
            return None
        return stored(self._path("pictures", means), Picture)

    def ready_model(self) -> Model:
        """The model as it is before any solve, for work on it that is not stored."""
        self._start_from_shared_state()
        return self.context.model

    def _start_from_shared_state(self) -> None:
        model = self.context.model
        if isinstance(model, LearningModel) and not self._is_restored:
            self.train([self.context.joint.means])
            model.restore(stored(self.folder / "shared.npz", _Training).state, frozen=True)
            self._is_restored = True

    def train(self, rows: Sequence[Row]) -> None:
        """Solve the nominal point and a few more in turn, and store the state that all later solves start from."""
        done = self.folder / "shared.npz"
        underway = self.folder / "training.npz"
        if done.exists():
            return
        model = self.context.model
        if not isinstance(model, LearningModel):
            return
        with exclusive(self.folder, done.name):
            if done.exists():  # another job has trained the model meanwhile
                return
            training = _Training()
            if underway.exists():
                training = stored(underway, _Training)
                model.restore(training.state, frozen=False)
            count = 1 + min(len(rows) // _ROWS_FOR_EACH_TRAINING, _MOST_TRAINING)
            for index, row in enumerate(counted(rows[:count], "first solves")):
                if self._digest(row) in training.solved or training.hits >= _HITS_TO_STOP:
                    continue
                training = self._trained(model, training, row, "nominal" if index == 0 else "design")
                store(underway, training)
            underway.replace(done)

    def _trained(self, model: LearningModel, training: _Training, row: Row, origin: Origin) -> _Training:
        """The training after one more solve. If the nominal one fails, the study cannot go on."""
        full_solves_before = model.full_solves
        record = self._solve(row, origin)
        if record.failure and origin == "nominal":
            raise refusal_at_means(record.failure, record.part_failed)
        hits = 0
        if model.full_solves == full_solves_before:
            hits = training.hits + 1
        return _Training((*training.solved, self._digest(row)), hits, model.shared_state())
