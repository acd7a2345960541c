"""Active learning: how sure the surfaces are of each probability, and which solves would make them surer."""

from collections.abc import Mapping

import numpy as np

from mechrel.arrays import Array, Row
from mechrel.notices import Concern, Notice
from mechrel.probability.joint import Joint
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.samples import point_count, rows_of

DEFAULT_TOLERANCE = 0.05  # of the probability, for the error of the surfaces
NEGLIGIBLE = 1e-10  # a probability that no solve is spent on
_SUSPICION = 12.0  # times the surfaces' own errors: wide enough to open the fate of points that they call safe
_LEAST_HYPERCUBE = 11  # with fewer points, the surfaces cannot judge their own error

BUDGET_SPENT = Notice(
    Concern.BUDGET,
    "Enrichment stopped on its budget, before the interval was as narrow as asked and had been tested for hidden "
    "failure modes. The interval is unverified. Raise the budget.",
)


def initial_samples(dim: int, budget: int) -> int:
    """The size of the hypercube that enrichment starts from. It leaves half of the budget, if a plane can do so."""
    wanted = max(2 * dim + 2, _LEAST_HYPERCUBE)
    for_a_plane = min(dim + 2, budget)
    affordable = max(budget // 2, for_a_plane)
    return min(wanted, affordable)


def width_of(doubt: Doubt) -> float:
    """The surfaces' error as a share of the probability; 0 where that is too small to spend a solve on."""
    if doubt.upper > NEGLIGIBLE:
        return doubt.width
    return 0.0


def sharpening_rows(doubts: Mapping[str, Doubt], inputs: Joint, count: int, random: np.random.Generator) -> list[Row]:
    """The solves that remove most doubt."""
    return _proposals(doubts, _widths(doubts), inputs, count, random)


def confirming_rows(doubts: Mapping[str, Doubt], inputs: Joint, count: int, random: np.random.Generator) -> list[Row]:
    """Solves where a failure mode could hide if the surfaces were far too sure of themselves."""
    wider = {name: measure_doubt(doubt.event, doubt.surfaces, random, _SUSPICION) for name, doubt in doubts.items()}
    return _proposals(wider, _widths(doubts), inputs, count, random)


def _widths(doubts: Mapping[str, Doubt]) -> dict[str, float]:
    return {name: width_of(doubt) for name, doubt in doubts.items()}


def _proposals(
    doubts: Mapping[str, Doubt], widths: Mapping[str, float], inputs: Joint, count: int, random: np.random.Generator
) -> list[Row]:
    """Each event chooses its share of the batch, knowing what the events before it have chosen."""
    chosen: dict[str, Array] = {}
    for name, share in _shares(doubts, widths, count).items():
        if not share:
            continue
        doubt = doubts[name]
        taken = doubt.event.joint.completed(chosen) if chosen else None
        points = doubt.best_points(share, taken, random)
        if point_count(points):
            columns = inputs.completed(points)
            chosen = {key: np.append(chosen.get(key, []), column) for key, column in columns.items()}
    return list(rows_of(chosen))


def _shares(doubts: Mapping[str, Doubt], widths: Mapping[str, float], count: int) -> dict[str, int]:
    """How many of `count` solves each event gets. The widest intervals get most."""
    shares = {name: 0 for name, doubt in doubts.items() if len(doubt.points) and doubt.upper > NEGLIGIBLE}
    if not shares:
        return {}

    def claim(name: str) -> float:
        return min(widths[name], 1.0) / (1 + shares[name])

    for _ in range(count):
        shares[max(shares, key=claim)] += 1
    return shares
