"""The totals of the loads, the reactions and the flows of heat, by which an engineer checks a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.thermoelastic.applied.heat import HeatCondition
from mechrel.thermoelastic.applied.supports import Restraint
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.trees import from_tree, to_tree


@dataclass(frozen=True)
class Total:
    """The force of one load or support on the modelled part. Of a revolved part, the first entry sums radial forces."""

    region: str
    force: list[float]
    time: float | None = None  # where the loads vary: when this one is largest, or when they all are


@dataclass(frozen=True)
class Flow:
    """The heat that enters the modelled part through one condition, in mW; over a transient, its mean."""

    region: str
    inflow: float


@dataclass(frozen=True)
class JointFacts:
    """Two regions that are glued by sharing their nodes, that are bonded, or that are in contact and may open."""

    between: list[str]
    kind: Literal["glued", "bonded", "contact"]
    area: float  # over which they touch as they are drawn
    force: float | None = None  # that presses them together, when that is largest


@dataclass(frozen=True)
class Balance:
    """Each list follows the study's own. The flows add up to the heat that is `stored` in a unit of time."""

    loads: list[Total] = field(default_factory=list)
    reactions: list[Total] = field(default_factory=list)
    flows: list[Flow] = field(default_factory=list)
    stored: float = 0.0
    joints: list[JointFacts] = field(default_factory=list)

    def summary(self) -> Tree:
        """Its part of summary.json."""
        summary = {"loads": to_tree(self.loads), "reactions": to_tree(self.reactions), "joints": to_tree(self.joints)}
        if self.flows:
            summary["heat_balance"] = {"flows": to_tree(self.flows), "stored": self.stored}
        return summary

    @classmethod
    def from_summary(cls, summary: Tree) -> "Balance":
        """The inverse of `summary`. It is empty for a summary that has none of its keys."""
        lists = {key: summary[key] for key in ("loads", "reactions", "joints") if key in summary}
        return from_tree(cls, lists | summary.get("heat_balance", {}))


def region_label(region: RegionName) -> str:
    """As the study names it."""
    if region is None:
        return "the whole part"
    if isinstance(region, str):
        return region
    return ", ".join(region)


def reactions(mesh: Mesh, supports: Sequence[Restraint], unbalanced: Array, on_floors: Sequence[Array]) -> list[Array]:
    """The total force of each support. Of two that hold a node one way, the first bears it.

    unbalanced: the nodal forces that the supports must supply, apart from their floors.
    on_floors: the total force of each floor of each support in turn.
    """
    left = unbalanced.copy()
    floor_forces = iter(on_floors)
    totals = []
    for support in supports:
        own = [next(floor_forces) for _ in support.floors()]
        totals.append(support.reaction(mesh, left, own))
    return totals


def heat_flows(
    equation: HeatEquation, times: Array, temperatures: Array, is_transient: bool
) -> tuple[list[Flow], float]:
    """For each condition, and the heat that is stored. Of steady states at several times, it gives the last."""
    if not is_transient:
        times = times[-1:]
        temperatures = temperatures[-1:]
    space = equation.space
    duration = float(np.ptp(times))

    def mean(history: list[Array]) -> Array:
        if is_transient:
            return np.trapezoid(history, times, axis=0) / duration
        return history[0]

    def taken_in(condition: HeatCondition) -> Array:
        alone = HeatEquation(space, equation.problem, equation.labels, [condition])
        history = []
        for time, temperature in zip(times, temperatures, strict=True):
            film, inflow = alone.exchange(time)
            history.append(inflow - alone.matrix(film) @ temperature)
        return mean(history)

    inflows = [taken_in(condition) for condition in equation.conditions]
    storing = np.zeros(space.node_count)
    if is_transient:
        capacity = equation.matrix(equation.capacity(mean(list(temperatures))))
        storing = capacity @ (temperatures[-1] - temperatures[0]) / duration
    conducted = mean([equation.matrix(equation.conduction(each)) @ each for each in temperatures])
    needed = conducted + storing - np.sum(inflows, axis=0)
    flows: list[Flow] = []
    # Backwards, since of two conditions that hold a node, the later one counts.
    for condition, inflow in zip(reversed(equation.conditions), reversed(inflows), strict=True):
        if condition.terms().held is None:
            total = inflow.sum()
        else:
            nodes = space.mesh.region(condition.region).nodes
            total = needed[nodes].sum()
            needed[nodes] = 0.0
        flows.insert(0, Flow(region_label(condition.region), float(total)))
    return flows, float(storing.sum())
