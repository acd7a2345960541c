"""What the deformation itself changes: the second and third terms of the solution's series in the load.

Each term is one more load on the linear stiffness. The strain is the stretch less one and the stress is its partner
(Biot's), so that a bar which is only pulled or heated gives just what linear theory does. Stresses turn with the part.
"""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.linear.solver import LinearSystem
from mechrel.thermoelastic.stability.points import symmetric
from mechrel.thermoelastic.stability.state import LoadedState

_TOLERANCE = 1e-4  # of the linear solution, in energy; so a stocky part's terms take next to no iteration
_SAME_SHAPE = 0.9  # the cosine between two terms beyond which the series is taken to be geometric
_LARGEST_RATIO = 0.8  # of such a series; nearer to buckling than this, no estimate is worth much


@dataclass(frozen=True)
class Change:
    """Of the displacement at the solver's nodes, and of the stress at the body's points."""

    displacement: Array
    stress: Array


def change_by_deformation(state: LoadedState) -> Change:
    """From linear theory to that of large deflections. It is accurate while it is small, and rough beyond."""
    gradient = state.gradient
    strain = symmetric(gradient)
    stress = state.stress

    quadratic = gradient.swapaxes(1, 2) @ gradient / 2
    stretch_on_stress = symmetric(strain @ stress)
    second = _term(state, state.displacement, quadratic - strain @ strain / 2, gradient @ stress - stretch_on_stress)

    second_gradient = state.body.points.gradient(second.displacement)
    second_green = symmetric(second_gradient) + quadratic
    known_strain = symmetric(gradient.swapaxes(1, 2) @ second_gradient - strain @ second_green)
    turned = gradient @ (second.stress - stretch_on_stress) + second_gradient @ stress
    turned -= symmetric(second_green @ stress + strain @ second.stress)
    third = _term(state, second.displacement, known_strain, turned)

    of_second, of_third = _weights(state.displacement, second.displacement, third.displacement)
    return Change(
        of_second * second.displacement + of_third * third.displacement,
        of_second * second.stress + of_third * third.stress,
    )


def _term(state: LoadedState, before: Array, known_strain: Array, turned_stress: Array) -> Change:
    """One term, from what the earlier ones add to its strain and to its stress. `before` is the last displacement."""
    body = state.body
    forces = -body.points.forces(state.stress_of(known_strain) + turned_stress, before.shape[1])
    for faces in state.wetted:
        forces += faces.change(before)
    for mass in state.spinning:
        forces += mass.change(before)
    energy = float(body.points.weights @ (state.young * state.elastic_strain**2))
    system = LinearSystem(state.stiffness.matrix, body.constraints.project(forces).ravel(), lambda *_: energy)
    solved = state.stiffness.solver.solve(system, None, _TOLERANCE)
    displacement = body.constraints.project(solved.reshape(before.shape).copy())
    return Change(displacement, state.stress_of(symmetric(body.points.gradient(displacement)) + known_strain))


def _weights(first: Array, second: Array, third: Array) -> tuple[float, float]:
    """Those of the second and the third term, with which their sum stands for the whole series.

    Under an axial force, each term is the same multiple of the one before. Where a plate stretches, the third term
    takes back a share of the first, and the deflection is divided by one plus that share.
    """
    if not (first.any() and second.any() and third.any()):
        return 1.0, 1.0
    overlap = float(np.vdot(second, third))
    ratio = 0.0
    if abs(overlap) > _SAME_SHAPE * np.linalg.norm(second) * np.linalg.norm(third):
        ratio = min(overlap / float(np.vdot(second, second)), _LARGEST_RATIO)
    stiffening = max(-float(np.vdot(first, third) / np.vdot(first, first)), 0.0)
    return 1 / (1 + stiffening) ** 2, 1 / (1 - ratio + stiffening)
