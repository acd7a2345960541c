"""The event of a weakest link: 1 - exp(-H) is the chance that a unit exponential variable lies below the hazard H."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.base import Learnt, OwnEvent, OwnMargin, PassedTest
from mechrel.arrays import Array, Values
from mechrel.probability.marginals import Marginal, Weibull
from mechrel.surrogate.event import Observation
from mechrel.surrogate.fitting.steep import decode, encode

HAZARD_PREFIX = "hazard:"
_ROUNDING = 0.02  # of a hazard, by its integration and its correction for the mesh


@dataclass(frozen=True)
class HazardNames:
    """What a link's numbers are called among a sample's outputs, and its flaws among the variables."""

    link: str

    @property
    def service(self) -> str:
        """The hazard in service, of a part that has passed any proof test."""
        return HAZARD_PREFIX + self.link

    @property
    def proof(self) -> str:
        """The hazard that it meets in its proof test."""
        return f"{self.service} in its proof test"

    @property
    def unproved(self) -> str:
        """The hazard that it would meet in service if it had not been through its proof test."""
        return f"{self.service} without its proof test"

    @property
    def flaws(self) -> str:
        """The unit exponential variable that stands for the luck of the draw of flaws."""
        return f"flaws:{self.link}"


class HazardEvent(OwnEvent):
    """That one link breaks."""

    def __init__(self, names: HazardNames, is_proved: bool, learnt: Learnt) -> None:
        self.names = names
        self.is_proved = is_proved
        self.learnt = learnt
        self.output = names.service

    @property
    def variables(self) -> dict[str, Marginal]:
        return {self.names.flaws: Weibull(1.0, 1.0)}

    @property
    def test(self) -> PassedTest | None:
        if not (self.is_proved and self._varies(self.names.proof)):
            return None
        survival = Observation(f"proof test of {self.names.link}", partial(self._hazard, self.names.proof))
        return PassedTest(survival, self.names.proof)

    def certain_pf(self, is_prior: bool) -> float:
        return float(-np.expm1(-self.learnt.known[self._name(is_prior)]))

    def margin(self, is_prior: bool) -> OwnMargin:
        name = self._name(is_prior)
        if name == self.names.service and self._is_a_difference():
            return OwnMargin([self.names.flaws], [self.names.unproved, self.names.proof], self._margin_of_difference)
        return OwnMargin([self.names.flaws], [name], partial(self._plain_margin, name))

    def hazard_on_surfaces(self, values: Values) -> Array:
        """That in service, at these values of the variables."""
        outputs = self.margin(is_prior=False).outputs
        levels = {name: self.learnt.surfaces[name].mean(values) for name in outputs if self._varies(name)}
        if self.names.service in levels:
            return self._hazard(self.names.service, levels)
        added = self._hazard(self.names.unproved, levels) - self._hazard(self.names.proof, levels)
        return np.maximum(added, 0.0)

    def _name(self, is_prior: bool) -> str:
        if is_prior and self.is_proved:
            return self.names.unproved
        return self.names.service

    def _varies(self, name: str) -> bool:
        return bool(self.learnt.measures[name].inputs)

    def _hazard(self, name: str, values: Values) -> Array:
        """From the level of its surface, which is among `values` if it varies."""
        if not self._varies(name):
            return self.learnt.known[name]
        return decode(values[name], self.learnt.surfaces[name].root)

    def _plain_margin(self, name: str, values: Values) -> Array:
        flaws = values[self.names.flaws]
        if not self._varies(name):
            return encode(flaws, None) - encode(self.learnt.known[name], None)
        root = self.learnt.surfaces[name].root
        level = values[name]
        if shift := self.learnt.shifts.get(name):
            shifted = shift(decode(level, root))
            level = encode(np.maximum(shifted, 0.0), root)
        return encode(flaws, root) - level

    def _is_a_difference(self) -> bool:
        """Whether every solve's hazard is just what service adds to the proof test, as under proportional loads.

        It then has a kink where the two are equal, but each of those two is smooth, and needs far fewer solves.
        """
        if not (self.is_proved and self._varies(self.names.service)):
            return False
        unproved = self._solved(self.names.unproved)
        added = np.maximum(unproved - self._solved(self.names.proof), 0)
        misfit = np.abs(self._solved(self.names.service) - added)
        return bool((misfit <= _ROUNDING * unproved).all())

    def _solved(self, name: str) -> Array:
        return np.array([sample.outputs[name] for sample in self.learnt.samples if not sample.failure])

    def _margin_of_difference(self, values: Values) -> Array:
        shift = self.learnt.shifts.get(self.names.service, Shift())
        needed_in_service = (values[self.names.flaws] - shift.offset) / shift.factor
        needed = needed_in_service + self._hazard(self.names.proof, values)
        root = self.learnt.surfaces[self.names.unproved].root
        return encode(np.maximum(needed, 0.0), root) - values[self.names.unproved]
