"""Named variables coupled by Nataf's model: a Gaussian copula that reproduces given Pearson correlations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import roots_hermitenorm

from mechrel.arrays import Array, Values
from mechrel.errors import DistributionError, InputError, suggestion
from mechrel.probability.conditional import Conditional
from mechrel.probability.marginals import Marginal, Rescaled
from mechrel.probability.special import Discrete

Correlation = tuple[str, str, float]


@dataclass(frozen=True)
class Joint:
    """`pinned` names are not random, but every point holds their values: they are those of one design of many."""

    marginals: Mapping[str, Marginal]
    correlations: Sequence[Correlation] = ()
    pinned: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, marginal in self.marginals.items():
            if not np.isfinite(marginal.std):
                raise InputError(f"the variable '{name}' has no finite deviation. Truncate it with `upper`.")
        seen = set()
        for first, second, value in self.correlations:
            for name in (first, second):
                if name not in self.marginals:
                    raise InputError(f"'{name}' is not a variable. {suggestion(name, self.marginals, 'variables')}")
                if isinstance(self.marginals[name], Conditional) or self.is_of_kind(name, Discrete):
                    raise InputError(
                        f"'{name}' is discrete or depends on other variables, so it cannot be correlated too."
                    )
            if first == second or frozenset((first, second)) in seen:
                raise InputError(f"the pair {first}, {second} is listed twice or names one variable. Remove it.")
            if not -1 < value < 1:
                raise InputError(f"the correlation of {first} and {second} is {value:g}; keep it between -1 and 1.")
            seen.add(frozenset((first, second)))
        _ = self.cholesky

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dim(self) -> int:
        return len(self.marginals)

    @property
    def means(self) -> dict[str, float]:
        return {name: marginal.mean for name, marginal in self.marginals.items()} | dict(self.pinned)

    @cached_property
    def cholesky(self) -> Array:
        matrix = np.eye(self.dim)
        for first, second, value in self.correlations:
            i, j = self.names.index(first), self.names.index(second)
            matrix[i, j] = matrix[j, i] = self._normal_correlation(first, second, value)
        if self.correlations:
            strengths, directions = np.linalg.eigh(matrix)
            if strengths[0] < 1e-10:
                involved = [name for name, share in zip(self.names, directions[:, 0], strict=True) if abs(share) > 0.05]
                raise InputError(
                    f"no set of variables can have these correlations among {', '.join(involved)}: the matrix is not "
                    "positive definite. Weaken them, or give the pairs left out (they count as 0)."
                )
        return np.linalg.cholesky(matrix)

    def _normal_correlation(self, first: str, second: str, pearson: float) -> float:
        from scipy.optimize import brentq

        u, weights = roots_hermitenorm(48)
        weights = weights / weights.sum()

        def standardised(name: str, z: Array) -> Array:
            on_grid = self.marginals[name].to_physical(u)
            mean = weights @ on_grid
            return (self.marginals[name].to_physical(z) - mean) / np.sqrt(weights @ (on_grid - mean) ** 2)

        def reached(rho: float) -> float:
            partner = standardised(second, rho * u[:, None] + np.sqrt(1 - rho**2) * u)
            return float((weights * standardised(first, u)) @ partner @ weights)

        least, most = reached(-1.0), reached(1.0)
        if not least < pearson < most:
            raise DistributionError(
                f"with their distributions, {first} and {second} can only have a correlation between {least:.3f} "
                f"and {most:.3f}, not {pearson:g}."
            )
        return float(brentq(lambda rho: reached(rho) - pearson, -1, 1, xtol=1e-13))

    def to_physical(self, u: Array) -> dict[str, Array]:
        """From independent standard normal points, as (point, variable)."""
        return self.from_scores(self.cholesky @ u.T if self.correlations else u.T)

    def is_of_kind(self, name: str, kind: type) -> bool:
        """Whether a variable is of this kind, in whatever unit."""
        marginal = self.marginals[name]
        return isinstance(marginal.parent if isinstance(marginal, Rescaled) else marginal, kind)

    @cached_property
    def _parents_first(self) -> list[str]:
        return list(TopologicalSorter({name: self._parents(name) for name in self.names}).static_order())

    def _parents(self, name: str) -> tuple[str, ...]:
        return marginal.parents if isinstance(marginal := self.marginals[name], Conditional) else ()

    def _given(self, name: str, values: Values) -> Marginal:
        return marginal.given(values) if isinstance(marginal := self.marginals[name], Conditional) else marginal

    def from_scores(self, scores: Array) -> dict[str, Array]:
        """The inverse of `scores`."""
        values = dict(zip(self.names, scores, strict=True))
        with np.errstate(all="ignore"):
            for name in self._parents_first:
                values[name] = self._given(name, values).to_physical(values[name])
        return values | {name: np.full(scores.shape[1:], value) for name, value in self.pinned.items()}

    def scores(self, values: Values) -> Array:
        """Each variable's own normal score, given its parents, as (variable, point); these are still correlated."""
        columns = {name: np.atleast_1d(values[name]).astype(float) for name in self.names}
        with np.errstate(all="ignore"):
            return np.clip([self._given(name, columns).to_standard(columns[name]) for name in self.names], -38, 38)

    def to_standard(self, values: Values) -> Array:
        return np.linalg.solve(self.cholesky, self.scores(values)).T

    def subset(self, names: Iterable[str]) -> "Joint":
        """These variables, with any that they depend on."""
        kept = set(names)
        for name in reversed(self._parents_first):
            kept.update(self._parents(name) if name in kept else ())
        return Joint(
            {name: marginal for name, marginal in self.marginals.items() if name in kept},
            [pair for pair in self.correlations if pair[0] in kept and pair[1] in kept],
            {name: value for name, value in self.pinned.items() if name in kept},
        )

    def linked_to(self, names: Iterable[str]) -> set[str]:
        """These variables, and all that are not independent of them."""
        pairs = [{first, second} for first, second, _ in self.correlations]
        pairs += [{name, parent} for name in self.names for parent in self._parents(name)]
        found = set(names) & set(self.names)
        while joining := [pair for pair in pairs if len(pair & found) == 1]:
            found.update(*joining)
        return found

    def completed(self, values: Values) -> dict[str, Array]:
        """`values`, with each variable that they leave out at its median given the others."""
        known = [index for index, name in enumerate(self.names) if name in values]
        count = len(np.atleast_1d(next(iter(values.values()))))
        scores = np.zeros((self.dim, count))
        if known:
            matrix = self.cholesky @ self.cholesky.T
            scores = matrix[:, known] @ np.linalg.solve(
                matrix[np.ix_(known, known)], self.subset(values).scores(values)
            )
        return {name: np.atleast_1d(values.get(name, filled)) for name, filled in self.from_scores(scores).items()}
