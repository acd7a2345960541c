"""One varied constant over its whole range, and the window in which it meets the targets."""

from collections.abc import Mapping
from dataclasses import dataclass

from mechrel.analysis.answers.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.answers.mesh_error import with_mesh_error
from mechrel.analysis.answers.probabilities import answer_for
from mechrel.analysis.optimum.designs import event_name
from mechrel.analysis.optimum.experiment import SearchExperiment
from mechrel.analysis.refinement.giving_way import BoundaryCheck
from mechrel.optimisation.search import Found
from mechrel.optimisation.window import WindowEnd, profile, window
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of


@dataclass(frozen=True)
class SafeEnd:
    """One end of a window, with its 95 % interval. It is `limited_by` an event's target, or with None by a bound."""

    value: float
    interval: tuple[float, float]
    limited_by: str | None


@dataclass(frozen=True)
class Profile:
    """One constant over its whole range, with the others at the optimum. Its `window` is None without targets."""

    values: list[float]
    is_logarithmic: bool
    objectives: list[float]
    betas: dict[str, list[float]]  # of each event that is random and decides the optimum
    window: tuple[SafeEnd, SafeEnd] | None


class Profiler:
    """Makes the profiles through the optimum `found`, at which the events have these `answers`."""

    def __init__(self, experiment: SearchExperiment, found: Found, answers: Mapping[str, Answer]) -> None:
        self._experiment = experiment
        self._designs = experiment.designs
        self._found = found
        self._problem = found.model.problem
        self._answers = answers
        self.solve_names: set[str] = set()  # of the solves that the windows' intervals have taken

    def profile_of(self, name: str, has_window: bool) -> Profile:
        """Of one constant. Only an optimum that has targets, and meets them, `has_window`."""
        axis = list(self._designs.bounds).index(name)
        along = profile(self._found, axis)
        safe_window = None
        if has_window:
            lower, upper = window(self._found, along, axis)
            safe_window = (self._safe_end(name, axis, lower), self._safe_end(name, axis, upper))

        all_betas = [design.betas for design in along]
        values = [self._designs.value_at(name, design.x[axis]) for design in along]
        objectives = [design.objective for design in along]
        betas = {}
        for key in self._problem.keys:
            is_random = self._problem.stand_in_beta(self._found.x, key) is None
            if is_random:
                betas[key] = [each[key] for each in all_betas]
        return Profile(values, self._designs.is_logarithmic(name), objectives, betas, safe_window)

    def _safe_end(self, name: str, axis: int, end: WindowEnd) -> SafeEnd:
        value = self._designs.value_at(name, end.x[axis])
        key = end.limited_by
        if key is None:
            return SafeEnd(value, (value, value), None)
        is_random = self._problem.stand_in_beta(end.x, key) is None
        if not is_random:
            return SafeEnd(value, (value, value), event_name(key))

        values = [value]
        for pf in self._answer_at(end, key).interval:
            # Where beta is flat it has jumped across its target, and no error of pf moves that place.
            shift = 0.0
            if end.slope:
                shift = (self._problem.targets[key] - beta_of(pf)) / end.slope
            values.append(self._designs.value_at(name, end.x[axis] + shift))
        return SafeEnd(value, (min(values), max(values)), event_name(key))

    def _answer_at(self, end: WindowEnd, key: str) -> Answer:
        if end.x is self._found.x:
            return self._answers[key]
        events = self._experiment.events_at(end.x)
        answer = answer_for(events, key, ["auto"])
        answer = with_mesh_error(events, key, answer)
        answer = BoundaryCheck(events, self.solve_names).with_error(key, answer)
        return with_fit_uncertainty(events, key, answer, self.solve_names)
