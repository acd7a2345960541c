"""Describes each pool of porous sub-volumes, and predicts S-N curves from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.pools import SubVolume, pore_shapes, specimens_of, sub_volume
from mechrel.arrays import Array, Tree
from mechrel.calibration.fatigue_tests import sn_series
from mechrel.calibration.fitted import Plot, Series
from mechrel.errors import located
from mechrel.notices import Concern, Notice, prefixed
from mechrel.study.sections.specimens import SnCurves
from mechrel.trees import to_tree
from mechrel.weakest_link.fatigue import MicroInclusion

_SUB_VOLUMES_PER_REDRAW = 5  # with more than one placing drawn again for so many, the pool is no fair sample
_CHART_REACH = (0.9, 1.1)  # a curve is drawn a little beyond the least and the greatest stress
_CHART_POINTS = 60


@dataclass(frozen=True)
class Pool:
    """The totals over a specimen's sub-volumes."""

    sub_volumes_solved: int
    pores: int
    breaking_the_surface: int
    placed_again: int
    elements: int

    @classmethod
    def of(cls, solved: Sequence[SubVolume]) -> "Pool":
        """From all the sub-volumes of one specimen."""
        return cls(
            sub_volumes_solved=len(solved),
            pores=sum(each.pores for each in solved),
            breaking_the_surface=sum(each.breaking_the_surface for each in solved),
            placed_again=sum(each.placed_again for each in solved),
            elements=sum(each.elements for each in solved),
        )


@dataclass(frozen=True)
class Prediction:
    """What `sn_curves` predicts for a specimen, at each of its `stresses`."""

    stresses: Array
    broken_by_runout: Array
    never_breaks: Array
    median_life: Array


@dataclass(frozen=True)
class SpecimensResult(StepResult):
    """By specimen: its pool, its first sub-volume to show, and any prediction. `curves` draws the predictions."""

    pools: dict[str, Pool]
    shown: dict[str, SubVolume]
    predictions: dict[str, Prediction]
    curves: Plot | None

    def summary(self) -> Tree:
        entries = {name: to_tree(pool) for name, pool in self.pools.items()}
        for name, prediction in self.predictions.items():
            entries[name] |= to_tree(prediction)
        return {"specimens": entries}


def run(context: Context, task: Task, earlier: Results) -> SpecimensResult:
    """Sum up the pools, and apply the law of `sn_curves` to each specimen."""
    pools = {}
    shown = {}
    predictions = {}
    series = []
    warnings: list[Notice] = []
    for colour, (name, specimen) in enumerate(context.study.specimens.items()):
        solved = [sub_volume(context, name, index) for index in range(specimen.pool)]
        shown[name] = solved[0]
        pools[name] = Pool.of(solved)
        warnings += prefixed(f"{name}: ", _warnings(context, name, pools[name]))
        warnings += prefixed(f"{name}: ", _shape_warnings(solved))
        if context.study.sn_curves:
            prediction, lines = _predict(context, context.study.sn_curves, name, colour)
            predictions[name] = prediction
            series += lines

    curves = None
    if series:
        curves = Plot("Predicted S-N curves: median, 10 and 90 %", ("cycles", "stress"), ("log", "log"), series)
    solves = sum(pool.sub_volumes_solved for pool in pools.values())
    return SpecimensResult(pools, shown, predictions, curves, warnings=tuple(warnings), other_solves=solves)


def _warnings(context: Context, name: str, pool: Pool) -> list[Notice]:
    warnings = []
    _, note = pore_shapes(context, context.study.specimens[name].pores)
    if note:
        warnings.append(note)
    if pool.placed_again > pool.sub_volumes_solved / _SUB_VOLUMES_PER_REDRAW:
        text = f"{pool.placed_again} placings could not be meshed and were drawn again, which favours benign ones."
        warnings.append(Notice(Concern.SPECIMEN, text))
    return warnings


def _shape_warnings(solved: list[SubVolume]) -> list[Notice]:
    count = sum(each.is_misshapen for each in solved)
    if count <= len(solved) / _SUB_VOLUMES_PER_REDRAW:
        return []
    text = (
        f"In {count} of {len(solved)} sub-volumes, the mesh was pulled off a pore's surface by over 2% of the curve's "
        "diameter or of the ligament there, to unfold its elements. That changes the stresses. Raise `resolution`."
    )
    return [Notice(Concern.MESH_SHAPE, text)]


def _predict(context: Context, keys: SnCurves, name: str, colour: int) -> tuple[Prediction, list[Series]]:
    formulas = {"modulus": keys.modulus, "intensity_scale": keys.intensity_scale, "life_scale": keys.life_scale}
    law = {key: float(formula(context.fixed)) for key, formula in formulas.items()}
    stresses = np.array([float(stress(context.fixed)) for stress in keys.stresses])
    runout = float(keys.runout_cycles(context.fixed))
    with located("sn_curves"):
        MicroInclusion(law["modulus"], law["intensity_scale"], law["life_scale"], runout)  # refuses a wrong one
    bars = specimens_of(context, name)
    prediction = Prediction(
        stresses,
        broken_by_runout=bars.probability(stresses, runout, **law),
        never_breaks=1 - bars.probability(stresses, np.inf, **law),
        median_life=bars.life(stresses, 0.5, **law),
    )
    below, above = _CHART_REACH
    charted = np.geomspace(below * stresses.min(), above * stresses.max(), _CHART_POINTS)
    lines = sn_series(lambda stress, share: bars.life(stress, share, **law), charted, colour, name)
    return prediction, lines


STEP = Step(
    "specimens",
    "Predict S-N curves from the porous sub-volumes",
    run,
    needs=("fits", "pool"),
    wanted=lambda study: study.specimens,
    result=SpecimensResult,
)
