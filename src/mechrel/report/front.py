"""The first screen of a report: each answer in words with its verdict, what drives it, and what is not included."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mechrel.reliability.estimate import pf_of
from mechrel.report import words
from mechrel.report.headlines import conclusions, drivers, trust_lines

_VERDICTS = {
    "met": "Meets the target of {}.",
    "missed": "Misses the target of {}.",
    "undecided": "Too close to the target of {} to tell.",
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


@dataclass(frozen=True)
class Front:
    """Each box is a heading with its sentences."""

    cards: list[AnswerCard]
    boxes: dict[str, list[str]]

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Front":
        """From the summary of a study or of a sweep."""
        parts = _parts(summary)
        optimum, cards = summary.get("optimum", {}), []
        for section, name, answer in _likeliest_first(optimum):
            target = None
            if constraint := optimum["constraints"].get(name):
                target = {
                    "pf": pf_of(constraint["target_beta"]),
                    "verdict": "met" if constraint["is_met"] else "missed",
                }
            cards.append(_card(name, f"{words.KINDS[section]}, at the optimum", answer, target, parts))
        for section, name, answer in _likeliest_first(summary):
            cards.append(
                _card(name, words.KINDS[section] + ", as given" * bool(optimum), answer, answer.get("target"), parts)
            )
        cards += _riskiest_cases(summary.get("sweep", ()))
        boxes = {
            "What follows": conclusions(summary),
            "What drives it": drivers(summary),
            "What is not included": _not_included(summary),
        }
        return cls(cards, {heading: lines for heading, lines in boxes.items() if lines})


def _parts(summary: Mapping[str, Any]) -> str:
    return str(summary.get("provenance", {}).get("study", {}).get("parts", "parts"))


def _riskiest_cases(cases: Sequence[Mapping[str, Any]]) -> list[AnswerCard]:
    """One for each event of a sweep."""
    cards = {}
    entries = [(case, *entry) for case in cases for entry in words.answers(case)]
    for case, section, name, answer in sorted(entries, key=lambda entry: entry[3]["pf"]):
        kind = f"in its riskiest case, {case['name']}"
        cards[section, name] = _card(name, kind, answer, answer.get("target"), _parts(case))
    return list(cards.values())


def _likeliest_first(summary: Mapping[str, Any]) -> list[tuple[str, str, Mapping[str, Any]]]:
    return sorted(words.answers(summary), key=lambda entry: -entry[2]["pf"])


def _card(name: str, kind: str, answer: Mapping[str, Any], target: Mapping[str, Any] | None, parts: str) -> AnswerCard:
    pf = words.probability(answer)
    spread = (
        "no random input"
        if answer["status"] == "not_random" and not answer["errors"]
        else f"95 %: {words.interval(answer)}"
    )
    figures = f"pf {'= ' * pf[0].isdigit()}{pf} · {spread} · beta {words.beta(answer['beta'])}"
    if target is None:
        return AnswerCard(name, kind, words.in_words(answer, parts), figures, "", "No target is set.")
    sentence = _VERDICTS[target["verdict"]].format(words.one_in(target["pf"]))
    if target["verdict"] == "met" and (answer["left_out"] or not answer["verified"]):
        sentence += " But see what is not included."
    return AnswerCard(name, kind, words.in_words(answer, parts), figures, target["verdict"], sentence)


def _not_included(summary: Mapping[str, Any]) -> list[str]:
    lines = trust_lines(summary, with_causes=False)
    if any(any(words.answers(case)) for case in summary.get("sweep", [summary])):
        return [
            *lines,
            "No interval holds an error in the inputs or the failure laws, or a way of failing that is not listed.",
        ]
    if summary.get("solves") and summary.get("mesh") and "error" not in summary["mesh"]:
        return ["The values hold no estimate of the mesh's error. Set mesh.estimate_error to get one."]
    return lines
