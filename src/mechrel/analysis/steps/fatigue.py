"""What a fatigue entry gives beside its life: the map of it, and the cycles that do the damage at the worst place."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.kinds import profiles_at
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Tree, Values
from mechrel.errors import located
from mechrel.life.critical_plane import cycles_at
from mechrel.life.fatigue_curves import MEAN_CONSTANT, FatigueTable
from mechrel.life.miner import AMPLITUDE, DAMAGE, MEAN, REPEATS
from mechrel.mesh.pick import Place, place_at
from mechrel.notices import Concern, Notice
from mechrel.stress.field import StressField
from mechrel.stress.history import StressHistory
from mechrel.stress.tensors import principal, von_mises, widest_pair
from mechrel.study.outputs.fatigue import SEVERITY_ROOT, FatigueSection
from mechrel.trees import to_tree

ENDLESS = 1e30
"""Stands for an infinite life in a map."""
_CLASSES = 24  # of amplitude and of mean
_MOST_LISTED = 12
_NEAR_WORST = 40  # nodes that are counted again, since the stored severities have only single precision
_SAMPLED = 2000  # nodes, at which to see whether the stresses vary at all
_NO_VARIATION = 1e-6  # of the largest stress
_LARGEST_RATIO = 1e20  # of two severities, whose power then stays within the range of a number
_MATTERS = 0.1  # a mean stress over the amplitude
_SHEAR_MATTERS = 1.25  # von Mises over normal stress, which is 1 in tension and 1.73 in pure shear
_LOW_CYCLE = 1000  # cycles, where S-N curves end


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
    solves = SolveStore(context)
    means = context.inputs.means
    field = solves.field(means)
    outputs = {name: np.float64(value) for name, value in evaluate(solves, means, "nominal").outputs.items()}
    profiles = profiles_at(solves, means)
    lives = {}
    warnings = []
    for name in context.study.fatigue:
        lives[name], texts = _describe(context, name, field, {**context.nominal, **outputs}, profiles)
        warnings += [Notice(Concern.FATIGUE, f"{name}: {text}") for text in texts]
    return FatigueResult(lives, warnings=tuple(warnings))


def _describe(
    context: Context, name: str, field: StressField, values: Values, profiles: dict[str, Array]
) -> tuple[LifeDescription, list[str]]:
    """One entry, and the warnings about it."""
    section = context.study.fatigue[name]
    history = field.history
    assert history is not None
    severity, *utilisation = (profiles[output] for output in section.outputs(name))
    nodes = section.nodes_in(field)
    near_worst = nodes[np.argsort(-severity, kind="stable")[:_NEAR_WORST]]
    with located(f"fatigue.{name}"):
        counted = section.counted(field, near_worst, context.nominal)
    worst = int(counted.found.damage.argmax())
    node = int(near_worst[worst])
    record = cycles_at(history, node, counted.table, section.criterion or "normal", counted.found.readings[worst])
    place = None
    if field.mesh:
        place = place_at(field.mesh, field.mesh.points[node])
    life = float(context.names.formulas[name](values))
    by_node = np.full(history.node_count, np.nan)
    by_node[nodes] = _life_map(life, severity, *utilisation)
    description = LifeDescription(life, place, float(record[REPEATS].sum()), _classes(record), by_node)
    return description, list(_warnings(section, counted.table, history, np.append(node, near_worst), description))


def _life_map(life: float, severity: Array, utilisation: Array | None = None) -> Array:
    """Scaled to the entry's own life, which is corrected for the mesh and has any scatter at its mean."""
    does_damage = severity > 0
    if utilisation is not None:
        does_damage &= utilisation >= min(utilisation.max(), 1)
    ratios = float(severity.max()) / np.where(does_damage, severity, 1.0).astype(float)
    lives = life * np.minimum(ratios, _LARGEST_RATIO) ** SEVERITY_ROOT
    return np.where(does_damage, np.minimum(lives, ENDLESS), ENDLESS)


def _classes(record: Array) -> list[CycleClass]:
    if not record.shape[1]:
        return []
    width = max(record[AMPLITUDE].max(), np.ptp(record[MEAN]) / 2) / _CLASSES
    _, groups = np.unique(np.round(record[[AMPLITUDE, MEAN]] / width), axis=1, return_inverse=True)
    groups = groups.ravel()
    counts = np.bincount(groups, record[REPEATS])
    damage = np.bincount(groups, record[DAMAGE])
    amplitudes = np.bincount(groups, record[REPEATS] * record[AMPLITUDE]) / counts
    means = np.bincount(groups, record[REPEATS] * record[MEAN]) / counts
    shares = damage / (damage.sum() or 1.0)
    order = np.lexsort((-amplitudes, -shares))
    return [CycleClass(amplitudes[at], means[at], counts[at], shares[at]) for at in order]


def _warnings(
    section: FatigueSection, table: FatigueTable, history: StressHistory, nodes: Array, life: LifeDescription
) -> Iterator[str]:
    """For the `nodes` that are near the worst, with that one first."""
    sample = history.combined(history.patterns[:, :: 1 + history.node_count // _SAMPLED], history.extreme_instants)
    if not np.ptp(sample, axis=0).max() > _NO_VARIATION * np.abs(sample).max():
        yield "The stresses do not vary, so the life is endless. Check that a load reads a signal or the time."
        return
    if not life.classes or life.life > ENDLESS:
        return
    worst = life.classes[0]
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
    cycles_to_failure = life.life * worst.count / (worst.share_of_damage or 1.0)
    if section.stress_life and cycles_to_failure < _LOW_CYCLE:
        yield (
            f"The worst cycles last fewer than {_LOW_CYCLE:,} times, where the metal yields and a stress-life curve "
            "is unsafe. Use `strain_life`."
        )
    if section.mean_stress is None or section.mean_stress.ultimate is None:
        return
    peak = principal(history.combined(history.patterns[:, nodes[:1]], history.extreme_instants)).max()
    if peak > table.constants[:, MEAN_CONSTANT].max():
        yield f"The stress reaches {peak:.4g}, above the ultimate strength. The life does not cover breaking at once."


def _is_mostly_shear(history: StressHistory, nodes: Array) -> bool:
    """Whether a place that is near the worst has a range of von Mises stress well above any of normal stress."""
    stresses = history.combined(history.patterns[:, nodes], history.extreme_instants)
    normal = np.subtract(*widest_pair(stresses, "normal"))
    shear = np.subtract(*widest_pair(stresses, "von_mises"))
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
