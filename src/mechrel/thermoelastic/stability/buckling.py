"""The lowest linear buckling load over the applied one, among the modes that a model has and those that it hides."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import SolveError
from mechrel.linear.eigen import Pencil, greatest
from mechrel.mesh.geometry import patch
from mechrel.mesh.mesh import boundary
from mechrel.thermoelastic.stability import pencils
from mechrel.thermoelastic.stability.dents import knock_down
from mechrel.thermoelastic.stability.lift_off import LiftOff
from mechrel.thermoelastic.stability.mirrors import Mirror, flipped, mirrors_of
from mechrel.thermoelastic.stability.points import symmetric
from mechrel.thermoelastic.stability.state import LoadedState

PRECISE = 2e-3  # the tolerance of a response, which must be smooth in its inputs
ROUGH = 0.05  # that of a check
UNSTRESSED = 1e12  # the factor of a part without any stress
SLENDER = 4.0  # the factor by slenderness, which is a low estimate, below which hidden modes are looked for

_NO_COMPRESSION = 1e-6  # of the greatest strain: rounding noise
_MOSTLY_TENSION = 0.1  # of the typical strain: no more compression than this is that of a pressure across a thin wall
_CRUSHING = 0.1  # a strain at which no elastic theory of buckling applies
_WAVES_GROWTH = 1.5  # from one number of waves to the next that is tried
_MOST_WAVES = 200
_RISES_TO_STOP = 2  # the factor may rise from the mode of a column, and then fall to those of a shell
_MOST_FLIPPED = 3  # planes at once
_CANTILEVER = np.pi**2 / 48  # its buckling strain, over the square of its thickness over its length
_RING = 0.25  # the same for a ring, with its radius
_NARROW_SECTOR = np.radians(44)  # a wider one has a mode of two waves around the whole, or nearly so
_LEAST_ANGLE = np.radians(0.05)  # below which two planes are parallel


@dataclass(frozen=True)
class Family:
    """A kind of mode. The plain one is symmetric wherever the model is."""

    flipped: tuple[int, ...] = ()  # the mirrors about which it is antisymmetric
    waves: int = 0  # around a revolved section
    is_out_of_plane: bool = False
    is_beyond_sector: bool = False  # it is longer than the sector between the mirrors, and so is only estimated
    is_lifted: bool = False  # it opens contacts that are lightly pressed
    is_dented: bool = False  # it is that of a thin shell with the small dents of a real one

    @property
    def is_hidden(self) -> bool:
        """Whether it rests on a guess at what the study's supports stand for, or at how even the part is."""
        return bool(self.flipped) or self.is_out_of_plane or self.is_lifted or self.is_dented


@dataclass(frozen=True)
class Mode:
    """Its `shape` is (node, component), and None where the part does not buckle or the factor is an estimate."""

    factor: float
    family: Family = Family()
    shape: Array | None = None


def lowest(modes: Sequence[Mode]) -> Mode:
    """That with the least factor."""
    return min(modes, key=lambda mode: mode.factor)


class Buckling:
    """The modes of one state. A factor above `of_interest` is not pursued, and may come out too high.

    No factor is above that at which the typical strain would reach one, and a part that cannot buckle gets that.
    """

    def __init__(self, state: LoadedState, tolerance: float, of_interest: float = UNSTRESSED) -> None:
        self.state = state
        self.tolerance = tolerance
        self.space = state.body.space
        self.mirrors = mirrors_of(self.space, state.body.problem.supports)
        typical_strain = np.sqrt(state.body.points.mean(state.elastic_strain**2))
        self.ceiling = 1 / max(float(typical_strain), 1 / UNSTRESSED)
        self.of_interest = min(of_interest, self.ceiling)

    def of_family(self, family: Family) -> Mode:
        """The lowest of one kind."""
        state = self.state
        if (state.compression / state.young).max() <= _NO_COMPRESSION * state.elastic_strain.max():
            return Mode(self.ceiling, family)
        if family.is_dented:
            return self.dented(self.of_family(replace(family, is_dented=False)))
        if family.is_beyond_sector:
            return self._beyond_sector(family)
        if family.is_lifted and not self._may_lift_off:
            return Mode(self.ceiling, family)
        found = greatest(self._pencil(family), self.tolerance, 1 / self.of_interest)
        if found.value * self.ceiling <= 1:
            return Mode(self.ceiling, family)
        factor = 1 / found.value
        shape = found.vector.reshape(self.space.node_count, -1)
        if family.is_lifted:
            factor = max(factor, self._lift_off.opening_factor(shape))
        return Mode(factor, family, shape)

    def _pencil(self, family: Family) -> Pencil:
        state = self._lift_off.released if family.is_lifted else self.state
        if family.is_out_of_plane:
            return pencils.out_of_plane(state)
        supports = flipped(state.body.problem.supports, [self.mirrors[index] for index in family.flipped])
        if family.waves:
            return pencils.with_waves(state, supports, family.waves)
        if family.flipped or family.is_lifted:
            return pencils.with_supports(state, supports)
        return pencils.as_modelled(state, state.softening)

    @cached_property
    def _lift_off(self) -> LiftOff:
        return LiftOff(self.state)

    @cached_property
    def _may_lift_off(self) -> bool:
        """Without a solve: whether so long a wall is lightly pressed that it would buckle as a cantilever."""
        return self.state.body.problem.can_open and self._lift_off.slenderness() * SLENDER > _CANTILEVER

    def lifted(self) -> Mode:
        """The lowest in which a lightly pressed contact opens. It costs no solve where there is no such contact."""
        family = Family(is_lifted=True)
        if not self._may_lift_off:
            return Mode(self.ceiling, family)
        return self.over_waves(self.of_family(family))

    def dented(self, mode: Mode) -> Mode:
        """The same mode in a real part. Its factor is lower only in a thin shell."""
        factor = mode.factor
        if mode.shape is not None:
            factor *= knock_down(self.space, mode.shape, self._wall_thickness(), self._buckling_strain(mode))
        return Mode(factor, replace(mode.family, is_dented=True), mode.shape)

    def over_waves(self, round_mode: Mode) -> Mode:
        """The lowest of a mode and, on a revolved section, its like with any number of waves."""
        if self.space.idealisation.analysis != "axisymmetric":
            return round_mode
        modes: dict[int, Mode] = {}

        def factor_with(waves: int) -> float:
            if waves not in modes:
                family = replace(round_mode.family, waves=waves)
                modes[waves] = Mode(self.ceiling, family)
                with suppress(SolveError):  # rounding may leave a barely held body loose
                    modes[waves] = self.of_family(family)
            return modes[waves].factor

        waves = 1
        rises = 0
        while rises < _RISES_TO_STOP and waves < _MOST_WAVES:
            more = max(waves + 1, round(_WAVES_GROWTH * waves))
            rises = rises + 1 if factor_with(more) >= factor_with(waves) else 0
            waves = more
        best = min(modes, key=factor_with)
        for step in (-1, 1):
            while 0 < best + step < _MOST_WAVES and factor_with(best + step) < min(factor_with(best), self.of_interest):
                best += step
        return lowest([round_mode, modes[best]])

    def hidden(self, has_thickness: bool) -> Iterator[Mode]:
        """The lowest of each kind that the model cannot show. A sheet's needs its real thickness."""
        families = []
        for count in range(1, _MOST_FLIPPED + 1):
            families += [Family(chosen) for chosen in combinations(range(len(self.mirrors)), count)]
        for pair in combinations(range(len(self.mirrors)), 2):
            if _LEAST_ANGLE < _angle_between(*(self.mirrors[index] for index in pair)) < _NARROW_SECTOR:
                families.append(Family(pair, is_beyond_sector=True))
        if has_thickness and self.space.idealisation.analysis == "plane_stress":
            families.append(Family(is_out_of_plane=True))
        for family in families:
            with suppress(SolveError):  # these supports leave a body loose, so the real part is not held by them
                yield self.over_waves(self.of_family(family))

    def _beyond_sector(self, family: Family) -> Mode:
        """The higher of two low estimates: the sector's longest mode, scaled to two waves, and a free ring's."""
        first, second = (self.mirrors[index] for index in family.flipped)
        angle = _angle_between(first, second)
        waves = np.pi / (2 * angle)
        longest = Buckling(self.state, self.tolerance).of_family(Family(family.flipped[:1]))
        scaled = longest.factor * 3 / (waves**2 - 1)
        points = self.state.body.points
        hoop = np.zeros(3)
        hoop[: len(first.normal)] = first.normal - second.normal
        hoop /= np.linalg.norm(hoop)
        strain = -points.mean(self.state.stress @ hoop @ hoop / self.state.young)
        if strain <= 0:
            return Mode(self.ceiling, family)
        radius = points.weights.sum() / first.area / angle
        ring = _RING * (self._wall_thickness() / radius) ** 2 / strain
        return Mode(min(float(max(scaled, ring)), self.ceiling), family)

    def _wall_thickness(self) -> float:
        """Twice the volume over the free surface."""
        mesh = self.space.mesh

        def surface() -> float:
            faces = boundary(mesh.cells)
            return float(sum(patch(mesh.points, cells, self.space.idealisation).weights.sum() for cells in faces))

        whole = self.space.kept("surface", surface)
        free = whole - sum(mirror.area for mirror in self.mirrors)
        if free <= _NO_COMPRESSION * whole:
            return mesh.size
        return 2 * float(self.state.body.points.weights.sum()) / free

    def by_slenderness(self, has_thickness: bool) -> float:
        """A low estimate without a solve: the factor of a cantilever as long as the part and as thin as its wall."""
        mesh = self.space.mesh
        idealisation = self.space.idealisation
        length = mesh.size
        thickness = self._wall_thickness()
        if idealisation.analysis == "axisymmetric":
            length = max(length, float(mesh.points[:, 0].max()))
        if idealisation.analysis == "plane_stress" and has_thickness:
            thickness = min(thickness, idealisation.thickness)
        strains = self.state.compression / self.state.young
        if strains.max() * self.ceiling < _MOSTLY_TENSION:
            return self.ceiling
        return _CANTILEVER * (thickness / length) ** 2 / self.state.body.points.mean(strains)

    def is_structural(self, mode: Mode) -> bool:
        """False for no mode at all, and for one that needs the material itself to be crushed, as under a point load."""
        if mode.shape is None:
            return mode.factor < self.ceiling
        return self._buckling_strain(mode) < _CRUSHING

    def _buckling_strain(self, mode: Mode) -> float:
        """The compressive strain where the mode turns the material, at the load at which it buckles."""
        assert mode.shape is not None
        points = self.state.body.points
        turning = (points.gradient(mode.shape, mode.family.waves) ** 2).sum(axis=(1, 2))
        strain = points.mean(turning * self.state.compression / self.state.young) / points.mean(turning)
        return mode.factor * strain

    def stress_in(self, mode: Mode) -> Array:
        """That of a mode which has a shape and stays in the model's plane, at the body's points."""
        assert mode.shape is not None
        return self.state.stress_of(symmetric(self.state.body.points.gradient(mode.shape, mode.family.waves)))


def _angle_between(first: Mirror, second: Mirror) -> float:
    """That of the wedge which two planes enclose."""
    return float(np.arccos(np.clip(-first.normal @ second.normal, -1, 1)))


@dataclass(frozen=True)
class Envelope:
    """A `compression` at each point, and the buckling `factor` if that acted in every direction at once.

    No stress that is less compressive can buckle the part sooner. So one eigenvalue clears a stocky part for all its
    instants and samples.
    """

    compression: Array
    factor: float

    @classmethod
    def over(cls, state: LoadedState, compression: Array) -> "Envelope":
        """With the stiffness of this state. The mean is added everywhere, so that it serves other loads too."""
        points = state.body.points
        compression = compression + points.mean(compression)

        def softening(displacement: Array) -> Array:
            return points.forces(compression[:, None, None] * points.gradient(displacement), displacement.shape[1])

        found = greatest(pencils.as_modelled(state, softening), tolerance=0.3, of_interest=0.0)
        return cls(compression, 1 / max(found.value, 1 / UNSTRESSED))

    def least_factor(self, compression: Array) -> float:
        """Under another compression; zero if that is on another mesh."""
        if compression.shape != self.compression.shape or not self.compression.all():
            return 0.0
        return self.factor / max(float((compression / self.compression).max()), 1 / UNSTRESSED)
