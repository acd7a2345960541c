"""A linear heat equation as sums of fixed matrices and vectors, each times a function of time alone."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.thermoelastic.applied.values import Value, Varying, value_at, varies_in_time
from mechrel.thermoelastic.heat.conduction import HeatEquation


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
        origin = self.equation.space.mesh.points[0]
        known: dict[int, Array] = {}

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


def separate(equation: HeatEquation) -> Separated | None:
    """None if a property depends on temperature, a held temperature on time, or a condition on both place and time."""
    if not equation.is_linear or any(varies_in_time(value) for _, value in equation.fixed):
        return None
    space = equation.space
    blank = np.zeros(space.node_count)
    conduction = equation.conduction(blank).copy()
    lift = equation.with_fixed(blank, 0.0)
    films: list[tuple[Array, list[Value]]] = []
    inflows: list[tuple[Array, list[Value]]] = []
    for index, terms in enumerate(equation.terms):
        if any(map(_is_inseparable, [*terms.inflow, terms.film])):
            return None
        if terms.inflow:
            steady = [each for each in terms.inflow if not varies_in_time(each)]
            changing = [each for each in terms.inflow if varies_in_time(each)]
            inflows.append((equation.inflow_of(index, steady, 0.0), changing))
        if terms.film is None:
            continue
        if varies_in_time(terms.film):
            films.append((equation.unit_film(index)[0], [terms.film]))
        else:
            patches = space.patches(equation.conditions[index].region)
            coefficients = [value_at(terms.film, part.positions, 0.0) for part in patches]
            if min(np.min(each) for each in coefficients) < 0:
                return None  # which the full solver refuses in its own words
            conduction += space.mass(patches, coefficients)
    for entries, factors in [(conduction, []), *films]:
        inflows.append((-(equation.matrix(entries) @ lift), factors))
    return Separated(
        equation,
        lift,
        equation.capacity(blank),
        conduction,
        [entries for entries, _ in films],
        [factors for _, factors in films],
        np.array([vector for vector, _ in inflows]),
        [factors for _, factors in inflows],
    )


def _is_inseparable(value: Value | None) -> bool:
    return isinstance(value, Varying) and value.in_time and value.in_space
