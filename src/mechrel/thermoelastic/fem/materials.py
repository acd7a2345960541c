"""Material properties at the quadrature points of a mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError, show_point
from mechrel.mesh.geometry import centres
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.problem import Material, Property

_OVERLAP = 0.25  # of an element; two conditions such as x <= 5 and x >= 5 may both claim its points on that plane


@dataclass(frozen=True)
class TabulatedProperty:
    """A property, linear between the listed temperatures and undefined beyond them."""

    name: str
    temperatures: Array
    values: Array

    def __post_init__(self) -> None:
        if len(self.temperatures) < 2 or not (np.diff(self.temperatures) > 0).all():
            raise InputError(f"{self.name}: a table needs two or more rows, with rising temperatures.")

    def __call__(self, temperature: Array) -> Array:
        low, high = self.temperatures[[0, -1]]
        slack = 0.01 * (high - low)  # elements overshoot a little at a steep front
        coldest, hottest = np.min(temperature), np.max(temperature)
        if coldest < low - slack or hottest > high + slack:
            raise InputError(
                f"{self.name}: the temperature reaches {hottest if hottest > high + slack else coldest:.5g}, "
                f"but the table covers {low:g} to {high:g}. Add a row that covers it."
            )
        return np.interp(temperature, self.temperatures, self.values)


def material_labels(mesh: Mesh, materials: Sequence[Material]) -> Array:
    """Each element's material: the one that fills most of it. One without a region takes what the others leave."""
    shares = np.zeros((len(materials), mesh.element_count))
    for index, material in enumerate(materials):
        if material.region is not None:
            for cells in mesh.region(material.region).cells:
                shares[index, cells.elements] = cells.shares
            if (shares.sum(axis=0) > 1 + _OVERLAP).any():
                raise InputError(f"the region '{material.region}' overlaps that of another material. Separate them.")
    labels = np.where(shares.max(axis=0) >= 1 - shares.sum(axis=0), shares.argmax(axis=0), -1)
    for index, material in enumerate(materials):
        if material.region is None:
            labels[labels < 0] = index
    if (bare := np.flatnonzero(labels < 0)).size:
        raise InputError(
            f"{len(bare)} elements have no material; the first is at {show_point(centres(mesh)[bare[0]])}. "
            "Add a material for their region, or one without a region for the rest."
        )
    return labels


def evaluate(material: Material, name: str, temperature: Array) -> Number:
    """A property at these temperatures. One that is missing or impossible is refused by name."""
    given: Property | None = getattr(material, name)
    if given is None:
        raise InputError(f"the material needs a value for {name}.")
    value = given(temperature) if callable(given) else given
    low, high = {"poisson": (-1.0, 0.5), "expansion": (-np.inf, np.inf)}.get(name, (0.0, np.inf))
    wrong = ~((np.asarray(value) > low) & (np.asarray(value) < high))
    if wrong.any():
        wanted = {"poisson": "lie between -1 and 0.5", "expansion": "be finite"}.get(name, "be positive")
        raise InputError(f"the material's {name} is {np.asarray(value)[wrong].flat[0]:.5g}, but must {wanted}.")
    return value


def thermal_strain(material: Material, temperature: Array, reference: float) -> Number:
    """Free strain from the stress-free `reference` temperature."""
    if callable(material.expansion) and material.expansion_type == "instantaneous":
        grid = np.linspace(min(reference, temperature.min()), max(reference, temperature.max()) + 1e-9, 2049)
        middles = (grid[1:] + grid[:-1]) / 2
        strain = np.concatenate([[0], np.cumsum(evaluate(material, "expansion", middles) * np.diff(grid))])
        return np.interp(temperature, grid, strain) - np.interp(reference, grid, strain)
    origin = reference if material.expansion_origin is None else material.expansion_origin
    strain = evaluate(material, "expansion", temperature) * (temperature - origin)
    if origin == reference:
        return strain
    return strain - evaluate(material, "expansion", np.array([reference])) * (reference - origin)


def by_element(
    materials: Sequence[Material], labels: Array, temperature: Array, law: Callable[[Material, Array], Number]
) -> Array:
    """`law` at the temperatures (element, point), each element with its own material."""
    result = np.empty(temperature.shape)
    for index, material in enumerate(materials):
        rows = labels == index
        if rows.all():
            result[...] = law(material, temperature)
        elif rows.any():
            result[rows] = law(material, temperature[rows])
    return result
