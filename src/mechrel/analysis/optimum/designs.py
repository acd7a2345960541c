"""All the designs that a study's `optimise` section allows, as points of the unit cube."""

from collections.abc import Mapping, Sequence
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
        return {self.given.study.key_of(name): b for name, b in self.section.targets_at(self.given.fixed).items()}

    def is_logarithmic(self, name: str) -> bool:
        """Whether equal steps in the cube are equal factors on this constant."""
        lower, upper = self.bounds[name]
        return 0 < _WIDE * lower < upper

    def value_at(self, name: str, place: float) -> float:
        """Of one constant. A `place` may lie outside the cube."""
        lower, upper = self.bounds[name]
        if place in (0, 1):
            return upper if place else lower
        with np.errstate(over="ignore"):
            return float(
                lower * np.power(upper / lower, place) if self.is_logarithmic(name) else lower + (upper - lower) * place
            )

    @property
    def as_written(self) -> Array:
        """The point of the cube that is nearest to the study's own design."""
        places = []
        for name, (lower, upper) in self.bounds.items():
            scale = np.log if self.is_logarithmic(name) else np.asarray
            places.append(
                np.interp(scale(np.clip(self.given.fixed[name], lower, upper)), scale([lower, upper]), [0, 1])
            )
        return np.array(places)

    def choice_at(self, x: Array) -> DesignChoice:
        """The design at a point of the cube."""
        values = {name: self.value_at(name, place) for name, place in zip(self.bounds, x, strict=True)}
        return DesignChoice(self.given.names, values)

    def joint_at(self, x: Array) -> Joint:
        """The variables of that design."""
        choice, names = self.choice_at(x), self.given.names
        fixed = {name: v for name, v in self.given.fixed.items() if names.closure([name]).isdisjoint(self.bounds)}
        with located(f"at {described(choice.values)}"):
            return choice.joint(fixed)

    @cached_property
    def varied(self) -> Context:
        """The context whose surfaces cover every design."""
        names, spans = self.given.names, {name: _spanning(*ends, ends[0] > 0) for name, ends in self.bounds.items()}
        dim = len(self.bounds)
        joints = [self.joint_at(np.array(x)) for x in (*product((0.0, 1.0), repeat=dim), [0.5] * dim)]
        for name, section in self.given.study.variables.items():
            if not names.closure(names_read(section)).isdisjoint(self.bounds):
                scores = np.array([-1.5, -1, 1]) * _REACH
                far, low, high = np.array([joint.marginals[name].to_physical(scores) for joint in joints]).T
                spans[name] = _spanning(low.min(), high.max(), far.min() > 0)
        return with_part(replace(self.given, study=varied_study(self.given.study, spans)))

    def problem(self, context: Context, samples: Sequence[Sample], surfaces: Surfaces) -> DesignProblem:
        """On the surfaces of a varied study."""

        @lru_cache(maxsize=256)
        def variant(*x: float) -> Variant:
            events = Events(context, samples, surfaces, choice=self.choice_at(np.array(x)))
            return Variant(events.all, surfaces, partial(self.objective, events))

        weighed = tuple(map(context.study.key_of, self.section.weighed))
        return DesignProblem(len(self.bounds), lambda x: variant(*x), self.targets, weighed, context.study.seed)

    def objective(self, events: Events, pfs: Mapping[str, float], outputs: Values | None = None) -> float:
        """At the means of one design, with these `outputs` of the model there; by default those of its surfaces."""
        formula, means = self.section.minimise, events.variables.means
        if outputs is None:
            outputs = {name: events.value_of(name, means) for name in self.objective_outputs}
        values = {name: np.float64(value) for name, value in {**means, **outputs}.items()}
        probabilities = {f"pf({key.partition('.')[2]})": np.float64(pf) for key, pf in pfs.items()}
        return float(formula({**events.completer(formula.names)(values), **probabilities}))

    @cached_property
    def objective_outputs(self) -> list[str]:
        """Those of the model that the objective reads."""
        return self.given.names.of_kind("response", self.section.minimise.names)


def described(values: Mapping[str, float]) -> str:
    """A design, for a message."""
    return ", ".join(f"{name} = {value:.5g}" for name, value in values.items())


def _spanning(lower: float, upper: float, is_positive: bool) -> Distribution:
    """It sets only the scale of a surface's input and the range of a morph. No probability is taken from it."""
    if is_positive:
        keys = {"median": np.sqrt(lower * upper), "log_std": max(np.log(upper / lower) / (2 * _REACH), 1e-9)}
    else:
        keys = {"mean": (lower + upper) / 2, "std": max((upper - lower) / (2 * _REACH), 1e-12)}
    family = "lognormal" if is_positive else "normal"
    return Distribution.model_validate({"distribution": family, **{key: float(value) for key, value in keys.items()}})
