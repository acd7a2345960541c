"""Classical solutions. A stress is an array of the three principal ones: radial, hoop and axial.

With the plane analyses, an axisymmetric tube with free ends counts as being in plane stress.
"""

import numpy as np
from scipy.integrate import solve_bvp
from scipy.special import roots_legendre

FIELDS = ("max_principal", "von_mises", "tresca")
RADIAL_POINTS = 200
SERIES_TERMS = 60  # enough from a Fourier number of 1e-3 on


def principal(*stresses) -> np.ndarray:
    """Three stresses as one array."""
    return np.array(np.broadcast_arrays(*stresses))


def measure(field: str, stresses: np.ndarray) -> np.ndarray:
    """One of the `FIELDS`."""
    if field == "max_principal":
        return stresses.max(axis=0)
    if field == "tresca":
        return np.ptp(stresses, axis=0)
    differences = stresses - np.roll(stresses, 1, axis=0)
    return np.sqrt((differences**2).sum(axis=0) / 2)


def in_plane(first, second, analysis: str, poisson: float) -> np.ndarray:
    """Two stresses in a plane, with the one across it."""
    across = poisson * (first + second) if analysis == "plane_strain" else 0.0
    return principal(first, second, across)


def hoop_strain(stresses: np.ndarray, young, poisson: float) -> np.ndarray:
    """By Hooke's law."""
    return (stresses[1] - poisson * (stresses[0] + stresses[2])) / young


def pressed_tube(inner, outer, radius, analysis: str, poisson: float) -> np.ndarray:
    """Lamé's tube, under a unit pressure in its bore."""
    mean = inner**2 / (outer**2 - inner**2)
    swing = mean * outer**2 / radius**2
    return in_plane(mean - swing, mean + swing, analysis, poisson)


def pressed_sphere(inner, outer, radius) -> np.ndarray:
    """Lamé's sphere, under a unit pressure inside."""
    mean = inner**3 / (outer**3 - inner**3)
    swing = mean * outer**3 / radius**3
    return principal(mean - swing, mean + swing / 2, mean + swing / 2)


def spinning_ring(inner, outer, radius, analysis: str, poisson: float) -> np.ndarray:
    """For a unit of density times the square of the speed."""
    ratio = poisson / (1 - poisson) if analysis == "plane_strain" else poisson
    both = inner**2 + outer**2
    hole = (inner * outer / radius) ** 2
    radial = (3 + ratio) / 8 * (both - hole - radius**2)
    hoop = (3 + ratio) / 8 * (both + hole) - (1 + 3 * ratio) / 8 * radius**2
    return in_plane(radial, hoop, analysis, poisson)


def cooled_ring(inner, outer, radius, analysis: str, poisson: float) -> np.ndarray:
    """In steady heat flow, for a unit of Young's modulus times the shrinkage of the bore. The rim is not cooled."""
    whole = np.log(outer / inner)
    cooling = np.log(outer / radius) / whole
    share = inner**2 / (outer**2 - inner**2)
    radial = (cooling + share * (1 - outer**2 / radius**2)) / 2
    hoop = (cooling - 1 / whole + share * (1 + outer**2 / radius**2)) / 2
    if analysis == "plane_strain":
        return principal(radial, hoop, poisson * (radial + hoop) + (1 - poisson) * cooling) / (1 - poisson)
    return principal(radial, hoop, 0.0)


def radial_points(inner: float, outer: float) -> tuple[np.ndarray, np.ndarray]:
    """Radii and widths for an integral through a wall. They crowd towards the bore, where the stress is steep."""
    roots, weights = roots_legendre(RADIAL_POINTS)
    whole = np.log(outer / inner)
    radii = inner * np.exp(whole * (roots + 1) / 2)
    return radii, radii * whole * weights / 2


def quenched_ball(biot: float) -> tuple[float, float]:
    """The most by which a ball's surface falls below its mean temperature, and the Fourier number of that instant.

    The first is a share of the step in the ambient temperature. Both come from the series of conduction.
    """
    low = np.pi * np.arange(SERIES_TERMS)
    high = low + np.pi
    for _ in range(50):
        roots = (low + high) / 2
        is_short = 1 - roots / np.tan(roots) < biot
        low = np.where(is_short, roots, low)
        high = np.where(is_short, high, roots)
    moment = np.sin(roots) - roots * np.cos(roots)
    amplitudes = 4 * moment / (2 * roots - np.sin(2 * roots))
    mean_less_surface = amplitudes * (3 * moment / roots**3 - np.sin(roots) / roots)
    fourier = np.geomspace(1e-3, 1, 1000)
    lag = np.exp(-np.outer(fourier, roots**2)) @ mean_less_surface
    return float(lag.max()), float(fourier[lag.argmax()])


def von_karman_pressure(lift: float, poisson: float) -> float:
    """p R⁴ / (E t⁴) that lifts the middle of a clamped round plate by `lift` thicknesses. Its edge cannot draw in."""
    flexibility = 12 * (1 - poisson**2)

    def slopes(radius, state, unknown):
        _, turn, turn_rate, tension, tension_rate = state  # `turn` is the slope over the radius
        bending = flexibility * (unknown[0] / 2 + tension * turn)
        return np.array([radius * turn, turn_rate, bending, tension_rate, -(turn**2) / 2])

    def ends(middle, edge, _):
        return np.array([middle[0] - lift, middle[2], middle[4], edge[0], edge[1], edge[4] + (1 - poisson) * edge[3]])

    radius = np.linspace(0, 1, 50)
    bulge = 1 - radius**2
    linear = lift * np.array([bulge**2, -4 * bulge, 8 * radius, 0 * radius, 0 * radius])
    over_radius = np.diag([0, 0, -3.0, 0, -3.0])
    solution = solve_bvp(slopes, ends, radius, linear, p=[64 * lift / flexibility], S=over_radius, tol=1e-7)
    if not solution.success:
        raise ArithmeticError(f"von Kármán's equations did not converge: {solution.message}")
    return float(solution.p[0])
