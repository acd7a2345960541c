"""Writes a mechrel mesh as a CalculiX deck, runs it, and reads nodal results back."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np

from mechrel.mesh.mesh import Cells, cell_keys

FACES = {"tetra10": [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)], "quad8": [(0, 1), (1, 2), (2, 3), (3, 0)]}


def mesh_deck(mesh, element_type):
    (cells,) = mesh.cells
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{n}, " + ", ".join(f"{c:.12e}" for c in point) for n, point in enumerate(mesh.points, start=1)]
    lines.append(f"*ELEMENT, TYPE={element_type}, ELSET=EALL")
    lines += [f"{e}, " + ", ".join(map(str, nodes + 1)) for e, nodes in enumerate(cells.nodes, start=1)]
    for name, region in mesh.regions.items():
        lines += [f"*NSET, NSET=N{name}", *(f"{node + 1}," for node in region.nodes)]
    return lines


def faces(mesh, region):
    """Element and face numbers, as CalculiX counts them."""
    (cells,), (wanted,) = mesh.cells, mesh.region(region).cells
    for number, corners in enumerate(FACES[cells.kind.name], start=1):
        keys = cell_keys(Cells(wanted.kind, cells.nodes[:, corners]))
        yield from ((element + 1, number) for element in np.flatnonzero(np.isin(keys, cell_keys(wanted))))


def measured(command, folder, threads=2):
    """Wall seconds, and the peak megabytes of the largest process."""
    start = time.perf_counter()
    with Path(folder, "output.txt").open("w") as output:
        environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
        process = subprocess.Popen(
            ["time", "-f", "%M", "-o", "peak.txt", *command], cwd=folder, env=environment, stdout=output, stderr=output
        )
        if process.wait():
            raise RuntimeError(Path(folder, "output.txt").read_text()[-2000:])
    return time.perf_counter() - start, int(Path(folder, "peak.txt").read_text().split()[-1]) / 1024


def printed(path, heading):
    """The blocks of a .dat file under a heading, as (time, rows)."""
    blocks, rows = [], None
    for line in Path(path).read_text().splitlines():
        if " time " in line:
            rows = [] if line.strip().startswith(heading) else None
            if rows is not None:
                blocks.append((float(line.split()[-1]), rows))
        elif rows is not None and line.strip():
            rows.append([float(word) for word in line.split() if word[-1].isdigit()])
    return [(moment, np.array(rows)) for moment, rows in blocks]
