"""Makes the simulated data of config/data, the CalculiX template, and the small ready-made mesh.

python scripts/make_example_data.py
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.signal import lfilter
from skimage import draw

from mechrel import distribution, resources
from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.pools import specimens_of
from mechrel.calibration.pore_life import PoreLife
from mechrel.life.plasticity import Chaboche
from mechrel.mesh.cad.generate import Geometry, gmsh_session, mesh_geometry
from mechrel.study.checks import validate
from mechrel.study.language.yaml_reader import read_yaml

DATA = resources.ROOT / "config" / "data"
PORE_SIZE = distribution("exponential", rate=23.134)
RUNOUT = 2e6


def write_table(name, origin, header, rows):
    lines = [
        f"# Simulated, not measured: {origin}",
        header,
        *(",".join(f"{c:.6g}" if not isinstance(c, str) else c for c in row) for row in rows),
    ]
    (DATA / name).write_text("\n".join(lines) + "\n")


def fatigue_rows(loads, lives):
    return [
        (load, min(round(life), RUNOUT) if life < RUNOUT else RUNOUT, "failure" if life < RUNOUT else "runout")
        for load, life in zip(loads, lives, strict=True)
    ]


def micrograph(random, pixel=0.003, side=1500, cell=100):
    """One ellipse in each cell of a grid, so that none touch."""
    image = np.full((side, side), 200, dtype=np.uint8)
    for row in range(cell // 2, side, cell):
        for column in range(cell // 2, side, cell):
            radius = min(PORE_SIZE.to_physical(random.standard_normal(1))[0] / pixel / 2, 0.47 * cell)
            centre = np.array([row, column]) + random.uniform(-1, 1, 2) * (0.47 * cell - radius)
            image[
                draw.ellipse(*centre, radius, radius * random.uniform(0.6, 1), image.shape, random.uniform(0, np.pi))
            ] = 30
    Image.fromarray(image).save(DATA / "simulated_micrograph.png", optimize=True)


def pore_lives(random):
    life, loads = PoreLife(PORE_SIZE, 0.956, 2.785), np.repeat([0.2, 0.3, 0.45, 0.7, 1.0], 7)
    lives = [max(float(life.quantile(phi, random.random())), 1) for phi in loads]
    write_table(
        "simulated_pore_lives.csv",
        "Charkaluk's law with k = 0.956 and m = 2.785",
        "phi,cycles,outcome",
        fatigue_rows(loads, lives),
    )


def loop(plastic=3.1e-4):
    alloy = Chaboche(75500, 170, 127499, 1334, 20)
    strain = np.linspace(-plastic, plastic, 40)
    ceiling = alloy.kinematic_modulus / alloy.kinematic_rate
    stress = (
        alloy.elastic_limit
        + ceiling
        - (ceiling + alloy.back_stress(plastic)) * np.exp(-alloy.kinematic_rate * (strain + plastic))
    )
    rising = np.stack([strain + stress / alloy.young, stress], axis=1)
    write_table(
        "simulated_loop.csv",
        "a stabilised Chaboche cycle of AlSi7Mg0.3",
        "strain,stress",
        np.vstack([rising, -rising, rising[:1]]),
    )


def porous_tests(random):
    content, _ = read_yaml(DATA.parent / "porous_specimen.yaml")
    with tempfile.TemporaryDirectory() as work:
        bars = specimens_of(
            Context(validate({key: content[key] for key in ("seed", "specimens")}, DATA.parent), Path(work)), "thick"
        )
    loads, law = (
        np.repeat([60.0, 70.0, 80.0, 100.0, 120.0], 10),
        {"modulus": 3.9, "intensity_scale": 8.95e8, "life_scale": 2.92e9},
    )
    lives = [bars.life(np.array([load]), random.random(), **law)[0] for load in loads]
    origin = "the thick specimen with modulus 3.9, intensity_scale 8.95e8 and life_scale 2.92e9"
    write_table("simulated_porous_tests.csv", origin, "amplitude,cycles,outcome", fatigue_rows(loads, lives))


def track_loads(random, count=3000):
    """A lap of a minute, with two channels that are partly in phase."""
    first, second = lfilter([0.6], [1, -0.8], random.standard_normal((2, count)))
    rows = np.column_stack([np.arange(count) / 50, 0.45 * first, 3 + 0.6 * first + 1.2 * second]).round(2)
    write_table("simulated_track_loads.csv", "filtered noise; seconds and kN.", "time,sideways,upward", rows)


def liner_template(count=16):
    radii = np.geomspace(40, 80, count + 1)
    radii = np.insert(radii, range(1, count + 1), (radii[1:] + radii[:-1]) / 2)
    lines = ["** A slice of a long liner. mechrel fills each pair of double braces.", "*NODE, NSET=ALL"]
    lines += [
        f"{100 * j + i + 1}, {r:.6f}, {5 * j}" for j in range(3) for i, r in enumerate(radii) if j != 1 or i % 2 == 0
    ]
    lines.append("*ELEMENT, TYPE=CAX8, ELSET=LINER")
    lines += [
        f"{e + 1}, " + ", ".join(str(2 * e + n) for n in (1, 3, 203, 201, 2, 103, 202, 101)) for e in range(count)
    ]
    lines += ["*NSET, NSET=ENDS, GENERATE", f"1, {2 * count + 1}", f"201, {201 + 2 * count}"]
    lines += [
        "*MATERIAL, NAME=STEEL",
        "*ELASTIC",
        "210000., {{ poisson }}",
        "*SOLID SECTION, ELSET=LINER, MATERIAL=STEEL",
    ]
    lines += [
        "*STEP",
        "*STATIC",
        "*BOUNDARY",
        "ENDS, 2",
        "*DLOAD",
        "1, P4, {{ pressure }}",
        "*EL FILE, OUTPUT=2D",
        "S",
        "*END STEP",
    ]
    (DATA / "liner.inp").write_text("\n".join(lines) + "\n")


def small_die():
    with gmsh_session() as gmsh:
        mesh_geometry(
            gmsh, Geometry(resources.geometries()["flat_die"], {"thickness": 60, "backer_opening": 90}, size_factor=2.2)
        )
        gmsh.write(str(resources.ROOT / "meshes" / "small_die.msh"))


if __name__ == "__main__":
    liner_template()
    small_die()
    loop()
    for index, make in enumerate((micrograph, pore_lives, porous_tests, track_loads)):
        make(np.random.default_rng(index))
