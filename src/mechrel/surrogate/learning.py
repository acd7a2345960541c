"""The enrichment loop: fit response surfaces, and add solves until the probabilities settle.

Rounds of solves sharpen the surfaces until every interval is within the tolerance. Then one round probes for failure
modes in directions that owe nothing to the surfaces, and one more must confirm the answer unless they fit exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mechrel.arrays import Row
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.progress import log
from mechrel.reliability.estimate import beta_of
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.enrichment import BUDGET_SPENT, DEFAULT_TOLERANCE, confirming_rows, sharpening_rows, width_of
from mechrel.surrogate.event import Event
from mechrel.surrogate.probes import points_around, probe_points
from mechrel.surrogate.samples import Origin, Sample, columns_of, rows_of
from mechrel.surrogate.surface import Surface
from mechrel.surrogate.warp import on_plateau

_PROBED_BETAS = (2.0, 5.0)
_PAST_BETA = 1.2  # a mode that is this much further out adds under 1 % to a small probability
_NEARER = 0.75  # a probe that cannot be solved is tried again at this share of its distance
_MOST_EXPLORING_ROUNDS = 4

Purpose = Literal["sharpen", "explore", "probe", "probe nearer", "compare", "confirm"]


@dataclass(frozen=True)
class Round:
    """How the probabilities stood after this many solves. Further solves had a `purpose`, or it was to `stop`."""

    solves: int
    estimates: dict[str, tuple[float, float, float]]  # pf, lower, upper
    purpose: Purpose | None = None
    stop: Literal["interval", "budget"] | None = None


@dataclass(frozen=True)
class Learning:
    """Where the loop stands. It has ended when it holds samples and no `proposals`."""

    samples: tuple[Sample, ...] = ()
    surfaces: dict[str, Surface] = field(default_factory=dict)
    rounds: tuple[Round, ...] = ()
    proposals: tuple[dict[str, float], ...] = ()  # the rows to solve next
    probed_reach: float = 0.0  # in standard deviations
    failed_probes: tuple[Sample, ...] = ()
    lost_probes: tuple[Sample, ...] = ()  # those that failed nearer in as well

    @property
    def next_origin(self) -> Origin:
        """Why the proposals are to be solved."""
        return "probe" if self.rounds and self.rounds[-1].purpose in ("probe", "probe nearer") else "enrichment"

    @property
    def is_verified(self) -> bool:
        """Whether the intervals settled, and the search for hidden failure modes was finished."""
        return bool(self.rounds) and self.rounds[-1].stop == "interval" and not self.lost_probes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why it is not verified, if it tried to be."""
        warnings = [BUDGET_SPENT] if self.rounds and self.rounds[-1].stop == "budget" else []
        if self.lost_probes:
            first = self.lost_probes[0]
            at = ", ".join(f"{name} = {value:.5g}" for name, value in first.inputs.items())
            warnings.append(
                f"{len(self.lost_probes)} of the solves that search for hidden failure modes failed, the first at "
                f"{at}: {first.failure} The interval is unverified, and does not count such inputs as failures. "
                "If they cannot occur, truncate the distributions; else set design.on_failure to count_as_failure."
            )
        return tuple(warnings)


class Experiment(ABC):
    """An expensive model and the events that read it: all that the loop needs to know of a study or a function."""

    inputs: Joint
    seed: int
    tolerance: float = DEFAULT_TOLERANCE
    least_batch: int = 0
    keeps_failures: bool = False  # a sample that cannot be solved is a result, and not a fault

    @abstractmethod
    def first_rows(self) -> Sequence[Row]:
        """The means of the inputs, and then the hypercube."""

    @abstractmethod
    def solve(self, rows: Sequence[Row], origin: Origin) -> list[Sample]:
        """One sample for each row. A probe that fails is returned with its failure, and stops nothing."""

    @abstractmethod
    def fit(self, samples: Sequence[Sample], earlier: Mapping[str, Surface]) -> dict[str, Surface]:
        """A surface for each output. The `earlier` ones were fitted to most of these samples."""

    @abstractmethod
    def events(self, samples: Sequence[Sample], surfaces: Mapping[str, Surface]) -> Mapping[str, Event]:
        """The events to spend solves on; none where the first rows are the whole design."""

    @abstractmethod
    def allowed_solves(self, event_count: int) -> int:
        """The budget, less the solves that must be left for checking that many events."""

    def final_fit(self, samples: Sequence[Sample], surfaces: dict[str, Surface]) -> dict[str, Surface]:
        """The surfaces to answer with, if those are not the ones that guided the loop."""
        return surfaces

    def comparing_rows(self, rounds: Sequence[Round]) -> Sequence[Row]:
        """Once its events have settled: rows at which other events, which could take their place, are in doubt."""
        return ()

    def free_rows(self, origin: Origin) -> Sequence[Row]:
        """Rows that were solved for this purpose before. They are taken before any solve is paid for."""
        return ()


def learn(
    experiment: Experiment, state: Learning | None = None, pause: Callable[[Learning], bool] = lambda _: False
) -> Learning:
    """Go on from `state` to the end, or until `pause` asks for the proposals to be solved elsewhere first."""
    state = _advance(experiment, state or Learning())
    while state.proposals and not pause(state):
        state = _advance(experiment, state)
    return state


def _advance(experiment: Experiment, state: Learning) -> Learning:
    """Solve what is due, fit the surfaces, and decide what to solve next."""
    state, retries = _solved(experiment, state)
    state = replace(state, surfaces=experiment.fit(state.samples, state.surfaces))
    if events := experiment.events(state.samples, state.surfaces):
        state = _Planner(experiment, state, events).next_round(retries)
    return state if state.proposals else replace(state, surfaces=experiment.final_fit(state.samples, state.surfaces))


def _solved(experiment: Experiment, state: Learning) -> tuple[Learning, list[Row]]:
    """With the proposals solved; and, for any probes that failed, rows nearer in."""
    if not state.samples:
        return replace(state, samples=tuple(experiment.solve(experiment.first_rows(), "design"))), []
    new, failed = experiment.solve(state.proposals, state.next_origin), []
    if state.next_origin == "probe" and not experiment.keeps_failures:
        failed = [sample for sample in new if sample.failure and not sample.part_failed]
    samples = (*state.samples, *(sample for sample in new if sample not in failed))
    state = replace(state, samples=samples, proposals=(), failed_probes=(*state.failed_probes, *failed))
    if failed and state.rounds[-1].purpose == "probe nearer":
        return replace(state, lost_probes=(*state.lost_probes, *failed)), []
    inputs = experiment.inputs
    return state, [rows_of(inputs.to_physical(_NEARER * inputs.to_standard(sample.inputs)))[0] for sample in failed]


class _Planner:
    """Judges the surfaces as they stand, and chooses the next solves."""

    def __init__(self, experiment: Experiment, state: Learning, events: Mapping[str, Event]) -> None:
        self.experiment, self.state, self.events = experiment, state, events
        self.solves = len(state.samples) + len(state.failed_probes)
        self.room = max(experiment.allowed_solves(len(events)) - self.solves, 0)
        self.random = random_stream(experiment.seed, "enrichment", self.solves)
        self.doubts: dict[str, Doubt] = {
            name: measure_doubt(event, state.surfaces, self.random) for name, event in events.items() if event.joint.dim
        }
        self.is_settled = max(map(width_of, self.doubts.values()), default=0.0) <= experiment.tolerance
        betas = [beta_of(doubt.pf) for doubt in self.doubts.values()]
        self.reach = float(np.clip(max(betas, default=0.0), *_PROBED_BETAS)) + _PAST_BETA

    def next_round(self, retries: list[Row]) -> Learning:
        """The state with this round's verdict, and its proposals."""
        state = self.state
        estimates = {name: (doubt.pf, doubt.lower, doubt.upper) for name, doubt in self.doubts.items()}
        widest = max((upper / pf - 1 for pf, _, upper in estimates.values() if pf), default=0.0)
        log.info(f"enrichment: {self.solves} solves, surrogate error up to {min(widest, 9.99):.0%}")
        purpose, rows = self._wanted(retries)
        # Where the model reads no random input, all the rows of one design are the same.
        rows = [row for index, row in enumerate(rows) if row not in rows[:index]]
        # Cut after choosing, so that a larger budget begins with the same solves.
        if not rows[: self.room]:
            is_done = (
                self.is_settled and purpose == "confirm" and (state.probed_reach > 0 or not self.experiment.inputs.dim)
            )
            return replace(
                state, rounds=(*state.rounds, Round(self.solves, estimates, stop="interval" if is_done else "budget"))
            )
        reach = self.reach if purpose == "probe" and len(rows) <= self.room else state.probed_reach
        rounds = (*state.rounds, Round(self.solves, estimates, purpose))
        return replace(state, rounds=rounds, proposals=tuple(map(dict, rows[: self.room])), probed_reach=reach)

    def _wanted(self, retries: list[Row]) -> tuple[Purpose, list[Row]]:
        inputs, rounds = self.experiment.inputs, self.state.rounds
        count = max(3, self.solves // 10, self.experiment.least_batch)
        if retries:
            return "probe nearer", retries
        if rows := self._free("enrichment"):
            return "sharpen", rows
        if sum(each.purpose == "explore" for each in rounds) < _MOST_EXPLORING_ROUNDS and (rows := self._off_plateau()):
            return "explore", rows
        if not self.is_settled and (rows := sharpening_rows(self.doubts, inputs, count, self.random)):
            return "sharpen", rows
        if inputs.dim and self.reach > self.state.probed_reach + _PAST_BETA / 2:
            points = probe_points(inputs.dim, self.reach, self.random)
            return "probe", self._free("probe") or [*rows_of(inputs.to_physical(points))]
        if rows := list(self.experiment.comparing_rows(rounds)):
            return "compare", rows
        surfaces = [self.state.surfaces[name] for event in self.events.values() for name in event.outputs]
        is_confirmed = bool(rounds) and rounds[-1].purpose in ("confirm", "compare")
        if is_confirmed or not inputs.dim or all(surface.is_exact for surface in surfaces):
            return "confirm", []
        return "confirm", confirming_rows(self.doubts, inputs, count, self.random)

    def _free(self, origin: Origin) -> list[Row]:
        solved = [sample.inputs for sample in (*self.state.samples, *self.state.failed_probes)]
        return [row for row in self.experiment.free_rows(origin) if row not in solved]

    def _off_plateau(self) -> list[Row]:
        """Where an output is flat at all but a few samples, more solves near those few, until it can be fitted."""
        inputs, columns = self.experiment.inputs, columns_of(self.state.samples)
        if not inputs.dim:
            return []
        u = inputs.to_standard(columns)
        for name in dict.fromkeys(name for event in self.events.values() for name in event.outputs):
            own = self.state.surfaces[name].inputs
            varies = ~on_plateau(np.stack([columns[each] for each in own], axis=1), columns[name])
            if 0 < varies.sum() < min(len(own) + 2, len(varies)):
                return [
                    *rows_of(inputs.to_physical(points_around(u[varies], len(own) + 3 - varies.sum(), self.random)))
                ]
        return []
