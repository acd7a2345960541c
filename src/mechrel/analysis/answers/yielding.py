"""Checks, at the means and at the design points, that the metal stays as elastic as the answers take it to be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from mechrel.analysis.answers.deflection import Effect, matters, pf_with
from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.doubts import Doubts
from mechrel.analysis.answers.events import Events
from mechrel.analysis.outputs.neuber import corrector_formulas, unconfined_at, uses_neuber
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.errors import show_point
from mechrel.models.linear_theory import OutputChange
from mechrel.models.protocol import Overstress
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer

_STIFF_MPA = (30e3, 1.3e6)  # from magnesium to diamond; polymers lie below, and bear far more strain
_MPA_IN_UNIT = {"mm": 1.0, "m": 1e-6, "in": 6.895e-3}  # by the first word of the study's `units`
# Where the study does not name its units, a metal is also known by a modulus in Pa, or in psi or kPa, or in GPa.
_STIFF_IN_PA = (30e9, 1.3e12)
_COMMON_METALS = ((6e6, 2.5e8), (40.0, 250.0))
_METAL_POISSON = (0.25, 0.37)  # which tells those last ones from rubbers and soft polymers in other units


@dataclass(frozen=True)
class YieldingFound:
    """The warnings, and for each event that they bear on, by its key, a few words."""

    warnings: tuple[Notice, ...] = ()
    doubts: Doubts = field(default_factory=dict)
    further_solves: int = 0


@dataclass(frozen=True)
class _Finding:
    subject: str  # one warning is given for each
    words: str
    mark: str
    events: list[str]  # the keys of those that it bears on
    slight: Mapping[str, float] | None = None  # as `Unconfined` has it


def yielding_in(events: Events, check_rows: Mapping[str, Row], answers: Mapping[str, Answer]) -> YieldingFound:
    """`check_rows` holds the inputs of each event's solve at its design point. The means have been solved too."""
    context = events.context
    if context.study.model is None or not context.study.model.solves_anywhere:
        return YieldingFound()
    solves = SolveStore(context)
    further_rows = _unchecked_rows(events, check_rows)
    warnings: dict[str, Notice] = {}
    doubts = {}
    # The design point goes first, since the size of the doubt there is what moves the answer.
    for key, row in {**check_rows, **further_rows}.items():
        for finding in _findings(events, solves, row):
            if key not in finding.events:
                continue
            text = f"{key.partition('.')[2]}: At the design point, {finding.words}"
            if finding.slight:
                pf = _pf_with_factors(events, key, answers[key], finding.slight)
                if not matters(pf, answers[key]):
                    continue
                text += f" Under a force, that would move pf from {answers[key].pf:.2g} to about {pf:.2g}."
            warnings.setdefault(finding.subject, Notice(Concern.YIELDING, text))
            doubts[key] = finding.mark
    for finding in _findings(events, solves, events.solve_inputs.means):
        if finding.slight:
            continue
        warnings.setdefault(finding.subject, Notice(Concern.YIELDING, f"At the means, {finding.words}"))
        doubts = dict.fromkeys(finding.events, finding.mark) | doubts
    known = {sample.solve_name for sample in events.samples}.union(map(solves.name_of, check_rows.values()))
    further_solves = set(map(solves.name_of, further_rows.values())) - known
    by_kind = {key: {Concern.YIELDING.value: words} for key, words in doubts.items()}
    return YieldingFound(tuple(warnings.values()), by_kind, len(further_solves))


def _pf_with_factors(events: Events, key: str, answer: Answer, factors: Mapping[str, float]) -> float:
    effect = Effect({name: OutputChange(1.0, factor, 1.0) for name, factor in factors.items()})
    return pf_with(DesignPoints(events, key), [effect], answer, look=lambda _: effect)


def _unchecked_rows(events: Events, check_rows: Mapping[str, Row]) -> dict[str, Row]:
    """Toward the design points of events too rare for a check solve. It may be Neuber's rule that makes them so."""
    context = events.context
    assert context.study.model is not None
    if context.study.model.is_paid or not uses_neuber(context):
        return {}
    unchecked = [key for key in events.all if key not in check_rows and events.outputs_of(key)]
    return {key: DesignPoints(events, key).first_row for key in unchecked}


def _findings(events: Events, solves: SolveStore, row: Row) -> Iterator[_Finding]:
    context = events.context
    record = solves.record(row)
    if record.failure:
        return
    for each in record.overstresses:
        is_corrected = each.is_local and bool(corrector_formulas(context))
        if _is_stiff(each, context.study.units) and not is_corrected:
            words = (
                f"the elastic stress reaches {each.stress:.4g} at {show_point(each.at)}, which is "
                f"{each.stress / each.young:.1%} of Young's modulus. No metal bears that, so the part yields or breaks "
                "first, and the elastic results do not hold. Check the loads and their units."
            )
            elastic = [key for key in events.all if any(events.measures[n].has_zero for n in events.outputs_of(key))]
            yield _Finding("", words, "the stress is beyond what any metal bears", elastic)
    for found in unconfined_at(solves, row):
        mark = f"the whole {found.what} yields, so Neuber's rule does not hold"
        readers = [key for key in events.all if _reads(events, key, found.name)]
        yield _Finding(found.name, found.words, mark, readers, found.slight)


def _is_stiff(overstress: Overstress, units: str | None) -> bool:
    """Whether its material is a metal or a ceramic, to judge by the elastic constants."""
    young = overstress.young
    if units:
        return _STIFF_MPA[0] <= young * _MPA_IN_UNIT[units.partition("-")[0]] <= _STIFF_MPA[1]
    ranges = [_STIFF_MPA, _STIFF_IN_PA]
    if _METAL_POISSON[0] <= overstress.poisson <= _METAL_POISSON[1]:
        ranges += _COMMON_METALS
    return any(low <= young <= high for low, high in ranges)


def _reads(events: Events, key: str, name: str) -> bool:
    """Whether an event rests on the entry or the formula of that name."""
    study = events.context.study
    section, _, own_name = key.partition(".")
    if own_name == name:
        return True
    if section == "limit_states":
        return name in events.context.names.closure(study.limit_states[own_name].names)
    if section == "systems":
        members = [other for other in events.all if not other.startswith("systems.") and _reads(events, other, name)]
        return any(set(events.outputs_of(other)) <= set(events.outputs_of(key)) for other in members)
    return False
