"""The first screen of a report: each answer in words with its verdict, what drives it, and what is not included."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mechrel.reliability.estimate import pf_of
from mechrel.report import phrases, words
from mechrel.report.headlines import conclusions, drivers, likeliest_first, trust_lines
from mechrel.report.summary import EVENT_KINDS, CaseEntry, EventEntry, OptimumEntry, Summary, TargetEntry

_VERDICTS = {
    "met": "Meets the target of {}.",
    "missed": "Misses the target of {}.",
    "undecided": "Too close to the target of {} to tell.",
}
_DOUBTED_VERDICTS = {
    "met": "Not shown to meet the target of {}: only the model does.",
    "missed": "The model misses the target of {}.",
}


@dataclass(frozen=True)
class AnswerCard:
    """One event. `verdict` is a key of `_VERDICTS`, or empty where the event has no target."""

    name: str
    kind: str
    answer: str
    figures: str
    verdict: str
    target: str
    doubts: str  # why it lies outside its theory, if it does


@dataclass(frozen=True)
class Front:
    """Each box is a heading with its sentences."""

    cards: list[AnswerCard]
    boxes: dict[str, list[str]]

    @classmethod
    def of(cls, summary: Summary) -> "Front":
        """From the summary of a study or of a sweep."""
        cards = []
        if summary.optimum:
            cards += _optimum_cards(summary.optimum, summary.study.parts)
        for event in likeliest_first(summary.events):
            kind = EVENT_KINDS[event.section]
            if summary.optimum:
                kind += ", as given"
            cards.append(_card(event, kind, event.target, summary.study.parts))
        cards += _riskiest_cases(summary.cases)
        boxes = {
            "What follows": conclusions(summary),
            "What drives it": drivers(summary),
            "What is not included": _not_included(summary),
        }
        return cls(cards, {heading: lines for heading, lines in boxes.items() if lines})


def _optimum_cards(optimum: OptimumEntry, parts: str) -> list[AnswerCard]:
    cards = []
    for event in likeliest_first(optimum.events):
        target = None
        constraint = optimum.constraints.get(event.name)
        if constraint:
            target = TargetEntry(pf_of(constraint.target_beta), "met" if constraint.is_met else "missed")
        cards.append(_card(event, f"{EVENT_KINDS[event.section]}, at the optimum", target, parts))
    return cards


def _riskiest_cases(cases: Sequence[CaseEntry]) -> list[AnswerCard]:
    """One for each event of a sweep."""
    entries = [(case, event) for case in cases for event in case.summary.events]
    entries.sort(key=lambda entry: entry[1].pf)
    cards = {}
    for case, event in entries:  # the riskiest comes last, and stays
        cards[event.key] = _card(event, f"in its riskiest case, {case.name}", event.target, case.summary.study.parts)
    for case, event in entries:
        if event.doubts and not cards[event.key].doubts:  # a case that seems safer may truly be the riskiest
            cards[event.key] = _doubted_by(cards[event.key], case, event)
    return list(cards.values())


def _doubted_by(card: AnswerCard, case: CaseEntry, event: EventEntry) -> AnswerCard:
    card = replace(card, doubts=f"in the case {case.name}, {phrases.doubts(event)}")
    if card.verdict != "met" or event.target is None:
        return card
    return replace(card, verdict="undecided", target=_DOUBTED_VERDICTS["met"].format(words.one_in(event.target.pf)))


def _card(event: EventEntry, kind: str, target: TargetEntry | None, parts: str) -> AnswerCard:
    answer = phrases.in_words(event, parts)
    doubts = phrases.doubts(event)
    if target is None:
        return AnswerCard(event.name, kind, answer, _figures(event), "", "No target is set.", doubts)
    if doubts and target.verdict != "undecided":
        sentence = _DOUBTED_VERDICTS[target.verdict].format(words.one_in(target.pf))
        return AnswerCard(event.name, kind, answer, _figures(event), "undecided", sentence, doubts)
    sentence = _VERDICTS[target.verdict].format(words.one_in(target.pf))
    if target.verdict == "met" and (event.left_out or not event.verified):
        sentence += " But see what is not included."
    return AnswerCard(event.name, kind, answer, _figures(event), target.verdict, sentence, doubts)


def _figures(event: EventEntry) -> str:
    pf = phrases.probability(event)
    if pf[0].isdigit():  # a bound brings its own sign
        pf = f"= {pf}"
    if event.status == "not_random" and not event.errors:
        spread = "no random input"
    else:
        spread = f"95 %: {phrases.interval(event)}"
    return f"pf {pf} · {spread} · beta {words.beta(event.beta)}"


def _not_included(summary: Summary) -> list[str]:
    lines = trust_lines(summary, with_causes=False)
    if summary.all_events:
        lines.append(
            "No interval holds an error in the inputs or the failure laws, or a way of failing that is not listed."
        )
    elif summary.solves and summary.mesh and not summary.mesh.has_error_estimate:
        lines.append("The values hold no estimate of the mesh's error. Set mesh.estimate_error to get one.")
    return lines
