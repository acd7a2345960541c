"""Active learning: how sure the surfaces are of each probability, and which solves would make them surer."""

from collections.abc import Mapping

import numpy as np

from mechrel.arrays import Array, Row
from mechrel.probability.joint import Joint
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.samples import rows_of

DEFAULT_TOLERANCE = 0.05
_SUSPICION = 12.0
NEGLIGIBLE = 1e-10  # a probability that no solve is spent on

BUDGET_SPENT = (
    "Enrichment stopped on its budget, before the interval was as narrow as asked and had been tested for hidden "
    "failure modes. The interval is unverified. Raise the budget."
)


def initial_samples(dim: int, budget: int) -> int:
    """The size of the hypercube that enrichment starts from."""
    return min(max(2 * dim + 2, 11), max(budget // 2, min(dim + 2, budget)))


def width_of(doubt: Doubt) -> float:
    """The surfaces' error as a share of the probability; 0 where that is too small to spend a solve on."""
    return doubt.width if doubt.upper > NEGLIGIBLE else 0.0


def sharpening_rows(doubts: Mapping[str, Doubt], inputs: Joint, count: int, random: np.random.Generator) -> list[Row]:
    """The solves that remove most doubt."""
    return [
        *rows_of(_proposals(doubts, {name: width_of(each) for name, each in doubts.items()}, inputs, count, random))
    ]


def confirming_rows(doubts: Mapping[str, Doubt], inputs: Joint, count: int, random: np.random.Generator) -> list[Row]:
    """Solves where a failure mode could hide if the surfaces were far too sure of themselves."""
    wider = {name: measure_doubt(doubt.event, doubt.surfaces, random, _SUSPICION) for name, doubt in doubts.items()}
    return [*rows_of(_proposals(wider, {name: width_of(each) for name, each in doubts.items()}, inputs, count, random))]


def _proposals(
    doubts: Mapping[str, Doubt], widths: Mapping[str, float], inputs: Joint, count: int, random: np.random.Generator
) -> dict[str, Array]:
    """The widest intervals get most of the batch."""
    shares = dict.fromkeys((name for name in doubts if len(doubts[name].points) and doubts[name].upper > NEGLIGIBLE), 0)
    for _ in range(count if shares else 0):
        shares[max(shares, key=lambda name: min(widths[name], 1.0) / (1 + shares[name]))] += 1
    chosen: dict[str, Array] = {}
    for name, share in shares.items():
        if not share:
            continue
        doubt = doubts[name]
        points = doubt.best_points(share, doubt.event.joint.completed(chosen) if chosen else None, random)
        if len(next(iter(points.values()))):
            chosen = {key: np.append(chosen.get(key, []), column) for key, column in inputs.completed(points).items()}
    return chosen
