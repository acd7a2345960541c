"""Deep drawing: the holder closes, the punch travels, and the part springs back."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.errors import InputError, PartFailedError, SolveError, show_point
from mechrel.forming.material import SheetMaterial
from mechrel.forming.sheet import Sheet, internal_forces, move
from mechrel.forming.tools import HOLDER, PUNCH, Tools, add_contact_forces, plan_distance

_CHUNK = 50
_TORN = 0.4  # of the first thickness: a neck this thin is far past any forming limit
_CLOSING = 0.05  # of the stroke's time, for the holder's force to rise
_MOST_STEPS = 5_000_000
_FORCE_POINTS = 60
_HEIGHTS = np.linspace(-0.5, 0.5, 5)  # the points of Simpson's rule that shell codes report, with both surfaces


@dataclass(frozen=True)
class Process:
    tools: Tools
    thickness: float
    depth: float
    holder_force: float  # on the whole blank
    punch_speed: float = 4000.0  # the mean; far above a press's, which the energy ratio must excuse
    springback: bool = True
    max_energy_ratio: float = 0.1
    max_penetration: float = 0.1  # of the thickness


@dataclass(frozen=True)
class Drawn:
    points: Array
    thickness: Array
    strains: Array  # of the middle surface
    layer_strains: Array  # (height, element, major and minor)
    first_areas: Array
    draw_in: float
    draw_in_side: float
    draw_in_diagonal: float
    draw_in_across: float
    wrinkle_height: float
    springback: float
    stroke: Array
    punch_force: Array
    energy_ratio: float
    penetration: float
    steps: int


def check_process(blank: Array, triangles: Array, process: Process) -> None:
    """Refuses tools, speeds and blanks with which no draw can be solved."""
    tools = process.tools
    if not min(process.thickness, process.depth, process.punch_speed) > 0 or process.holder_force < 0:
        raise InputError("thickness, depth and punch_speed must be positive, and holder_force must not be negative.")
    if tools.clearance < process.thickness:
        raise InputError(
            f"the clearance between punch and die is {tools.clearance:g}, below the sheet's thickness of "
            f"{process.thickness:g}. That is ironing, which shells cannot model. Widen the die, "
            "or sharpen its corners."
        )
    rim = _sheet(blank, triangles, 1.0, SheetMaterial(1.0, 0.3, 2.0, 0.5, 1.0)).rim
    if (reach := min(plan_distance(x, y, *tools.geometry[3:5])[0] for x, y in blank[rim])) <= 0:
        raise InputError(
            f"the blank is smaller than the die's opening, by {-reach:.3g} at its edge. Enlarge the blank."
        )


def _mirrors(blank: Array) -> tuple[tuple[int, float], ...]:
    return tuple((axis, 0.0) for axis in (0, 1) if abs(blank[:, axis].min()) < 1e-6 * np.ptp(blank))


def _sheet(blank: Array, triangles: Array, thickness: float, material: SheetMaterial) -> Sheet:
    return Sheet(np.insert(blank, 2, thickness / 2, axis=1), triangles, thickness, material, _mirrors(blank))


def draw(blank: Array, triangles: Array, material: SheetMaterial, process: Process) -> Drawn:
    """A blank that ends at x = 0 or y = 0 is mirrored there."""
    check_process(blank, triangles, process)
    sheet, copies = _sheet(blank, triangles, process.thickness, material), 2 ** len(_mirrors(blank))
    chunks = int(np.ceil(process.depth / process.punch_speed / sheet.step / _CHUNK))
    if chunks * _CHUNK > _MOST_STEPS:
        raise InputError(
            f"it would take {chunks * _CHUNK:,} steps. Raise punch_speed: it is numerical, and 4000 mm/s usually does."
        )
    progress = np.arange(-int(_CLOSING * chunks) - 1, chunks + 1) / chunks
    travel = process.depth * (1 - np.cos(np.pi * progress.clip(0))) / 2
    clamping = process.holder_force / copies * (1 + progress / _CLOSING).clip(0, 1)
    holder, sticking = np.array([process.thickness, 0.0]), np.zeros((len(blank), 3, 3))
    forces, energy_ratio, penetration, wrinkle_height = [], 0.0, 0.0, -process.thickness
    for index in range(1, len(progress)):
        punch = (process.thickness - travel[index - 1], -(travel[index] - travel[index - 1]) / (_CHUNK * sheet.step))
        force, deepest = press(sheet, process.tools, sticking, punch, holder, clamping[index], _CHUNK)
        _refuse_broken(sheet, process, travel[index])
        forces.append(-force * copies)
        penetration = max(penetration, deepest / process.thickness)
        # At first there is no internal energy to compare with.
        if travel[index] > 0.2 * process.depth and index % 5 == 0:
            wrinkle_height = max(wrinkle_height, holder[0] - float(sheet.thickness.max()))
            energy_ratio = max(energy_ratio, sheet.kinetic_energy / (sheet.plastic_work + sheet.elastic_energy))
    if energy_ratio > process.max_energy_ratio:
        raise SolveError(
            f"the kinetic energy reached {energy_ratio:.0%} of the internal, "
            "so the solve is not quasi-static. Lower punch_speed."
        )
    if penetration > process.max_penetration:
        raise SolveError(
            f"the sheet sank into a tool by {penetration:.0%} of its thickness. Use smaller elements, "
            "or a lower punch_speed."
        )

    formed, centre = sheet.x.copy(), int(np.linalg.norm(blank, axis=1).argmin())
    if process.springback:
        sheet.release()
    sheet.x += formed[centre] - sheet.x[centre]
    groups = np.array_split(np.flatnonzero(travel[1:] > 0), min(_FORCE_POINTS, chunks))
    return Drawn(
        sheet.x,
        sheet.thickness,
        sheet.principal_strains,
        np.array([sheet.strains_at(height) for height in _HEIGHTS]),
        sheet.volumes / process.thickness,
        float(np.linalg.norm(formed[sheet.rim, :2] - blank[sheet.rim], axis=1).max()),
        *_draw_ins(blank[sheet.rim], formed[sheet.rim, :2]),
        wrinkle_height,
        float(np.linalg.norm(sheet.x - formed, axis=1).max()),
        np.array([travel[1:][group].mean() for group in groups]),
        np.array([np.mean(np.array(forces)[group]) for group in groups]),
        energy_ratio,
        penetration,
        (len(progress) - 1) * _CHUNK,
    )


def _draw_ins(before: Array, after: Array) -> tuple[float, float, float]:
    """How far the edge has moved inward along x, along the diagonal, and along y."""
    inward = np.linalg.norm(before, axis=1) - np.linalg.norm(after, axis=1)
    side, diagonal, across = np.interp([0, 45, 90], np.degrees(np.arctan2(*before.T[::-1])), inward, period=360)
    return float(side), float(diagonal), float(across)


def _refuse_broken(sheet: Sheet, process: Process, travel: float) -> None:
    if not np.isfinite(sheet.thickness).all() or sheet.thickness.max() > 4 * process.thickness:
        raise SolveError(
            f"the solve blew up at a depth of {travel:.3g}. Use more even elements, or a lower punch_speed."
        )
    if sheet.thickness.min() < _TORN * process.thickness:
        where = show_point(sheet.x[sheet.triangles[sheet.thickness.argmin()]].mean(axis=0).round(1))
        raise PartFailedError(f"the sheet tears at a depth of {travel:.3g}, near {where}.")


def press(
    sheet: Sheet,
    tools: Tools,
    sticking: Array,
    punch: tuple[float, float],
    holder: Array,
    clamping: float,
    steps: int,
    load: Array | None = None,
) -> tuple[float, float]:
    """`punch` and `holder` are each a level and a speed. Returns the mean punch force and the deepest penetration."""
    sheet.scale_mass()
    skin = sheet.to_nodes(sheet.thickness * sheet.volumes) / sheet.to_nodes(sheet.volumes) / 2
    nodes, load = (sheet.x, sheet.v, skin, sheet.mass), np.zeros(sheet.x.shape) if load is None else load
    return _press(
        nodes,
        sheet.forces,
        sheet.mobility,
        sheet.layers,
        sheet.arrays,
        sticking,
        tools.geometry,
        punch,
        holder,
        clamping,
        load,
        sheet.step,
        steps,
    )


@compiled
def _press(
    nodes: tuple[Array, Array, Array, Array],
    forces: Array,
    mobility: Array,
    layers: Array,
    arrays: tuple,
    sticking: Array,
    geometry: tuple[float, ...],
    punch: tuple[float, float],
    holder: Array,
    clamping: float,
    load: Array,
    step: float,
    steps: int,
) -> tuple[float, float]:
    x, v, _, mass = nodes
    holder_mass, total, deepest = 2 * mass.sum(), 0.0, 0.0
    reactions = np.zeros(3)
    for count in range(steps):
        internal_forces(x, forces, layers, arrays)
        forces += load
        reactions[:] = 0.0
        levels = (punch[0] + count * step * punch[1], punch[1], holder[0], holder[1])
        deepest = max(deepest, add_contact_forces(forces, nodes, sticking, geometry, levels, step, reactions))
        move(x, v, forces, mass, mobility, step, 0.0)
        holder[1] += step * (-reactions[HOLDER] - clamping) / holder_mass - 0.02 * holder[1]
        holder[0] += step * holder[1]
        total += reactions[PUNCH]
    return total / steps, deepest
