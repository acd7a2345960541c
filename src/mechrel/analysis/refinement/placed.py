"""The outputs that are singular by the place at which they are made, so that no further mesh need show it."""

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import mesh_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.mesh.pick import Place, place_at

_GROWTH = 0.25  # of an output: what a few more meshes would add at the least
_MATTERS = 4  # times the tolerance
_LEVELS_TO_SHOW_A_RIVAL = 3  # by then a singular place that rivals the peak has been refined, and has taken over


def singular_by_place(sequence: Sequence) -> dict[str, Place]:
    """Those that make an answer. If the meshes ran out early, it is enough that such a place comes near the peak."""
    ran_out = sequence.stop != "tolerance" and len(sequence.levels) < _LEVELS_TO_SHOW_A_RIVAL
    places = {}
    for goal in sequence.goals:
        if goal.event is None or not _matters(sequence, goal):
            continue
        for index, level in enumerate(sequence.levels):
            spot = sequence.errors_of(sequence.anchor_of(goal), goal.output, index).singular
            if spot and (spot.governs or (ran_out and level is sequence.levels[-1])):
                places[goal.output] = place_at(mesh_of(level.context), spot.at)
                break
    return places


def worth_refining(sequence: Sequence, goals: list[Goal]) -> list[Goal]:
    """Those whose output has a limit to find."""
    singular = singular_by_place(sequence)
    return [goal for goal in goals if goal.output not in singular]


def _matters(sequence: Sequence, goal: Goal) -> bool:
    value = sequence.value(sequence.anchor_of(goal), goal.output, 0)
    return goal.effect(_GROWTH * abs(value), value) > _MATTERS * sequence.tolerance
