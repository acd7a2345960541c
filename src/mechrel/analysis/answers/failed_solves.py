"""What the solves that failed mean for an answer, and the search for the boundary of their region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.outputs.samples import evaluate_all
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.reliability.answer import Answer
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.failed_region import Ray
from mechrel.surrogate.learning import batch_size
from mechrel.surrogate.region_doubt import RegionDoubt, boundary_rows, measure_region_doubt, shares_of_walls
from mechrel.surrogate.samples import Sample

BY_THE_MEANS = "means"  # the method of an answer that rests on nothing but a failed solve there
_WIDE = 2  # times the tolerance: an error that is smaller is in the interval, and is not worth a warning
_MINOR_WALL = 0.2  # times the tolerance: a wall that adds a smaller share of pf is not worth solves on finer meshes


def _doubt_of(events: Events, key: str) -> RegionDoubt:
    """The search and the answer draw the same points, so that the answer has the width at which the search ended."""
    region = events.failed_region
    assert region is not None
    random = random_stream(events.context.study.seed, "failed solves", len(events.samples))
    event = events.beside_failed_solves(key)
    return measure_region_doubt(event, events.surfaces, region, events.counts_failed_solves(key), random)


def rows_on_boundary(events: Events, count: int) -> list[Row]:
    """Solves that place the boundary of the failed ones; none once it is sure enough for every probability."""
    if events.failed_region is None:
        return []
    doubts = [_doubt_of(events, key) for key, event in events.all.items() if event.outputs and event.joint.dim]
    return boundary_rows(doubts, events.solve_inputs, events.context.study.design.tolerance, count)


def with_boundary_found(
    events: Events, solves: SolveStore, checks: Sequence[Sample], solves_left: int
) -> tuple[Events, bool]:
    """The events on the same surfaces, once some of the `checks` have failed; and whether the solves were enough."""
    events = events.with_samples(checks)
    while rows := rows_on_boundary(events, batch_size(len(events.samples))):
        if solves_left <= 0:
            return events, False
        solved = evaluate_all(solves, rows[:solves_left], "boundary")
        solves_left -= len(solved)
        events = events.with_samples(solved)
    return events, True


def with_boundary_error(answer: Answer, events: Events, key: str) -> Answer:
    """Adds the source `failed_solves`, and says what those solves make of pf."""
    doubt = _doubt_of(events, key)
    lower = 0.0
    upper = doubt.upper
    if doubt.pf > 0 and answer.pf > 0:  # the doubt's own probabilities are rough, but their ratios are not
        lower = answer.pf * doubt.lower / doubt.pf
        upper = answer.pf * doubt.upper / doubt.pf
    answer = answer.with_error("failed_solves", lower, upper)

    tolerance = events.context.study.design.tolerance
    failed = [sample for sample in events.samples if sample.failure]
    share = 0.0
    if doubt.pf > 0:
        share = 1 - doubt.own_pf / doubt.pf
    adds_to_pf = share > tolerance and answer.pf > NEGLIGIBLE
    is_wide = doubt.width > _WIDE * tolerance
    # A part that gives way only where the event occurs anyway, or far beyond, is no news. A solver that does is.
    if not (adds_to_pf or is_wide) and all(sample.part_failed for sample in failed):
        return answer

    text = _what_happened(failed, len(events.samples))
    text += f" They add {_percentage(share)} of pf to what fails without them."
    if adds_to_pf and events.context.study.mesh and not is_boundary_refined(events):
        text += " The interval leaves out the mesh's error in that share. To count it, write it as a limit state."
    if is_wide:
        lower, upper = answer.errors["failed_solves"]
        text += f" Their boundary leaves pf anywhere from {lower:.2g} to {upper:.2g}. A larger budget narrows that."
    return answer.warned(Notice(Concern.FAILED_SOLVES, text))


def is_boundary_refined(events: Events) -> bool:
    """Whether the part has given way in a model whose mesh can be refined to see how that boundary moves."""
    study = events.context.study
    if not (study.refines_mesh and isinstance(study.model, ThermoelasticSection)):
        return False
    return any(sample.part_failed for sample in events.samples)


def rays_that_add(events: Events, key: str, answer: Answer) -> list[Ray]:
    """One to each wall of the failed region that matters to pf; none if the event alone makes nearly all of it."""
    region = events.failed_region
    if region is None or answer.pf <= NEGLIGIBLE or not events.counts_failed_solves(key):
        return []
    study = events.context.study
    random = random_stream(study.seed, "failed solves", len(events.samples))
    shares = shares_of_walls(events.beside_failed_solves(key), events.surfaces, region, random)
    if sum(shares.values()) <= study.design.tolerance:
        return []
    return [ray for ray, share in shares.items() if share > _MINOR_WALL * study.design.tolerance]


def _what_happened(failed: Sequence[Sample], count: int) -> str:
    subject = f"{len(failed)} of {count} samples failed"
    if all(sample.part_failed for sample in failed):
        subject = f"The part gave way in {len(failed)} of {count} samples"
    return f"{subject} (the first: {failed[0].failure}) Such inputs count as failures."


def _percentage(share: float) -> str:
    percent = int(np.round(100 * share))
    if percent < 1:
        return "under 1 %"
    return f"{percent} %"


def reaching_down(answer: Answer, lowest: float, tolerance: float) -> Answer:
    """With the `lowest` pf that would hold if the part were sound wherever only the solver failed."""
    lower, upper = answer.errors["failed_solves"]
    answer = answer.reaching("failed_solves", lowest)
    answer = replace(answer, errors={**answer.errors, "failed_solves": (min(lower, lowest), upper)})
    if lowest >= min(lower, (1 - _WIDE * tolerance) * answer.pf):  # those samples decide next to nothing
        return answer
    text = (
        f"The interval reaches down to {lowest:.2g}, which pf would be if the part were sound wherever only the solver "
        "failed."
    )
    return answer.warned(Notice(Concern.FAILED_SOLVES, text))


def answer_where_the_means_fail(cause: str) -> Answer:
    """For a variation of a study whose average part gives way, so that no surface can be learnt for it."""
    text = f"pf is only known to be about 0.5 or more, since {cause}"
    interval = (0.5, 1.0)
    answer = Answer(0.5, interval, "not_converged", BY_THE_MEANS, errors={"failed_solves": interval}, verified=False)
    return answer.warned(Notice(Concern.FAILED_SOLVES, text))
