"""The limit states, weakest links and systems of a study, as events on its response surfaces."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice

import numpy as np

from mechrel.analysis.context import Context
from mechrel.analysis.hazards import HAZARD_PREFIX, hazard_name
from mechrel.analysis.shifts import Shift
from mechrel.arrays import Array, Row, Values
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Weibull
from mechrel.reliability.estimate import LimitState, standard_normal
from mechrel.reliability.form import gradient
from mechrel.study.expressions import Expression
from mechrel.study.fatigue import fatigue_outputs
from mechrel.study.functions import STATISTICS
from mechrel.study.names import subject
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.hazard import decode, encode
from mechrel.surrogate.samples import Sample

_STATISTIC_DRAWS = 200_000
_MOST_VARIANTS = 40

Margin = Callable[[Values], Array]


def flaw_name(link: str) -> str:
    """The unit exponential variable that stands for the luck of the draw of flaws."""
    return f"flaws:{link}"


def output_inputs(context: Context) -> dict[str, list[str]]:
    """The variables that each response and each hazard depends on."""
    study, names = context.study, context.names
    if study.model is None:
        return {}
    read = {name: study.model.reads(study, name) for name in study.outputs}
    for output, entry in fatigue_outputs(study.fatigue).items():
        read[output] |= set(names.variables_read(study.fatigue[entry]))
    for link, section in study.weakest_link.items():
        read[hazard_name(link)] = study.model.reads(study, hazard_name(link)) | set(names.variables_read(section))
    return {name: names.of_kind("variable", reads) for name, reads in read.items()}


def _scale_of(limit_state: LimitState, dim: int) -> float:
    """Divided by its slope, a margin is about its own beta."""
    slope = float(np.linalg.norm(gradient(limit_state, np.zeros(dim)))) if dim else 0.0
    at_origin = float(abs(limit_state(np.zeros((1, dim)))[0]))
    return next((size for size in (slope, at_origin) if 0 < size < np.inf), 1.0)


class Events:
    """Keyed by `section.name`. An output that depends on no variable enters as the number that it is.

    With `shifts`, they are the events that there would be if those outputs were changed so.
    """

    def __init__(
        self, context: Context, samples: Sequence[Sample], surfaces: Surfaces, shifts: Mapping[str, Shift] | None = None
    ) -> None:
        self.context, self.samples, self.surfaces, self.shifts = context, samples, surfaces, shifts or {}
        self.inputs = output_inputs(context)
        solved = next((sample.outputs for sample in samples if not sample.failure), {})
        self.known = dict(context.fixed) | {
            name: np.float64(self.shifts.get(name, Shift())(solved[name]))
            for name, read in self.inputs.items()
            if not read
        }
        flaws = {flaw_name(link): Weibull(1.0, 1.0) for link in context.study.weakest_link}
        self.joint = Joint({**context.joint.marginals, **flaws}, context.joint.correlations)
        for name in context.names.of_kind("statistic", context.names.kinds):
            quantity = self.formula(Expression(subject(name)))
            u = standard_normal(random_stream(context.study.seed, "statistics"), _STATISTIC_DRAWS, quantity.joint.dim)
            self.known[name] = STATISTICS[name[: name.index("(")]](quantity.limit_state(surfaces)(u))
        self.plain: dict[str, Event] = {
            f"limit_states.{name}": self._limit_state(f) for name, f in context.study.limit_states.items()
        }
        self.plain |= {f"weakest_link.{name}": self._link(name) for name in context.study.weakest_link}
        for name, system in context.study.systems.items():
            members = [
                next(e for key, e in self.plain.items() if key.partition(".")[2] == member) for member in system.members
            ]
            self.plain[f"systems.{name}"] = self._system(members, np.minimum if system.series else np.maximum)
        self.all = {
            key: self.with_failed_solves(event, [s for s in samples if s.failure]) for key, event in self.plain.items()
        }

    def _event(
        self, variables: Sequence[str], outputs: Sequence[str], margin: Margin, variants: Iterable[Margin] = ()
    ) -> Event:
        varying = tuple(name for name in outputs if self.inputs[name])
        joint = self.joint.subset({*variables, *(name for output in varying for name in self.inputs[output])})
        return Event(joint, varying, margin, tuple(islice(variants, _MOST_VARIANTS)))

    def formula(self, expression: Expression) -> Event:
        """The event that an expression is not above zero. Its margin is also the way to evaluate any quantity."""
        names = self.context.names
        return self._event(
            names.of_kind("variable", expression.names),
            names.of_kind("response", expression.names),
            self._margin(expression, {}),
        )

    def _margin(self, expression: Expression, replaced: Mapping[str, Expression]) -> Margin:
        """`replaced` holds other formulas for some of the derived quantities."""
        names = self.context.names
        formulas, responses = names.formulas_for(expression.names), names.of_kind("response", expression.names)
        shifts = {name: self.shifts[name] for name in responses if name in self.shifts and self.inputs[name]}

        def margin(values: Values) -> Array:
            shifted = {name: shift(values[name]) for name, shift in shifts.items()}
            return expression(names.evaluated({**self.known, **values, **shifted}, formulas, replaced))

        return margin

    def _limit_state(self, expression: Expression) -> Event:
        """A min or a max of margins is a system of them, though they may be in different units."""
        names = self.context.names
        while (name := str(expression.source).strip()) in self.context.study.derived:
            expression = names.formulas[name]
        if expression.outer_extreme:
            members = [self._limit_state(argument) for argument in expression.outer_arguments()]
            return self._system(members, np.minimum if expression.outer_extreme == "min" else np.maximum)
        variants = [self._margin(variant, {}) for variant in expression.variants()]
        for name in (name for name in names.formulas_for(expression.names) if name not in self.known):
            variants += [self._margin(expression, {name: variant}) for variant in names.formulas[name].variants()]
        return replace(self.formula(expression), variants=tuple(variants[:_MOST_VARIANTS]))

    def _link(self, link: str) -> Event:
        """1 - exp(-H) is the chance that a unit exponential variable lies below H."""
        name = hazard_name(link)
        root = self.surfaces[name].root if self.inputs[name] else None

        def margin(values: Values) -> Array:
            level = values[name] if self.inputs[name] else encode(self.known[name], None)
            if self.inputs[name] and name in self.shifts:
                level = encode(np.maximum(self.shifts[name](decode(level, root)), 0.0), root)
            return encode(values[flaw_name(link)], root) - level

        return self._event([flaw_name(link)], [name], margin)

    def _system(self, members: Sequence[Event], combine: np.ufunc) -> Event:
        """Only signs matter, but the searches do best where the members' margins are of one size."""
        scales = [_scale_of(member.limit_state(self.surfaces), member.joint.dim) for member in members]
        return self._event(
            [name for member in members for name in member.joint.names],
            list(dict.fromkeys(name for member in members for name in member.outputs)),
            lambda values: reduce(
                combine, (m.function(values) / scale for m, scale in zip(members, scales, strict=True))
            ),
            [*(member.function for member in members), *(each for member in members for each in member.variants)],
        )

    def with_failed_solves(self, event: Event, failed: Sequence[Sample]) -> Event:
        """The event also occurs wherever the nearest sample is one of `failed`."""
        if not failed or not event.outputs:
            return event
        from scipy.spatial import KDTree

        inputs = self.context.inputs
        sites = [*failed, *(sample for sample in self.samples if not sample.failure)]
        tree = KDTree(inputs.scores({name: [sample.inputs[name] for sample in sites] for name in inputs.names}).T)

        def margin(values: Values) -> Array:
            own = event.function(values)
            return np.where(tree.query(inputs.scores(values).T)[1] < len(failed), -np.abs(own), own)

        return self._event([*event.joint.names, *inputs.names], event.outputs, margin, event.variants)

    def shifted(self, shifts: Mapping[str, Shift]) -> "Events":
        """The same events, if these outputs were changed so."""
        return Events(self.context, self.samples, self.surfaces, shifts)

    def outputs_of(self, key: str) -> list[str]:
        """The responses and hazards that an event reads, whether they vary or not."""
        study, (section, _, name) = self.context.study, key.partition(".")
        if section == "systems":
            members = [e.key for e in study.events if e.name in study.systems[name].members and e.key != key]
            return list(dict.fromkeys(output for member in members for output in self.outputs_of(member)))
        if section == "weakest_link":
            return [hazard_name(name)]
        return self.context.names.of_kind("response", self.context.names.read_by_event(key))

    def value_of(self, output: str, row: Row) -> float:
        """A response or a hazard at these inputs."""
        if output not in self.surfaces:
            return float(self.known[output])
        level = self.surfaces[output].mean(row)
        return float((decode(level, self.surfaces[output].root) if output.startswith(HAZARD_PREFIX) else level)[0])

    def levels(self, outputs: Values) -> dict[str, float]:
        """A solve's outputs on the scale of their surfaces."""
        return {
            name: float(encode(outputs[name], surface.root) if name.startswith(HAZARD_PREFIX) else outputs[name])
            for name, surface in self.surfaces.items()
        }
