"""The most likely ways in which an event occurs, and how they move when the model's outputs change."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp

from mechrel.analysis.answers.events import Events
from mechrel.arrays import Array
from mechrel.probability.designs import random_stream
from mechrel.reliability.form import DesignPoint, distance_along
from mechrel.reliability.given_evidence import ConditionedSamplers
from mechrel.surrogate.samples import rows_of

FARTHEST_SOLVE = 5.0  # standard deviations; beyond that the inputs are seldom physical
_REACH = 30.0  # standard deviations along a ray; no probability that matters lies farther out
_ON_WALL = 0.05  # standard deviations, to which a quick search finds a point


@dataclass(frozen=True)
class DesignPoints:
    """Those of one event, by a quick search."""

    events: Events
    key: str

    @cached_property
    def points(self) -> list[DesignPoint]:
        """Nearest first; none where the event is not random, or never or always occurs."""
        event = self.events.all[self.key]
        if event.observations:
            return self._samplers.design_points
        if not event.joint.dim:
            return []
        random = random_stream(self.events.context.study.seed, "design points")
        return event.design_points(self.events.surfaces, random)

    @cached_property
    def _samplers(self) -> ConditionedSamplers:
        return self.events.all[self.key].given_evidence(self.events.surfaces, self.events.context.study.seed)

    def row(self, point: DesignPoint, short_by: float = 0.0) -> dict[str, float]:
        """The model's inputs there, or as far toward it as is worth solving at.

        `short_by` stops so many standard deviations before the point.
        """
        event = self.events.all[self.key]
        inputs = self.events.solve_inputs
        if not event.outputs:
            return inputs.means
        distance = np.clip(point.beta - short_by, -FARTHEST_SOLVE, FARTHEST_SOLVE)
        values = event.joint.to_physical(point.at(distance)[None])
        return self.events.solvable(rows_of(inputs.completed(values))[0])

    @property
    def first_row(self) -> Mapping[str, float]:
        """That of the nearest point, or the means if there is none."""
        if not self.points:
            return self.events.solve_inputs.means
        return self.row(self.points[0])

    @property
    def is_led_by_failed_solves(self) -> bool:
        """Whether the event most likely occurs by a solve that fails, which no change to an output would move."""
        region = self.events.failed_region
        if region is None or not (self.points and self.events.counts_failed_solves(self.key)):
            return False
        values = self.events.all[self.key].joint.to_physical(self.points[0].u[None])
        return bool(region.margin(values)[0] < _ON_WALL)

    def betas_in(self, other: Events) -> Array:
        """How far along each point's direction the event begins in `other`, a variation of the same study."""
        event = other.all[self.key]
        if event.observations:  # a change may move the evidence too, which no ray would show
            beta = self._samplers.beta_of_other(event.conditioned(other.surfaces))
            return np.array([beta + point.beta - self.points[0].beta for point in self.points])
        limit_state = event.limit_state(other.surfaces)
        betas = [point.beta + distance_along(limit_state, point.u, point.direction, _REACH) for point in self.points]
        return np.array(betas)

    def log_pf_in(self, other: Events) -> float:
        """FORM's ln pf from those betas. Without any point it is just a number that rises as the margin falls."""
        if self.points:
            return float(logsumexp(log_ndtr(-self.betas_in(other))))
        event = other.all[self.key]
        limit_state = event.limit_state(other.surfaces)
        margin_at_medians = limit_state(np.zeros((1, event.joint.dim)))[0]
        return float(-np.arcsinh(np.nan_to_num(margin_at_medians)))
