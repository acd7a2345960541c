"""Builds a marginal from the parameters that an engineer has: moments, or the family's own."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from mechrel.errors import DistributionError, InputError, suggestion
from mechrel.probability.conditional import Conditional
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
from mechrel.probability.special import Constant, Discrete, ExtremeValue, Measured, Mirrored

_POSITIVE = {"std", "cov", "log_std", "median", "scale", "shape", "rate", "alpha", "beta"}


def _checked(value: Any, is_valid: Any, problem: Callable[[], str]) -> Any:
    """A single value that is not valid is an error. Among an array's it becomes NaN, which counts as a failure."""
    if np.ndim(is_valid):
        return np.where(is_valid, value, np.nan)
    if not is_valid:
        raise DistributionError(problem())
    return value


def _above(mean: float, bound: float) -> Any:
    return _checked(
        mean - bound,
        mean > bound,
        lambda: f"mean is {mean:g}, but this distribution lies above {bound:g}. Raise it, or use a normal one.",
    )


def _plain(value: Any) -> Any:
    return value if np.ndim(value) else float(value)


def _shifted(marginal: Marginal, location: float) -> Marginal:
    return Rescaled(marginal, 1.0, location) if np.any(location) else marginal


def _lognormal(mean: float, std: float, location: float = 0.0) -> Marginal:
    variance = np.log1p((std / (excess := _above(mean, location))) ** 2)
    return _shifted(Lognormal(_plain(np.log(excess) - variance / 2), _plain(np.sqrt(variance))), location)


def _gumbel(mean: float, std: float) -> Marginal:
    scale = std * 6**0.5 / np.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _extreme_value(location: float, scale: float, shape: float) -> Marginal:
    if not np.ndim(shape) and abs(shape) < 1e-6:
        return Gumbel(location, scale)
    return ExtremeValue(location, scale, _plain(np.where(shape == 0, 1e-12, shape)))


def _weibull(mean: float, std: float, location: float = 0.0) -> Marginal:
    from scipy.optimize import brentq

    ratio = std / (excess := _above(mean, location))
    problem = "a Weibull distribution cannot have a coefficient of variation of {:g}."
    cov = _checked(ratio, (ratio > 1e-5) & (ratio < 100), lambda: problem.format(ratio))
    if np.ndim(cov):
        shapes = np.geomspace(2e5, 0.05, 4000)
        shape = np.exp(np.interp(np.log(cov), np.log(weibull_cov(shapes)), np.log(shapes)))
    else:
        shape = brentq(lambda guess: weibull_cov(guess) - cov, 0.05, 2e5, xtol=1e-13)
    return Weibull(shape, _plain(excess / special.gamma(1 + 1 / shape)), location)


def _beta(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    share, spread = (mean - lower) / (upper - lower), std / (upper - lower)
    total = share * (1 - share) / spread**2 - 1
    problem = "no beta distribution on {:g} to {:g} has this mean and std. Widen the bounds."
    total = _checked(total, total > 0, lambda: problem.format(lower, upper))
    return Beta(share * total, (1 - share) * total, lower, upper)


def _discrete(values: Sequence[float], probabilities: Sequence[float] | None = None) -> Marginal:
    chances = np.full(len(values), 1 / len(values)) if probabilities is None else np.asarray(probabilities, dtype=float)
    if len(chances) != len(values) or (chances < 0).any() or abs(chances.sum() - 1) > 2e-3:
        raise InputError(f"give one probability for each of the {len(values)} values, none negative, that add up to 1.")
    distinct, groups = np.unique(np.asarray(values, dtype=float)[chances > 0], return_inverse=True)
    return Discrete(distinct, np.bincount(groups, chances[chances > 0]) / chances.sum())


def _measured(values: Sequence[float]) -> Marginal:
    if len(values) < 5:
        raise InputError(f"a sample needs five values or more, and has {len(values)}. Use a discrete distribution.")
    return Measured(np.sort(np.asarray(values, dtype=float)))


Form = tuple[str, Callable[..., Marginal]]
"""Parameter names, those in brackets optional, and the builder that takes them."""

FAMILIES: dict[str, list[Form]] = {
    "normal": [("mean std", Normal)],
    "lognormal": [
        ("mean std [location]", _lognormal),
        (
            "median log_std [location]",
            lambda median, log_std, location=0.0: _shifted(
                Lognormal(_plain(np.log(_above(median, location))), log_std), location
            ),
        ),
        (
            "log_mean log_std [location]",
            lambda log_mean, log_std, location=0.0: _shifted(Lognormal(log_mean, log_std), location),
        ),
    ],
    "uniform": [
        ("lower upper", Uniform),
        ("mean std", lambda mean, std: Uniform(mean - 3**0.5 * std, mean + 3**0.5 * std)),
    ],
    "gumbel": [("mean std", _gumbel), ("location scale", Gumbel)],
    "gumbel_min": [
        ("mean std", lambda mean, std: Mirrored(_gumbel(-mean, std))),
        ("location scale", lambda location, scale: Mirrored(Gumbel(-location, scale))),
    ],
    "gev": [("location scale shape", _extreme_value)],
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
    "discrete": [("values [probabilities]", _discrete)],
    "sample": [("values", _measured)],
}


def distribution(family: str, /, **parameters: Any) -> Marginal:
    """A random variable, by the same names as in a study: `distribution("lognormal", mean=300, cov=0.1)`.

    Parameters
    ----------
    family
        "normal", "lognormal", "uniform", "gumbel" (of maxima), "gumbel_min", "gev", "weibull", "exponential", "gamma",
        "beta", "pareto", "discrete" or "sample".
    **parameters
        In the variable's own unit. Most families take `mean` with `std`, or with `cov` = std / mean; a deviation of
        zero gives a constant. Each also takes its own: `median` or `log_mean` with `log_std` (lognormal); `lower` and
        `upper` (uniform); `location` and `scale` (gumbel); those and `shape`, positive for a heavy tail (gev); `shape`
        and `scale` (weibull, gamma, pareto); `rate` (exponential); `alpha` and `beta` (beta); `values` (sample), with
        `probabilities` (discrete). `location` shifts a lognormal, a weibull or an exponential. `lower` and `upper`
        truncate any family that has no bounds of its own; the other parameters then describe it before truncation.

    Returns
    -------
    Marginal
        For `failure_probability` or `FlawGrowth`. It has a `mean` and a `std`.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no distribution '{family}'. {suggestion(family, FAMILIES, 'distributions')}")
    if (value := constant_of(family, parameters)) is not None:
        return Constant(value)
    given = {name: _valid(family, name, value) for name, value in parameters.items()}
    lower, upper = given.get("lower", -np.inf), given.get("upper", np.inf)
    if "lower" in given:
        given["lower"] = _checked(lower, lower < upper, lambda: f"lower ({lower:g}) must be below upper ({upper:g}).")
    if "cov" in given and "mean" in given and "std" not in given:
        mean = _checked(given["mean"], given["mean"] != 0, lambda: "cov has no meaning with a mean of 0. Give std.")
        given["std"] = given.pop("cov") * abs(mean)
    has_own_bounds = family in ("uniform", "beta", "discrete", "sample")
    bounds: dict[str, float] = {
        key: given.pop(key) for key in ("lower", "upper") if key in given and not has_own_bounds
    }
    for form, build in FAMILIES[family]:
        names = form.split()
        if {name for name in names if name[0] != "["} <= set(given) <= {name.strip("[]") for name in names}:
            return _truncated(build(**given), bounds)
    forms = "; or ".join(", ".join(form.split()).replace(", std", ", std (or cov)") for form, _ in FAMILIES[family])
    raise InputError(f"a {family} distribution takes {forms}. It was given {', '.join(parameters) or 'nothing'}.")


def constant_of(family: str, parameters: Mapping[str, Any]) -> float | None:
    """The one value of a distribution that does not vary; None for any other."""
    given = {name: float(value) for name, value in parameters.items() if not np.ndim(value)}
    if len(given) < len(parameters):
        values = np.unique(parameters.get("values", ()))
        return float(values[0]) if len(values) == 1 else None
    if family == "uniform" and given.keys() == {"lower", "upper"}:
        return given["lower"] if given["lower"] == given["upper"] else None
    centres = (
        {**given, "median": np.exp(given["log_mean"]) + given.get("location", 0.0)} if "log_mean" in given else given
    )
    for spread, centre in (("std", "mean"), ("cov", "mean"), ("log_std", "median")):
        if given.get(spread) == 0 and centre in centres:
            return float(np.clip(centres[centre], given.get("lower", -np.inf), given.get("upper", np.inf)))
    return None


def _valid(family: str, name: str, value: Any) -> Any:
    if name in ("values", "probabilities"):
        if not (len(value) and np.isfinite(value).all()):
            raise InputError(f"{name} must be a list of finite numbers.")
        return value
    is_number = ~np.isnan(value) if name in ("lower", "upper") else np.isfinite(value)
    finite = _checked(value, is_number, lambda: f"{name} is {value}, but must be a finite number.")
    if name not in _POSITIVE or (family, name) == ("gev", "shape"):
        return finite
    return _checked(finite, finite > 0, lambda: f"{name} is {value:g}, but must be positive.")


def _truncated(parent: Marginal, bounds: dict[str, float]) -> Marginal:
    if not bounds:
        return parent
    truncated = Truncated(parent, **bounds)
    if not np.ndim(truncated.masses[1]) and not truncated.masses[1] > 1e-12:
        raise DistributionError("lower and upper leave none of the distribution. Widen them.")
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
    offset = mean - factor * marginal.mean
    return (
        marginal.rescaled(factor, offset) if isinstance(marginal, Conditional) else Rescaled(marginal, factor, offset)
    )
