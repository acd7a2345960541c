"""The enrichment loop: fit response surfaces, and add solves until the probabilities settle.

Rounds of solves sharpen the surfaces until every interval is within the tolerance. Then one round probes for failure
modes in directions that owe nothing to the surfaces, and one more must confirm the answer unless they fit exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Row
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.progress import log
from mechrel.reliability.estimate import beta_of
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.enrichment import BUDGET_SPENT, DEFAULT_TOLERANCE, confirming_rows, sharpening_rows, width_of
from mechrel.surrogate.event import Event
from mechrel.surrogate.fitting.plateaus import least_off_plateau, on_plateau
from mechrel.surrogate.fitting.surface import Surface
from mechrel.surrogate.probes import member_scores, points_around, probe_points
from mechrel.surrogate.samples import Origin, Sample, columns_of, rows_of

_PROBED_BETAS = (2.0, 5.0)  # probes nearer in would repeat the hypercube, and further out are seldom physical
_PAST_BETA = 1.2  # a mode that is this much further out adds under 1 % to a small probability
_NEARER = 0.75  # a probe that cannot be solved is tried again at this share of its distance
_MOST_EXPLORING_ROUNDS = 4  # so that an output that varies only in a tiny region cannot use up the budget
# A batch grows with the solves so far, so that a long run needs few rounds and overshoots by only a tenth.
_LEAST_BATCH = 3
_SOLVES_PER_NEW_ONE = 10
_LARGEST_SHOWN_ERROR = 9.99  # of pf, in a line of progress

Purpose = Literal["sharpen", "explore", "probe members", "probe", "probe nearer", "boundary", "compare", "confirm"]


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
        if self.rounds and self.rounds[-1].purpose in ("probe members", "probe", "probe nearer"):
            return "probe"
        if self.rounds and self.rounds[-1].purpose == "boundary":
            return "boundary"
        return "enrichment"

    @property
    def is_verified(self) -> bool:
        """Whether the intervals settled, and the search for hidden failure modes was finished."""
        return bool(self.rounds) and self.rounds[-1].stop == "interval" and not self.lost_probes

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Why it is not verified, if it tried to be."""
        warnings = []
        if self.rounds and self.rounds[-1].stop == "budget":
            warnings.append(BUDGET_SPENT)
        if self.lost_probes:
            first = self.lost_probes[0]
            at = ", ".join(f"{name} = {value:.5g}" for name, value in first.inputs.items())
            text = (
                f"{len(self.lost_probes)} of the solves that search for hidden failure modes failed, the first at "
                f"{at}: {first.failure} The interval is unverified, and does not count such inputs as failures. "
                "If they cannot occur, truncate the distributions; else set design.on_failure to count_as_failure."
            )
            warnings.append(Notice(Concern.FAILED_SOLVES, text))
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

    def boundary_rows(self, samples: Sequence[Sample], surfaces: Mapping[str, Surface], count: int) -> Sequence[Row]:
        """Where some samples have failed: rows that would show where that begins, while it leaves an event in doubt."""
        return ()

    def outside_failed_region(
        self, samples: Sequence[Sample], surfaces: Mapping[str, Surface], rows: list[Row]
    ) -> list[Row]:
        """The rows, with each one that is expected to fail moved to where a surface could learn from it."""
        return rows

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
    events = experiment.events(state.samples, state.surfaces)
    if events:
        state = _Planner(experiment, state, events).next_round(retries)
    if state.proposals:
        return state
    return replace(state, surfaces=experiment.final_fit(state.samples, state.surfaces))


def _solved(experiment: Experiment, state: Learning) -> tuple[Learning, list[Row]]:
    """With the proposals solved; and, for any probes that failed, rows nearer in."""
    if not state.samples:
        first = experiment.solve(experiment.first_rows(), "design")
        return replace(state, samples=tuple(first)), []

    solved = experiment.solve(state.proposals, state.next_origin)
    failed = []
    if state.next_origin == "probe" and not experiment.keeps_failures:
        failed = [sample for sample in solved if sample.failure and not sample.part_failed]
    kept = [sample for sample in solved if sample not in failed]
    state = replace(state, samples=(*state.samples, *kept), proposals=(), failed_probes=(*state.failed_probes, *failed))
    if failed and state.rounds[-1].purpose == "probe nearer":
        return replace(state, lost_probes=(*state.lost_probes, *failed)), []
    return state, [_nearer(experiment.inputs, sample.inputs) for sample in failed]


def batch_size(solves: int) -> int:
    """How many to make in the round that follows this many solves."""
    return max(_LEAST_BATCH, solves // _SOLVES_PER_NEW_ONE)


def _nearer(inputs: Joint, row: Row) -> Row:
    u = _NEARER * inputs.to_standard(row)
    return rows_of(inputs.to_physical(u))[0]


class _Planner:
    """Judges the surfaces as they stand, and chooses the next solves."""

    def __init__(self, experiment: Experiment, state: Learning, events: Mapping[str, Event]) -> None:
        self.experiment = experiment
        self.state = state
        self.inputs = experiment.inputs
        self.outputs = list(dict.fromkeys(name for event in events.values() for name in event.outputs))
        self.solves = len(state.samples) + len(state.failed_probes)
        self.solves_left = max(experiment.allowed_solves(len(events)) - self.solves, 0)
        self.random = random_stream(experiment.seed, "enrichment", self.solves)
        self.doubts: dict[str, Doubt] = {
            name: measure_doubt(event, state.surfaces, self.random) for name, event in events.items() if event.joint.dim
        }
        widths = [width_of(doubt) for doubt in self.doubts.values()]
        self.is_settled = max(widths, default=0.0) <= experiment.tolerance
        betas = [beta_of(doubt.pf) for doubt in self.doubts.values()]
        self.reach = float(np.clip(max(betas, default=0.0), *_PROBED_BETAS)) + _PAST_BETA

    def next_round(self, retries: list[Row]) -> Learning:
        """The state with this round's verdict, and its proposals."""
        state = self.state
        self._log_progress()
        estimates = {name: (doubt.pf, doubt.lower, doubt.upper) for name, doubt in self.doubts.items()}
        purpose, rows = self._wanted(retries)
        if purpose in ("sharpen", "confirm") and rows != self._free("enrichment"):
            rows = self.experiment.outside_failed_region(state.samples, state.surfaces, rows)
        # Where the model reads no random input, all the rows of one design are the same.
        rows = [row for index, row in enumerate(rows) if row not in rows[:index]]
        # Cut after choosing, so that a larger budget begins with the same solves.
        proposals = tuple(dict(row) for row in rows[: self.solves_left])
        if not proposals:
            last_round = Round(self.solves, estimates, stop=self._reason_to_stop(purpose))
            return replace(state, rounds=(*state.rounds, last_round))

        if purpose == "probe" and len(proposals) == len(rows):
            state = replace(state, probed_reach=self.reach)
        this_round = Round(self.solves, estimates, purpose)
        return replace(state, rounds=(*state.rounds, this_round), proposals=proposals)

    def _log_progress(self) -> None:
        errors = [doubt.upper / doubt.pf - 1 for doubt in self.doubts.values() if doubt.pf]
        shown = min(max(errors, default=0.0), _LARGEST_SHOWN_ERROR)
        log.info(f"enrichment: {self.solves} solves, surrogate error up to {shown:.0%}")

    def _reason_to_stop(self, purpose: Purpose) -> Literal["interval", "budget"]:
        needs_no_probes = self.state.probed_reach > 0 or not self.inputs.dim
        if self.is_settled and purpose == "confirm" and needs_no_probes:
            return "interval"
        return "budget"

    def _wanted(self, retries: list[Row]) -> tuple[Purpose, list[Row]]:
        """The most urgent purpose that has rows to solve, whatever is left of the budget."""
        rounds = self.state.rounds
        batch = max(batch_size(self.solves), self.experiment.least_batch)
        if retries:
            return "probe nearer", retries

        rows = self._free("enrichment")
        if rows:
            return "sharpen", rows

        exploring_rounds = sum(each.purpose == "explore" for each in rounds)
        if exploring_rounds < _MOST_EXPLORING_ROUNDS:
            rows = self._off_plateau()
            if rows:
                return "explore", rows

        if not any(each.purpose == "probe members" for each in rounds):
            rows = self._at_each_member()
            if rows:
                return "probe members", rows

        if not self.is_settled:
            rows = sharpening_rows(self.doubts, self.inputs, batch, self.random)
            if rows:
                return "sharpen", rows

        # Probes are repeated only once beta has used up half of the distance by which the last ones went past it.
        if self.inputs.dim and self.reach > self.state.probed_reach + _PAST_BETA / 2:
            points = probe_points(self.inputs.dim, self.reach, self.random)
            return "probe", self._free("probe") or self._rows_at(points)

        rows = list(self.experiment.boundary_rows(self.state.samples, self.state.surfaces, batch))
        if rows:
            return "boundary", self._free("boundary") or rows

        rows = list(self.experiment.comparing_rows(rounds))
        if rows:
            return "compare", rows

        if self._needs_confirming():
            return "confirm", confirming_rows(self.doubts, self.inputs, batch, self.random)
        return "confirm", []

    def _needs_confirming(self) -> bool:
        rounds = self.state.rounds
        is_confirmed = bool(rounds) and rounds[-1].purpose in ("confirm", "compare")
        if is_confirmed or not self.inputs.dim:
            return False
        return not all(self.state.surfaces[name].is_exact for name in self.outputs)

    def _rows_at(self, u: Array) -> list[Row]:
        return list(rows_of(self.inputs.to_physical(u)))

    def _free(self, origin: Origin) -> list[Row]:
        solved = [sample.inputs for sample in (*self.state.samples, *self.state.failed_probes)]
        return [row for row in self.experiment.free_rows(origin) if row not in solved]

    def _at_each_member(self) -> list[Row]:
        """Where an output is the worst of like members, a solve at which each of them governs."""
        members = {tuple(member): member for output in self.outputs for member in self.state.surfaces[output].members}
        if not members:
            return []
        scores = member_scores(self.inputs.names, list(members.values()), self.random)
        return list(rows_of(self.inputs.from_scores(scores.T)))

    def _off_plateau(self) -> list[Row]:
        """Where an output is flat at all but a few samples, more solves near those few, until it can be fitted."""
        if not self.inputs.dim:
            return []
        columns = columns_of(self.state.samples)
        u = self.inputs.to_standard(columns)
        for output in self.outputs:
            own_inputs = self.state.surfaces[output].inputs
            x = np.stack([columns[name] for name in own_inputs], axis=1)
            varies = ~on_plateau(x, columns[output])
            needed = least_off_plateau(len(own_inputs))
            if 0 < varies.sum() < min(needed, len(varies)):
                count = needed - varies.sum() + 1  # one to spare, since some may land on the plateau
                return self._rows_at(points_around(u[varies], count, self.random))
        return []
