"""Heat conduction in space: C(T) dT/dt + (K(T) + H(t)) T = f(t), and its steady state."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mechrel.arrays import Array, Number
from mechrel.compute.threads import over_range
from mechrel.errors import InputError, SolveError, show_point
from mechrel.linear.blocks import BlockMatrix, add_scaled
from mechrel.linear.multigrid import Coarsening
from mechrel.linear.reduced import ReducedSolver, Term
from mechrel.linear.solver import LinearSystem, Solver
from mechrel.mesh.build import incidence
from mechrel.thermoelastic.applied.heat import HeatCondition
from mechrel.thermoelastic.applied.values import Value, value_at, varies_in_space
from mechrel.thermoelastic.fem import kernels
from mechrel.thermoelastic.fem.materials import TabulatedProperty, by_element, evaluate
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Contact, Material, Problem

STEADY_TOLERANCE = 1e-6
_PICARD_LIMIT = 200
_PERFECT = 1e100


class HeatEquation:
    """Matrices are given as their entries on the connectivity's pattern."""

    def __init__(self, space: Space, problem: Problem, labels: Array, conditions: Sequence[HeatCondition]) -> None:
        self.space = space
        self.problem = problem
        self.labels = labels
        self.conditions = conditions
        self.materials = problem.materials
        self.terms = [condition.terms() for condition in conditions]
        self.fixed = [
            (space.mesh.region(condition.region).nodes, terms.held)
            for condition, terms in zip(conditions, self.terms, strict=True)
            if terms.held is not None
        ]
        self.held = np.unique(np.concatenate([np.empty(0, dtype=int), *(nodes for nodes, _ in self.fixed)]))
        self._linear: dict[str, Array] = {}

    @property
    def is_linear(self) -> bool:
        return not (self._varies("conductivity") or self._varies("density") or self._varies("specific_heat"))

    def _varies(self, name: str) -> bool:
        return any(callable(getattr(material, name)) for material in self.materials)

    def new_solver(self) -> Solver:
        connectivity = self.space.connectivity
        constant = np.ones((len(connectivity.corners), 1))
        nowhere = np.zeros((len(self.held), 1, 1))
        coarsening = Coarsening(connectivity.from_corners, constant, self.held, nowhere, connectivity.corners)
        return Solver(coarsening, self.space.mesh.dim)

    def matrix(self, entries: Array) -> BlockMatrix:
        return BlockMatrix(self.space.connectivity.pattern, entries.reshape(-1, 1, 1))

    def held_matrix(self, entries: Array) -> BlockMatrix:
        matrix = self.matrix(entries.copy())
        if len(self.held):
            matrix.restrict(self.held, np.zeros((len(self.held), 1, 1)))
        return matrix

    def conduction(self, temperature: Array) -> Array:
        if "conduction" in self._linear:
            return self._linear["conduction"]
        if self._varies("conductivity"):
            return self._assembled_conduction(temperature)
        if len(self.materials) == 1 and not self.problem.contacts:
            own = float(self._property(("conductivity",), np.zeros(1, dtype=int), np.zeros((1, 1)))[0, 0])
            self._linear["conduction"] = own * self.space.kept("unit conduction", self._unit_conduction)
        else:
            self._linear["conduction"] = self._assembled_conduction(temperature)
        return self._linear["conduction"]

    def _unit_conduction(self) -> Array:
        return self._conduction_of([np.ones(1)] * len(self.space.elements))

    def _conduction_of(self, conductivities: list[Array]) -> Array:
        entries = np.zeros(len(self.space.connectivity.pattern.columns))
        for part, conductivity in zip(self.space.elements, conductivities, strict=True):
            slots = self.space.connectivity.slots(part.cells)
            arguments = entries, part.cells.nodes, slots, part.gradients, conductivity * part.weights, self.space.axes
            over_range(kernels.add_conduction, self.space.node_count, 3 * slots.size, *arguments)
        return entries

    def _assembled_conduction(self, temperature: Array) -> Array:
        elements = self.space.elements
        conductivities = [
            self._property(("conductivity",), e.cells.elements, e.interpolate(temperature)) for e in elements
        ]
        entries = self._conduction_of(conductivities)
        if self.problem.contacts:
            self._add_contacts(entries, conductivities)
        return entries

    @cached_property
    def _conductances(self) -> Array:
        """At each station. Heat crosses only where the faces are drawn touching, and no floor takes any."""
        interfaces = self.space.connectivity.interfaces
        assert interfaces is not None
        given = np.array([joint.conductance if isinstance(joint, Contact) else 0.0 for joint in self.problem.joints])
        return np.minimum(given[interfaces.owners], _PERFECT) * interfaces.touching_shares

    def _add_contacts(self, entries: Array, conductivities: list[Array]) -> None:
        """Nitsche's method for a conductance of any size, after Juntunen and Stenberg (2009)."""
        interfaces, conductances = self.space.connectivity.interfaces, self._conductances
        assert interfaces is not None
        stiffness, flux = (
            interfaces.stiffnesses(conductivities),
            interfaces.heat_flux(self.space.elements, conductivities),
        )
        trial = flux + stiffness[interfaces.station_of_slot, None, None] * interfaces.temperature_jump
        weights = (interfaces.areas / stiffness)[:, None, None]
        interfaces.gauges(flux).add_springs(self.matrix(entries), -weights)
        shares = conductances / (conductances + stiffness)
        interfaces.gauges(trial).add_springs(self.matrix(entries), weights * shares[:, None, None])

    def capacity(self, temperature: Array) -> Array:
        if "capacity" in self._linear:
            return self._linear["capacity"]
        names, patches = ("density", "specific_heat"), self.space.patches(None)
        densities = [self._property(names, part.cells.elements, part.interpolate(temperature)) for part in patches]
        entries = self.space.mass(patches, densities)
        if not any(map(self._varies, names)):
            self._linear["capacity"] = entries
        return entries

    def _property(self, names: tuple[str, ...], elements: Array, temperature: Array) -> Array:
        def product(material: Material, hot: Array) -> Number:
            result: Number = 1.0
            for name in names:
                # An iterate may stray beyond a table; `refuse_outside_tables` judges the answer.
                table = getattr(material, name)
                within = np.clip(hot, *table.temperatures[[0, -1]]) if isinstance(table, TabulatedProperty) else hot
                result = result * evaluate(material, name, within)
            return result

        return by_element(self.materials, self.labels[elements], temperature, product)

    def refuse_outside_tables(self, temperatures: Array, names: Sequence[str]) -> None:
        """Refuses temperatures, as (instant, node), that a table of one of these properties does not cover."""
        for index, material in enumerate(self.materials):
            for name in names:
                table = getattr(material, name)
                if not isinstance(table, TabulatedProperty):
                    continue
                for cells in self.space.mesh.cells:
                    nodes = np.unique(cells.nodes[self.labels[cells.elements] == index])
                    if nodes.size:
                        table(temperatures[:, nodes])

    def exchange(self, time: float) -> tuple[Array, Array]:
        """The film matrix H and the heat input f."""
        film = np.zeros(len(self.space.connectivity.pattern.columns))
        inflow = np.zeros(self.space.node_count)
        for index, terms in enumerate(self.terms):
            if terms.film is not None:
                self._add_film(film, index, terms.film, time)
            if terms.inflow:
                inflow += self.inflow_of(index, terms.inflow, time)
        return film, inflow

    def _add_film(self, entries: Array, index: int, coefficient: Value, time: float) -> None:
        region = self.conditions[index].region
        patches = self.space.patches(region)
        coefficients = [value_at(coefficient, part.positions, time) for part in patches]
        least = min(np.min(each) for each in coefficients)
        if least < 0:
            raise InputError(f"the film coefficient on '{region}' is {least:.4g}, but must be >= 0.")
        if varies_in_space(coefficient):
            entries += self.space.mass(patches, coefficients)
        else:
            add_scaled(entries, float(coefficients[0]), self.unit_film(index)[0])

    def unit_film(self, index: int) -> tuple[Array, Array]:
        """The matrix of a film of 1 on one condition's region, and the inflow of a density of 1."""
        space = self.space
        region = self.conditions[index].region

        def assembled() -> tuple[Array, Array]:
            patches = space.patches(region)
            entries = space.mass(patches, [1.0] * len(patches))
            return entries, self.matrix(entries) @ np.ones(space.node_count)

        return space.kept(("unit film", space.connectivity.cells(region)), assembled)

    def inflow_of(self, index: int, factors: Sequence[Value], time: float) -> Array:
        """At the nodes, of the product of these factors on one condition's region."""

        def product(positions: Array) -> Number:
            result: Number = 1.0
            for factor in factors:
                result = result * value_at(factor, positions, time)
            return result

        if not any(map(varies_in_space, factors)):
            return product(self.space.mesh.points[0]) * self.unit_film(index)[1]
        patches = self.space.patches(self.conditions[index].region)
        return np.sum([part.spread(product(part.positions), self.space.node_count) for part in patches], axis=0)

    def with_fixed(self, temperature: Array, time: float) -> Array:
        """Where two conditions meet, the later one holds."""
        result = temperature.copy()
        for nodes, value in self.fixed:
            result[nodes] = value_at(value, self.space.mesh.points[nodes], time)
        return result

    def correction_system(self, entries: Array, inflow: Array, temperature: Array) -> LinearSystem:
        """For the change that balances `temperature`, which already meets the fixed temperatures."""
        imbalance = inflow - self.matrix(entries) @ temperature
        imbalance[self.held] = 0.0
        return LinearSystem(self.held_matrix(entries), imbalance)

    @cached_property
    def _pieces(self) -> Array:
        return self._find_pieces() if self.problem.joints else self.space.kept("pieces", self._find_pieces)

    def _find_pieces(self) -> Array:
        members = incidence(self.space.mesh.cells, self.space.node_count)
        if interfaces := self.space.connectivity.interfaces:
            members = sp.vstack([members, interfaces.links[self._conductances > 0]], format="csr")
        graph = sp.block_array([[None, members.T], [members, None]])
        return connected_components(graph, directed=False)[1][: self.space.node_count]

    def refuse_without_sink(self, film: Array) -> None:
        drained = self.matrix(film) @ np.ones(self.space.node_count)
        drained[self.held] = 1.0
        isolated = np.bincount(self._pieces, np.abs(drained)) == 0
        if isolated.any():
            where = show_point(self.space.mesh.points[np.argmax(isolated[self._pieces])])
            raise InputError(
                f"{'the part' if len(isolated) == 1 else f'the body at {where}'} has no heat sink, so its temperature "
                "never settles. Give a region a `temperature`, or a `film` with an `ambient`."
                + (" If it touches another body, say so under model.contacts." if len(isolated) > 1 else "")
            )

    def steady(self, solver: ReducedSolver, film: Array, inflow: Array, fixed: Array) -> Array:
        """`fixed` holds the temperatures of the held nodes."""
        self.refuse_without_sink(film)
        drained = (self.matrix(film) @ np.ones(self.space.node_count)).sum()
        start = np.full(self.space.node_count, fixed[self.held].mean() if len(self.held) else inflow.sum() / drained)
        start[self.held] = fixed[self.held]

        def balanced(guess: Array) -> Array:
            system = self.correction_system(self.conduction(guess) + film, inflow, start)
            change = solver.solve([(1.0, Term(system.matrix))], system.load).copy()
            change[self.held] = 0.0
            return start + change

        return settle(balanced, start, 1e-5) if self._varies("conductivity") else balanced(start)


def settle(step: Callable[[Array], Array], start: Array, tolerance: float) -> Array:
    """Picard's iteration with Aitken's relaxation, to `tolerance` of the temperature's spread."""
    guess, previous, relaxation = start, None, 1.0
    for _ in range(_PICARD_LIMIT):
        result = step(guess)
        change = result - guess
        if np.abs(change).max() <= tolerance * np.ptp(result) + 1e-10 * np.abs(result).max():
            return result
        if previous is not None:
            turn = change - previous
            relaxation = float(np.clip(-relaxation * (previous @ turn) / (turn @ turn), 0.05, 1.5))
        guess, previous = guess + relaxation * change, change
    raise SolveError("the temperature-dependent conduction did not converge. Smooth the thermal properties.")
