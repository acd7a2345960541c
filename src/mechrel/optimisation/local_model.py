"""Beta near one design, cheap and smooth enough for an optimiser.

A ray is the line through a design point. How far along its rays an event begins gives FORM's beta for any design
nearby. Sampling then corrects that beta and its slopes, so the optimum is that of the sampled probabilities.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from mechrel.arrays import Array
from mechrel.optimisation.problem import Betas, DesignProblem
from mechrel.probability.designs import random_stream
from mechrel.reliability.cloud import Cloud
from mechrel.reliability.estimate import beta_of
from mechrel.reliability.form import DesignPoint, distance_along, gradient

FARTHEST = 30.0
_SAMPLED_BETAS = (-3.0, 8.5)  # outside these, FORM's is good enough to steer by
_BETAS_GIVEN_EVIDENCE = (-8.0, 9.0)  # evidence may make an event certain or impossible, whatever its rays say
_MOST_RAYS = 6
_SAME_RAY = 0.8  # the cosine
_BETA_STEP, _LARGEST_STEP = 0.15, 0.04  # for a sampled slope: in beta, and in the unit cube


@dataclass(frozen=True)
class LocalModel:
    """The corrections are `offsets` at the `centre`, with `slopes`."""

    problem: DesignProblem
    centre: Array
    rays: dict[str, list[DesignPoint]]
    offsets: Betas = field(default_factory=dict)
    slopes: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def at(cls, problem: DesignProblem, x: Array, earlier: "LocalModel | None" = None) -> "LocalModel":
        """Without corrections. The rays of an `earlier` one keep in view the ways of failing that it has met."""
        return cls(
            problem, x, {key: _rays(problem, x, key, earlier.rays[key] if earlier else []) for key in problem.keys}
        )

    def betas(self, x: Array) -> Betas:
        """Of each event that decides the optimum."""
        return {key: self.beta(x, key) for key in self.rays}

    def beta(self, x: Array, key: str) -> float:
        """Of one event."""
        if (stand_in := self.problem.stand_in_beta(x, key)) is not None:
            return stand_in
        correction = self.offsets.get(key, 0.0) + (self.slopes[key] @ (x - self.centre) if key in self.slopes else 0.0)
        return float(ndtri_exp(log_ndtr(self._along_rays(x, key)).sum()) + correction)

    def _along_rays(self, x: Array, key: str) -> Array:
        limit_state, rays = self.problem.limit_state(x, key), self.rays[key]
        if not rays:
            is_safe = limit_state(np.zeros((1, self.problem.event(x, key)[0].joint.dim)))[0] > 0
            return np.array([FARTHEST if is_safe else -FARTHEST])
        betas = [ray.beta + distance_along(limit_state, ray.u, ray.step, FARTHEST) for ray in rays]
        return np.clip(betas, -FARTHEST, FARTHEST)

    def to_steer_by(self, with_slopes: bool = True) -> "LocalModel":
        """With corrections only where FORM would mislead."""
        return self.sampled(with_slopes) if self.problem.has_evidence else self

    def sampled(self, with_slopes: bool = True) -> "LocalModel":
        """With corrections."""
        offsets, slopes, problem = {}, {}, self.problem
        for key, rough in self.betas(self.centre).items():
            event, surfaces = problem.event(self.centre, key)
            if not event.joint.dim or not (_SAMPLED_BETAS[0] < rough < _SAMPLED_BETAS[1] or event.observations):
                continue
            cloud = event.given_evidence(surfaces, problem.seed).cloud

            def offset(x: Array, key: str = key, cloud: Cloud = cloud) -> float:
                event, surfaces = problem.event(x, key)
                beta = beta_of(cloud.tally(event.conditioned(surfaces)).pf)
                return (np.clip(beta, *_BETAS_GIVEN_EVIDENCE) if event.observations else beta) - self.beta(x, key)

            if not np.isfinite(own := offset(self.centre)):
                continue
            offsets[key] = own
            if with_slopes:
                pairs = [self._either_side(key, axis) for axis in range(problem.dim)]
                found = np.array([(offset(high) - offset(low)) / (high - low).sum() for low, high in pairs])
                slopes[key] = np.where(np.isfinite(found), found, 0.0)
        return replace(self, offsets=offsets, slopes=slopes)

    def _either_side(self, key: str, axis: int) -> tuple[Array, Array]:
        """Two designs so near that the same sampled points serve both."""

        def apart(step: float) -> tuple[Array, Array]:
            move = step * np.eye(self.problem.dim)[axis]
            return (self.centre - move).clip(0, 1), (self.centre + move).clip(0, 1)

        low, high = (self._along_rays(x, key) for x in apart(_LARGEST_STEP / 10))
        change = 5 * np.abs(high - low)[low < low.min() + 2].max()
        return apart(_LARGEST_STEP * _BETA_STEP / max(change, _BETA_STEP))


def _rays(problem: DesignProblem, x: Array, key: str, earlier: list[DesignPoint]) -> list[DesignPoint]:
    event, surfaces = problem.event(x, key)
    if not event.joint.dim:
        return []
    rays, limit_state = event.design_points(surfaces, random_stream(problem.seed, "rays")), event.limit_state(surfaces)
    for ray in earlier:
        beta = ray.beta + distance_along(limit_state, ray.u, ray.step, FARTHEST)
        if all(ray.direction @ own.direction < _SAME_RAY and beta > own.beta > 0 for own in rays):
            rays.append(ray)
    origin = np.zeros(event.joint.dim)
    if not rays and (slope := gradient(limit_state, origin)).any():
        return [DesignPoint(origin, 0.0, slope, False)]
    return rays[:_MOST_RAYS]
