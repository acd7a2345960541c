"""The geometries, each in its own axes and with no element sizes."""

from dataclasses import dataclass
from math import cos, inf, radians, sin, sqrt


@dataclass(frozen=True)
class Shape:
    """A gmsh script before it is placed in space.

    Attributes
    ----------
    lengths
        Its parameters, in mm.
    points
        The x and y of points 1, 2 and so on, as formulas of the parameters.
    body
        The rest of the script.
    span
        About the size of the whole, in mm.
    curved
        Whether straight elements would change it.
    longest_edge
        The longest edge of an element that its thinnest curved wall can take, in mm.
    extruded_by
        The parameter by which surface 1 is extruded along z, as `made[]`, before `solid_regions` is read.
    """

    lengths: dict[str, float]
    points: list[tuple[str, str]]
    body: str
    span: float
    curved: bool = True
    longest_edge: float = inf
    extruded_by: str = ""
    solid_regions: str = ""


def _on_circle(radius: str, degrees: float) -> tuple[str, str]:
    if degrees % 90 == 0:  # exactly on the axis, as a revolved section needs
        return f"{round(cos(radians(degrees)))} * {radius}", f"{round(sin(radians(degrees)))} * {radius}"
    return f"{cos(radians(degrees))} * {radius}", f"{sin(radians(degrees))} * {radius}"


def _sector_points(inner: str, outer: str, degrees: float) -> list[tuple[str, str]]:
    return [(inner, "0"), (outer, "0"), _on_circle(outer, degrees), _on_circle(inner, degrees)]


def _four_lines(first: int, surface: int) -> str:
    """A surface within four points that follow each other. Each line has the number of the point that it starts at."""
    lines = [f"Line({first + side}) = {{{first + side}, {first + (side + 1) % 4}}};" for side in range(4)]
    loop = f"Curve Loop({surface}) = {{{first}:{first + 3}}}; Plane Surface({surface}) = {{{surface}}};"
    return f"{' '.join(lines)}\n{loop}\n"


def sector(inner: float, outer: float, degrees: float = 90) -> Shape:
    """A piece of a ring. Its cut `start` lies along x."""
    body = """
Line(1) = {1, 2}; Circle(2) = {2, 5, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("part") = {1};
Physical Curve("start") = {1}; Physical Curve("outer") = {2};
Physical Curve("end") = {3}; Physical Curve("inner") = {4};
"""
    points = [*_sector_points("a", "b", degrees), ("0", "0")]
    return Shape({"a": inner, "b": outer}, points, body, outer, longest_edge=sqrt(inner * (outer - inner)))


def tube_section(inner: float, outer: float, height: float) -> Shape:
    """The section of a tube that is to be revolved, with the regions of a `sector`."""
    regions = """Physical Surface("part") = {1};
Physical Curve("start") = {1}; Physical Curve("outer") = {2}; Physical Curve("inner") = {4};
"""
    points = [("a", "0"), ("b", "0"), ("b", "h"), ("a", "h")]
    lengths = {"a": inner, "b": outer, "h": height}
    return Shape(lengths, points, _four_lines(1, 1) + regions, max(height, outer - inner), curved=False)


def quarter_disc(radius: float) -> Shape:
    """Also half of a ball, once it is revolved."""
    body = """
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Physical Surface("part") = {1};
Physical Curve("y0") = {1}; Physical Curve("outer") = {2}; Physical Curve("x0") = {3};
"""
    return Shape({"a": radius}, [("0", "0"), ("a", "0"), ("0", "a")], body, radius)


def holed_plate(long_axis: float, short_axis: float, width: float) -> Shape:
    """A quarter of a square plate around an elliptic hole, whose longer half-axis lies along x."""
    body = """
Line(1) = {2, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Ellipse(5) = {6, 1, 2, 2};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("part") = {1}; Physical Curve("hole") = {5};
Physical Curve("y0") = {1}; Physical Curve("right") = {2}; Physical Curve("top") = {3}; Physical Curve("x0") = {4};
"""
    points = [("0", "0"), ("a", "0"), ("w", "0"), ("w", "w"), ("0", "w"), ("0", "b")]
    return Shape({"a": long_axis, "b": short_axis, "w": width}, points, body, width)


def strip(length: float, depth: float) -> Shape:
    """A rectangle along x, with a `pin` at the origin, in the middle of its `left` end."""
    body = """
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("part") = {1}; Physical Point("pin") = {5};
Physical Curve("bottom") = {1}; Physical Curve("right") = {2}; Physical Curve("left") = {4, 5};
"""
    points = [("0", "-h / 2"), ("b", "-h / 2"), ("b", "h / 2"), ("0", "h / 2"), ("0", "0")]
    return Shape({"b": length, "h": depth}, points, body, max(length, depth), curved=False)


def block(length: float, depth: float, width: float) -> Shape:
    """A `strip` that is extruded from its `side`."""
    body = _four_lines(1, 1)
    regions = """
Physical Volume("part") = {made[1]}; Physical Surface("side") = {1}; Physical Point("pin") = {1};
Physical Surface("right") = {made[3]}; Physical Surface("left") = {made[5]};
"""
    points = [("0", "-h / 2"), ("b", "-h / 2"), ("b", "h / 2"), ("0", "h / 2")]
    lengths = {"b": length, "h": depth, "w": width}
    return Shape(lengths, points, body, max(lengths.values()), curved=False, extruded_by="w", solid_regions=regions)


def row_of_bars(count: int, length: float, depth: float) -> Shape:
    """Bars along x that stand well apart. The free end of each is a region, from `end_0` on."""
    points = []
    body = ""
    for bar in range(count):
        low = f"{3 * bar} * h"
        high = f"{3 * bar + 1} * h"
        points += [("0", low), ("b", low), ("b", high), ("0", high)]
        body += _four_lines(4 * bar + 1, bar + 1)
        body += f'Physical Curve("end_{bar}") = {{{4 * bar + 2}}};\n'
    body += f'Physical Surface("part") = {{1:{count}}};\n'
    body += f'Physical Curve("y0") = {{1:{4 * count}:4}}; Physical Curve("x0") = {{4:{4 * count}:4}};\n'
    return Shape({"b": length, "h": depth}, points, body, max(length, 3 * count * depth), curved=False)


_FIT_REGIONS = """Physical Surface("core") = {1}; Physical Surface("hub") = {2};
Physical Curve("seat") = {2}; Physical Curve("hub_bore") = {8}; Physical Curve("start") = {1, 5};
"""


def fit_section(bore: float, seat: float, rim: float, height: float) -> Shape:
    """The sections of a `core` and a `hub` that are to be revolved. Each has its own nodes, as in all the fits."""
    points = [("a", "0"), ("b", "0"), ("b", "h"), ("a", "h"), ("b", "0"), ("c", "0"), ("c", "h"), ("b", "h")]
    body = _four_lines(1, 1) + _four_lines(5, 2) + _FIT_REGIONS
    lengths = {"a": bore, "b": seat, "c": rim, "h": height}
    return Shape(lengths, points, body, max(height, rim - bore), curved=False)


def fit_quarter(bore: float, seat: float, rim: float) -> Shape:
    """A quarter of a `core` in a `hub`."""
    body = """
Line(1) = {1, 2}; Circle(2) = {2, 9, 3}; Line(3) = {3, 4}; Circle(4) = {4, 9, 1};
Line(5) = {5, 6}; Circle(6) = {6, 9, 7}; Line(7) = {7, 8}; Circle(8) = {8, 9, 5};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Curve Loop(2) = {5:8}; Plane Surface(2) = {2};
Physical Curve("end") = {3, 7};
"""
    points = [*_sector_points("a", "b", 90), *_sector_points("b", "c", 90), ("0", "0")]
    return Shape({"a": bore, "b": seat, "c": rim}, points, body + _FIT_REGIONS, rim)


def whole_fit(bore: float, seat: float, rim: float) -> Shape:
    """A whole `core` in a whole `hub`."""
    points = []
    body = ""
    centre = 17
    for loop, (radius, region) in enumerate([("a", "inner"), ("b", "seat"), ("b", "hub_bore"), ("c", "outer")]):
        first = 4 * loop + 1
        for quarter in range(4):
            points.append(_on_circle(radius, 90 * quarter))
            body += f"Circle({first + quarter}) = {{{first + quarter}, {centre}, {first + (quarter + 1) % 4}}};\n"
        arcs = f"{{{first}:{first + 3}}}"
        body += f'Curve Loop({loop + 1}) = {arcs}; Physical Curve("{region}") = {arcs};\n'
    body += "Plane Surface(1) = {2, 1}; Plane Surface(2) = {4, 3};\n"
    body += 'Physical Surface("core") = {1}; Physical Surface("hub") = {2};\n'
    return Shape({"a": bore, "b": seat, "c": rim}, [*points, ("0", "0")], body, 2 * rim)


def hollow_solid(inner: float, outer: float, primitive: str) -> Shape:
    """A CAD solid without regions: what lies between two of OpenCASCADE's `primitive`, whose radius is `RADIUS`."""
    body = 'SetFactory("OpenCASCADE");\n'
    for tag, radius in ((1, "b"), (2, "a")):
        body += primitive.replace("TAG", str(tag)).replace("RADIUS", radius) + "\n"
    body += "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n"
    return Shape({"a": inner, "b": outer}, [], body, outer)
