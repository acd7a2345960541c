"""Each fatigue entry's outputs at a sample, from its stored stress history."""

from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row, Values
from mechrel.errors import InputError, SolveError, located
from mechrel.life.critical_plane import NodeDamage, damage_at
from mechrel.life.fatigue_curves import FatigueTable
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.study.outputs.fatigue import SEVERITY_ROOT, FatigueSection
from mechrel.study.outputs.links import follows_temperature

_TEMPERATURES = 129


@dataclass(frozen=True)
class Counted:
    """One entry on one stress field."""

    nodes: Array  # of its region
    table: FatigueTable
    found: NodeDamage

    def profiles(self, name: str, section: FatigueSection) -> dict[str, Array]:
        """Each of its outputs at every node. The output itself is the greatest of those."""
        return dict(
            zip(section.outputs(name), (self.found.damage ** (1 / SEVERITY_ROOT), self.found.utilisation), strict=False)
        )


@dataclass(frozen=True)
class _Stored:
    profiles: dict[str, Array]
    outputs: dict[str, float]


def counted(context: Context, name: str, field: StressField, values: Values, among: Array | None = None) -> Counted:
    """With these values of the study's names; at all nodes of its region, or at those `among` them."""
    section, history = context.study.fatigue[name], field.history
    assert history is not None
    with located(f"fatigue.{name}"):
        if field.mesh is None and section.region:
            raise InputError("a table of stresses has no regions. Remove `region`.")
        nodes = field.mesh.region(section.region).nodes if field.mesh else np.arange(history.node_count)
        temperatures, heat = None, history.temperature_at(nodes, history.extreme_instants)
        if heat is not None and follows_temperature({name: section}):
            temperatures = np.linspace(heat.min(), heat.max(), _TEMPERATURES)
        table = section.table(values, temperatures)
        found = damage_at(history, nodes if among is None else nodes[among], table, section.criterion or "normal")
        if not np.isfinite(found.damage).all():
            raise SolveError("the damage is not a number somewhere. Check the curve's constants and the stresses.")
    return Counted(nodes, table, found)


def _stored(solves: SolveStore, name: str, row: Row) -> _Stored:
    context, section = solves.context, solves.context.study.fatigue[name]
    read = context.names.model_variables + context.names.variables_read(section)

    def compute() -> _Stored:
        profiles = counted(
            context, name, solves.field(row), context.values_at({key: row[key] for key in read})
        ).profiles(name, section)
        return _Stored(
            {key: own.astype(np.float32) for key, own in profiles.items()},
            {key: float(own.max()) for key, own in profiles.items()},
        )

    return cached(solves.folder / context.folders.life(name) / f"{row_digest(row, read)}.npz", _Stored, compute)


def life_outputs(solves: SolveStore, row: Row) -> dict[str, float]:
    """Those of every entry, at a sample that has been solved. They are worked out only once."""
    return {
        key: value for name in solves.context.study.fatigue for key, value in _stored(solves, name, row).outputs.items()
    }


def profiles_at(solves: SolveStore, row: Row) -> dict[str, Array]:
    """For each output that is an extreme, its field over its region."""
    lives = (_stored(solves, name, row).profiles for name in solves.context.study.fatigue)
    return solves.profiles(row) | {key: values for own in lives for key, values in own.items()}
