"""Draws a quarter of a flat die on its backer, and saves it as the STEP file of the `cad` example.

python scripts/make_example_step.py
"""

import re
from pathlib import Path

import numpy as np

from mechrel.mesh.cad.generate import gmsh_session

TARGET = Path(__file__).resolve().parents[1] / "config" / "data" / "die_on_backer.step"
RADIUS, DIE, BACKER, OPENING = 110.0, 40.0, 40.0, 50.0
HALF_WIDTH, HALF_HEIGHT, FILLET = 30.0, 7.0, 4.0


def main():
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        slot = occ.addRectangle(-HALF_WIDTH, -HALF_HEIGHT, 0, 2 * HALF_WIDTH, 2 * HALF_HEIGHT, roundedRadius=FILLET)
        cutter = [entity for entity in occ.extrude([(2, slot)], 0, 0, DIE) if entity[0] == 3]
        occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, DIE, RADIUS, angle=np.pi / 2))], cutter)
        backer = occ.addCylinder(0, 0, -BACKER, 0, 0, BACKER, RADIUS, angle=np.pi / 2)
        occ.cut([(3, backer)], [(3, occ.addCylinder(0, 0, -BACKER, 0, 0, BACKER, OPENING))])
        occ.synchronize()
        gmsh.write(str(TARGET))
    # Without the hour of writing, the file is the same each time.
    text = re.sub(r"'\d{4}-\d\d-\d\dT[\d:]+'", "''", TARGET.read_text())
    TARGET.write_text(text.replace("'Author'", "''"))


if __name__ == "__main__":
    main()
