"""Outputs that are each the greatest of a field over the nodes of a region."""

from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.outputs.base import AnchorField, FieldOutput, MappedOutput, Measure
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row, Values
from mechrel.errors import SolveError, located
from mechrel.mesh.mesh import Mesh
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.study.outputs.base import PeakSection


@dataclass(frozen=True)
class _Peaks:
    profiles: dict[str, Array]
    outputs: dict[str, float]


class PeakOutput(FieldOutput[PeakSection]):
    """Serves any `PeakSection`, which says how its fields follow from the stresses."""

    def measures(self) -> dict[str, Measure]:
        title = self.section.title(self.entry.name)
        return {name: Measure(title, self.inputs_of(name), region=self.section.region) for name in self.entry.outputs}

    def check_numbers(self) -> None:
        self.section.check_values(self.context.nominal, self.may_have_temperature)

    def check_mesh(self, mesh: Mesh) -> None:
        mesh.region(self.section.region)

    def evaluate(self, solves: SolveStore, row: Row) -> dict[str, float]:
        return self._stored(solves, row).outputs

    def profiles(self, solves: SolveStore, row: Row) -> dict[str, Array]:
        return self._stored(solves, row).profiles

    def mapped(self, anchor: AnchorField) -> dict[str, MappedOutput]:
        profiles = self._profiles_of(anchor.stresses, self.context.values_at(anchor.row))
        nodes = self.section.nodes_in(anchor.stresses)
        return {
            name: MappedOutput(float(profile.max()), anchor.mapper.of_severity(nodes, profile))
            for name, profile in profiles.items()
        }

    def numbers_of(self, stresses: StressField, row: Row) -> dict[str, float]:
        profiles = self._profiles_of(stresses, self.values_at(row))
        return {name: float(profile.max()) for name, profile in profiles.items()}

    def _profiles_of(self, stresses: StressField, values: Values) -> dict[str, Array]:
        with located(self.entry.key):
            profiles = self.section.profiles(self.entry.name, stresses, self.section.nodes_in(stresses), values)
            for name, profile in profiles.items():
                if np.isnan(profile).any():
                    raise SolveError(f"'{name}' is not a number somewhere. Check its constants and the stresses.")
        return profiles

    def _stored(self, solves: SolveStore, row: Row) -> _Peaks:
        def compute() -> _Peaks:
            profiles = self._profiles_of(solves.field(row), self.values_at(row))
            return _Peaks(
                {name: profile.astype(np.float32) for name, profile in profiles.items()},
                {name: float(profile.max()) for name, profile in profiles.items()},
            )

        path = self.folder_in(solves) / f"{row_digest(row, self.variables)}.npz"
        return cached(path, _Peaks, compute)
