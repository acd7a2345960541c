"""Puts what is left of the mesh's error into a probability."""

import numpy as np

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.probabilities import answer_for
from mechrel.analysis.answers.singular_places import singular_on_given_mesh
from mechrel.analysis.engine.correction import Correction
from mechrel.analysis.outputs.base import Measure
from mechrel.errors import show_point
from mechrel.mesh.pick import Place
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer
from mechrel.surrogate.enrichment import NEGLIGIBLE

_SMALL_CHANGE = np.log(2.0)  # of pf, up to which the design points show it well enough
_WIDE = 1.5  # times pf: an upper end beyond that could change a decision


def with_mesh_error(events: Events, key: str, answer: Answer) -> Answer:
    """Adds the source `mesh`; or says that it is left out, where the outputs come from a mesh that was not refined."""
    study = events.context.study
    outputs = events.outputs_of(key)
    if not (outputs and study.model and (study.model.has_mesh_error or study.mesh)):
        return answer
    correction = events.context.correction
    if correction is None:  # nothing is corrected, but what is singular by its place is known all the same
        correction = Correction(singular=singular_on_given_mesh(events, key))
    if singular := [name for name in outputs if name in correction.singular]:
        warnings = [singularity_warning(events.measures[name], correction.singular[name]) for name in singular]
        return answer.with_error("mesh", answer.pf, 1.0).warned(*warnings)
    if any(name not in correction.outputs for name in outputs):
        return answer.without("mesh")
    answer = answer.with_error("mesh", *_ends(events, key, answer, correction))
    lower, upper = answer.errors["mesh"]
    if upper <= max(_WIDE * answer.pf, NEGLIGIBLE):
        return answer
    text = f"The error of the mesh leaves pf anywhere from {lower:.2g} to {upper:.2g}. {_mend(outputs, correction)}"
    return answer.warned(Notice(Concern.MESH_ERROR, text))


def _mend(outputs: list[str], correction: Correction) -> str:
    for name in outputs:
        if kink := correction.kinked.get(name):
            return (
                f"Its faces meet at small angles near {show_point(kink.at)}. If the part is smooth there, give its "
                "geometry, or a finer mesh of curved elements. If it has a corner there, the stress is singular."
            )
    return "More nodes would narrow that: raise mesh.max_refined_nodes."


def singularity_warning(measure: Measure, place: Place) -> Notice:
    """Says where an output does not converge, and what to do about it."""
    where = show_point(place.at)
    if place.region:
        where += f", on {place.region}"
    return Notice(
        Concern.SINGULARITY,
        f"{measure.title} keeps growing as the mesh is refined, so it gives pf no upper bound. It is singular at "
        f"{where}, as a stress is at a sharp inner corner, a point load or the end of a support. Round the corner or "
        "spread the load, or leave the place out with `region`. If the corner is a curve drawn with straight edges, "
        "mesh it with curved ones.",
    )


def _ends(events: Events, key: str, answer: Answer, correction: Correction) -> tuple[float, float]:
    """With every output at the safer end of its interval, and then at the riskier."""
    found = DesignPoints(events, key)
    scores = events.context.scores(found.first_row)
    safer = {}
    riskier = {}
    for name in events.outputs_of(key):
        ends = correction.outputs[name].ends(scores)
        safer[name], riskier[name] = sorted(ends, key=lambda shift: found.log_pf_in(events.shifted({name: shift})))
    varied = [events.shifted(safer), events.shifted(riskier)]
    changes = np.array([found.log_pf_in(each) for each in varied]) - found.log_pf_in(events)
    is_in_the_tail = 0 < answer.pf < 0.5
    if found.points and is_in_the_tail and np.abs(changes).max() < _SMALL_CHANGE:
        lower, upper = answer.pf * np.exp(changes)
    else:
        lower, upper = (answer_for(each, key, ["auto"]).pf for each in varied)
    return lower, upper
