"""Fits a response surface to each output of a study's model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.kinds import measures_of, profiles_at
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.hypercube import budget_of
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Values
from mechrel.errors import MechrelError, located
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import fails
from mechrel.surrogate.event import Surfaces
from mechrel.surrogate.fitting.hot_spots import hot_spots
from mechrel.surrogate.fitting.steep import fit_steep
from mechrel.surrogate.fitting.surface import Fitting, Surface, fit_surface
from mechrel.surrogate.samples import Sample, columns_of

# Times an output's typical value: just above zero, just below it, and far below it.
_SIGN_TRIALS = np.array([1e-9, -1e-9, -1.0, -1e3])


def fit_surfaces(context: Context, samples: Sequence[Sample], kind: str, earlier: Surfaces) -> dict[str, Surface]:
    """A surface of this `kind` for each output that varies, over only the variables that it depends on."""
    columns = columns_of(samples)
    fitting = Fitting(kind, enriching=budget_of(context) is not None)
    solves = SolveStore(context)
    profiles = []
    if context.study.outputs:
        profiles = [profiles_at(solves, sample.inputs) for sample in samples if not sample.failure]
    surfaces = {}
    for name, measure in measures_of(context).items():
        if not measure.inputs:
            continue
        _check_enough_are_solved(samples, name, len(measure.inputs))
        joint = context.joint.subset(measure.inputs)
        with located("surrogate"):
            if measure.is_steep:
                surfaces[name] = fit_steep(joint, columns, columns[name], fitting, earlier.get(name))
                continue
            branches = _branches(joint, columns, name, [each.get(name) for each in profiles], measure.is_least)
            keeps_sign = not _may_fail_by_sign(context, columns, name)
            own_fitting = replace(fitting, keeps_sign=keeps_sign, offsets=_mesh_offsets(context, samples, name))
            surface = fit_surface(joint, columns, branches, own_fitting, earlier.get(name))
            surfaces[name] = replace(surface, is_least=measure.is_least)
    return surfaces


def _check_enough_are_solved(samples: Sequence[Sample], output: str, dim: int) -> None:
    """A plane takes one more than there are variables, and to leave one out takes another."""
    failures = [sample.failure for sample in samples if sample.failure]
    if len(samples) - len(failures) >= dim + 2:
        return
    message = f"too few samples are solved to fit '{output}' over {dim} variables."
    if failures:
        message += f" The first failure: {failures[0]}"
    raise MechrelError(message)


def _mesh_offsets(context: Context, samples: Sequence[Sample], output: str) -> Array | None:
    """What the correction for the mesh adds to the output of each solved sample, if it adds anything."""
    if context.correction is None or output not in context.correction.outputs:
        return None
    correction = context.correction.outputs[output]
    if not correction.is_offset:
        return None
    solved = [sample for sample in samples if not sample.failure]
    return np.array([correction.shift(context.scores(sample.inputs)).offset for sample in solved])


def refitted(context: Context, samples: Sequence[Sample], earlier: Surfaces) -> tuple[list[Sample], dict[str, Surface]]:
    """The samples at the same inputs in a context that reads their solves differently, and surfaces through those."""
    solves = SolveStore(context)
    samples = [evaluate(solves, sample.inputs, sample.origin) for sample in samples]
    return samples, fit_surfaces(context, samples, context.study.surrogate.type, earlier)


def _branches(
    joint: Joint, columns: Values, name: str, profiles: Sequence[Array | None], is_least: bool
) -> list[Array]:
    """A response's value at each of its hot spots; or just itself, if its solves have no nodes in common."""
    known = [profile for profile in profiles if profile is not None]
    share_their_nodes = len(known) == len(profiles) and len({len(profile) for profile in known}) == 1
    if not share_their_nodes:
        return [columns[name]]
    sign = -1.0 if is_least else 1.0
    by_node = sign * np.array(known)
    spots = hot_spots(joint, columns, by_node)
    if len(spots) == 1:
        return [columns[name]]
    peaks = np.array([by_node[:, nodes].max(axis=1) for nodes in spots], dtype=float)
    corrected = []
    for at_spots, output in zip(peaks.T, columns[name], strict=True):
        # The samples may have been corrected for mesh error, and the stored fields have not.
        shift = replace(Shift.between(sign * at_spots.max(), output), spares_zero=True)
        corrected.append(shift(sign * at_spots))
    return list(np.array(corrected).T)


def _may_fail_by_sign(context: Context, columns: Values, output: str) -> bool:
    """Whether a limit state could fail just because this output took the other sign, which a logarithm would hide."""
    names = context.names
    trials = np.median(columns[output]) * _SIGN_TRIALS
    for formula in context.study.limit_states.values():
        if output not in names.closure(formula.names):
            continue
        if names.of_kind("statistic", formula.names):
            return True
        centre = {name: np.median(column) for name, column in columns.items()}
        values = {**context.fixed, **context.joint.means, **centre, output: trials}
        try:
            margins = formula(names.evaluated(values, names.formulas_for(formula.names)))
        except MechrelError:  # a life law may refuse a stress of that sign, which then is no way to fail
            continue
        margins = np.broadcast_to(margins, len(trials))
        holds_above_zero = not fails(margins[:1]).any()
        if holds_above_zero and (margins[1:] <= 0).any():
            return True
    return False
