"""A few rows of inputs solved on ever finer meshes, and what that says of the outputs on an infinitely fine one."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.hazards import HAZARD_PREFIX
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import (
    AnchorSolve,
    is_like_its_successors,
    mesh_of,
)
from mechrel.mesh.adapt.convergence import Limit, limit_of
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.mesh.geometry import centres
from mechrel.mesh.surfaces.kinks import kink_near

# At a kink of angle a, a stress grows by 0.22 a with each halving; the smooth shape's lies within some 2.5 of those.
_KINK_TO_STRESS, _KINK_TO_HAZARD = 0.55, 0.06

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

    @property
    def comparable_levels(self) -> list[Level]:
        """Those of one kind of element."""
        return self.levels[0 if is_like_its_successors(mesh_of(self.levels[0].context)) else 1 :] or self.levels

    def lead_of(self, anchor: int) -> int:
        """The anchor that is solved in its stead; itself if it follows none."""
        return self.lead_of(self.leads[anchor]) if anchor in self.leads else anchor

    def solve_of(self, anchor: int, level: int) -> AnchorSolve:
        """Its own on that level, or else that of the anchor that it follows there."""
        solves = self.levels[level].solves
        return solves[anchor] if anchor in solves else self.solve_of(self.leads[anchor], level)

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
            value, end = (self._like_lead(anchor, output, lead.value + error) for error in (0.0, lead.error))
            return replace(lead, value=value, error=abs(end - value))
        return self.final.get((anchor, output)) or self._own_limit(anchor, output)

    def _own_limit(self, anchor: int, output: str) -> Limit:
        levels, errors = self.comparable_levels, self.levels[-1].solves[anchor].maps[output]
        values = [level.solves[anchor].maps[output].value for level in levels]
        earlier = levels[-3:][0]
        # On a smooth field the jumps fall with the square of the size, and at a singularity not at all.
        is_smooth = (
            errors.roughness < earlier.solves[anchor].maps[output].roughness * (levels[-1].size / earlier.size) ** 0.6
        )
        limit = limit_of(values, [level.size for level in levels], is_smooth)
        if len(values) < 2:
            return limit
        change, shape_error = abs(values[-1] - values[-2]), self.shape_error(anchor, output)
        # Two meshes may agree by luck, and far elements that were never refined show in no change at all.
        unseen = min(np.hypot(errors.noise, errors.spread.sum() / 2), 2 * np.abs(np.diff(values)).max())
        if errors.core.any() and max(change, unseen) <= shape_error:  # finer meshes would only resolve the kinks
            return Limit(values[-1], math.hypot(shape_error, change / 2))
        return replace(limit, error=math.hypot(limit.error, shape_error, unseen * errors.core.any()))

    def shape_error(self, anchor: int, output: str) -> float:
        """How far a stress or a hazard may be off since a split mesh keeps the kinks between the given mesh's faces."""
        errors, given = self.solve_of(anchor, -1).maps[output], mesh_of(self.levels[0].context)
        is_hazard = output.startswith(HAZARD_PREFIX)
        if not self.levels[-1].is_split or not (is_hazard or (errors.core.any() and self._is_stress(output))):
            return 0.0
        place = np.array(errors.place)
        reach = Sizes(given).by_element[np.linalg.norm(centres(given) - place, axis=1).argmin()]
        kink = kink_near(mesh_of(self.levels[-1].context), place, reach, has_facets=given.cells[0].kind.order == 1)
        if is_hazard:
            return errors.value * _KINK_TO_HAZARD * (self.solve_of(anchor, -1).exponents[output] * kink) ** 2
        return abs(errors.value) * _KINK_TO_STRESS * kink

    def _is_stress(self, output: str) -> bool:
        response = self.levels[0].context.study.responses.get(output)
        return not (
            response and response.field.startswith(("temperature", "displacement", "contact_gap", "contact_slip"))
        )

    def is_offset(self, output: str) -> bool:
        """A temperature has no natural zero, so its error is no share of it."""
        responses = self.levels[0].context.study.responses
        return output in responses and responses[output].field == "temperature"

    def _like_lead(self, anchor: int, output: str, lead_value: float) -> float:
        last = max(index for index, level in enumerate(self.levels) if anchor in level.solves)
        own, before = self.value(anchor, output, last), self.value(self.leads[anchor], output, last)
        if self.is_offset(output):
            return own + lead_value - before
        return float(Shift.between(before, lead_value, not output.startswith(HAZARD_PREFIX))(own))

    def anchor_of(self, goal: Goal) -> int:
        """The number of its row."""
        return self.anchors.index(goal.row)

    def effect(self, goal: Goal, change: float) -> float:
        """How far a change to a goal's output moves ln pf."""
        return goal.effect(change, self.value(self.anchor_of(goal), goal.output, len(self.levels) - 1))
