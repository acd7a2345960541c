"""A whole transient in a reduced basis, which grows until the residuals on the full mesh are small.

Temperatures at all times are combinations of a few dozen fields. Among those a cycle costs next to nothing, and the
stabilised one is found exactly. The steps and their error control are those of the full solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.lanes import LANES, side_by_side
from mechrel.linear.blocks import combined
from mechrel.linear.solver import LinearSystem, Solver
from mechrel.thermoelastic.heat.separated import Separated
from mechrel.thermoelastic.heat.time_steps import (
    BETWEEN_STEPS,
    ERROR_WEIGHTS,
    GAMMA,
    NODES,
    ROWS,
    SHORTEST_STEP,
    UNRESOLVED,
    WEIGHTS,
    History,
    StepSolvers,
    allowance,
    refuse_too_many,
)
from mechrel.thermoelastic.history.timeline import NUDGE
from mechrel.thermoelastic.problem import Transient

_FAIR = 10.0  # times a step's allowed error
_WORTH_KEEPING = 2.0  # the same, as the root of a sum of squares over all nodes and stages
_USUAL_STEPS = 50  # with more, the errors of the basis have more room to add up
_MOST_VECTORS, _MOST_KEPT = 200, 80
_MOST_NEW = LANES
_CORRECTION_TOLERANCE = 0.1


@dataclass(frozen=True)
class _Stages:
    """The three stages of each step: the factors of the films and inflows, and the inverse of each one's matrix."""

    steps: Array
    films: Array  # (step, stage, term)
    inflows: Array
    inverses: list[list[Array]]


@dataclass(frozen=True)
class _CyclePath:
    """One cycle in the basis: its `start`, and the value and the slope at each stage, as (step, stage, vector)."""

    start: Array
    values: Array
    slopes: Array

    @property
    def ends(self) -> Array:
        """The start, and the end of each step."""
        return np.vstack([self.start, self.values[:, -1]])


class ReducedCycle:
    """For one problem. It starts from an `earlier` basis, and from the temperature `start` unless it is stabilised."""

    def __init__(
        self,
        separated: Separated,
        transient: Transient,
        solvers: StepSolvers,
        steady_solver: Solver,
        start: Array,
        earlier: Array | None,
    ) -> None:
        self.separated, self.transient, self.solvers, self.steady_solver = separated, transient, solvers, steady_solver
        self.equation, self.enrichments = separated.equation, 0
        self.entries = [separated.capacity, separated.conduction, *separated.films]
        self.start, self.basis = start - separated.lift, np.empty((0, len(start)))
        self.images = [self.basis] * len(self.entries)  # each matrix times the basis
        self.small = np.empty((len(self.entries), 0, 0))  # and projected on it
        self._used, self._largest_error = np.empty((0, 0)), np.inf
        self._extend(np.vstack([np.ones(len(start)), self.start, self.basis if earlier is None else earlier]))

    def solve(self, times: Array) -> History | None:
        """None if the basis grows too large, or a condition is not a valid number."""
        while len(self.basis) <= _MOST_VECTORS and (stages := self._stages(times)):
            paths = self._paths(stages)
            # While a part warms up, the first cycle has the largest swing and needs the shortest steps.
            temperatures = self._temperatures(paths[0])
            allowed = allowance(temperatures, self.transient.tolerance)
            is_rough = np.any([self._step_errors(stages, path) > allowed for path in paths], axis=0)
            halved = is_rough & (stages.steps > SHORTEST_STEP * times[-1])
            # A poor basis would ask for the wrong steps.
            if halved.any() and self._largest_error < _FAIR * allowed:
                times = np.union1d(times, (times[:-1] + stages.steps / 2)[halved])
                refuse_too_many(len(times))
                continue
            bound = allowed * min(1.0, _USUAL_STEPS / len(stages.steps))
            corrections = [each for path in paths for each in self._corrections(stages, path, bound)]
            self._largest_error = max((float(np.abs(each).max()) for each in corrections), default=0.0)
            if corrections:
                self.enrichments += 1
                if not self._extend(_leading(np.vstack(corrections), bound)):
                    return None
            elif not halved.any():
                changes = [GAMMA * stages.steps[:, None, None] * path.slopes for path in paths]
                self._used = (
                    np.vstack([*changes, *(path.values for path in paths)]).reshape(-1, len(self.basis)) / bound
                )
                last = self._temperatures(paths[-1]) if paths[1:] else temperatures
                return History(times, last, (UNRESOLVED,) if is_rough[1:].any() else ())
        return None

    def _temperatures(self, path: _CyclePath) -> Array:
        return path.ends @ self.basis + self.separated.lift

    def worth_keeping(self, earlier: Array | None) -> Array:
        """A basis for later problems: the `earlier` one, and while there is room what this solution has needed too."""
        known = np.empty((0, len(self.basis))) if earlier is None else earlier @ self.basis.T
        _, strengths, modes = np.linalg.svd(self._used - self._used @ known.T @ known, full_matrices=False)
        return np.vstack([known, modes[strengths > _WORTH_KEEPING]])[:_MOST_KEPT] @ self.basis

    def _extend(self, vectors: Array) -> bool:
        """Returns whether they added anything."""
        vectors[:, self.equation.held] = 0.0
        if not len(new := _beyond(vectors, self.basis, 1e-5)):
            return False
        known, self.basis = len(self.basis), np.vstack([self.basis, new])
        images = [self.equation.matrix(entries).times_many(new) for entries in self.entries]
        self.images = [np.vstack(pair) for pair in zip(self.images, images, strict=True)]
        rows = np.array([image @ self.basis.T for image in images])
        self.small = np.block([[self.small, rows[:, :, :known].swapaxes(1, 2)], [rows]])
        return True

    def _stages(self, times: Array) -> _Stages | None:
        steps = np.diff(times)
        instants = np.minimum(times[:-1, None] + np.outer(steps, NODES), times[1:, None] - NUDGE * times[-1])
        films, inflows = self.separated.factors_at(instants.ravel())
        if not (np.isfinite(inflows).all() and (films >= 0).all() and np.isfinite(films).all()):
            return None
        weights = np.column_stack([np.repeat(1 / (GAMMA * steps), 3), np.ones(len(films)), films])
        _, first, labels = np.unique(weights.astype(np.float32), axis=0, return_index=True, return_inverse=True)
        inverses = np.linalg.inv(np.tensordot(weights[first], self.small, axes=1))
        by_step = [[inverses[label] for label in own] for own in labels.reshape(-1, 3)]
        return _Stages(steps, films.reshape(len(steps), 3, -1), inflows.reshape(len(steps), 3, -1), by_step)

    def _paths(self, stages: _Stages) -> list[_CyclePath]:
        """The stabilised cycle; or the first, the last, and a few between them."""
        size, cycles = len(self.basis), self.transient.cycles
        loads, start = stages.inflows @ (self.separated.inflows @ self.basis.T), self.basis @ self.start
        if cycles == 1:
            return [self._path(stages, loads, start)]
        # A cycle maps its start linearly to its end. The last row follows the loads alone.
        cycle, maps = np.eye(size + 1, size), {}
        for step, inverses in enumerate(stages.inverses):
            if (kind := tuple(map(id, inverses))) not in maps:
                maps[kind] = self._step(stages, step, np.eye(size), np.zeros(3))[0][-1]
            cycle = cycle @ maps[kind]
            cycle[-1] += self._step(stages, step, np.zeros(size), loads[step])[0][-1]
        if cycles is None:
            return [self._path(stages, loads, np.linalg.solve(np.eye(size) - cycle[:-1].T, cycle[-1]))]
        starts = [start]
        for _ in range(cycles - 1):
            starts.append(starts[-1] @ cycle[:-1] + cycle[-1])
        return [
            self._path(stages, loads, starts[n - 1]) for n in np.unique(np.geomspace(1, cycles, 4).round().astype(int))
        ]

    def _path(self, stages: _Stages, loads: Array, start: Array) -> _CyclePath:
        values, slopes = np.empty(loads.shape), np.empty(loads.shape)
        for step in range(len(loads)):
            values[step], slopes[step] = self._step(stages, step, values[step - 1, -1] if step else start, loads[step])
        return _CyclePath(start, values, slopes)

    def _step(self, stages: _Stages, step: int, start: Array, loads: Array) -> tuple[list[Array], list[Array]]:
        """The value and the slope at each stage, for one start or for each row of several."""
        length, values, slopes = stages.steps[step], [], list[Array]()
        for row, load, inverse in zip(ROWS, loads, stages.inverses[step], strict=True):
            known = start + sum(length * weight * slope for weight, slope in zip(row, slopes, strict=True))
            values.append((known @ self.small[0] / (GAMMA * length) + load) @ inverse)
            slopes.append((values[-1] - known) / (GAMMA * length))
        return values, slopes

    def _step_errors(self, stages: _Stages, path: _CyclePath) -> Array:
        defects = ERROR_WEIGHTS @ path.slopes @ self.small[0] / GAMMA
        local = [defect @ inverses[-1] for defect, inverses in zip(defects, stages.inverses, strict=True)]
        bows = GAMMA * (stages.steps[:, None] * path.slopes[:, 0] - np.diff(path.ends, axis=0)) / BETWEEN_STEPS
        return np.maximum(*(np.abs(errors @ self.basis).max(axis=1) for errors in (np.array(local), bows)))

    def _corrections(self, stages: _Stages, path: _CyclePath, bound: float) -> Iterator[Array]:
        """Fields that the basis lacks, wherever a residual on the full mesh would move a temperature beyond `bound`."""
        film_terms = [stages.films[..., [term]] * path.values for term in range(stages.films.shape[-1])]
        weights = np.concatenate([stages.inflows, -path.slopes, -path.values, *(-each for each in film_terms)], axis=2)
        shares = stages.steps[:, None] * WEIGHTS / stages.steps.sum()
        # One stage of each step is tried: the last, but the first where a short step follows a long one.
        steps = np.arange(len(stages.steps))
        tried = steps, np.where(np.roll(stages.steps, 1) > 2 * stages.steps, 0, 2)
        weights, films = np.vstack([weights[tried], np.tensordot(shares, weights, axes=2)]), stages.films[tried]
        vectors = [self.separated.inflows, *self.images]
        parts = np.split(weights, np.cumsum([len(each) for each in vectors[:-1]]), axis=1)
        residuals = sum(part @ each for part, each in zip(parts, vectors, strict=True))
        residuals[:, self.equation.held] = 0.0

        # An error that is small at each stage may still pile up over many cycles.
        span = np.inf if self.transient.cycles is None else self.transient.cycles * stages.steps.sum()
        yield from self._correction(residuals[-1:], span, np.tensordot(shares, stages.films, axes=2), bound)
        octaves = np.array([self.solvers.octave(step) for step in stages.steps])
        for alike in (steps[octaves == octave] for octave in np.unique(octaves)):
            for group in np.array_split(alike, -(-len(alike) // LANES)):
                yield from self._correction(
                    residuals[group], stages.steps[group].max(), films[group].mean(axis=0), bound
                )

    def _correction(self, residuals: Array, step: float, films: Array, bound: float) -> Iterator[Array]:
        """The changes of temperature that up to sixteen residuals call for, unless all are within the bound."""
        matrix = self.equation.held_matrix(combined([1 / (GAMMA * step), 1.0, *films], self.entries))
        solver = self.solvers.for_step(step) if np.isfinite(step) else self.steady_solver
        load = side_by_side(residuals) if len(residuals) > 1 else residuals[0]
        if np.abs(solver.precondition(matrix, load)).max() > bound:
            errors = solver.solve(LinearSystem(matrix, load), None, _CORRECTION_TOLERANCE)
            yield errors.reshape(len(load), -1).T[: len(residuals)]


def _leading(errors: Array, bound: float) -> Array:
    """The few fields that make up these errors, but for what is well within the bound."""
    mixes = np.linalg.eigh(errors @ errors.T)[1].T[::-1][:_MOST_NEW]
    modes = mixes @ errors
    peaks = np.abs(modes).max(axis=1) * np.abs(mixes).max(axis=1)
    return modes[peaks >= min(bound / 4, peaks.max())]


def _beyond(vectors: Array, basis: Array, least: float) -> Array:
    """Orthonormal vectors for what these add to an orthonormal `basis`, without what is below this share of them."""
    vectors = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
    for cutoff in (least, 0.5):  # once is not enough in floating point
        vectors = vectors - (vectors @ basis.T) @ basis
        strengths, mixes = np.linalg.eigh(vectors @ vectors.T)
        kept = np.flatnonzero(strengths > cutoff**2)[::-1]
        vectors = (mixes[:, kept] / np.sqrt(strengths[kept])).T @ vectors
    return vectors
