"""Active learning: one round decides whether the surfaces are good enough, and if not, what to solve next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.event import Event, Surfaces

DEFAULT_TOLERANCE = 0.05
_SUSPICION = 12.0
NEGLIGIBLE = 1e-10  # a probability that no solve is spent on

BUDGET_SPENT = "Enrichment stopped on its budget before the interval was as narrow as asked. Raise the budget."

Stop = Literal["interval", "budget"]


@dataclass(frozen=True)
class Round:
    """How the probabilities stood after this many solves, and why enrichment stopped there, if it did."""

    solves: int
    estimates: dict[str, tuple[float, float, float]]  # pf, lower, upper
    settled: bool
    stop: Stop | None


def initial_samples(dim: int, budget: int) -> int:
    """The size of the hypercube that enrichment starts from."""
    return min(max(2 * dim + 2, 11), max(budget // 2, min(dim + 2, budget)))


def next_round(
    events: Mapping[str, Event],
    surfaces: Surfaces,
    inputs: Joint,
    solves: int,
    allowed: int,
    previous: Round | None,
    seed: int,
    tolerance: float = DEFAULT_TOLERANCE,
    least_batch: int = 0,
) -> tuple[Round, dict[str, Array]]:
    """The verdict on these surfaces, and the inputs to solve next.

    It stops when every interval is within `tolerance` and a further batch has borne that out, or at `allowed` solves.
    """
    random = random_stream(seed, "enrichment", solves)
    doubts = {name: measure_doubt(event, surfaces, random) for name, event in events.items()}
    estimates = {name: (doubt.pf, doubt.lower, doubt.upper) for name, doubt in doubts.items()}
    widths = {name: doubt.width if doubt.upper > NEGLIGIBLE else 0.0 for name, doubt in doubts.items()}
    settled = max(widths.values(), default=0) <= tolerance
    if settled and previous is not None and previous.settled:
        return Round(solves, estimates, True, "interval"), {}
    if solves >= allowed:
        return Round(solves, estimates, settled, "interval" if settled else "budget"), {}
    if settled:  # the batch that must bear it out looks where a mode could hide if the surfaces were far too sure
        doubts = {name: measure_doubt(event, surfaces, random, _SUSPICION) for name, event in events.items()}
    # Cut after choosing, so that a larger budget begins with the same solves.
    proposals = _proposals(doubts, widths, inputs, max(3, solves // 10, least_batch), random)
    proposals = {name: column[: allowed - solves] for name, column in proposals.items()}
    if not proposals:
        return Round(solves, estimates, settled, "interval" if settled else "budget"), {}
    return Round(solves, estimates, settled, None), proposals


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
