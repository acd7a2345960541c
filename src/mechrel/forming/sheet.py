"""A sheet of shell triangles, stepped in time by central differences."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.errors import SolveError
from mechrel.forming import shell
from mechrel.forming.material import SheetMaterial, from_modes, to_modes, update_layer

_LAYERS = 6
_SAFETY = 0.8
_MOST_RELAXING_STEPS = 150_000
# Damping in proportion to stiffness, of about this share of critical at the highest frequency. The stress update is
# not quite conservative, and without it the shortest waves grow slowly in a sheet that holds residual stress.
_VISCOSITY = 0.06


class Sheet:
    """An edge on a plane of constant x or y named in `mirrors`, as (axis, coordinate), is one of symmetry."""

    def __init__(
        self,
        points: Array,
        triangles: Array,
        thickness: float,
        material: SheetMaterial,
        mirrors: tuple[tuple[int, float], ...] = (),
    ) -> None:
        self.material, self.triangles = material, np.ascontiguousarray(triangles, dtype=np.int32)
        self.x = np.array(points, dtype=float, order="C")
        self.v, self.forces, self.mobility = np.zeros(self.x.shape), np.zeros(self.x.shape), np.ones(self.x.shape)
        self.undamped = np.zeros(self.x.shape)
        count = len(triangles)
        self.frames, self.increments, self.resultants = np.ones((count, 12)), np.zeros((7, count)), np.zeros((6, count))
        self.angles, self.moments = np.zeros((count, 3)), np.zeros((count, 3))
        self.thickness = np.full(count, float(thickness))
        self.layers = np.zeros((_LAYERS, 5, count))
        self.layers[:, 3], self.layers[:, 4] = material.yield_stress, material.prestrain
        # A Gauss rule on each half: one across the whole would miss the jump of stress in bending by 5 %.
        roots, weights = leggauss(_LAYERS // 2)
        self.heights, self.weights = np.concatenate([roots - 1, roots + 1]) / 4, np.tile(weights, 2) / 4
        self._connect(mirrors)
        shell.update_frames(self.x, self.triangles, self.frames, self.increments)
        shell.update_curvatures(
            self.frames, self.neighbours, self.angles, self.moments, self.thickness, 1.0, self.increments
        )
        along, across = self.frames[:, 0], self.frames[:, 3]
        self.rolling = np.array([np.cos(twice := 2 * np.arctan2(across, along)), np.sin(twice)])
        self.first_shape, self.volumes = self.frames[:, shell.A :].copy(), self.areas * thickness
        self.step = 0.9 * float(np.quantile(self._stable_steps(), 0.25))
        self.mass = np.zeros(len(points))
        self.scale_mass()

    def _connect(self, mirrors: tuple[tuple[int, float], ...]) -> None:
        ends = np.sort(self.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        order = np.lexsort(ends.T)
        paired = np.flatnonzero((ends[order][1:] == ends[order][:-1]).all(axis=1))
        twins = np.full(len(ends), -1)
        twins[order[paired]], twins[order[paired + 1]] = order[paired + 1], order[paired]
        neighbours = np.where(twins >= 0, twins // 3, shell.FREE)
        for axis, coordinate in mirrors:
            on_plane = np.abs(self.x[:, axis] - coordinate) < 1e-6 * np.ptp(self.x)
            self.mobility[on_plane, axis] = 0.0
            edges = np.flatnonzero(on_plane[ends].all(axis=1) & (twins < 0))
            neighbours[edges], twins[edges] = (shell.MIRROR_X, shell.MIRROR_Y)[axis], edges
        self.neighbours, self.twins = neighbours.reshape(-1, 3).astype(np.int32), twins.reshape(-1, 3).astype(np.int32)
        self.rim = np.unique(ends[twins < 0])

    @property
    def areas(self) -> Array:
        return self.frames[:, shell.A] * self.frames[:, shell.C] / 2

    def to_nodes(self, by_element: Array) -> Array:
        return np.bincount(self.triangles.ravel(), np.repeat(by_element / 3, 3), len(self.x))

    def _stable_steps(self) -> Array:
        a, b, c = self.frames[:, shell.A :].T
        height = a * c / np.sqrt(np.maximum.reduce([a * a, b * b + c * c, (a - b) ** 2 + c * c]))
        speed = np.sqrt(self.material.plate_modulus / self.material.density)
        return _SAFETY * height / (speed * np.hypot(1.0, 2.2 * self.thickness / height))

    def scale_mass(self, least: float = 1.0) -> None:
        """Elements too small for the time step get the mass that makes them stable."""
        self.mass[:] = self.to_nodes(
            self.material.density * self.volumes * np.maximum((self.step / self._stable_steps()) ** 2, least)
        )

    @property
    def kinetic_energy(self) -> float:
        return float(self.mass @ (self.v**2).sum(axis=1)) / 2

    @property
    def plastic_work(self) -> float:
        material = self.material
        per_volume = (self.layers[:, 3] * self.layers[:, 4] - material.yield_stress * material.prestrain) / (
            1 + material.exponent
        )
        return float(self.weights @ per_volume @ self.volumes)

    @property
    def elastic_energy(self) -> float:
        return float(self.weights @ (self.layers[:, :3] ** 2).sum(axis=1) @ self.volumes)

    @property
    def principal_strains(self) -> Array:
        """Logarithmic, of the middle surface, as (element, major and minor)."""
        return self.strains_at(0.0)

    def strains_at(self, height: float) -> Array:
        """The same at a height above the middle surface, which is a share of the thickness. The blank was flat."""
        (a, b, c), (a0, b0, c0) = self.frames[:, shell.A :].T, self.first_shape.T
        stretch = np.zeros((len(a), 2, 2))
        stretch[:, 0, 0], stretch[:, 1, 1], stretch[:, 0, 1] = a / a0, c / c0, (b - a / a0 * b0) / c0
        normals = np.array([[c, a - b], [-c, b], [0 * a, -a]])  # of the edges, times their lengths
        turns = self.angles.T / np.linalg.norm(normals, axis=1) / self.areas
        curvature = np.einsum("ke,kie,kje->eij", turns, normals, normals)
        bending = np.eye(2) + height * self.thickness[:, None, None] * curvature
        return np.log(np.linalg.svd(bending @ stretch, compute_uv=False))

    @property
    def arrays(
        self,
    ) -> tuple[tuple[Array, ...], tuple[Array, ...], tuple[Array, ...], tuple[float, ...], tuple[float, float]]:
        material = self.material
        return (
            (self.triangles, self.neighbours, self.twins),
            (self.frames, self.increments, self.resultants, self.angles, self.moments),
            (self.thickness, self.volumes, self.heights, self.weights, self.undamped, self.rolling, material.modes[0]),
            (*material.modes[1], float(material.exponent)),
            (material.plate_modulus, 2 * (1 - 2 * material.poisson) / material.young),
        )

    def advance(self, steps: int, load: Array | None = None, damping: float = 0.0) -> None:
        """Without tools. Where `mobility` is 0, a node keeps the velocity that it has been given."""
        if load is None:
            load = np.zeros(self.x.shape)
        _advance(
            self.x,
            self.v,
            self.forces,
            self.mass,
            self.mobility,
            self.layers,
            self.arrays,
            load,
            self.step,
            damping,
            steps,
        )

    def release(self) -> None:
        """Let the tools' forces fade and find the new rest by kinetic damping."""
        self.v[:] = 0.0
        self.scale_mass(least=0.0)
        self.advance(0)
        held, stored = -self.forces.copy(), self.elastic_energy
        ramp = np.linspace(1, 0, 60)
        previous, peaks, chunk = 0.0, [], 20
        for count in range(_MOST_RELAXING_STEPS // chunk):
            self.advance(chunk, held * ramp[min(count, len(ramp) - 1)], 1e-3 if count < len(ramp) else 0.0)
            energy = self.kinetic_energy
            if not energy <= 10 * stored + 1e-12:
                break
            if energy < previous and count >= len(ramp):
                peaks.append(previous)
                self.v[:], energy = 0.0, 0.0
                if len(peaks) > 3 and max(peaks[-3:]) < 1e-7 * stored:
                    return
            previous = energy
        raise SolveError("the springback did not come to rest. Use more even elements, or set springback: false.")


@compiled
def internal_forces(x: Array, forces: Array, layers: Array, arrays: tuple) -> None:
    """Updates the sheet's stresses for the positions `x`, and gathers their forces at the nodes."""
    (
        (triangles, neighbours, twins),
        (frames, increments, resultants, angles, moments),
        rest,
        constants,
        (modulus, compliance),
    ) = arrays
    thickness, volumes, heights, weights, undamped, rolling, modes = rest
    shell.update_frames(x, triangles, frames, increments)
    shell.update_curvatures(frames, neighbours, angles, moments, thickness, modulus, increments)
    to_modes(increments, rolling, modes)
    for layer in range(len(heights)):
        update_layer(layers[layer], increments, heights[layer], constants)
    shell.integrate_layers(layers, heights, weights, resultants)
    from_modes(resultants, rolling, modes)
    shell.update_moments(frames, resultants, volumes, compliance, thickness, moments)
    forces[:] = 0.0
    shell.add_internal_forces(forces, triangles, frames, resultants, thickness, moments, twins)
    for node in range(len(x)):
        for axis in range(3):
            change, undamped[node, axis] = forces[node, axis] - undamped[node, axis], forces[node, axis]
            forces[node, axis] += _VISCOSITY * change


@compiled
def move(x: Array, v: Array, forces: Array, mass: Array, mobility: Array, step: float, damping: float) -> None:
    """One explicit step of the velocities `v` and the positions `x`, in place."""
    for node in range(len(x)):
        push = step / mass[node]
        for axis in range(3):
            v[node, axis] += mobility[node, axis] * (push * forces[node, axis] - damping * v[node, axis])
            x[node, axis] += step * v[node, axis]


@compiled
def _advance(
    x: Array,
    v: Array,
    forces: Array,
    mass: Array,
    mobility: Array,
    layers: Array,
    arrays: tuple,
    load: Array,
    step: float,
    damping: float,
    steps: int,
) -> None:
    if steps == 0:
        internal_forces(x, forces, layers, arrays)
    for _ in range(steps):
        internal_forces(x, forces, layers, arrays)
        forces += load
        move(x, v, forces, mass, mobility, step, damping)
