"""Which inputs matter: to a design point, to beta, and to the variance of a response."""

import numpy as np

from mechrel.probability.families import with_moments
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState, standard_normal
from mechrel.reliability.form import DesignPoint

_SOBOL_SAMPLES = 2**15


def importance_factors(joint: Joint, point: DesignPoint) -> dict[str, float]:
    """Alpha squared. Under correlation, Der Kiureghian's gamma squared, which no order of the variables changes."""
    squares = np.linalg.solve(joint.cholesky.T, point.direction) ** 2
    return dict(zip(joint.names, (squares / max(squares.sum(), 1e-300)).tolist(), strict=True))


def beta_derivatives(joint: Joint, point: DesignPoint) -> dict[str, dict[str, float]]:
    """d beta / d mean and d beta / d std of each variable: alpha . du/dtheta at the fixed physical design point."""
    physical = joint.to_physical(point.u[None])

    def slope(name: str, of_mean: float, of_std: float) -> float:
        marginal = joint.marginals[name]
        step = 1e-4 * marginal.std
        moved = [
            with_moments(marginal, marginal.mean + side * of_mean, marginal.std + side * of_std)
            for side in (step, -step)
        ]
        ahead, behind = (Joint({**joint.marginals, name: m}, joint.correlations).to_standard(physical) for m in moved)
        return float(point.step @ (ahead - behind)[0] / (2 * step))

    return {name: {"mean": slope(name, 1, 0), "std": slope(name, 0, 1)} for name in joint.names}


def sobol_indices(response: LimitState, joint: Joint, random: np.random.Generator) -> dict[str, dict[str, float]]:
    """First-order (Saltelli) and total (Jansen) indices. Correlated variables have none of their own, so they
    form one group.
    """
    first, second = (standard_normal(random, _SOBOL_SAMPLES, joint.dim) for _ in range(2))
    at_first, at_second = response(first), response(second)
    both = np.concatenate([at_first, at_second])
    if not np.isfinite(both).all() or not both.std() > 1e-12 * np.abs(both).max():
        return {}
    if np.abs(both - both.mean()).max() ** 2 > 0.05 * len(both) * both.var():  # a variance made by a few draws
        return {}
    indices = {}
    for group in _independent_groups(joint):
        mixed = response(np.where(np.isin(joint.names, group), second, first))
        indices[" + ".join(group)] = {
            "first": float(np.clip(np.mean((at_second - both.mean()) * (mixed - at_first)) / both.var(), 0, 1)),
            "total": float(np.clip(np.mean((mixed - at_first) ** 2) / 2 / both.var(), 0, 1)),
        }
    return indices


def _independent_groups(joint: Joint) -> list[list[str]]:
    label = {name: name for name in joint.names}
    for first, second, _ in joint.correlations:
        old, new = label[second], label[first]
        label = {name: new if group == old else group for name, group in label.items()}
    return [[name for name in joint.names if label[name] == group] for group in dict.fromkeys(label.values())]
