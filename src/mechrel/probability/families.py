"""Builds a marginal from the parameters that an engineer has: moments, or the family's own."""

from collections.abc import Callable

import numpy as np

from mechrel.errors import InputError, suggestion
from mechrel.probability.marginals import (
    Beta,
    Gamma,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Pareto,
    Rescaled,
    Truncated,
    Uniform,
    Weibull,
    weibull_cov,
)

_POSITIVE = {"std", "cov", "log_std", "median", "scale", "shape", "rate", "alpha", "beta"}


def _above(mean: float, bound: float) -> float:
    if not mean > bound:
        raise InputError(
            f"mean is {mean:g}, but this distribution lies above {bound:g}. Raise it, or use a normal one."
        )
    return mean - bound


def _lognormal(mean: float, std: float) -> Marginal:
    variance = np.log1p((std / _above(mean, 0)) ** 2)
    return Lognormal(float(np.log(mean) - variance / 2), float(np.sqrt(variance)))


def _gumbel(mean: float, std: float) -> Marginal:
    scale = std * 6**0.5 / np.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _weibull(mean: float, std: float, location: float = 0.0) -> Marginal:
    from scipy.optimize import brentq

    cov = std / _above(mean, location)
    if not 1e-5 < cov < 100:
        raise InputError(f"a Weibull distribution cannot have a coefficient of variation of {cov:g}.")
    shape = brentq(lambda guess: weibull_cov(guess) - cov, 0.05, 2e5, xtol=1e-13)
    return Weibull(shape, (mean - location) / Weibull(shape, 1.0).mean, location)


def _beta(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    share, spread = (mean - lower) / (upper - lower), std / (upper - lower)
    total = share * (1 - share) / spread**2 - 1
    if not total > 0:
        raise InputError(f"no beta distribution on {lower:g} to {upper:g} has this mean and std. Widen the bounds.")
    return Beta(share * total, (1 - share) * total, lower, upper)


Form = tuple[str, Callable[..., Marginal]]
"""Parameter names, those in brackets optional, and the builder that takes them."""

FAMILIES: dict[str, list[Form]] = {
    "normal": [("mean std", Normal)],
    "lognormal": [
        ("mean std", _lognormal),
        ("median log_std", lambda median, log_std: Lognormal(float(np.log(median)), log_std)),
        ("log_mean log_std", Lognormal),
    ],
    "uniform": [
        ("lower upper", Uniform),
        ("mean std", lambda mean, std: Uniform(mean - 3**0.5 * std, mean + 3**0.5 * std)),
    ],
    "gumbel": [("mean std", _gumbel), ("location scale", Gumbel)],
    "weibull": [("mean std [location]", _weibull), ("shape scale [location]", Weibull)],
    "exponential": [
        ("mean [location]", lambda mean, location=0.0: Weibull(1.0, _above(mean, location), location)),
        ("rate [location]", lambda rate, location=0.0: Weibull(1.0, 1 / rate, location)),
        ("mean std", lambda mean, std: Weibull(1.0, std, mean - std)),
    ],
    "gamma": [
        ("mean std", lambda mean, std: Gamma((_above(mean, 0) / std) ** 2, std**2 / mean)),
        ("shape scale", Gamma),
    ],
    "beta": [("mean std [lower] [upper]", _beta), ("alpha beta [lower] [upper]", Beta)],
    "pareto": [("shape scale", Pareto)],
}


def distribution(family: str, /, **parameters: float) -> Marginal:
    """A random variable, by the same names as in a study: `distribution("lognormal", mean=300, cov=0.1)`.

    Parameters
    ----------
    family
        "normal", "lognormal", "uniform", "gumbel" (of maxima), "weibull", "exponential", "gamma", "beta" or "pareto".
    **parameters
        In the variable's own unit. Every family but "pareto" takes `mean` with `std`, or with `cov` = std / mean.
        Each also takes its own: `median` or `log_mean` with `log_std` (lognormal); `lower` and `upper` (uniform);
        `location` and `scale` (gumbel); `shape` and `scale` (weibull, gamma, pareto); `rate` (exponential); `alpha` and
        `beta` (beta). `location` shifts a weibull or an exponential. `lower` and `upper` truncate any family that has
        no bounds of its own; the other parameters then describe it before truncation.

    Returns
    -------
    Marginal
        For `failure_probability` or `FlawGrowth`. It has a `mean` and a `std`.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no distribution '{family}'. {suggestion(family, FAMILIES, 'distributions')}")
    for name, value in parameters.items():
        if np.isnan(value) or (np.isinf(value) and name not in ("lower", "upper")):
            raise InputError(f"{name} is {value}, but must be a finite number.")
        if name in _POSITIVE and not value > 0:
            mend = " A value that does not vary belongs under constants." if name in ("std", "cov") else ""
            raise InputError(f"{name} is {value:g}, but must be positive.{mend}")
    if not parameters.get("lower", -np.inf) < parameters.get("upper", np.inf):
        raise InputError(f"lower ({parameters['lower']:g}) must be below upper ({parameters['upper']:g}).")
    given = dict(parameters)
    if "cov" in given and "mean" in given and "std" not in given:
        if given["mean"] == 0:
            raise InputError("cov has no meaning with a mean of 0. Give std.")
        given["std"] = given.pop("cov") * abs(given["mean"])
    bounds: dict[str, float] = (
        {} if family in ("uniform", "beta") else {key: given.pop(key) for key in ("lower", "upper") if key in given}
    )
    for form, build in FAMILIES[family]:
        names = form.split()
        if {name for name in names if name[0] != "["} <= set(given) <= {name.strip("[]") for name in names}:
            return _truncated(build(**given), bounds)
    forms = "; or ".join(", ".join(form.split()).replace(", std", ", std (or cov)") for form, _ in FAMILIES[family])
    raise InputError(f"a {family} distribution takes {forms}. It was given {', '.join(parameters) or 'nothing'}.")


def _truncated(parent: Marginal, bounds: dict[str, float]) -> Marginal:
    if not bounds:
        return parent
    truncated = Truncated(parent, **bounds)
    if not truncated.masses[1] > 1e-12:
        raise InputError("lower and upper leave none of the distribution. Widen them.")
    return truncated


def with_moments(marginal: Marginal, mean: float, std: float) -> Marginal:
    """The same family with other moments; shifted and stretched where the family is not set by two."""
    match marginal:
        case Lognormal():
            return _lognormal(mean, std)
        case Gamma():
            return Gamma((mean / std) ** 2, std**2 / mean)
        case Weibull() if marginal.shape != 1:
            return _weibull(mean, std, marginal.location)
        case Beta():
            return _beta(mean, std, marginal.lower, marginal.upper)
        case Rescaled(parent, factor, offset):
            return Rescaled(with_moments(parent, (mean - offset) / factor, std / factor), factor, offset)
    factor = std / marginal.std
    return Rescaled(marginal, factor, mean - factor * marginal.mean)
