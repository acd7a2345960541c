"""The totals of the loads, the reactions and the flows of heat, by which an engineer checks a model."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.mesh.mesh import RegionName
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.thermoelastic.problem import FixedTemperature
from mechrel.trees import to_tree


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
        heat = {"heat_balance": {"flows": to_tree(self.flows), "stored": self.stored}} if self.flows else {}
        return {
            "loads": to_tree(self.loads),
            "reactions": to_tree(self.reactions),
            "joints": to_tree(self.joints),
            **heat,
        }


def region_label(region: RegionName) -> str:
    """As the study names it."""
    return "the whole part" if region is None else region if isinstance(region, str) else ", ".join(region)


def heat_flows(
    equation: HeatEquation, times: Array, temperatures: Array, is_transient: bool
) -> tuple[list[Flow], float]:
    """For each condition, and the heat that is stored. Of steady states at several times, it gives the last."""
    if not is_transient:
        times, temperatures = times[-1:], temperatures[-1:]
    space, duration = equation.space, float(np.ptp(times))

    def mean(history: list[Array]) -> Array:
        return np.trapezoid(history, times, axis=0) / duration if is_transient else history[0]

    def taken_in(own: HeatEquation) -> Array:
        exchanges = zip(map(own.exchange, times), temperatures, strict=True)
        return mean([inflow - own.matrix(film) @ temperature for (film, inflow), temperature in exchanges])

    inflows = [taken_in(HeatEquation(space, equation.problem, equation.labels, [each])) for each in equation.conditions]
    storing = np.zeros(space.node_count)
    if is_transient:
        storing = (
            equation.matrix(equation.capacity(mean(list(temperatures))))
            @ (temperatures[-1] - temperatures[0])
            / duration
        )
    needed = (
        mean([equation.matrix(equation.conduction(each)) @ each for each in temperatures])
        + storing
        - np.sum(inflows, axis=0)
    )
    flows: list[Flow] = []
    for condition, inflow in reversed(list(zip(equation.conditions, inflows, strict=True))):  # the later one holds
        total = inflow.sum()
        if isinstance(condition, FixedTemperature):
            nodes = space.mesh.region(condition.region).nodes
            total, needed[nodes] = needed[nodes].sum(), 0.0
        flows.insert(0, Flow(region_label(condition.region), float(total)))
    return flows, float(storing.sum())
