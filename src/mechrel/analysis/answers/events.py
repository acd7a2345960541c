"""The events of a study, on its response surfaces."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import islice

import numpy as np

from mechrel.analysis.answers.observations import Observed, bearing_on, observation_of, variables_behind
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.engine.variables import DesignChoice
from mechrel.analysis.outputs.base import Learnt, OwnEvent
from mechrel.analysis.outputs.kinds import field_outputs, measures_of
from mechrel.arrays import Array, Row, Values
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState, fails, standard_normal
from mechrel.reliability.form import gradient
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import names_read
from mechrel.study.language.functions import STATISTICS
from mechrel.study.names import subject
from mechrel.surrogate.event import Event, Margin, Surfaces
from mechrel.surrogate.failed_region import FailedRegion, fit_region
from mechrel.surrogate.fitting.steep import decode, encode
from mechrel.surrogate.samples import Sample

_STATISTIC_DRAWS = 200_000
_MOST_VARIANTS = 40


def _scale_of(limit_state: LimitState, dim: int) -> float:
    """Divided by its slope, a margin is about its own beta."""
    slope = 0.0
    if dim:
        slope = float(np.linalg.norm(gradient(limit_state, np.zeros(dim))))
    at_origin = float(abs(limit_state(np.zeros((1, dim)))[0]))
    for size in (slope, at_origin):
        if 0 < size < np.inf:
            return size
    return 1.0


class Events:
    """Keyed by `section.name`. An output that depends on no variable enters as the number that it is.

    With `shifts`, they are the events that there would be if those outputs were changed so. With a `choice`, they are
    those of one design of a varied study.
    """

    def __init__(
        self,
        context: Context,
        samples: Sequence[Sample],
        surfaces: Surfaces,
        shifts: Mapping[str, Shift] | None = None,
        choice: DesignChoice | None = None,
    ) -> None:
        self.context = context
        self.samples = samples
        self.surfaces = surfaces
        self.shifts = shifts or {}
        self.choice = choice
        self.measures = measures_of(context)
        self.inputs = {name: measure.inputs for name, measure in self.measures.items()}
        self.known = dict(context.fixed) | self._fixed_outputs()
        self.learnt = Learnt(self.measures, samples, surfaces, self.known, self.shifts)
        self.own = self._own_events()
        self.variables = context.joint
        if choice:
            self.variables = choice.joint(context.fixed)
        marginals = dict(self.variables.marginals)
        for own in self.own.values():
            marginals |= own.variables
        self.joint = replace(self.variables, marginals=marginals)
        for name in context.names.of_kind("statistic", context.names.kinds):
            self.known[name] = self._statistic(name)

    def _fixed_outputs(self) -> dict[str, np.float64]:
        solved = next((sample.outputs for sample in self.samples if not sample.failure), {})
        fixed = {}
        for name, inputs in self.inputs.items():
            if not inputs:
                shift = self.shifts.get(name, Shift())
                fixed[name] = np.float64(shift(solved[name]))
        return fixed

    def _own_events(self) -> dict[str, OwnEvent]:
        events = {}
        for output in field_outputs(self.context):
            if event := output.event(self.learnt):
                events[output.entry.key] = event
        return events

    def _statistic(self, name: str) -> float:
        """Such as `mean(stress)`."""
        quantity = self.formula(Expression(subject(name)))
        random = random_stream(self.context.study.seed, "statistics")
        u = standard_normal(random, _STATISTIC_DRAWS, quantity.joint.dim)
        summed_up = STATISTICS[name.partition("(")[0]]
        return summed_up(quantity.values_of(self.surfaces)(u))

    @cached_property
    def solve_inputs(self) -> Joint:
        """The variables that the solves and the field outputs depend on."""
        return self.variables.subset(self.context.inputs.names)

    @cached_property
    def plain(self) -> dict[str, Event]:
        """Given the evidence, and with no regard to solves that failed."""
        return {key: self.given_evidence(event) for key, event in self._bare.items()}

    @cached_property
    def all(self) -> dict[str, Event]:
        """Those that the study answers."""
        if self.failed_region is None:
            return self.plain
        return {key: self.given_evidence(self._with_failed_solves(event)) for key, event in self._bare.items()}

    @cached_property
    def prior(self) -> dict[str, Event]:
        """Those that would be different without the evidence and the proof tests, as they would be then."""
        study = self.context.study
        if not study.has_evidence:
            return {}
        tested = {self.own[entry.key].output for entry in study.entries if entry.section.is_tested}
        events = {}
        for key, event in self._unconditioned(is_prior=True).items():
            if self.all[key].observations or tested.intersection(self.outputs_of(key)):
                events[key] = self._with_failed_solves(event)
        return events

    @cached_property
    def _bare(self) -> dict[str, Event]:
        """With no regard to the evidence, or to solves that failed."""
        return self._unconditioned(is_prior=False)

    @property
    def _failed(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.failure]

    def _unconditioned(self, is_prior: bool) -> dict[str, Event]:
        study = self.context.study
        events = {f"limit_states.{name}": self._limit_state(formula) for name, formula in study.limit_states.items()}
        for key, own in self.own.items():
            margin = own.margin(is_prior)
            events[key] = self._event(margin.variables, margin.outputs, margin.function)
        for name, system in study.systems.items():
            by_name = {key.partition(".")[2]: event for key, event in reversed(events.items())}
            members = [by_name[member] for member in system.members]
            events[f"systems.{name}"] = self._system(members, is_series=bool(system.series))
        return events

    @cached_property
    def observed(self) -> list[Observed]:
        """The proof tests whose outcome depends on a variable, and then each piece of evidence."""
        study = self.context.study
        names = self.context.names
        found = []
        for entry in study.entries:
            own = self.own.get(entry.key)
            if own and (test := own.test):
                found.append(Observed(test.observation, entry.section, [test.output], set(self.inputs[test.output])))
        for name, section in (study.evidence or {}).items():
            read = names_read(section)
            outputs = names.of_kind("response", read)
            observation = observation_of(name, section, names, self.completer(read))
            variables = {*names.of_kind("variable", read), *variables_behind(outputs, self.inputs)}
            found.append(Observed(observation, section, outputs, variables))
        return found

    def evidence_on(self, event: Event) -> list[Observed]:
        """What bears on an event. The rest is independent of it, and is left out."""
        if not self.observed:
            return []
        return bearing_on(event.joint.names, self.observed, self.joint)

    def given_evidence(self, event: Event) -> Event:
        """The event, with the observations that bear on it."""
        observed = self.evidence_on(event)
        if not observed:
            return event
        variables = [*event.joint.names, *event.joint.pinned]
        outputs = list(event.outputs)
        for each in observed:
            variables += each.variables
            outputs += each.outputs
        wider = self._event(variables, outputs, event.function, event.variants)
        return replace(wider, observations=tuple(each.observation for each in observed))

    def _event(
        self, variables: Sequence[str], outputs: Sequence[str], margin: Margin, variants: Iterable[Margin] = ()
    ) -> Event:
        varying = tuple(name for name in dict.fromkeys(outputs) if self.inputs[name])
        joint = self.joint.subset({*variables, *variables_behind(varying, self.inputs)})
        return Event(joint, varying, margin, tuple(islice(variants, _MOST_VARIANTS)))

    def formula(self, expression: Expression) -> Event:
        """The event that an expression is not above zero. Its margin is also the way to evaluate any quantity."""
        names = self.context.names
        return self._event(
            names.of_kind("variable", expression.names),
            names.of_kind("response", expression.names),
            self._margin(expression, {}),
        )

    def completer(
        self, read: Iterable[str], replaced: Mapping[str, Expression] | None = None
    ) -> Callable[[Values], Values]:
        """From values of the variables and the outputs to those of all the names that are `read`.

        `replaced` holds other formulas for some of the derived quantities.
        """
        names = self.context.names
        formulas = names.formulas_for(read)
        responses = names.of_kind("response", read)
        shifts = {name: self.shifts[name] for name in responses if name in self.shifts and self.inputs[name]}

        def completed(values: Values) -> Values:
            shifted = {name: shift(values[name]) for name, shift in shifts.items()}
            return names.evaluated({**self.known, **values, **shifted}, formulas, replaced)

        return completed

    def _margin(self, expression: Expression, replaced: Mapping[str, Expression]) -> Margin:
        completed = self.completer(expression.names, replaced)
        return lambda values: expression(completed(values))

    def _limit_state(self, expression: Expression) -> Event:
        """A min or a max of margins is a system of them, though they may be in different units."""
        names = self.context.names
        while (name := str(expression.source).strip()) in self.context.study.derived:
            expression = names.formulas[name]
        if expression.outer_extreme:
            members = [self._limit_state(argument) for argument in expression.outer_arguments()]
            return self._system(members, is_series=expression.outer_extreme == "min")
        variants = [self._margin(variant, {}) for variant in expression.variants()]
        for name in names.formulas_for(expression.names):
            if name not in self.known:
                variants += [self._margin(expression, {name: variant}) for variant in names.formulas[name].variants()]
        return replace(self.formula(expression), variants=tuple(variants[:_MOST_VARIANTS]))

    def _system(self, members: Sequence[Event], is_series: bool) -> Event:
        """Only signs matter, but the searches do best where the members' margins are of one size."""
        scales = [_scale_of(member.limit_state(self.surfaces), member.joint.dim) for member in members]

        def margin(values: Values) -> Array:
            margins = [member.function(values) / scale for member, scale in zip(members, scales, strict=True)]
            if is_series:
                return reduce(np.minimum, margins)
            return reduce(np.maximum, margins)

        variables: list[str] = []
        outputs: list[str] = []
        variants = [member.function for member in members]
        for member in members:
            variables += [*member.joint.names, *member.joint.pinned]
            outputs += member.outputs
            variants += member.variants
        return self._event(variables, outputs, margin, variants)

    @cached_property
    def failed_region(self) -> FailedRegion | None:
        """Where the model cannot be solved; None if every sample was."""
        failed = self._failed
        if not failed:
            return None
        inputs = self.context.inputs
        if all(sample.part_failed for sample in failed):  # then no variable of a law has a say
            inputs = inputs.subset(self.context.names.model_variables)
        return fit_region(inputs, [sample for sample in self.samples if not sample.failure], failed)

    def counts_failed_solves(self, key: str) -> bool:
        """Whether solves are known to fail where the event would not occur without them."""
        return self._is_widened_by_failed_solves(self._bare[key])

    def _is_widened_by_failed_solves(self, event: Event) -> bool:
        failed = self._failed
        if not (failed and event.outputs):
            return False
        names = list(failed[0].inputs)
        if not set(event.joint.names).issubset(names):  # some values of its other variables would let it hold
            return True
        values = {name: np.full(len(failed), value) for name, value in event.joint.pinned.items()}
        values |= {name: np.array([sample.inputs[name] for sample in failed]) for name in names}
        outputs = {name: self.surfaces[name].mean(values) for name in event.outputs}
        return not (event.margin({**values, **outputs}, len(failed)) <= 0).all()

    def beside_failed_solves(self, key: str) -> Event:
        """The event with no regard to solves that failed, but over the variables that decide where they do."""
        return self.given_evidence(self._over_failed_region(self._bare[key]))

    def _over_failed_region(self, event: Event) -> Event:
        assert self.failed_region is not None
        variables = [*event.joint.names, *event.joint.pinned, *self.failed_region.inputs.names]
        return self._event(variables, event.outputs, event.function, event.variants)

    def _with_failed_solves(self, event: Event) -> Event:
        """The event also occurs in the failed region, each of whose walls is one more way to fail."""
        region = self.failed_region
        if region is None or not self._is_widened_by_failed_solves(event):
            return event
        scale = _scale_of(event.limit_state(self.surfaces), event.joint.dim)

        def margin(values: Values) -> Array:
            own = event.function(values) / scale
            to_region = region.margin(values)
            # Inside the region the outputs mean nothing, and a margin of them may not even be a number.
            return np.where(fails(to_region), np.fmin(own, to_region), np.minimum(own, to_region))

        walls: list[Margin] = [partial(region.level, wall) for wall in region.walls]
        variants = (*walls, event.function, *event.variants)
        return self._over_failed_region(replace(event, function=margin, variants=variants))

    def solvable(self, row: Row) -> dict[str, float]:
        """These inputs; or, if a solve might fail there, some near them at which it should not."""
        if self.failed_region is None:
            return dict(row)
        return self.failed_region.solvable(row)

    def with_samples(self, further: Iterable[Sample]) -> "Events":
        """On the same surfaces. The further samples only tell where solves fail."""
        return Events(self.context, [*self.samples, *further], self.surfaces, self.shifts, self.choice)

    def with_failed_region(self, region: FailedRegion) -> "Events":
        """The same events, if solves failed in this region instead."""
        events = self.with_samples([])
        events.failed_region = region
        return events

    def without_solver_failures(self) -> "Events":
        """The same events, if only those samples had failed at which the part itself gave way."""
        samples = [sample for sample in self.samples if sample.part_failed or not sample.failure]
        return Events(self.context, samples, self.surfaces, self.shifts, self.choice)

    def shifted(self, shifts: Mapping[str, Shift]) -> "Events":
        """The same events, if these outputs were changed so."""
        surfaces = dict(self.surfaces)
        after_surfaces = {}
        for name, shift in shifts.items():
            if shift.factor == 1 and name in surfaces and surfaces[name].bounds:
                # An offset moves the inputs at which the output meets its plateau, and not the plateau.
                surfaces[name] = surfaces[name].offset_by(shift.offset)
            else:
                after_surfaces[name] = shift
        return Events(self.context, self.samples, surfaces, after_surfaces, self.choice)

    def outputs_of(self, key: str) -> list[str]:
        """The outputs that an event or its evidence reads, whether they vary or not."""
        outputs = self._own_outputs(key)
        for observed in self.evidence_on(self.all[key]):
            # What a proof test meets shares the correction of its entry, and so is no output in its own right here.
            outputs += [name for name in observed.outputs if not self.measures[name].is_steep]
        return list(dict.fromkeys(outputs))

    def _own_outputs(self, key: str) -> list[str]:
        if key in self.own:
            return [self.own[key].output]
        study = self.context.study
        section, _, name = key.partition(".")
        if section != "systems":
            return self.context.names.of_kind("response", self.context.names.read_by_event(key))
        outputs = []
        for event in study.events:
            if event.name in study.systems[name].members and event.key != key:
                outputs += self._own_outputs(event.key)
        return outputs

    def value_of(self, output: str, row: Row) -> float:
        """An output at these inputs."""
        if output not in self.surfaces:
            return float(self.known[output])
        surface = self.surfaces[output]
        value = surface.mean(row)
        if self.measures[output].is_steep:
            value = decode(value, surface.root)
        return float(value[0])

    def levels(self, outputs: Values) -> dict[str, float]:
        """A solve's outputs on the scale of their surfaces."""
        levels = {}
        for name, surface in self.surfaces.items():
            if self.measures[name].is_steep:
                levels[name] = float(encode(outputs[name], surface.root))
            else:
                levels[name] = float(outputs[name])
        return levels
