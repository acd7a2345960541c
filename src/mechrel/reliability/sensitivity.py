"""Which inputs matter: to a design point, to beta, and to the variance of a response."""

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.families import with_moments
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState, standard_normal
from mechrel.reliability.form import DesignPoint

_MOMENT_STEP = 1e-4  # of the standard deviation; no limit state is evaluated, so there is no noise to rise above
_SOBOL_SAMPLES = 2**15  # which give an index to about 0.01
_ROUND_OFF = 1e-12  # a response whose relative scatter is smaller is constant
_LARGEST_VARIANCE_SHARE = 0.05  # in one draw; above it the variance is made by a few draws, and has not settled


def importance_factors(joint: Joint, point: DesignPoint) -> dict[str, float]:
    """Alpha squared. Under correlation, Der Kiureghian's gamma squared, which no order of the variables changes."""
    squares = np.linalg.solve(joint.cholesky.T, point.direction) ** 2
    shares = squares / max(squares.sum(), 1e-300)
    return dict(zip(joint.names, shares.tolist(), strict=True))


def beta_derivatives(joint: Joint, point: DesignPoint) -> dict[str, dict[str, float]]:
    """d beta / d mean and d beta / d std of each variable: alpha . du/dtheta at the fixed physical design point."""
    physical = joint.to_physical(point.u[None])

    def standard_point(name: str, mean_change: float, std_change: float) -> Array:
        marginal = joint.marginals[name]
        changed = with_moments(marginal, marginal.mean + mean_change, marginal.std + std_change)
        return Joint({**joint.marginals, name: changed}, joint.correlations).to_standard(physical)[0]

    derivatives = {}
    for name in joint.names:
        step = _MOMENT_STEP * joint.marginals[name].std
        by_mean = standard_point(name, step, 0.0) - standard_point(name, -step, 0.0)
        by_std = standard_point(name, 0.0, step) - standard_point(name, 0.0, -step)
        derivatives[name] = {
            "mean": float(point.step @ by_mean / (2 * step)),
            "std": float(point.step @ by_std / (2 * step)),
        }
    return derivatives


def sobol_indices(response: LimitState, joint: Joint, random: np.random.Generator) -> dict[str, dict[str, float]]:
    """First-order (Saltelli) and total (Jansen) indices; none for a response that has no settled variance.

    Correlated variables have no indices of their own, so they form one group.
    """
    first = standard_normal(random, _SOBOL_SAMPLES, joint.dim)
    second = standard_normal(random, _SOBOL_SAMPLES, joint.dim)
    at_first = response(first)
    at_second = response(second)
    both = np.concatenate([at_first, at_second])
    if not _has_settled_variance(both):
        return {}
    indices = {}
    for group in _independent_groups(joint):
        mixed = np.where(np.isin(joint.names, group), second, first)
        change = response(mixed) - at_first
        first_order = np.mean((at_second - both.mean()) * change) / both.var()
        total = np.mean(change**2) / 2 / both.var()
        indices[" + ".join(group)] = {"first": float(np.clip(first_order, 0, 1)), "total": float(np.clip(total, 0, 1))}
    return indices


def _has_settled_variance(values: Array) -> bool:
    if not np.isfinite(values).all():
        return False
    varies = values.std() > _ROUND_OFF * np.abs(values).max()
    if not varies:
        return False
    largest_square = np.abs(values - values.mean()).max() ** 2
    rests_on_few = largest_square > _LARGEST_VARIANCE_SHARE * len(values) * values.var()
    return not rests_on_few


def _independent_groups(joint: Joint) -> list[list[str]]:
    """The variables, with those that a chain of correlations links in one group."""
    labels = {name: name for name in joint.names}
    for first, second, _ in joint.correlations:
        merged = [name for name in joint.names if labels[name] == labels[second]]
        labels |= dict.fromkeys(merged, labels[first])
    groups: dict[str, list[str]] = {}
    for name, label in labels.items():
        groups.setdefault(label, []).append(name)
    return list(groups.values())
