"""Named scalars of a stress tensor, and what becomes of them over a load cycle."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import Analysis
from mechrel.stress.tensors import as_matrices, hydrostatic, normal_stress, principal, von_mises, widest_pair

Cycle = Literal["peak", "trough", "range", "amplitude", "mean"]
Quantity = Callable[[Array, Array], Array]
"""From tensors and their positions."""

INVARIANTS: dict[str, Quantity] = {
    "von_mises": lambda tensors, _: von_mises(tensors),
    "tresca": lambda tensors, _: np.ptp(principal(tensors), axis=-1),
    "hydrostatic": lambda tensors, _: hydrostatic(tensors),
    "max_principal": lambda tensors, _: principal(tensors)[..., 0],
    "opening": lambda tensors, _: np.maximum(principal(tensors)[..., 0], 0),
    "mid_principal": lambda tensors, _: principal(tensors)[..., 1],
    "min_principal": lambda tensors, _: principal(tensors)[..., 2],
}
_RANGE_MEASURES = {"von_mises": "von_mises", "tresca": "tresca", "max_principal": "normal"}


def _component(index: int) -> Quantity:
    return lambda tensors, _: tensors[..., index]


def _polar(quarter_turns: int) -> Quantity:
    def about_z(tensors: Array, positions: Array) -> Array:
        angle = np.arctan2(positions[..., 1], positions[..., 0]) + quarter_turns * np.pi / 2
        return normal_stress(tensors, np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1))

    return about_z


def stress_quantities(analysis: Analysis) -> dict[str, Quantity]:
    """The components and invariants that this kind of analysis offers, by name."""
    if analysis == "axisymmetric":
        return {f"stress_{name}": _component(i) for i, name in enumerate(("rr", "zz", "hoop", "rz"))} | INVARIANTS
    names = ("xx", "yy", "zz", "xy", "yz", "xz")[: 6 if analysis == "solid" else 4]
    cartesian = {f"stress_{name}": _component(index) for index, name in enumerate(names)}
    return cartesian | {"stress_rr": _polar(0), "stress_hoop": _polar(1)} | INVARIANTS


def over_cycle(history: Array, cycle: Cycle) -> Array:
    """Of a scalar given as (instant, point)."""
    high, low = history.max(axis=0), history.min(axis=0)
    return {"peak": high, "trough": low, "range": high - low, "amplitude": (high - low) / 2, "mean": (high + low) / 2}[
        cycle
    ]


def stress_over_cycle(name: str, quantity: Quantity, tensors: Array, positions: Array, cycle: Cycle) -> Array:
    """The range of an equivalent stress is the equivalent of the tensor range, never a difference of equivalents."""
    if name == "opening":  # on the plane that a crack would take; compression only closes it
        peak = tensors[principal(tensors)[..., 0].argmax(axis=0), np.arange(tensors.shape[1])]
        plane = np.linalg.eigh(as_matrices(peak))[1][..., -1]
        return over_cycle(np.maximum(normal_stress(tensors, plane), 0), cycle)
    if name not in _RANGE_MEASURES or cycle in ("peak", "trough"):
        return over_cycle(quantity(tensors, positions), cycle)
    first, second = widest_pair(tensors, _RANGE_MEASURES[name])
    if cycle == "mean":
        return quantity((first + second) / 2, positions)
    return quantity(first - second, positions) / (2 if cycle == "amplitude" else 1)
