"""A few rows of inputs solved on ever finer meshes, and what that says of the outputs on an infinitely fine one."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.base import Measure
from mechrel.analysis.outputs.kinds import measures_of
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import AnchorSolve, is_like_its_successors, mesh_of
from mechrel.mesh.adapt.convergence import Limit, limit_of
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.mesh.geometry import centres
from mechrel.mesh.surfaces.kinks import kink_near
from mechrel.models.error_maps import ErrorMap

# At a kink of angle a, a stress grows by 0.22 a with each halving; the smooth shape's lies within some 2.5 of those.
_KINK_TO_STRESS = 0.55
_KINK_TO_STEEP = 0.06  # a sum over the part feels a kink only in the second order
_WAVE_TO_STEEP = 0.25  # likewise a stress that waves about the true one: the mean of a squared sine, over two
# On a smooth field the jumps fall with the square of the elements' size, and at a singularity not at all.
_SMOOTH_ORDER = 0.6
_TELLING_CHANGES = 3  # four meshes in a row do not agree by luck, whatever the coarser ones gave

Stop = Literal["tolerance", "nodes", "failure"]


@dataclass(frozen=True)
class Level:
    """One mesh, the `size` of its elements where they matter over that of the first mesh, and its solves by anchor."""

    context: Context
    size: float
    solves: dict[int, AnchorSolve]
    is_split: bool = False  # from the mesh before it, and so no truer to the part's shape

    @property
    def nodes(self) -> int:
        """Of its mesh."""
        return len(mesh_of(self.context).points)


@dataclass
class Sequence:
    """An anchor is a row of inputs. One that converges like another follows that one, and is solved no more."""

    anchors: list[dict[str, float]]
    goals: list[Goal]
    tolerance: float
    most_nodes: int
    levels: list[Level] = field(default_factory=list)
    leads: dict[int, int] = field(default_factory=dict)  # of the anchors that follow
    final: dict[tuple[int, str], Limit] = field(default_factory=dict)  # of the outputs that need no further mesh
    stop: Stop = "tolerance"
    failure: str | None = None

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Of the outputs."""
        return measures_of(self.levels[0].context)

    @property
    def comparable_levels(self) -> list[Level]:
        """Those of one kind of element."""
        if len(self.levels) == 1 or is_like_its_successors(mesh_of(self.levels[0].context)):
            return self.levels
        return self.levels[1:]

    def lead_of(self, anchor: int) -> int:
        """The anchor that is solved in its stead; itself if it follows none."""
        while anchor in self.leads:
            anchor = self.leads[anchor]
        return anchor

    def solve_of(self, anchor: int, level: int) -> AnchorSolve:
        """Its own on that level, or else that of the anchor that it follows there."""
        solves = self.levels[level].solves
        while anchor not in solves:
            anchor = self.leads[anchor]
        return solves[anchor]

    def errors_of(self, anchor: int, output: str, level: int = -1) -> ErrorMap:
        """The error map of that solve."""
        return self.solve_of(anchor, level).maps[output]

    def value(self, anchor: int, output: str, level: int) -> float:
        """An output on one level, without any false tension."""
        if anchor in self.levels[level].solves:
            return self.levels[level].solves[anchor].maps[output].value
        return self._like_lead(anchor, output, self.value(self.leads[anchor], output, level))

    def sampled(self, anchor: int, output: str, level: int) -> float:
        """An output on one level, as a sample there would give it."""
        solve = self.solve_of(anchor, level)
        excess = Shift.between(solve.maps[output].value, solve.sample.outputs[output])
        return float(excess(self.value(anchor, output, level)))

    def limit(self, anchor: int, output: str) -> Limit:
        """An output on an infinitely fine mesh."""
        if anchor in self.leads:
            lead = self.limit(self.leads[anchor], output)
            value = self._like_lead(anchor, output, lead.value)
            end = self._like_lead(anchor, output, lead.value + lead.error)
            return replace(lead, value=value, error=abs(end - value))
        return self.final.get((anchor, output)) or self._own_limit(anchor, output)

    def _own_limit(self, anchor: int, output: str) -> Limit:
        levels = self.comparable_levels
        values = [level.solves[anchor].maps[output].value for level in levels]
        limit = limit_of(values, [level.size for level in levels], self._is_smooth(anchor, output))
        if len(values) < 2:
            return limit
        errors = self.errors_of(anchor, output)
        shape_error = self.shape_error(anchor, output)
        if not errors.core.any():  # it is a sum over many elements, whose luck evens out
            return replace(limit, error=math.hypot(limit.error, shape_error))
        changes = np.abs(np.diff(values))
        # Two meshes may agree by luck, and far elements that were never refined show in no change at all.
        unseen = min(np.hypot(errors.noise, errors.spread.sum() / 2), 2 * changes[-_TELLING_CHANGES:].max())
        if max(changes[-1], unseen) <= shape_error:  # finer meshes would only resolve the kinks
            return Limit(values[-1], math.hypot(shape_error, changes[-1] / 2))
        return replace(limit, error=math.hypot(limit.error, shape_error, unseen))

    def _is_smooth(self, anchor: int, output: str) -> bool:
        """Whether the jumps at the output's place have fallen over the last three meshes."""
        earlier = self.comparable_levels[-3:][0]
        shrink = self.levels[-1].size / earlier.size
        before = earlier.solves[anchor].maps[output].roughness
        return self.errors_of(anchor, output).roughness < before * shrink**_SMOOTH_ORDER

    def shape_error(self, anchor: int, output: str) -> float:
        """How far an output may be off since a split mesh keeps its kinks, and its gaps from a thin wall."""
        if not self.levels[-1].is_split:
            return 0.0
        errors = self.errors_of(anchor, output)
        measure = self.measures[output]
        part = self.levels[-1].context.part
        of_wall = 0.0
        if part and part.departure and (measure.is_steep or errors.core.any()):
            of_wall = part.departure.stress_error(np.array(errors.place))
        if measure.is_steep:
            exponent = self.solve_of(anchor, -1).exponents[output]
            of_kinks = _KINK_TO_STEEP * (exponent * self._kink_at(errors.place)) ** 2
            return errors.value * max(of_kinks, _WAVE_TO_STEEP * (exponent * of_wall) ** 2)
        if measure.follows_stress and errors.core.any():
            return abs(errors.value) * max(_KINK_TO_STRESS * self._kink_at(errors.place), of_wall)
        return 0.0

    def _kink_at(self, point: list[float]) -> float:
        """The largest within the size of the given mesh's element there, in radians."""
        given = mesh_of(self.levels[0].context)
        place = np.array(point)
        nearest = np.linalg.norm(centres(given) - place, axis=1).argmin()
        reach = Sizes(given).by_element[nearest]
        return kink_near(mesh_of(self.levels[-1].context), place, reach, has_facets=given.cells[0].kind.order == 1)

    def is_offset(self, output: str) -> bool:
        """Whether its error is a difference, and no share of it."""
        return not self.measures[output].has_zero

    def _like_lead(self, anchor: int, output: str, lead_value: float) -> float:
        """A follower's output where that of its lead is `lead_value`, to judge by the last mesh that had both."""
        last = max(index for index, level in enumerate(self.levels) if anchor in level.solves)
        own = self.value(anchor, output, last)
        lead_before = self.value(self.leads[anchor], output, last)
        if self.is_offset(output):
            return own + lead_value - lead_before
        shift = Shift.between(lead_before, lead_value, may_offset=not self.measures[output].is_steep)
        return float(shift(own))

    def anchor_of(self, goal: Goal) -> int:
        """The number of its row."""
        return self.anchors.index(goal.row)

    def effect(self, goal: Goal, change: float) -> float:
        """How far a change to a goal's output moves ln pf."""
        return goal.effect(change, self.value(self.anchor_of(goal), goal.output, -1))
