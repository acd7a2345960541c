"""The mesh's error in the inputs at which contacts cease to hold a part.

A body tips about the outermost place at which a contact can press, and that lies a share of an element inside its edge.
No output shows this error. So the boundary is found again along a ray, on meshes that are finer where contacts bear.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.failed_solves import is_boundary_refined, rays_that_add
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.engine.context import Context
from mechrel.analysis.parts.meshing import with_part
from mechrel.analysis.refinement.levels import (
    can_mesh_anew,
    is_like_its_successors,
    mesh_of,
    meshed_anew,
    node_limit,
    split_further,
)
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array
from mechrel.errors import MechrelError
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.notices import Concern, Notice
from mechrel.progress import log
from mechrel.reliability.answer import Answer
from mechrel.surrogate.failed_region import Ray

# Distances are along a ray, in standard deviations of the variables.
_RESOLUTION = 0.0125  # moves a pf of 1e-3 by 4 %
_UNRESOLVED = 1.1 * _RESOLUTION  # what a search cannot tell from nothing, with room for rounding
_FIRST_STEP = 0.025  # of the search for two points that have the boundary between them
_FARTHEST_STEP = 4.0
_UNKNOWN_MOVE = 0.5  # either way, where the meshes do not tell; it moves a pf of 1e-3 about fivefold
_MOST_MESHES = 6
_SMALL_SHARE = 0.25  # of the whole move; a last step that is no larger shows that the meshes converge
_STILL_TO_COME = 2.0  # times the last step, at most. It is once that step if the error halves with the elements.
_BEARS = 0.01  # of the greatest contact pressure
_WIDE = 1.5  # a factor on pf that could change a decision


@dataclass(frozen=True)
class Move:
    """How far outward the true boundary lies from that of the sampling mesh: the `best` guess, and its range."""

    best: float
    least: float
    most: float
    is_measured: bool


@dataclass(frozen=True)
class Onset:
    """On one mesh, the part `holds` at one distance, and the solve `fails` at one just beyond."""

    holds: float
    fails: float
    gives_way: float  # the nearest at which the part itself failed, and not just the solver

    @property
    def middle(self) -> float:
        """The best guess."""
        return (self.holds + self.fails) / 2


def extrapolated(onsets: list[Onset]) -> Move:
    """From the onsets on meshes whose elements halve. The first is that of the sampling mesh."""
    if len(onsets) < 2:
        return Move(0.0, -_UNKNOWN_MOVE, _UNKNOWN_MOVE, is_measured=False)
    last = onsets[-1]
    so_far = last.middle - onsets[0].middle
    step = last.middle - onsets[-2].middle
    unsolved = min(last.gives_way - last.fails, _UNKNOWN_MOVE)
    least = so_far + min(_STILL_TO_COME * step, 0.0) - _RESOLUTION
    most = so_far + max(_STILL_TO_COME * step, 0.0) + _RESOLUTION + unsolved
    if abs(step) < max(_SMALL_SHARE * abs(so_far), _UNRESOLVED):
        return Move(so_far + step, least, most, is_measured=True)
    return Move(so_far + step, least - _UNKNOWN_MOVE, most + _UNKNOWN_MOVE, is_measured=False)


@dataclass
class BoundaryCheck:
    """Measures each wall of the failed region once, for all the events that it adds to."""

    events: Events
    solve_names: set[str] = field(default_factory=set)  # of the solves that this took
    doubts: dict[str, str] = field(default_factory=dict)  # a few words for each event whose error is only guessed
    _moves: dict[Ray, Move] = field(default_factory=dict)

    def with_error(self, key: str, answer: Answer) -> Answer:
        """Widens the source `mesh`, where a part that gives way makes a notable share of pf."""
        if not (is_boundary_refined(self.events) and self.events.all[key].outputs):
            return answer
        moves = dict(map(self._measured, rays_that_add(self.events, key, answer)))
        if not moves:
            return answer
        unmoved = self._pf_if_moved(key, {})
        if not unmoved:
            return answer
        scale = answer.pf / unmoved
        lower = scale * self._pf_if_moved(key, {ray: move.most for ray, move in moves.items()})
        upper = scale * self._pf_if_moved(key, {ray: move.least for ray, move in moves.items()})
        of_outputs = answer.errors.get("mesh", (answer.pf, answer.pf))
        answer = answer.with_error("mesh", lower, upper)
        lower, upper = answer.errors["mesh"]
        together = (min(lower, of_outputs[0]), max(upper, of_outputs[1]))
        answer = replace(answer, errors={**answer.errors, "mesh": together})

        if not all(move.is_measured for move in moves.values()):
            self.doubts[key] = "where the part gives way depends on the mesh"
            text = (
                "Finer meshes did not settle where the part gives way, so the mesh's error in that is a guess, from "
                f"{lower:.2g} to {upper:.2g}. Raise mesh.max_refined_nodes, or write the balance as a limit state."
            )
            return answer.warned(Notice(Concern.MESH_ERROR, text))
        if answer.pf / _WIDE <= lower and upper <= _WIDE * answer.pf:
            return answer
        best = min(scale * self._pf_if_moved(key, {ray: move.best for ray, move in moves.items()}), 1.0)
        text = (
            f"Where the part gives way depends on the mesh. Finer meshes point to a pf of about {best:.2g}, which the "
            "interval holds. To narrow it, give the mesh smaller elements where the contact bears last, such as the "
            "edge that the part tips about, or write the balance as a limit state."
        )
        return answer.warned(Notice(Concern.MESH_ERROR, text))

    def _pf_if_moved(self, key: str, distances: dict[Ray, float]) -> float:
        assert self.events.failed_region is not None
        moved = self.events.with_failed_region(self.events.failed_region.moved(distances))
        _, estimate = samplers_for(moved, moved.all[key]).auto
        return estimate.pf

    def _measured(self, ray: Ray) -> tuple[Ray, Move]:
        """The ray along which that one's wall is measured, and the result."""
        for earlier, move in self._moves.items():
            if earlier.wall == ray.wall:
                return earlier, move
        onsets: list[Onset] = []
        try:
            self._follow(ray, onsets)
        except MechrelError as error:  # the answer says that its error is a guess
            log.debug(f"the boundary of the failed solves could not be followed further: {error}")
        self._moves[ray] = extrapolated(onsets)
        return ray, self._moves[ray]

    def _follow(self, ray: Ray, onsets: list[Onset]) -> None:
        """Adds the onset on one mesh after another, until they converge or no finer one can be had."""
        context = replace(self.events.context, correction=None)
        most_nodes = node_limit(with_part(replace(context, refinement="")))
        # The step from other elements to triangles or tetrahedra is no halving.
        fewest_meshes = 2 if is_like_its_successors(mesh_of(context)) else 3
        guess = ray.distance
        while True:
            solves = SolveStore(context)
            onsets.append(self._onset(solves, ray, guess))
            if len(onsets) >= fewest_meshes and extrapolated(onsets).is_measured:
                return
            if len(onsets) == _MOST_MESHES:
                return
            guess = onsets[-1].middle
            if len(onsets) > 1:
                guess += (onsets[-1].middle - onsets[-2].middle) / 2
            shrink = np.where(_bearing_elements(solves, self._row(ray, onsets[-1].holds)), 0.5, 1.0)
            sizes = Sizes(mesh_of(context))
            if sizes.nodes_for(sizes.field(shrink)) > most_nodes:
                return
            context = _finer(context, shrink)
            log.info(f"mesh error: finding where the part gives way on {len(mesh_of(context).points):,} nodes")

    def _row(self, ray: Ray, distance: float) -> dict[str, float]:
        assert self.events.failed_region is not None
        return self.events.failed_region.row_on(ray, distance)

    def _onset(self, solves: SolveStore, ray: Ray, guess: float) -> Onset:
        """Steps away from the guess until the outcome changes, and then bisects."""
        solved: list[float] = []
        failed: list[float] = []
        gave_way: list[float] = []

        def solve_at(distance: float) -> None:
            row = self._row(ray, distance)
            record = solves.record(row, "finer mesh")
            self.solve_names.add(solves.name_of(row))
            if record.failure:
                failed.append(distance)
            else:
                solved.append(distance)
            if record.part_failed:
                gave_way.append(distance)

        solve_at(guess)
        step = _FIRST_STEP
        while not (solved and gave_way):
            if step > _FARTHEST_STEP:
                raise MechrelError("the part does not begin to give way anywhere near.")
            if solved:
                solve_at(max(solved + failed) + step)
            else:
                solve_at(min(failed) - step)
            step *= 2
        # Where only the solver has failed, and a solve beyond has not, the part holds.
        while True:
            holds = max(solved)
            fails = min(distance for distance in failed if distance > holds)
            if fails - holds < _UNRESOLVED:
                return Onset(holds, fails, min(distance for distance in gave_way if distance > holds))
            solve_at((holds + fails) / 2)


def _bearing_elements(solves: SolveStore, row: dict[str, float]) -> Array:
    """Whether a contact presses on each element at these inputs."""
    model = solves.ready_model()
    assert isinstance(model, ThermoelasticModel)
    picture = model.solve(solves.context.model_values(row), detailed=True).picture
    assert picture is not None and picture.mesh is not None
    pressures = np.nan_to_num(picture.nodal["contact_pressure"])
    by_element = np.concatenate([pressures[cells.nodes].max(axis=1) for cells in picture.mesh.cells])
    if len(by_element) != mesh_of(solves.context).element_count:
        raise MechrelError("each sample has a mesh of its own.")
    return by_element >= _BEARS * by_element.max()


def _finer(context: Context, shrink: Array) -> Context:
    """Splitting halves the elements exactly, so a new mesh is made only where that is refused."""
    try:
        return split_further(context, shrink)
    except MechrelError:
        if not can_mesh_anew(context):
            raise
        return meshed_anew(context, shrink)
