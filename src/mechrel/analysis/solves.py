"""Every solve is stored under a digest of its inputs the moment that it ends, and is never made again."""

import hashlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mechrel.analysis.case import Case
from mechrel.errors import MechrelError, PartFailedError
from mechrel.models.protocol import LearningModel, Model, Picture
from mechrel.progress import counted, log
from mechrel.storage import exclusive, read_tree, write_tree

if TYPE_CHECKING:
    from mechrel.mesh.mesh import Mesh
    from mechrel.stress.field import StressField

Row = Mapping[str, float]

_RETRIES = 2
_MOST_TRAINING = 24
_HITS_TO_STOP = 3


@dataclass(frozen=True)
class Record:
    responses: dict[str, float]
    seconds: float
    notes: Sequence[str] = ()
    failure: str | None = None
    part_failed: bool = False


def digest(row: Row, names: Sequence[str]) -> str:
    return hashlib.sha256(repr([(name, float(row[name])) for name in sorted(names)]).encode()).hexdigest()[:20]


class Solves:
    def __init__(self, case: Case) -> None:
        self.case, self.folder = case, case.work / case.keys.model
        self.section = case.study.model

    def key(self, row: Row) -> str:
        return digest(row, self.case.keys.model_variables)

    def _path(self, kind: str, row: Row) -> Path:
        return self.folder / kind / f"{self.key(row)}.npz"

    def record(self, row: Row, detailed: bool = False) -> Record:
        """A failure is kept too. It is tried again only where it would stop the study, since then it may be mended."""
        if (found := self._stored(row, detailed)) is None:
            model = self._ready_model
            if (found := self._stored(row, detailed)) is None:
                with exclusive(self.folder / "solves", self.key(row)):
                    found = self._stored(row, detailed) or self._solve(model, row, detailed)
        return found

    def _stored(self, row: Row, detailed: bool) -> Record | None:
        if not self._path("solves", row).exists():
            return None
        record = Record(**read_tree(self._path("solves", row)))
        if record.failure:
            return record if record.part_failed or self.case.study.design.on_failure not in ("stop", "retry") else None
        return record if not detailed or self._path("pictures", row).exists() else None

    def _solve(self, model: Model, row: Row, detailed: bool) -> Record:
        case = self.case
        for _ in range(1 + _RETRIES * (case.study.design.on_failure == "retry")):
            start = time.perf_counter()
            try:
                values = case.values_at({name: row[name] for name in case.keys.model_variables})
                outcome = model.solve(values, self.folder / "runs" / self.key(row), detailed)
                for name, value in outcome.responses.items():
                    if not np.isfinite(value):
                        raise MechrelError(f"the model gives {value} for '{name}'.")
            except MechrelError as error:
                record = Record({}, time.perf_counter() - start, (), str(error), isinstance(error, PartFailedError))
                continue
            record = Record(outcome.responses, time.perf_counter() - start, outcome.notes)
            if outcome.field is not None:
                write_tree(self._path("fields", row), outcome.field.to_tree(self._common_mesh(outcome.field.mesh)))
            if detailed:
                picture = outcome.picture
                write_tree(
                    self._path("pictures", row),
                    picture and {**vars(picture), "mesh": picture.mesh and picture.mesh.to_tree()},
                )
            break
        write_tree(self._path("solves", row), asdict(record))
        log.debug(
            f"solved {self.key(row)} in {record.seconds:.2f} s" + (f": {record.failure}" if record.failure else "")
        )
        return record

    def _common_mesh(self, offered: "Mesh | None" = None) -> "Mesh | None":
        """The mesh that the stored fields share: the first that any of them had."""
        from mechrel.mesh.mesh import Mesh

        path = self.folder / "field_mesh.npz"
        if "_mesh" not in vars(self):
            with exclusive(self.folder / "fields", path.name):
                if not path.exists() and offered is not None:
                    write_tree(path, offered.to_tree())
            if not path.exists():
                return None
            self._mesh = Mesh.from_tree(read_tree(path))
        return self._mesh

    def field(self, row: Row) -> "StressField":
        from mechrel.stress.field import StressField

        self.record(row)
        return StressField.from_tree(read_tree(self._path("fields", row)), self._common_mesh())

    def picture(self, row: Row) -> Picture | None:
        from mechrel.mesh.mesh import Mesh

        tree = None if self.record(row, detailed=True).failure else read_tree(self._path("pictures", row))
        return tree and Picture(**{**tree, "mesh": tree["mesh"] and Mesh.from_tree(tree["mesh"])})

    @cached_property
    def _ready_model(self) -> Model:
        model = self.case.model
        if isinstance(model, LearningModel):
            self.train([self.case.joint.means])
            model.restore(read_tree(self.folder / "shared.npz")["state"], frozen=True)
        return model

    def train(self, rows: Sequence[Row]) -> None:
        """Solve the nominal point and a few more in turn, and store the state that all later solves start from."""
        done, underway = self.folder / "shared.npz", self.folder / "training.npz"
        model = self.case.model
        if done.exists() or not isinstance(model, LearningModel):
            return
        with exclusive(self.folder, done.name):
            if done.exists():
                return
            progress: dict[str, Any] = {"solved": [], "hits": 0}
            if underway.exists():
                progress = read_tree(underway)
                model.restore(progress["state"], frozen=False)
            for index, row in enumerate(counted(rows[: 1 + min(len(rows) // 5, _MOST_TRAINING)], "first solves")):
                if self.key(row) in progress["solved"] or progress["hits"] >= _HITS_TO_STOP:
                    continue
                before = model.full_solves
                record = self._solve(model, row, detailed=index == 0)
                if record.failure and index == 0:
                    raise MechrelError(record.failure)
                hits = progress["hits"] + 1 if model.full_solves == before else 0
                progress = {"solved": [*progress["solved"], self.key(row)], "hits": hits, "state": model.shared_state()}
                write_tree(underway, progress)
            underway.replace(done)
