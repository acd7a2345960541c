"""A rigid punch, die and holder, as distance functions, with penalty contact and Coulomb friction.

The die's face is z = 0 and the punch comes from above. In plan each tool is a square with rounded corners; a circle
is one whose corner radius is half its width.
"""

import math
from dataclasses import dataclass

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled, inlined
from mechrel.errors import InputError

PUNCH, DIE, HOLDER = 0, 1, 2


@dataclass(frozen=True)
class Tools:
    punch: float  # width
    die: float  # width of the opening
    punch_radius: float
    die_radius: float
    corner_radius: float | None  # in plan; None for a round cup
    friction: tuple[float, float, float]  # on the punch, the die and the holder
    die_corner_radius: float | None = None  # by default that of the punch

    def __post_init__(self) -> None:
        for tool, friction in zip(("punch", "die", "holder"), self.friction, strict=True):
            if not friction >= 0:
                raise InputError(f"the friction on the {tool} is {friction:g}, but must not be negative.")
        radii = (
            self.punch_radius,
            self.die_radius,
            self.punch_radius if self.corner_radius is None else self.corner_radius,
        )
        if not (min(radii) > 0 and self.punch_radius <= radii[2] <= self.punch / 2):
            raise InputError("radii must be positive, with punch_radius <= corner_radius <= half the punch.")
        if self.die_corner_radius is not None and not 0 < self.die_corner_radius <= self.die / 2:
            raise InputError("die_corner_radius must be positive, and at most half the die.")

    @property
    def corners(self) -> tuple[float, float]:
        """The radii in plan of the punch and of the die."""
        if self.corner_radius is None:
            return self.punch / 2, self.die / 2
        return self.corner_radius, self.die_corner_radius or self.corner_radius

    @property
    def clearance(self) -> float:
        """The least gap between the punch and the die: along the sides, or in the corners."""
        side, (punch, die) = (self.die - self.punch) / 2, self.corners
        return min(side, math.sqrt(2) * side - (math.sqrt(2) - 1) * (die - punch))

    @property
    def geometry(self) -> tuple[float, ...]:
        """For compiled loops."""
        punch, die = self.corners
        sizes = (self.punch / 2, punch, self.punch_radius, self.die / 2, die, self.die_radius)
        return tuple(map(float, (*sizes, *self.friction)))


@inlined
def plan_distance(x: float, y: float, half_width: float, corner: float) -> tuple[float, float, float]:
    """How far outside the outline, and the outward direction."""
    qx, qy = abs(x) - half_width + corner, abs(y) - half_width + corner
    if qx > 0 and qy > 0:
        distance = math.sqrt(qx * qx + qy * qy)
        return distance - corner, math.copysign(qx / distance, x), math.copysign(qy / distance, y)
    if qx > qy:
        return qx - corner, math.copysign(1.0, x), 0.0
    return qy - corner, 0.0, math.copysign(1.0, y)


@compiled
def add_contact_forces(
    forces: Array,
    nodes: tuple[Array, Array, Array, Array],
    sticking: Array,
    geometry: tuple[float, ...],
    levels: tuple[float, float, float, float],
    step: float,
    reactions: Array,
) -> float:
    """Returns the deepest penetration, and adds each tool's vertical force on the sheet to `reactions`.

    `nodes` are the positions, velocities, half thicknesses and masses; `levels` the heights and speeds of the punch
    and the holder.
    """
    x, v, skin, mass = nodes
    punch_level, punch_speed, holder_level, holder_speed = levels
    deepest = 0.0
    for node in range(len(x)):
        stiffness, damping = 0.2 * mass[node] / step**2, 0.1 * mass[node] / step
        z = x[node, 2]
        outside_punch, px, py = plan_distance(x[node, 0], x[node, 1], geometry[0], geometry[1])
        outside_die, dx, dy = plan_distance(x[node, 0], x[node, 1], geometry[3], geometry[4])
        for tool in range(3):
            # In the section across the outline, a tool is a quadrant with a rounded corner.
            if tool == PUNCH:
                radius, side, up, ox, oy, speed = geometry[2], outside_punch, punch_level - z, px, py, punch_speed
            elif tool == DIE:
                radius, side, up, ox, oy, speed = geometry[5], -outside_die, z, -dx, -dy, 0.0
            else:  # flat over the die's face, with an edge rounded like the die's
                radius, side, up, ox, oy, speed = geometry[5], -outside_die, holder_level - z, -dx, -dy, holder_speed
            side, up = side + radius, up + radius
            if side > 0 and up > 0:
                distance = math.sqrt(side * side + up * up)
                side, up = side / distance, up / distance
            else:
                distance, side, up = (side, 1.0, 0.0) if side > up else (up, 0.0, 1.0)
            depth = radius + skin[node] - distance
            if depth <= 0:
                sticking[node, tool, 0] = sticking[node, tool, 1] = sticking[node, tool, 2] = 0.0
                continue
            deepest = max(deepest, depth)
            nx, ny, nz = side * ox, side * oy, up if tool == DIE else -up
            vx, vy, vz = v[node, 0], v[node, 1], v[node, 2] - speed
            pressing = max(stiffness * depth - damping * (vx * nx + vy * ny + vz * nz), 0.0)
            spring = 0.5 * stiffness * step
            tx, ty, tz = (
                sticking[node, tool, 0] - spring * vx,
                sticking[node, tool, 1] - spring * vy,
                sticking[node, tool, 2] - spring * vz,
            )
            normal = tx * nx + ty * ny + tz * nz
            tx, ty, tz = tx - normal * nx, ty - normal * ny, tz - normal * nz
            share = min(geometry[6 + tool] * pressing / math.sqrt(tx * tx + ty * ty + tz * tz + 1e-30), 1.0)
            sticking[node, tool, 0], sticking[node, tool, 1], sticking[node, tool, 2] = (
                share * tx,
                share * ty,
                share * tz,
            )
            forces[node, 0] += pressing * nx + share * tx
            forces[node, 1] += pressing * ny + share * ty
            forces[node, 2] += pressing * nz + share * tz
            reactions[tool] += pressing * nz + share * tz
    return deepest
