"""Checks that linear theory holds where each answer is made, and says what it would change where it does not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from mechrel.analysis.answers.buckling_risk import BucklingRisk, RiskFinder
from mechrel.analysis.answers.deflection import NEARLY_CERTAIN, Effect, effect_at, matters, pf_with, with_small_effect
from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.doubts import Doubts
from mechrel.analysis.answers.events import Events
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.errors import MechrelError
from mechrel.models.linear_theory import LinearTheory, LowestModes
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.samples import Sample
from mechrel.thermoelastic.stability.buckling import Family, Mode

_MOST_POINTS = 3  # of one event, at which the theory is checked
_NOTABLE_RISK = 0.1  # of an answer's pf: a risk of buckling beyond that matters beside it
_CLEARLY_LOWER = 0.95  # of the model's own factor; a hidden mode is often its twin, turned about an axis
_NOTABLE_CHANGE = 0.03  # of a response that no event reads
_ROUGH_CHANGE = 0.2  # of an output; beyond this the estimate shows only the order of the effect
_MANY_TIMES = 10  # an output that was next to nothing changes by no meaningful share
_MEND = "Stiffen the part, or solve it for large deflections with your own solver (model.type: command)."


@dataclass
class TheoryCheck:
    """Look at each event in turn, and then `conclude`. It does nothing unless the model is the built-in elastic one."""

    events: Events
    solves: SolveStore | None = None  # the caller's own store, if it has one
    warnings: list[Notice] = field(default_factory=list)
    doubts: Doubts = field(default_factory=dict)
    further_solves: int = 0
    _answers: dict[str, Answer] = field(default_factory=dict)
    _modes: list[tuple[Row, LowestModes]] = field(default_factory=list)
    _deflections: list[tuple[str, Notice]] = field(default_factory=list)
    _theory: LinearTheory | None = None

    @property
    def _applies(self) -> bool:
        model = self.events.context.study.model
        return isinstance(model, ThermoelasticSection) and model.is_elastic

    @property
    def theory(self) -> LinearTheory:
        """That of the study's model, which is built only when it is first needed."""
        if self._theory is None:
            solves = self.solves or SolveStore(self.events.context)
            model = solves.ready_model()
            assert isinstance(model, ThermoelasticModel)
            self._theory = LinearTheory(model)
        return self._theory

    @property
    def _factors(self) -> set[str]:
        """The responses that are buckling factors."""
        responses = self.events.context.study.responses
        return {name for name, response in responses.items() if response.is_buckling_factor}

    def look_at(self, key: str, answer: Answer, check: Sample | None) -> Answer:
        """At the event's design points. It is cheapest just after the event's `check` solve.

        Returns the answer, whose interval holds any effect that is too small for a warning.
        """
        outputs = self.events.outputs_of(key)
        if not (self._applies and outputs):
            return answer
        self._answers[key] = answer
        found = DesignPoints(self.events, key)
        rows: list[Row] = [found.row(point) for point in found.points[:_MOST_POINTS]]
        if check and len(rows) == 1:
            rows = [check.inputs]
        rows = rows or [self.events.solve_inputs.means]
        effects = [self._effect_at(row, outputs) for row in rows]
        changed = [(effect, row) for effect, row in zip(effects, rows, strict=True) if effect.changes]
        if not changed:
            return answer

        def look(row: Row) -> Effect:
            self.further_solves += 1
            return self._effect_at(row, outputs)

        pf = pf_with(found, effects, answer, look)
        if matters(pf, answer):
            effect, row = changed[0]
            text = (
                f"{key.partition('.')[2]}: Where it fails, {self._deflection_words(effect, row)} That would move pf "
                f"from {answer.pf:.2g} to {_how_near(effect)} {pf:.2g}, which the interval does not hold. {_MEND}"
            )
            self._deflections.append((key, Notice(Concern.DEFORMATION, text)))
            self._doubt(key, Concern.DEFORMATION, f"the part's deflection would make pf {_how_near(effect)} {pf:.2g}")
            return answer
        return with_small_effect(answer, pf)

    def look_at_means(self) -> None:
        """For a study in which no event reads the model."""
        events = self.events
        if not self._applies or any(events.outputs_of(key) for key in events.all):
            return
        row = events.solve_inputs.means
        effect = self._effect_at(row, list(events.measures))
        if effect.size > _NOTABLE_CHANGE:
            text = f"At the means, {self._deflection_words(effect, row)} {_MEND}"
            self._deflections.append(("", Notice(Concern.DEFORMATION, text)))

    def _effect_at(self, row: Row, outputs: Sequence[str]) -> Effect:
        """Notes the modes there too."""
        context = self.events.context
        values = context.model_values(row)
        if not self.theory.can_solve(values):  # a design point may lie where the model fails, as its check solve says
            return Effect({})
        try:
            if not any(row == known for known, _ in self._modes):
                self._modes.append((row, self.theory.lowest_modes(values, bool(self._factors))))
            return effect_at(context, self.theory, row, outputs)
        except MechrelError as error:
            warning = Notice(Concern.DEFORMATION, f"Buckling and large deflections could not be checked: {error}")
            if warning not in self.warnings:
                self.warnings.append(warning)
            return Effect({})

    def _deflection_words(self, effect: Effect, row: Row) -> str:
        name = effect.largest
        title = self.events.measures[name].title
        share = effect.changes[name].share
        digits = 0 if abs(share) > _ROUGH_CHANGE else 1
        size = f"by {_how_near(effect)} {share:+.{digits}%}"
        if abs(share) > _MANY_TIMES:
            size = "many times over"
        subject = title[0].lower() + title[1:]
        text = f"the part's own deflection, which linear theory leaves out, would change {subject} {size}."
        for known, modes in self._modes:
            if known == row and modes.own:
                return f"{text} The loads there are {1 / modes.own.factor:.2g} of those at which it buckles."
        return text

    def conclude(self) -> None:
        """Adds what all the events share, which is the risk of buckling."""
        risks = list(self._risks())
        for risk in risks:
            self._warn_of(risk)
        has_buckled = any(risk.at_means <= 1 and risk.family == Family() for risk in risks)
        for key, warning in self._deflections:
            if not has_buckled:
                self.warnings.append(warning)
            elif key:  # an estimate from beyond the buckling load means nothing
                del self.doubts[key][Concern.DEFORMATION.value]
        self.doubts = {key: doubts for key, doubts in self.doubts.items() if doubts}

    def _risks(self) -> Iterator[BucklingRisk]:
        """That of the model's own lowest mode unless the study reads it, and that of a lower one which it hides."""
        own = [(row, modes.own) for row, modes in self._modes if modes.own]
        hidden = []
        for row, modes in self._modes:
            if modes.hidden and (modes.own is None or modes.hidden.factor < _CLEARLY_LOWER * modes.own.factor):
                hidden.append((row, modes.hidden))
        if own and not self._reads_factor():
            yield self._risk_of(own)
        if hidden:
            yield self._risk_of(hidden)

    def _reads_factor(self) -> bool:
        if not self._answers:
            return bool(self._factors)
        return any(self._factors.intersection(self.events.outputs_of(key)) for key in self._answers)

    def _risk_of(self, modes: Sequence[tuple[Row, Mode]]) -> BucklingRisk:
        family = min((mode for _, mode in modes), key=lambda mode: mode.factor).family
        if not self._answers:
            at_means = modes[0][1].factor
            return BucklingRisk(family, at_means, float(at_means <= 1))
        finder = RiskFinder(self.events.context, self.theory, self.events.solve_inputs)
        risk = finder.risk(family, [(row, mode.factor) for row, mode in modes])
        self.further_solves += finder.solves
        return risk

    def _warn_of(self, risk: BucklingRisk) -> None:
        affected = [key for key, answer in self._answers.items() if _matters_beside(risk.pf, answer)]
        is_misread = not self._answers and bool(self._factors)
        if not (affected or is_misread or risk.at_means <= 1):
            return
        text = f"{self._subject(risk.family)} at {risk.at_means:.3g} times its mean loads"
        if affected:
            names = ", ".join(key.partition(".")[2] for key in affected)
            text += f", and so {_how_often(risk.pf)}. The pf of {names} does not hold that"
        self.warnings.append(Notice(Concern.BUCKLING, f"{text}. {_mend_for(risk.family)}"))
        for key in affected:
            verb = "may buckle" if risk.family.is_hidden else "buckles"
            self._doubt(key, Concern.BUCKLING, f"the part {verb} {_how_often(risk.pf)}")

    def _subject(self, family: Family) -> str:
        if family.is_out_of_plane:
            return "Unless something holds it flat, the sheet buckles out of its plane"
        if family.is_lifted:
            return "A contact is pressed so lightly that a slightly uneven part lifts off it, and buckles"
        if family.is_dented:
            return "With the small dents that a real one has, the thin, curved wall may buckle"
        how = ""
        if family.waves == 1:
            how = " sideways"
        elif family.waves:
            how = f" with {family.waves} waves around it"
        if not family.flipped:
            return f"The part buckles{how}"
        values = self.events.context.model_values(self.events.solve_inputs.means)
        planes = " and ".join(self.theory.mirror_names(family, values))
        if family.is_beyond_sector:
            return f"The sector between {planes} is too narrow for the whole part's modes, in which it may buckle"
        subject = f"{planes} is a plane" if len(family.flipped) == 1 else f"{planes} are planes"
        return f"If {subject} of symmetry, the model hides an antisymmetric mode, in which the part buckles{how}"

    def _doubt(self, key: str, kind: Concern, words: str) -> None:
        self.doubts.setdefault(key, {})[kind.value] = words


def _mend_for(family: Family) -> str:
    if family.is_out_of_plane:
        return "That is for hinged edges, or clamped ones where they are fixed. Model it as a solid to be sure."
    if family.is_lifted:
        return (
            "A `buckling_factor` keeps closed contacts closed. Hold the part down, or leave that contact out and let a "
            "limit state read the factor."
        )
    if family.is_dented:
        return (
            "That is by the lower bound of tests on cylinders. Let a limit state read a response with `field: "
            "buckling_factor`, times the knock-down factor of your design code."
        )
    if family.flipped:
        return "Model more of the part, and let a limit state read a response with `field: buckling_factor`."
    return "Add a response with `field: buckling_factor`, and a limit state that fails where it is below 1."


def _how_near(effect: Effect) -> str:
    return "roughly" if effect.size > _ROUGH_CHANGE else "about"


def _how_often(pf: float) -> str:
    if pf > NEARLY_CERTAIN:
        return "nearly always"
    return f"with a probability of roughly {pf:.2g}"


def _matters_beside(pf: float, answer: Answer) -> bool:
    is_notable = pf > max(_NOTABLE_RISK * answer.pf, NEGLIGIBLE)
    return is_notable and answer.pf < NEARLY_CERTAIN and answer.pf + pf > answer.interval[1]
