"""Carries the uncertainty of a study's fits into its probabilities.

A fit leaves thousands of plausible values of its parameters. A quick estimate of beta puts them in order, and the
probability is then found in full for the two that stand 2.5 % from either end.
"""

from collections.abc import Mapping
from itertools import combinations, product

import numpy as np

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.probabilities import answer_for
from mechrel.analysis.answers.surface_fits import refitted
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.fits.preparation import on_given_mesh, with_constants
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array
from mechrel.calibration.fitted import Draws
from mechrel.errors import MechrelError
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer
from mechrel.surrogate.fitting.quadratic import Quadratic

_TAIL = 0.025
_BAND = 0.001  # the share of the draws, either side of that rank, among which a typical one is picked
_PROBE_RADIUS = 2.0  # standard deviations


def with_fit_uncertainty(events: Events, key: str, answer: Answer, solve_names: set[str]) -> Answer:
    """Adds the source `fit NAME` for each fit that the event reads. Any solves for that join `solve_names`."""
    context = events.context
    evidence = [each.section for each in events.evidence_on(events.all[key])]
    for name in context.names.fits_of_event(key, evidence):
        section = context.study.fits[name]
        draws = context.fits[name].draws
        source = f"fit {name}"
        if not section.counts_uncertainty:
            if section.is_statistical:
                answer = answer.without(source)
        elif draws is None:
            answer = _left_out(answer, name, "the data do not bound its parameters. Add tests.")
        elif section.uncertainty is None and _shapes_a_pool(context, name):
            answer = _left_out(answer, name, "each trial needs a new pool. Set its `uncertainty` to true or false.")
        else:
            try:
                answer = answer.with_error(source, *_Trial(events, key, name, draws, solve_names).interval())
            except MechrelError as error:
                answer = _left_out(answer, name, f"with other plausible values of its parameters, {error}")
    return answer


def _left_out(answer: Answer, fit: str, cause: str) -> Answer:
    text = f"The interval leaves out the uncertainty of the fit '{fit}': {cause}"
    return answer.without(f"fit {fit}").warned(Notice(Concern.FIT, text))


def _shapes_a_pool(context: Context, fit: str) -> bool:
    names = context.names
    study = context.study
    return any(fit in names.fits_behind(names.fits_read(study.basis_of_fit(other))) for other in study.fits)


class _Trial:
    """One event under other values of one fit's parameters."""

    def __init__(self, events: Events, key: str, fit: str, draws: Draws, solve_names: set[str]) -> None:
        self.events = events
        self.key = key
        self.draws = draws
        self.solve_names = solve_names
        self.parameters = [f"{fit}.{name}" for name in events.context.fits[fit].parameters]
        self.design_points = DesignPoints(events, key)

    def interval(self) -> tuple[float, float]:
        """The probabilities between which the truth lies with 95 % confidence, as far as this fit goes."""
        scores = self.draws.scores
        probes = [np.linalg.norm(scores - place, axis=1).argmin() for place in _probe_places(scores.shape[1])]
        betas = np.array([self._rough_beta(draw) for draw in probes])
        safety = Quadratic.fit(scores[probes], betas).mean(scores)
        ends = []
        for share in (_TAIL, 1 - _TAIL):
            events = self._events_at(_typical(scores, safety, share), in_full=True)
            ends.append(answer_for(events, self.key, ["auto"]))
        # The surfaces were enriched for the fitted values, and may be less sure at these.
        highest = max(end.errors.get("surrogate", (0, 0))[1] or end.pf for end in ends)
        return min(end.pf for end in ends), highest

    def _rough_beta(self, draw: int) -> float:
        """Where there is no design point, it is any number that rises with the margin."""
        events = self._events_at(draw, in_full=False)
        if self.design_points.points:
            return float(self.design_points.betas_in(events).min())
        return -self.design_points.log_pf_in(events)

    def _events_at(self, draw: int, in_full: bool) -> Events:
        """Where the model reads a parameter, one solve at the design point tells how each output moves."""
        own = self.events.context
        samples = self.events.samples
        surfaces = self.events.surfaces
        values = dict(zip(self.parameters, self.draws.values[draw], strict=True))
        other = with_constants(own, {name: v for name, v in values.items() if name not in own.study.constants})
        has_same_solves = own.study.model is None or other.folders.model == own.folders.model
        if has_same_solves and other.folders.entries == own.folders.entries:
            return Events(other, samples, surfaces, choice=self.events.choice)
        if has_same_solves and in_full:
            return Events(other, *refitted(other, samples, surfaces), choice=self.events.choice)
        if not has_same_solves and self.design_points.is_led_by_failed_solves:
            raise MechrelError("the solves would begin to fail elsewhere. Write that way to fail as a limit state.")
        if not has_same_solves:  # the other values have only the study's own mesh, so compare on that
            own = on_given_mesh(own)
        before = self._outputs(own)
        after = self._outputs(other)
        shifts = {}
        for name in before:
            shifts[name] = Shift.between(before[name], after[name], may_offset=not self.events.measures[name].is_steep)
        return Events(other, samples, surfaces, shifts, self.events.choice)

    def _outputs(self, context: Context) -> Mapping[str, float]:
        sample = evaluate(SolveStore(context), self.design_points.first_row, "check")
        if sample.failure:
            raise MechrelError(sample.failure)
        self.solve_names.add(sample.solve_name)
        return sample.outputs


def _probe_places(dim: int) -> Array:
    """The centre, and a ring through each axis and between each pair: enough to fit a quadratic."""
    axes = np.eye(dim)
    between = [
        (first * axes[i] + second * axes[j]) / np.sqrt(2)
        for i, j in combinations(range(dim), 2)
        for first, second in product((-1, 1), repeat=2)
    ]
    if dim == 1:
        between = [axes[0] / 2, -axes[0] / 2]
    return _PROBE_RADIUS * np.array([np.zeros(dim), *axes, *-axes, *between])


def _typical(scores: Array, safety: Array, share: float) -> int:
    """Of the draws with about this share of all below them in `safety`, the one nearest their middle."""
    low, high = np.quantile(safety, [share - _BAND, share + _BAND], method="nearest")
    band = np.flatnonzero((safety >= low) & (safety <= high))
    from_middle = np.linalg.norm(scores[band] - scores[band].mean(axis=0), axis=1)
    return int(band[from_middle.argmin()])
