"""Which study a seed and a number stand for."""

import zlib
from functools import cache

import numpy as np
from exact_problems import problems

from generated.draft import Draft
from generated.families import bars, contacts, fatigue, heat, holes, rings, solids
from generated.study import PartFile, Study, Truth

FAMILIES = (
    rings.tube,
    rings.sphere,
    rings.rotor,
    rings.crushed_tube,
    rings.burst_tube,
    holes.hole,
    holes.cavity,
    heat.cooled_bore,
    heat.quench,
    bars.post,
    bars.tie,
    bars.diaphragm,
    bars.clamped_bracket,
    bars.bolts,
    fatigue.notch_fatigue,
    fatigue.two_sines,
    fatigue.smooth_bar,
    contacts.shrink_fit,
    contacts.loose_fit,
    contacts.slipping_hub,
    contacts.roller,
    solids.step_vessel,
    solids.bent_block,
)
MOST_VARIED = (rings.tube, rings.sphere, rings.rotor, holes.hole, heat.cooled_bore, fatigue.notch_fatigue, rings.tube)
# The first of these takes minutes, and the other two always have the same answer.
SELDOM = (bars.bolts, rings.burst_tube, bars.clamped_bracket)
# The numbers go round this list, so that even a short run has every family.
TURNS = (*FAMILIES, *MOST_VARIED, *(family for family in FAMILIES if family not in SELDOM))


def family_of(number: int) -> str:
    """The name of a study's family, which is the same for every seed."""
    return TURNS[number % len(TURNS)].__name__


def generate(seed: int, number: int) -> Study:
    """One study, which depends on nothing but these two."""
    draft = Draft(np.random.default_rng([seed, number]))
    truth = TURNS[number % len(TURNS)](draft)
    return draft.finished(number, family_of(number), truth)


@cache
def fixed_problems() -> list:
    """The name and the problem of each in exact_problems.py."""
    return list(problems().items())


def fixed(seed: int, number: int) -> Study:
    """One of the fixed problems, of which only the run's own seed varies."""
    turn, index = divmod(number, len(fixed_problems()))
    name, problem = fixed_problems()[index]
    part = PartFile(problem.geometry)
    if problem.options:
        part = PartFile(problem.geometry, "part.msh", problem.options)
    content = problem.study | {
        "mesh": {"file": part.name} | problem.mesh,
        "seed": zlib.crc32(f"{name} {seed} {turn}".encode()),
    }
    section = "weakest_link" if "weakest_link" in content else "limit_states"
    return Study(number, name, (), content, part, Truth(section, "g", problem.pf, problem.pf, problem.pf))
