"""A linear heat equation as sums of fixed matrices and vectors, each times a function of time alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.thermoelastic.problem import Film, HeatInput, Value, Varying, value_at


@dataclass(frozen=True)
class Separated:
    """C dT/dt + (K + sum of h(t) H) T = sum of a(t) f, for the temperature T above the `lift`, which is 0 where held.

    Matrices are entries on the mesh's pattern. Each function of time is the product of a few values.
    """

    equation: HeatEquation
    lift: Array
    capacity: Array
    conduction: Array  # with the films that do not vary
    films: list[Array]
    film_factors: list[list[Value]]
    inflows: Array  # (term, node)
    inflow_factors: list[list[Value]]

    def factors_at(self, times: Array) -> tuple[Array, Array]:
        """Those of the films and of the inflows, as (time, term)."""
        origin, known = self.equation.space.mesh.points[0], {}

        def sampled(value: Value) -> Array:
            if id(value) not in known:
                own = value.function(origin, times) if isinstance(value, Varying) else value
                known[id(value)] = np.broadcast_to(own, times.shape)
            return known[id(value)]

        def table(terms: list[list[Value]]) -> Array:
            return np.reshape(
                [np.prod([np.ones(len(times)), *map(sampled, own)], axis=0) for own in terms], (-1, len(times))
            ).T

        return table(self.film_factors), table(self.inflow_factors)


def _in_time(value: Value) -> bool:
    return isinstance(value, Varying) and value.in_time


def separate(equation: HeatEquation) -> Separated | None:
    """None if a property depends on temperature, a held temperature on time, or a condition on both place and time."""
    space, blank = equation.space, np.zeros(equation.space.node_count)
    if not equation.is_linear or any(_in_time(value) for _, value in equation.fixed):
        return None
    conduction, lift = equation.conduction(blank).copy(), equation.with_fixed(blank, 0.0)
    films: list[tuple[Array, list[Value]]] = []
    inflows: list[tuple[Array, list[Value]]] = []
    for index, condition in enumerate(equation.conditions):
        if not isinstance(condition, Film | HeatInput):
            continue
        factors: Sequence[Value] = (
            (condition.coefficient, condition.ambient) if isinstance(condition, Film) else (condition.density,)
        )
        if any(isinstance(each, Varying) and each.in_time and each.in_space for each in factors):
            return None
        steady = [each for each in factors if not _in_time(each)]
        inflows.append((equation.inflow_of(index, steady, 0.0), [each for each in factors if _in_time(each)]))
        if isinstance(condition, Film) and _in_time(condition.coefficient):
            films.append((equation.unit_film(index)[0], [condition.coefficient]))
        elif isinstance(condition, Film):
            patches = space.patches(condition.region)
            coefficients = [value_at(condition.coefficient, part.positions, 0.0) for part in patches]
            if min(np.min(each) for each in coefficients) < 0:
                return None  # which the full solver refuses in its own words
            conduction += space.mass(patches, coefficients)
    inflows += [(-(equation.matrix(entries) @ lift), own) for entries, own in [(conduction, []), *films]]
    return Separated(
        equation,
        lift,
        equation.capacity(blank),
        conduction,
        [entries for entries, _ in films],
        [own for _, own in films],
        np.array([vector for vector, _ in inflows]),
        [own for _, own in inflows],
    )
