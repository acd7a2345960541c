"""Each element's failure probability in a weakest link, averaged over the random inputs."""

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.outputs.hazards import LinkOutput
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Values
from mechrel.notices import Concern
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.reliability.given_evidence import ConditionedSamplers
from mechrel.surrogate.fitting.steep import averaged_map
from mechrel.surrogate.samples import Sample, columns_of
from mechrel.weakest_link.integration import probability

_MAP_DRAWS = 20_000
_MAP_POINTS = 1500  # of the draws, picked by their part in the probability
_MOST_MAP_SAMPLES = 300


def averaged_risk(solves: SolveStore, events: Events, link: LinkOutput) -> Array:
    """By element. Draws lean toward failure, since the rare high loads carry most of the average."""
    context = solves.context
    inputs = context.joint.subset(events.surfaces[link.event_output].inputs)
    points, weights = _draws(events, link.entry.key, inputs)
    totals = link.event(events.learnt).hazard_on_surfaces(points)
    stake = weights * (probability(totals) + 1e-300)
    quantiles = (np.arange(_MAP_POINTS) + 0.5) / _MAP_POINTS
    picked = np.searchsorted(np.cumsum(stake / stake.sum()), quantiles)
    kept = {name: column[picked] for name, column in points.items()}
    kept["total"] = totals[picked] / context.copies
    kept_weights = weights[picked] * stake.mean() / stake[picked] / _MAP_POINTS
    samples, hazards = _on_nominal_mesh(solves, events, link)
    return averaged_map(inputs, columns_of(samples), np.array(hazards), kept, kept_weights)


def _draws(events: Events, key: str, inputs: Joint) -> tuple[Values, Array]:
    """Values of the inputs, and weights whose mean is 1."""
    event = events.plain[key]
    samplers = samplers_for(events, event)
    if isinstance(samplers, ConditionedSamplers):
        cloud = samplers.cloud
        return event.joint.to_physical(cloud.u), len(cloud.u) * cloud.tally(samplers.problem).weights
    random = random_stream(events.context.study.seed, "map")
    u, weights = samplers.mixture.without_last().draw(random, _MAP_DRAWS)  # the flaws come last
    return inputs.to_physical(u), weights


def _on_nominal_mesh(solves: SolveStore, events: Events, link: LinkOutput) -> tuple[list[Sample], list[Array]]:
    """The samples whose elements are those of the nominal solve, and the hazard of each of their elements."""
    count = len(link.hazard_at(solves, solves.context.inputs.means).by_element)
    solved = [sample for sample in events.samples if not sample.failure]
    samples = []
    hazards = []
    for sample in solved[:_MOST_MAP_SAMPLES]:
        by_element = link.hazard_at(solves, sample.inputs).by_element
        is_remeshed = any(note.kind == Concern.REMESHED for note in sample.notes)
        if len(by_element) == count and not is_remeshed:
            samples.append(sample)
            hazards.append(by_element)
    return samples, hazards
