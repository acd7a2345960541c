"""Sheet drawing: convergence with the mesh and the punch speed, and a round cup beside CalculiX.

python benchmarks/forming.py
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from calculix import measured, printed

from mechrel import resources
from mechrel.forming.drawing import Process, draw
from mechrel.forming.material import SheetMaterial
from mechrel.forming.tools import Tools
from mechrel.mesh.cad.generate import Geometry, generate

STEEL = SheetMaterial(211e3, 0.3, 513, 0.223, 91.3)
THICKNESS, BLANK, DEPTH, HOLDER_FORCE, FRICTION = 0.82, 85, 30, 22870, (0.25, 0.125, 0.0)
PUNCH, DIE, RADIUS = 50, 51.25, 10
COLUMNS, ROWS = 85, 2
INCREMENT = 0.0025  # of the stroke; at 0.01 CalculiX's own peak force is 4 % higher
WEDGE = 180  # CalculiX solves a slice of two degrees, and prints the forces on that


def timed_draw(geometry, parameters, process):
    mesh = generate(Geometry(resources.geometries()[geometry], parameters, order=1))
    start = time.perf_counter()
    return mesh, draw(mesh.points, mesh.cells[0].nodes, STEEL, process), time.perf_counter() - start


def convergence():
    print("size  speed  elements  seconds  ns/element/step  force kN  thinnest  draw-in  springback  energy ratio")
    for size, speed in ((6, 4e3), (4, 4e3), (3, 4e3), (2, 4e3), (3, 8e3), (3, 2e3)):
        process = Process(
            Tools(100, 102.5, 10, 10, 10, FRICTION), THICKNESS, 36, HOLDER_FORCE, speed, max_energy_ratio=1
        )
        mesh, box, seconds = timed_draw("square_blank", {"size": size}, process)
        cost = f"{mesh.element_count:10}{seconds:9.1f}{1e9 * seconds / box.steps / mesh.element_count:17.0f}"
        formed = f"{box.punch_force.max() / 1e3:10.1f}{box.thickness.min():10.3f}{box.draw_in:9.2f}"
        print(f"{size:4}{speed:7.0f}{cost}{formed}{box.springback:12.2f}{box.energy_ratio:14.3f}", flush=True)


def tool(name, first, outline):
    """One layer of stiff elements behind an outline, which runs with the sheet on its right."""
    along = np.gradient(outline, axis=0)
    behind = outline + along[:, ::-1] * [-1, 1] / np.linalg.norm(along, axis=1, keepdims=True)
    count, nodes = len(outline), np.vstack([outline, behind])
    lines = [
        f"*NODE, NSET={name}",
        *(f"{first + i}, {max(r, 0):.8f}, {z:.8f}" for i, (r, z) in enumerate(nodes)),
        f"*ELEMENT, TYPE=CAX4, ELSET=E{name}",
    ]
    lines += [
        f"{first + i}, {first + i}, {first + i + 1}, {first + count + i + 1}, {first + count + i}"
        for i in range(count - 1)
    ]
    return [*lines, f"*SURFACE, NAME=S{name}", f"E{name}, S1", f"*SOLID SECTION, ELSET=E{name}, MATERIAL=TOOL"]


def cup_deck():
    def node(column, row):
        return 1 + column + 1000 * row

    arc = np.linspace(0, np.pi / 2, 31)
    punch = [
        *((r, THICKNESS) for r in np.linspace(0, PUNCH - RADIUS, 9)[:-1]),
        *zip(PUNCH - RADIUS + RADIUS * np.sin(arc), THICKNESS + RADIUS - RADIUS * np.cos(arc), strict=True),
    ]
    punch += [(PUNCH, THICKNESS + RADIUS + z) for z in (1, 5, 15, 30)]
    die = [
        *((r, 0) for r in np.linspace(BLANK + 5, DIE + RADIUS, 12)[:-1]),
        *zip(DIE + RADIUS - RADIUS * np.sin(arc), RADIUS * np.cos(arc) - RADIUS, strict=True),
    ]
    die += [(DIE, -RADIUS - z) for z in (1, 5, 15, 30)]
    holder = [
        (DIE + RADIUS - 3, THICKNESS + 0.45),
        (DIE + RADIUS - 1.5, THICKNESS + 0.11),
        *((r, THICKNESS) for r in np.linspace(DIE + RADIUS, BLANK + 5, 12)),
    ]
    lines = ["*NODE, NSET=SHEET"]
    lines += [
        f"{node(i, j)}, {BLANK * i / 2 / COLUMNS:.8f}, {THICKNESS * j / 2 / ROWS:.8f}"
        for j in range(2 * ROWS + 1)
        for i in range(2 * COLUMNS + 1)
        if not (i % 2 and j % 2)
    ]
    steps = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
    for row in range(ROWS):
        lines.append(f"*ELEMENT, TYPE=CAX8R, ELSET=ROW{row}")
        lines += [
            f"{1 + column + 100 * row}, " + ", ".join(str(node(2 * column + i, 2 * row + j)) for i, j in steps)
            for column in range(COLUMNS)
        ]
        lines.append(f"*SOLID SECTION, ELSET=ROW{row}, MATERIAL=STEEL")
    lines += [
        *tool("PUNCH", 10_001, np.array(punch)),
        *tool("DIE", 11_001, np.array(die)),
        *tool("HOLDER", 12_001, np.array(holder)),
    ]
    lines += [
        "*NSET, NSET=AXIS",
        *(f"{node(0, j)}," for j in range(2 * ROWS + 1)),
        "*SURFACE, NAME=UNDER",
        "ROW0, S1",
        "*SURFACE, NAME=OVER",
        f"ROW{ROWS - 1}, S3",
    ]
    lines += [
        "*MATERIAL, NAME=TOOL",
        "*ELASTIC",
        "211000., 0.3",
        "*MATERIAL, NAME=STEEL",
        "*ELASTIC",
        "211000., 0.3",
        "*PLASTIC",
    ]
    lines += [
        f"{513 * (STEEL.prestrain + plastic) ** 0.223:.4f}, {plastic:.8f}"
        for plastic in (0, *np.geomspace(2e-4, 2, 60))
    ]
    for name, side, friction in zip(("PUNCH", "DIE", "HOLDER"), ("OVER", "UNDER", "OVER"), FRICTION, strict=True):
        lines += [f"*SURFACE INTERACTION, NAME=I{name}", "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR", "5000."]
        lines += ["*FRICTION", f"{friction}, 500."] * bool(friction)
        lines += [f"*CONTACT PAIR, INTERACTION=I{name}, TYPE=SURFACE TO SURFACE", f"{side}, S{name}"]
    for number in range(12_002, 12_001 + 2 * len(holder)):  # the holder is rigid, and floats on a soft spring
        lines += ["*EQUATION", "2", f"{number}, 2, 1., 12001, 2, -1."]
    lines += ["*ELEMENT, TYPE=SPRING1, ELSET=SOFT", "13001, 12001", "13002, 1", "*SPRING, ELSET=SOFT", "2", "0.001"]
    lines += [
        "*BOUNDARY",
        "AXIS, 1",
        "DIE, 1, 2",
        "PUNCH, 1",
        "HOLDER, 1",
        "*AMPLITUDE, NAME=EARLY",
        "0., 0., 0.01, 1., 1., 1.",
    ]
    lines += [
        "*STEP, NLGEOM, INC=5000",
        "*STATIC",
        f"0.001, 1., 1e-7, {INCREMENT}",
        "*BOUNDARY",
        f"PUNCH, 2, 2, {-DEPTH}",
        "*CLOAD, AMPLITUDE=EARLY",
        f"12001, 2, {-HOLDER_FORCE}",
    ]
    return "\n".join(
        [*lines, "*NODE PRINT, NSET=PUNCH, TOTALS=ONLY", "RF", "*NODE PRINT, NSET=SHEET", "U", "*END STEP", ""]
    )


def round_cup(folder):
    process = Process(
        Tools(2 * PUNCH, 2 * DIE, RADIUS, RADIUS, None, FRICTION), THICKNESS, DEPTH, HOLDER_FORCE, springback=False
    )
    mesh, cup, seconds = timed_draw("round_blank", {"diameter": 2 * BLANK, "size": 2.5}, process)
    (folder / "cup.inp").write_text(cup_deck())
    peer_seconds, _ = measured(["ccx", "cup"], folder, threads=1)
    stroke, force = np.array(
        [(DEPTH * moment, -WEDGE * rows[0, 1]) for moment, rows in printed(folder / "cup.dat", "total force")]
    ).T
    moved = {int(row[0]): row[1:3] for row in printed(folder / "cup.dat", "displacements")[-1][1]}
    radii = np.linspace(0, BLANK, 2 * COLUMNS + 1)
    theirs = np.array(
        [np.hypot(*(moved[1 + i + 2000 * ROWS] - moved[1 + i] + [0, THICKNESS])) for i in range(len(radii))]
    )
    first_radius = np.linalg.norm(mesh.points[mesh.cells[0].nodes].mean(axis=1), axis=1)
    thickness_gap = np.abs(cup.thickness / np.interp(first_radius, radii, theirs) - 1)
    force_gap = np.abs(cup.punch_force - np.interp(cup.stroke, stroke, force)).max() / force.max()
    print(
        f"round cup, peak force: {cup.punch_force.max() / 1e3:.1f} kN against {force.max() / 1e3:.1f}; "
        f"the curves differ by {force_gap:.1%} of it at most (target 5 %)"
    )
    print(
        f"thinnest: {cup.thickness.min():.3f} against {theirs.min():.3f}; "
        f"thickness differs by {thickness_gap.max():.1%} at most (5 %)"
    )
    print(f"draw-in: {cup.draw_in:.2f} against {-moved[1 + 2 * COLUMNS + 1000 * ROWS][0]:.2f}")
    print(
        f"our quarter in 3D takes {seconds:.0f} s, "
        f"{seconds / peer_seconds:.2f} of the time of CalculiX's axisymmetric section"
    )
    return int(max(force_gap, thickness_gap.max()) > 0.05)


if __name__ == "__main__":
    timed_draw(
        "square_blank", {"size": 6}, Process(Tools(100, 102.5, 10, 10, 10, FRICTION), THICKNESS, 5, HOLDER_FORCE, 1000)
    )  # compiles
    convergence()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(round_cup(Path(scratch)))
