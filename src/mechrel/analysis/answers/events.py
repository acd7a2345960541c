"""The limit states, weakest links and systems of a study, as events on its response surfaces."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import islice

import numpy as np

from mechrel.analysis.answers.observations import Observed, bearing_on, observation_of, variables_behind
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.engine.variables import DesignChoice
from mechrel.analysis.outputs.hazards import HAZARD_PREFIX, hazard_name, proof_hazard_name, unproved_hazard_name
from mechrel.arrays import Array, Row, Values
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Weibull
from mechrel.reliability.estimate import LimitState, standard_normal
from mechrel.reliability.form import gradient
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import names_read
from mechrel.study.language.functions import STATISTICS
from mechrel.study.names import subject
from mechrel.study.outputs.fatigue import fatigue_outputs
from mechrel.surrogate.event import Event, Margin, Observation, Surfaces
from mechrel.surrogate.hazard import decode, encode
from mechrel.surrogate.samples import Sample

_STATISTIC_DRAWS = 200_000
_MOST_VARIANTS = 40
_ROUNDING = 0.02  # of a hazard, by its integration and its correction for the mesh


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
        if section.proof_factor:
            read[unproved_hazard_name(link)] = read[hazard_name(link)]
            kept = set(names.kept_in_proof(link)) & set(names.model_variables)
            read[proof_hazard_name(link)] = kept | set(names.variables_read(section))
    return {name: names.of_kind("variable", reads) for name, reads in read.items()}


def _scale_of(limit_state: LimitState, dim: int) -> float:
    """Divided by its slope, a margin is about its own beta."""
    slope = float(np.linalg.norm(gradient(limit_state, np.zeros(dim)))) if dim else 0.0
    at_origin = float(abs(limit_state(np.zeros((1, dim)))[0]))
    return next((size for size in (slope, at_origin) if 0 < size < np.inf), 1.0)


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
        self.context, self.samples, self.surfaces, self.shifts = context, samples, surfaces, shifts or {}
        self.choice, self.variables = choice, choice.joint(context.fixed) if choice else context.joint
        self.inputs = output_inputs(context)
        solved = next((sample.outputs for sample in samples if not sample.failure), {})
        self.known = dict(context.fixed) | {
            name: np.float64(self.shifts.get(name, Shift())(solved[name]))
            for name, read in self.inputs.items()
            if not read
        }
        flaws = {flaw_name(link): Weibull(1.0, 1.0) for link in context.study.weakest_link}
        self.joint = replace(self.variables, marginals={**self.variables.marginals, **flaws})
        for name in context.names.of_kind("statistic", context.names.kinds):
            quantity = self.formula(Expression(subject(name)))
            u = standard_normal(random_stream(context.study.seed, "statistics"), _STATISTIC_DRAWS, quantity.joint.dim)
            self.known[name] = STATISTICS[name[: name.index("(")]](quantity.limit_state(surfaces)(u))

    @cached_property
    def solve_inputs(self) -> Joint:
        """The variables that the solves and the hazards depend on."""
        return self.variables.subset(self.context.inputs.names)

    @cached_property
    def plain(self) -> dict[str, Event]:
        """Given the evidence, and with no regard to solves that failed."""
        return {key: self.given_evidence(event) for key, event in self._unconditioned(hazard_name).items()}

    @cached_property
    def all(self) -> dict[str, Event]:
        """Those that the study answers."""
        return {key: self.with_failed_solves(event, self._failed) for key, event in self.plain.items()}

    @cached_property
    def prior(self) -> dict[str, Event]:
        """Those that would be different without the evidence and the proof tests, as they would be then."""
        study = self.context.study
        if not study.has_evidence:
            return {}
        events = self._unconditioned(
            lambda link: unproved_hazard_name(link) if study.weakest_link[link].proof_factor else hazard_name(link)
        )
        proved = {hazard_name(link) for link, section in study.weakest_link.items() if section.proof_factor}
        return {
            key: self.with_failed_solves(event, self._failed)
            for key, event in events.items()
            if self.all[key].observations or proved.intersection(self.outputs_of(key))
        }

    @property
    def _failed(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.failure]

    def _unconditioned(self, hazard_of: Callable[[str], str]) -> dict[str, Event]:
        study = self.context.study
        events = {f"limit_states.{name}": self._limit_state(formula) for name, formula in study.limit_states.items()}
        events |= {f"weakest_link.{name}": self._link(name, hazard_of(name)) for name in study.weakest_link}
        for name, system in study.systems.items():
            members = [next(e for key, e in events.items() if key.partition(".")[2] == each) for each in system.members]
            events[f"systems.{name}"] = self._system(members, np.minimum if system.series else np.maximum)
        return events

    @cached_property
    def observed(self) -> list[Observed]:
        """The proof tests whose outcome depends on a variable, and then each piece of evidence."""
        study, names, found = self.context.study, self.context.names, []
        for link, keys in study.weakest_link.items():
            if keys.proof_factor and (inputs := self.inputs[output := proof_hazard_name(link)]):
                survival = Observation(f"proof test of {link}", partial(self.hazard, output))
                found.append(Observed(survival, keys, [output], set(inputs)))
        for name, section in (study.evidence or {}).items():
            read = names_read(section)
            outputs, observation = (
                names.of_kind("response", read),
                observation_of(name, section, names, self.completer(read)),
            )
            variables = {*names.of_kind("variable", read), *variables_behind(outputs, self.inputs)}
            found.append(Observed(observation, section, outputs, variables))
        return found

    def hazard(self, output: str, values: Values) -> Array:
        """From the level of its surface, which is among `values` if it varies."""
        return decode(values[output], self.surfaces[output].root) if self.inputs[output] else self.known[output]

    def evidence_on(self, event: Event) -> list[Observed]:
        """What bears on an event. The rest is independent of it, and is left out."""
        return bearing_on(event.joint.names, self.observed, self.joint) if self.observed else []

    def given_evidence(self, event: Event) -> Event:
        """The event, with the observations that bear on it."""
        if not (observed := self.evidence_on(event)):
            return event
        variables = [*event.joint.names, *event.joint.pinned, *(name for each in observed for name in each.variables)]
        outputs = dict.fromkeys([*event.outputs, *(name for each in observed for name in each.outputs)])
        wider = self._event(variables, list(outputs), event.function, event.variants)
        return replace(wider, observations=tuple(each.observation for each in observed))

    def _event(
        self, variables: Sequence[str], outputs: Sequence[str], margin: Margin, variants: Iterable[Margin] = ()
    ) -> Event:
        varying = tuple(name for name in outputs if self.inputs[name])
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
        formulas, responses = names.formulas_for(read), names.of_kind("response", read)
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
            return self._system(members, np.minimum if expression.outer_extreme == "min" else np.maximum)
        variants = [self._margin(variant, {}) for variant in expression.variants()]
        for name in (name for name in names.formulas_for(expression.names) if name not in self.known):
            variants += [self._margin(expression, {name: variant}) for variant in names.formulas[name].variants()]
        return replace(self.formula(expression), variants=tuple(variants[:_MOST_VARIANTS]))

    def _link(self, link: str, name: str) -> Event:
        """1 - exp(-H) is the chance that a unit exponential variable lies below H, which is the output `name`."""
        if name == hazard_name(link) and self._is_a_difference(link):
            return self._proved_link(link)
        root = self.surfaces[name].root if self.inputs[name] else None

        def margin(values: Values) -> Array:
            level = values[name] if self.inputs[name] else encode(self.known[name], None)
            if self.inputs[name] and name in self.shifts:
                level = encode(np.maximum(self.shifts[name](decode(level, root)), 0.0), root)
            return encode(values[flaw_name(link)], root) - level

        return self._event([flaw_name(link)], [name], margin)

    def _is_a_difference(self, link: str) -> bool:
        """Whether every solve's hazard is just what service adds to the proof test, as under proportional loads.

        It then has a kink where the two are equal, but each of those two is smooth, and needs far fewer solves.
        """
        if not (self.context.study.weakest_link[link].proof_factor and self.inputs[hazard_name(link)]):
            return False
        names = hazard_name(link), unproved_hazard_name(link), proof_hazard_name(link)
        own, unproved, proof = np.array(
            [[each.outputs[n] for n in names] for each in self.samples if not each.failure]
        ).T
        return bool((np.abs(own - np.maximum(unproved - proof, 0)) <= _ROUNDING * unproved).all())

    def _proved_link(self, link: str) -> Event:
        unproved, proof, shift = (
            unproved_hazard_name(link),
            proof_hazard_name(link),
            self.shifts.get(hazard_name(link), Shift()),
        )

        def margin(values: Values) -> Array:
            needed = (values[flaw_name(link)] - shift.offset) / shift.factor + self.hazard(proof, values)
            return encode(np.maximum(needed, 0.0), self.surfaces[unproved].root) - values[unproved]

        return self._event([flaw_name(link)], [unproved, proof], margin)

    def link_hazard(self, link: str, values: Values) -> Array:
        """On the surfaces, at these values of the variables."""
        outputs = {
            name: surface.mean(values)
            for name, surface in self.surfaces.items()
            if name in self.plain[f"weakest_link.{link}"].outputs
        }
        if hazard_name(link) in outputs:
            return self.hazard(hazard_name(link), outputs)
        return np.maximum(
            self.hazard(unproved_hazard_name(link), outputs) - self.hazard(proof_hazard_name(link), outputs), 0.0
        )

    def _system(self, members: Sequence[Event], combine: np.ufunc) -> Event:
        """Only signs matter, but the searches do best where the members' margins are of one size."""
        scales = [_scale_of(member.limit_state(self.surfaces), member.joint.dim) for member in members]
        return self._event(
            [name for member in members for name in (*member.joint.names, *member.joint.pinned)],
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

        variables = [*event.joint.names, *event.joint.pinned, *inputs.names]
        return replace(self._event(variables, event.outputs, margin, event.variants), observations=event.observations)

    def shifted(self, shifts: Mapping[str, Shift]) -> "Events":
        """The same events, if these outputs were changed so."""
        return Events(self.context, self.samples, self.surfaces, shifts, self.choice)

    def outputs_of(self, key: str) -> list[str]:
        """The responses and hazards that an event or its evidence reads, whether they vary or not."""
        observed = [name for each in self.evidence_on(self.all[key]) for name in each.outputs]
        # The hazard in a proof test shares the correction of its link, and so is no output in its own right here.
        responses = [name for name in observed if not name.startswith(HAZARD_PREFIX)]
        return list(dict.fromkeys([*self._own_outputs(key), *responses]))

    def _own_outputs(self, key: str) -> list[str]:
        study, (section, _, name) = self.context.study, key.partition(".")
        if section == "systems":
            members = [e.key for e in study.events if e.name in study.systems[name].members and e.key != key]
            return [output for member in members for output in self._own_outputs(member)]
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
