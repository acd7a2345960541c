"""Fits a response surface to each output of a study's model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.analysis.answers.events import output_inputs
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.hazards import HAZARD_PREFIX
from mechrel.analysis.outputs.lives import profiles_at
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.hypercube import budget_of
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Values
from mechrel.errors import MechrelError, located
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import fails
from mechrel.surrogate.event import Surfaces
from mechrel.surrogate.hazard import fit_hazard
from mechrel.surrogate.hot_spots import hot_spots
from mechrel.surrogate.samples import Sample, columns_of
from mechrel.surrogate.surface import Fitting, Surface, fit_surface


def fit_surfaces(context: Context, samples: Sequence[Sample], kind: str, earlier: Surfaces) -> dict[str, Surface]:
    """A surface of this `kind` for each output that varies, over only the variables that it depends on."""
    columns, surfaces, fitting = columns_of(samples), {}, Fitting(kind, enriching=budget_of(context) is not None)
    solves = SolveStore(context)
    profiles = [
        profiles_at(solves, sample.inputs) for sample in samples if not sample.failure and context.study.outputs
    ]
    for name, inputs in output_inputs(context).items():
        if not inputs:
            continue
        if len(columns.get(name, ())) < len(inputs) + 2:
            cause = next((f" The first failure: {sample.failure}" for sample in samples if sample.failure), "")
            raise MechrelError(f"too few samples are solved to fit '{name}' over {len(inputs)} variables.{cause}")
        joint = context.joint.subset(inputs)
        with located("surrogate"):
            if name.startswith(HAZARD_PREFIX):
                surfaces[name] = fit_hazard(joint, columns, columns[name], fitting, earlier.get(name))
                continue
            is_least = name in context.study.responses and context.study.responses[name].reduce == "min"
            branches = _branches(joint, columns, name, [each.get(name) for each in profiles], is_least)
            own = replace(fitting, keeps_sign=not _may_fail_by_sign(context, columns, name))
            surfaces[name] = replace(fit_surface(joint, columns, branches, own, earlier.get(name)), is_least=is_least)
    return surfaces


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
    if not known or len(known) < len(profiles) or len({len(profile) for profile in known}) > 1:
        return [columns[name]]
    sign = -1.0 if is_least else 1.0
    by_node = sign * np.array(known)
    spots = hot_spots(joint, columns, by_node)
    if len(spots) == 1:
        return [columns[name]]
    values = sign * np.array([by_node[:, nodes].max(axis=1) for nodes in spots], dtype=float)
    # The samples may have been corrected for mesh error, and the stored fields have not.
    shifts = map(Shift.between, values.min(axis=0) if is_least else values.max(axis=0), columns[name])
    return list(np.array([shift(own) for shift, own in zip(shifts, values.T, strict=True)]).T)


def _may_fail_by_sign(context: Context, columns: Values, output: str) -> bool:
    """Whether a limit state could fail just because this output took the other sign, which a logarithm would hide."""
    names, typical = context.names, np.median(columns[output])
    trials = typical * np.array([1e-9, -1e-9, -1.0, -1e3])
    for formula in context.study.limit_states.values():
        if output not in names.closure(formula.names):
            continue
        if names.of_kind("statistic", formula.names):
            return True
        centre = {name: np.median(column) for name, column in columns.items()}
        values = {**context.fixed, **context.joint.means, **centre, output: trials}
        try:
            margins = np.broadcast_to(formula(names.evaluated(values, names.formulas_for(formula.names))), len(trials))
        except MechrelError:  # a life law may refuse a stress of that sign, which then is no way to fail
            continue
        if not fails(margins[:1]).any() and (margins[1:] <= 0).any():
            return True
    return False
