"""Whether linear theory holds for one sample of the built-in model: its outputs once deformed, and its buckling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import MechrelError
from mechrel.models.responses import read_response, stress_field
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.stress.field import StressField
from mechrel.study.sections.responses import Response
from mechrel.study.unit_labels import dimension_of_field
from mechrel.thermoelastic.balance import region_label
from mechrel.thermoelastic.beyond_linear import BeyondLinear
from mechrel.thermoelastic.problem import Solution
from mechrel.thermoelastic.stability.buckling import ROUGH, SLENDER, Buckling, Envelope, Family, Mode, lowest

REMOTE_FACTOR = 10.0  # a buckling factor beyond which no likely scatter of the inputs brings it to one

_ENVELOPE_MARGIN = 1.5  # for a pressure that follows its face, and for the envelope's rough eigenvalue
_HIDDEN_RATIO = 3.0  # times the remote factor: below that, the model's own mode shows it to be slender
_LONG_BUCKLED = 0.5  # a factor so low that a still lower mode would change no decision
_CLEARLY_LOWERED = 0.97  # of a buckling factor; the strain itself changes one by a few times that strain
_SMALL_READING = 0.1  # of the largest value of its field: the least against which a response's change is measured


@dataclass(frozen=True)
class OutputChange:
    """One output by linear theory, and with the deformation's effect. The difference is a share of `scale`."""

    linear: float
    deformed: float
    scale: float

    @property
    def share(self) -> float:
        """Positive where the output grows away from zero."""
        if not self.scale:
            return 0.0
        return (self.deformed - self.linear) / float(np.copysign(self.scale, self.linear))


@dataclass(frozen=True)
class DeformedSample:
    """The responses of one sample; and its `stresses` before and after, if a field output reads them and they change.

    A change by less than the share `plain_difference` is only that between small and finite strains.
    """

    responses: dict[str, OutputChange]
    stresses: tuple[StressField, StressField] | None
    plain_difference: float


@dataclass(frozen=True)
class LowestModes:
    """Among those that the model has, and among those that it hides. Each is None where buckling is remote."""

    own: Mode | None = None
    hidden: Mode | None = None


class LinearTheory:
    """The checks of one model. Each makes its solve again, unless that was the model's latest."""

    def __init__(self, model: ThermoelasticModel) -> None:
        self.model = model
        self._envelope: Envelope | None = None

    def can_solve(self, values: Values) -> bool:
        """Whether the model has a solution there at all."""
        try:
            self.model.beyond_linear(values)
        except MechrelError:
            return False
        return True

    def deformed(self, values: Values) -> DeformedSample | None:
        """None where nothing changes."""
        found = self.model.beyond_linear(values).deformed()
        if found is None:
            return None
        study = self.model.study
        responses = {}
        for name, response in study.responses.items():
            if response.is_buckling_factor or response.field == "temperature":
                continue
            linear = read_response(response, found.linear, values).value
            deformed = read_response(response, found.deformed, values).value
            scale = max(abs(linear), _SMALL_READING * _largest(response, found.linear))
            responses[name] = OutputChange(linear, deformed, scale)
        stresses = None
        if study.field_needs.stresses and found.changes_stress:
            stresses = (stress_field(found.linear, study), stress_field(found.deformed, study))
        return DeformedSample(responses, stresses, found.plain_difference)

    def deflected_factors(self, values: Values) -> dict[str, OutputChange]:
        """The buckling factors that the deflection before buckling lowers, as it does in an arch that snaps through."""
        responses = self.model.study.responses
        names = [name for name, response in responses.items() if response.is_buckling_factor]
        if not names:
            return {}
        linear = self.model.beyond_linear(values).lowest_mode(None).mode.factor
        if linear > REMOTE_FACTOR or (deflected := self.model.beyond_deflected(values)) is None:
            return {}
        lowered = deflected.lowest_mode(None).mode.factor
        if lowered > _CLEARLY_LOWERED * linear:
            return {}
        return dict.fromkeys(names, OutputChange(linear, lowered, linear))

    def lowest_modes(self, values: Values, is_asked: bool) -> LowestModes:
        """Over the worst instants. If the study `is_asked` for the factor, none is too high to be of interest."""
        beyond = self.model.beyond_linear(values)
        has_thickness = self.model.section.thickness is not None
        is_cleared = not is_asked and self._is_cleared(beyond)
        own = []
        hidden: list[Mode] = []
        for state in beyond.worst_states.values():
            buckling = Buckling(state, ROUGH, np.inf if is_asked else REMOTE_FACTOR)
            mode = Mode(buckling.ceiling)
            if not is_cleared:
                mode = buckling.of_family(Family())
            has_low_mode = mode.factor < _HIDDEN_RATIO * REMOTE_FACTOR and buckling.is_structural(mode)
            if is_asked or has_low_mode or buckling.by_slenderness(has_thickness) < SLENDER:
                mode = buckling.over_waves(mode)
                if is_asked or mode.factor > _LONG_BUCKLED:
                    hidden += filter(buckling.is_structural, buckling.hidden(has_thickness))
            if is_asked or mode.factor > _LONG_BUCKLED:
                hidden += filter(buckling.is_structural, [buckling.lifted()])
            if buckling.is_structural(mode):
                own.append(mode)
                # A study that reads the factor brings its own knock-down.
                if not is_asked and _LONG_BUCKLED < mode.factor < REMOTE_FACTOR:
                    hidden += _if_lower(buckling.dented(mode), mode)
        return LowestModes(_of_interest(own, is_asked), _of_interest(hidden, is_asked))

    def _is_cleared(self, beyond: BeyondLinear) -> bool:
        """Whether a bound shows the model's own modes to be remote. The first bound mostly serves all later samples."""
        states = list(beyond.worst_states.values())
        compression = np.max([state.compression for state in states], axis=0)
        needed = _ENVELOPE_MARGIN * REMOTE_FACTOR
        if self._envelope and self._envelope.least_factor(compression) > needed:
            return True
        if not compression.any():
            return True
        self._envelope = Envelope.over(states[0], compression)
        return self._envelope.least_factor(compression) > needed

    def factor_of(self, family: Family, values: Values) -> float:
        """That of one kind of mode, over the worst instants."""
        states = self.model.beyond_linear(values).worst_states.values()
        return min(Buckling(state, ROUGH).of_family(family).factor for state in states)

    def mirror_names(self, family: Family, values: Values) -> list[str]:
        """The regions of the planes that a kind of mode is not symmetric about."""
        beyond = self.model.beyond_linear(values)
        mirrors = Buckling(next(iter(beyond.worst_states.values())), ROUGH).mirrors
        return [region_label(beyond.problem.supports[mirrors[index].supports[0]].region) for index in family.flipped]


def _if_lower(mode: Mode, other: Mode) -> list[Mode]:
    if mode.factor < other.factor:
        return [mode]
    return []


def _of_interest(modes: Sequence[Mode], is_asked: bool) -> Mode | None:
    if not modes:
        return None
    mode = lowest(modes)
    if is_asked or mode.factor < REMOTE_FACTOR:
        return mode
    return None


def _largest(response: Response, solution: Solution) -> float:
    field = solution.displacement if dimension_of_field(response.field) == "length" else solution.stress
    assert field is not None
    return float(np.abs(field).max())
