"""The line of each study, and the tally of them all."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from textwrap import indent

from scipy.stats import binom

from generated.outcome import Outcome, Verdict

MISS_RATE = 0.05  # of a 95 % interval
CONFIDENCE = 0.95  # that honest intervals miss no more often than is allowed
VAGUE_SPAN = 10  # an interval that is wider says little, even though it holds

HEADER = "   n family           sound     truth  pf/truth     span solves   nodes seconds  verdict"


def line_of(outcome: Outcome) -> str:
    """One row under the `HEADER`. What needs looking into follows it, indented."""
    study = outcome.study
    line = f"{study.number:4} {study.family:16} {'yes' if study.sound else 'no':5} {study.truth.pf:9.3g} "
    if outcome.is_answered:
        line += f"{outcome.pf / study.truth.pf:9.4g} {outcome.span:8.3g} {outcome.solves:6} {outcome.nodes:7} "
    else:
        line += " " * 34
    line += f"{outcome.seconds:7.1f}  {outcome.verdict}"
    if outcome.warning_kinds:
        line += f" [{_kinds_of(outcome)}]"
    line += f"  ({', '.join(study.features)})"
    if study.sound or outcome.verdict not in (Verdict.HELD, Verdict.WARNED_MISS):
        for message in outcome.messages:
            line += "\n" + indent(message, " " * 8)
    return line


def _kinds_of(outcome: Outcome) -> str:
    return ", ".join(sorted(set(outcome.warning_kinds)))


def _numbers(outcomes: Sequence[Outcome]) -> str:
    if not outcomes:
        return "0"
    return f"{len(outcomes)} (numbers {' '.join(str(outcome.study.number) for outcome in outcomes)})"


def allowed_misses(count: int) -> int:
    """The most misses that are still likely among this many honest 95 % intervals."""
    return int(binom.ppf(CONFIDENCE, count, MISS_RATE))


def tally(outcomes: Sequence[Outcome]) -> str:
    """The report over all the studies."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.study.number)
    by_verdict = {verdict: [each for each in outcomes if each.verdict == verdict] for verdict in Verdict}
    held = by_verdict[Verdict.HELD]
    vague = [each for each in held if each.span > VAGUE_SPAN and not each.messages]
    minutes = sum(each.seconds for each in outcomes) / 60
    lines = [
        f"{len(outcomes)} studies, in {minutes:.1f} minutes of processor time",
        f"held: {len(held)}",
        f"    with no warning and an interval that spans over {VAGUE_SPAN} times: {_numbers(vague)}",
    ]
    if held:
        lines.append(f"    median span: {median(each.span for each in held):.3g}")
    lines.append(f"missed with an apt warning: {_numbers(by_verdict[Verdict.WARNED_MISS])}")
    lines += _silent_misses(outcomes, by_verdict[Verdict.SILENT_MISS])
    lines.append(f"refused: {_numbers(by_verdict[Verdict.REFUSED])}")
    lines.append(f"crashed: {_numbers(by_verdict[Verdict.CRASHED])}")
    lines.append(f"stopped as too slow: {_numbers(by_verdict[Verdict.TOO_SLOW])}")
    lines += _false_warnings(outcomes)
    return "\n".join(lines)


def _silent_misses(outcomes: Sequence[Outcome], silent: Sequence[Outcome]) -> list[str]:
    trusted = sum(each.is_answered and not each.is_aptly_warned for each in outcomes)
    lines = [
        f"missed in silence: {len(silent)}, where a 95 % interval allows {allowed_misses(trusted)}"
        f" of the {trusted} answers without an apt warning"
    ]
    for outcome in silent:
        side = "high" if outcome.pf > outcome.study.truth.pf else "low"
        line = f"    {outcome.study.number} {outcome.study.family}: {outcome.factor_off:.4g} times too {side}"
        if outcome.warning_kinds:
            line += f", and warned only of {_kinds_of(outcome)}"
        lines.append(line)
    return lines


def _false_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    sound = [each for each in outcomes if each.study.sound and each.is_answered]
    warned = [each for each in sound if each.messages]
    lines = [f"sound studies that warned: {len(warned)} of {len(sound)} ({len(warned) / max(len(sound), 1):.1%})"]
    kinds = Counter(kind for each in warned for kind in sorted(set(each.warning_kinds)))
    for kind, _ in kinds.most_common():
        lines.append(f"    {kind}: {_numbers([each for each in warned if kind in each.warning_kinds])}")
    return lines
