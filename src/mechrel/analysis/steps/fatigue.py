"""What a fatigue entry gives beside its life: the map of it, and the cycles that do the damage at the worst place."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.lives import counted, profiles_at
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Tree
from mechrel.life.critical_plane import cycles_at
from mechrel.life.fatigue_curves import MEAN_CONSTANT, FatigueTable
from mechrel.life.miner import AMPLITUDE, DAMAGE, MEAN, REPEATS
from mechrel.mesh.pick import Place, place_at
from mechrel.stress.history import StressHistory
from mechrel.stress.tensors import principal, von_mises, widest_pair
from mechrel.study.outputs.fatigue import SEVERITY_ROOT, FatigueSection
from mechrel.trees import to_tree

ENDLESS = 1e30
"""Stands for an infinite life in a map."""
_CLASSES = 24  # of amplitude and of mean
_MOST_LISTED = 12
_NEAR_WORST, _SAMPLED = 40, 2000  # nodes
_MATTERS = 0.1  # a mean stress over the amplitude
_SHEAR_MATTERS = 1.25
_LOW_CYCLE = 1000


@dataclass(frozen=True)
class CycleClass:
    """Cycles of about one size in a pass. Those of a strain-life curve are the local ones, after yielding."""

    amplitude: float
    mean: float
    count: float
    share_of_damage: float


@dataclass(frozen=True)
class LifeDescription:
    """One entry at the means of the inputs. `by_node` is NaN outside its region."""

    life: float
    place: Place | None
    cycles_a_pass: float
    classes: list[CycleClass]  # the most damaging first
    by_node: Array


@dataclass(frozen=True)
class FatigueResult(StepResult):
    """A description of each entry."""

    lives: dict[str, LifeDescription]

    def summary(self) -> Tree:
        return {
            "fatigue": {
                name: {
                    "life": own.life,
                    "place": to_tree(own.place),
                    "cycles_a_pass": own.cycles_a_pass,
                    "cycles": to_tree(own.classes[:_MOST_LISTED]),
                }
                for name, own in self.lives.items()
            }
        }


def run(context: Context, task: Task, earlier: Results) -> FatigueResult:
    """Describe every entry."""
    solves, means = SolveStore(context), context.inputs.means
    field, outputs = (
        solves.field(means),
        {k: np.float64(v) for k, v in evaluate(solves, means, "nominal").outputs.items()},
    )
    assert field.history is not None
    lives, warnings, profiles = {}, [], profiles_at(solves, means)
    for name, section in context.study.fatigue.items():
        severity, *utilisation = (profiles[output] for output in section.outputs(name))
        near_worst = np.argsort(-severity, kind="stable")[:_NEAR_WORST]
        own = counted(context, name, field, context.nominal, near_worst)
        worst = int(own.found.damage.argmax())
        node, life = (
            int(own.nodes[near_worst[worst]]),
            float(context.names.formulas[name]({**context.nominal, **outputs})),
        )
        record = cycles_at(field.history, node, own.table, section.criterion or "normal", own.found.readings[worst])
        place = place_at(field.mesh, field.mesh.points[node]) if field.mesh else None
        by_node = np.full(field.history.node_count, np.nan)
        by_node[own.nodes] = _life_map(life, severity, *utilisation)
        lives[name] = LifeDescription(life, place, float(record[REPEATS].sum()), _classes(record), by_node)
        nodes = np.append(node, own.nodes[near_worst])
        warnings += [f"{name}: {said}" for said in _warnings(section, own.table, field.history, nodes, lives[name])]
    return FatigueResult(lives, warnings=tuple(warnings))


def _life_map(life: float, severity: Array, utilisation: Array | None = None) -> Array:
    """Scaled to the entry's own life, which is corrected for the mesh and has any scatter at its mean."""
    does_damage = (severity > 0) & (utilisation is None or utilisation >= min(utilisation.max(), 1))
    ratios = float(severity.max()) / np.where(does_damage, severity, 1.0).astype(float)
    return np.where(does_damage, np.minimum(life * np.minimum(ratios, 1e20) ** SEVERITY_ROOT, ENDLESS), ENDLESS)


def _classes(record: Array) -> list[CycleClass]:
    if not record.shape[1]:
        return []
    width = max(record[AMPLITUDE].max(), np.ptp(record[MEAN]) / 2) / _CLASSES
    groups = np.unique(np.round(record[[AMPLITUDE, MEAN]] / width), axis=1, return_inverse=True)[1].ravel()
    counts, damage = (np.bincount(groups, record[row]) for row in (REPEATS, DAMAGE))
    amplitudes, means = (np.bincount(groups, record[REPEATS] * record[row]) / counts for row in (AMPLITUDE, MEAN))
    shares = damage / (damage.sum() or 1.0)
    return [CycleClass(amplitudes[at], means[at], counts[at], shares[at]) for at in np.lexsort((-amplitudes, -shares))]


def _warnings(
    section: FatigueSection, table: FatigueTable, history: StressHistory, nodes: Array, life: LifeDescription
) -> Iterator[str]:
    """For the `nodes` that are near the worst, with that one first."""
    sample = history.combined(history.patterns[:, :: 1 + history.node_count // _SAMPLED], history.extreme_instants)
    if not np.ptp(sample, axis=0).max() > 1e-6 * np.abs(sample).max():
        yield "The stresses do not vary, so the life is endless. Check that a load reads a signal or the time."
        return
    if not life.classes or life.life > ENDLESS:
        return
    stresses, worst = history.combined(history.patterns[:, nodes[:1]], history.extreme_instants), life.classes[0]
    if section.mean_stress is None and worst.mean > _MATTERS * worst.amplitude:
        yield (
            f"The worst cycles have a mean stress of {worst.mean:.3g}, which is not allowed for. "
            "Give a rule under `mean_stress`, or `rule: none`."
        )
    if section.criterion is None and _is_mostly_shear(history, nodes):
        yield (
            "The worst stresses are largely shear, which harms a ductile metal more than their normal stress shows. "
            "Set `criterion` to von_mises, or to normal for a brittle one."
        )
    if section.stress_life and life.life * worst.count / (worst.share_of_damage or 1.0) < _LOW_CYCLE:
        yield (
            f"The worst cycles last fewer than {_LOW_CYCLE:,} times, where the metal yields and a stress-life curve "
            "is unsafe. Use `strain_life`."
        )
    is_ultimate = section.mean_stress is not None and section.mean_stress.ultimate is not None
    if is_ultimate and (peak := principal(stresses).max()) > table.constants[:, MEAN_CONSTANT].max():
        yield f"The stress reaches {peak:.4g}, above the ultimate strength. The life does not cover breaking at once."


def _is_mostly_shear(history: StressHistory, nodes: Array) -> bool:
    """Whether a place that is near the worst has a range of von Mises stress well above any of normal stress."""
    stresses = history.combined(history.patterns[:, nodes], history.extreme_instants)
    normal, shear = (np.subtract(*widest_pair(stresses, measure)) for measure in ("normal", "von_mises"))
    return bool(von_mises(shear).max() > _SHEAR_MATTERS * np.abs(principal(normal)).max())


STEP = Step(
    "fatigue",
    "Map each fatigue life, and find the cycles that use it up",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.fatigue,
    result=FatigueResult,
    minutes_per_unknown=4e-5,
)
