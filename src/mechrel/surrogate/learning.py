"""The enrichment loop: fit response surfaces, and add solves until the probabilities settle."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from mechrel.arrays import Row
from mechrel.probability.joint import Joint
from mechrel.progress import log
from mechrel.surrogate.enrichment import DEFAULT_TOLERANCE, Round, next_round
from mechrel.surrogate.event import Event
from mechrel.surrogate.samples import Origin, Sample, rows_of
from mechrel.surrogate.surface import Surface


@dataclass(frozen=True)
class Learning:
    """Where the loop stands. It has ended when it holds samples and no `proposals`."""

    samples: tuple[Sample, ...] = ()
    surfaces: dict[str, Surface] = field(default_factory=dict)
    rounds: tuple[Round, ...] = ()
    proposals: tuple[dict[str, float], ...] = ()  # the rows to solve next


class Experiment(ABC):
    """An expensive model and the events that read it: all that the loop needs to know of a study or a function."""

    inputs: Joint
    seed: int
    tolerance: float = DEFAULT_TOLERANCE
    least_batch: int = 0

    @abstractmethod
    def first_rows(self) -> Sequence[Row]:
        """The means of the inputs, and then the hypercube."""

    @abstractmethod
    def solve(self, rows: Sequence[Row], origin: Origin) -> list[Sample]:
        """One sample for each row."""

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

    def free_rows(self) -> Sequence[Row]:
        """Rows that were solved for the same purpose before. They are taken before any solve is paid for."""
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
    if state.samples:
        samples = (*state.samples, *experiment.solve(state.proposals, "enrichment"))
    else:
        samples = tuple(experiment.solve(experiment.first_rows(), "design"))
    surfaces = experiment.fit(samples, state.surfaces)
    events = experiment.events(samples, surfaces)
    if not events:
        return Learning(samples, experiment.final_fit(samples, surfaces))

    latest, columns = next_round(
        events,
        surfaces,
        experiment.inputs,
        len(samples),
        experiment.allowed_solves(len(events)),
        state.rounds[-1] if state.rounds else None,
        experiment.seed,
        experiment.tolerance,
        experiment.least_batch,
    )
    widest = max((upper / pf - 1 if pf else 0.0) for pf, _, upper in latest.estimates.values())
    log.info(f"enrichment: {len(samples)} solves, surrogate error up to {min(widest, 9.99):.0%}")
    rounds = (*state.rounds, latest)
    if latest.stop:
        return Learning(samples, experiment.final_fit(samples, surfaces), rounds)
    proposals, solved = rows_of(columns), [sample.inputs for sample in samples]
    free = [dict(row) for row in experiment.free_rows() if row not in solved]
    return Learning(samples, surfaces, rounds, tuple(free[: len(proposals)] or proposals))
