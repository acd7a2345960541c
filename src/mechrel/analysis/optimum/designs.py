"""All the designs that a study's `optimise` section allows, as points of the unit cube."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import product

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.variables import DesignChoice
from mechrel.analysis.parts.meshing import with_part
from mechrel.arrays import Array, Values
from mechrel.errors import located
from mechrel.optimisation.problem import DesignProblem, Variant
from mechrel.probability.joint import Joint
from mechrel.study.language.fields import names_read
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.optimise import OptimiseSection
from mechrel.study.varied import varied_study
from mechrel.surrogate.event import Surfaces
from mechrel.surrogate.samples import Sample

_WIDE = 4.0  # a range whose ends are further apart than this factor is searched in its logarithm
_REACH = 4.0  # standard deviations, out to which a mesh is made ready to morph
_FAR_BEYOND = 1.5  # times the reach; a variable that is positive even there is scaled by its logarithm
_KEPT_DESIGNS = 256  # the search comes back to its latest designs, whose events take time to set up
# A distribution must have some spread, even where the two ends of a span are equal.
_LEAST_LOG_STD = 1e-9
_LEAST_STD = 1e-12


@dataclass(frozen=True)
class Designs:
    """`given` is the context of the study as it was written, on its own mesh."""

    given: Context

    @property
    def section(self) -> OptimiseSection:
        """The study's own."""
        assert self.given.study.optimise is not None
        return self.given.study.optimise

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Of each varied constant."""
        return self.section.bounds_at(self.given.fixed)

    @cached_property
    def targets(self) -> dict[str, float]:
        """The least beta, by the key of the event."""
        by_name = self.section.targets_at(self.given.fixed)
        return {self.given.study.key_of(name): beta for name, beta in by_name.items()}

    def is_logarithmic(self, name: str) -> bool:
        """Whether equal steps in the cube are equal factors on this constant."""
        lower, upper = self.bounds[name]
        return 0 < _WIDE * lower < upper

    def value_at(self, name: str, place: float) -> float:
        """Of one constant. A `place` may lie outside the cube."""
        lower, upper = self.bounds[name]
        # The bounds are given back exactly, without the round-off of the formulas below.
        if place == 0:
            return lower
        if place == 1:
            return upper
        with np.errstate(over="ignore"):
            if self.is_logarithmic(name):
                return float(lower * np.power(upper / lower, place))
            return float(lower + (upper - lower) * place)

    @property
    def as_written(self) -> Array:
        """The point of the cube that is nearest to the study's own design."""
        places = []
        for name, (lower, upper) in self.bounds.items():
            value = np.clip(self.given.fixed[name], lower, upper)
            if self.is_logarithmic(name):
                place = np.interp(np.log(value), np.log([lower, upper]), [0, 1])
            else:
                place = np.interp(value, [lower, upper], [0, 1])
            places.append(place)
        return np.array(places)

    def choice_at(self, x: Array) -> DesignChoice:
        """The design at a point of the cube."""
        values = {name: self.value_at(name, place) for name, place in zip(self.bounds, x, strict=True)}
        return DesignChoice(self.given.names, values)

    def joint_at(self, x: Array) -> Joint:
        """The variables of that design."""
        choice = self.choice_at(x)
        fixed = {name: value for name, value in self.given.fixed.items() if not self._follows_design([name])}
        with located(f"at {described(choice.values)}"):
            return choice.joint(fixed)

    @cached_property
    def varied(self) -> Context:
        """The context whose surfaces cover every design."""
        spans = {}
        for name, (lower, upper) in self.bounds.items():
            spans[name] = _spanning(lower, upper, is_positive=lower > 0)

        dim = len(self.bounds)
        corners = list(product((0.0, 1.0), repeat=dim))
        centre = (0.5,) * dim
        joints = [self.joint_at(np.array(x)) for x in (*corners, centre)]
        for name, section in self.given.study.variables.items():
            if self._follows_design(names_read(section)):
                spans[name] = _spanning_all(name, joints)

        study = varied_study(self.given.study, spans)
        return with_part(replace(self.given, study=study))

    def _follows_design(self, names: Iterable[str]) -> bool:
        """Whether any of these names is a varied constant, or reads one."""
        return not self.given.names.closure(names).isdisjoint(self.bounds)

    def problem(self, context: Context, samples: Sequence[Sample], surfaces: Surfaces) -> DesignProblem:
        """On the surfaces of a varied study."""

        @lru_cache(maxsize=_KEPT_DESIGNS)
        def variant(*x: float) -> Variant:  # takes the numbers one by one, since an array is no key for a cache
            events = Events(context, samples, surfaces, choice=self.choice_at(np.array(x)))
            return Variant(events.all, surfaces, partial(self.objective, events))

        weighed = tuple(context.study.key_of(name) for name in self.section.weighed)
        return DesignProblem(len(self.bounds), lambda x: variant(*x), self.targets, weighed, context.study.seed)

    def objective(self, events: Events, pfs: Mapping[str, float], outputs: Values | None = None) -> float:
        """What is minimised, at the means of one design.

        Parameters
        ----------
        events
            Those of that design.
        pfs
            The probability of each event that the objective reads, by its key.
        outputs
            Those of the model at the means; by default the surfaces give them.
        """
        formula = self.section.minimise
        means = events.variables.means
        if outputs is None:
            outputs = {name: events.value_of(name, means) for name in self.objective_outputs}
        known = {name: np.float64(value) for name, value in {**means, **outputs}.items()}
        values = events.completer(formula.names)(known)
        probabilities = {f"pf({event_name(key)})": np.float64(pf) for key, pf in pfs.items()}
        return float(formula({**values, **probabilities}))

    @cached_property
    def objective_outputs(self) -> list[str]:
        """Those of the model that the objective reads."""
        return self.given.names.of_kind("response", self.section.minimise.names)


def described(values: Mapping[str, float]) -> str:
    """A design, for a message."""
    return ", ".join(f"{name} = {value:.5g}" for name, value in values.items())


def event_name(key: str) -> str:
    """Such as `burst`, from the key `limit_states.burst`."""
    return key.partition(".")[2]


def _spanning_all(name: str, joints: Sequence[Joint]) -> Distribution:
    """A span that holds this variable in each of the `joints`."""
    scores = np.array([-_FAR_BEYOND, -1, 1]) * _REACH
    values = np.array([joint.marginals[name].to_physical(scores) for joint in joints])
    far_below, low, high = values.T
    return _spanning(low.min(), high.max(), is_positive=far_below.min() > 0)


def _spanning(lower: float, upper: float, is_positive: bool) -> Distribution:
    """It sets only the scale of a surface's input and the range of a morph. No probability is taken from it."""
    if is_positive:
        median = float(np.sqrt(lower * upper))
        log_std = float(max(np.log(upper / lower) / (2 * _REACH), _LEAST_LOG_STD))
        return Distribution.model_validate({"distribution": "lognormal", "median": median, "log_std": log_std})
    mean = float((lower + upper) / 2)
    std = float(max((upper - lower) / (2 * _REACH), _LEAST_STD))
    return Distribution.model_validate({"distribution": "normal", "mean": mean, "std": std})
