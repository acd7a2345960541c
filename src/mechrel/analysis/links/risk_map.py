"""Each element's failure probability in a weakest link, averaged over the random inputs."""

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.outputs.hazards import hazard_at, hazard_name
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array
from mechrel.mesh.part import REMESHED
from mechrel.probability.designs import random_stream
from mechrel.reliability.given_evidence import ConditionedSamplers
from mechrel.surrogate.hazard import averaged_map
from mechrel.surrogate.samples import columns_of
from mechrel.weakest_link.integration import probability

_MAP_DRAWS = 20_000
_MAP_POINTS = 1500
_MOST_MAP_SAMPLES = 300


def averaged_risk(solves: SolveStore, events: Events, link: str) -> Array:
    """By element. Draws lean toward failure, since the rare high loads carry most of the average."""
    surface, event = events.surfaces[hazard_name(link)], events.plain[f"weakest_link.{link}"]
    random = random_stream(solves.context.study.seed, "map")
    inputs, samplers = solves.context.joint.subset(surface.inputs), samplers_for(events, event)
    if isinstance(samplers, ConditionedSamplers):
        points = event.joint.to_physical(samplers.cloud.u)
        weights = len(samplers.cloud.u) * samplers.cloud.tally(samplers.problem).weights
    else:
        u, weights = samplers.mixture.without_last().draw(random, _MAP_DRAWS)  # the flaws come last
        points = inputs.to_physical(u)
    totals = events.link_hazard(link, points)
    stake = weights * (probability(totals) + 1e-300)
    picked = np.searchsorted(np.cumsum(stake / stake.sum()), (np.arange(_MAP_POINTS) + 0.5) / _MAP_POINTS)
    kept = {name: column[picked] for name, column in points.items()} | {"total": totals[picked] / solves.context.copies}

    count = len(hazard_at(solves, link, solves.context.inputs.means).by_element)
    solved = [sample for sample in events.samples if not sample.failure][:_MOST_MAP_SAMPLES]
    hazards = [hazard_at(solves, link, sample.inputs).by_element for sample in solved]
    alike = [index for index, each in enumerate(hazards) if len(each) == count and REMESHED not in solved[index].notes]
    return averaged_map(
        inputs,
        columns_of([solved[index] for index in alike]),
        np.array([hazards[index] for index in alike]),
        kept,
        weights[picked] * stake.mean() / stake[picked] / _MAP_POINTS,
    )
