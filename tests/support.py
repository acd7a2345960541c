"""What several test modules share."""

import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import yaml

from mechrel import read_summary
from mechrel import run_study as run_in_process
from mechrel.mesh.adapt.refine import _resampled
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cells import KINDS
from mechrel.mesh.geometry import Idealisation, region_size
from mechrel.mesh.mesh import Cells
from mechrel.mesh.pick import pick
from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.sweep import merge

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests" / "cases"
PUBLIC_DATA = Path(os.environ.get("MECHREL_PUBLIC_DATA", ROOT.parent / "shared" / "data"))

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="needs the public data files, which are not ours to ship (set MECHREL_PUBLIC_DATA)"
)
needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (Debian's calculix-ccx)")


def case_study(name, **changes):
    """One of the acceptance studies, with changes merged in; None removes a key."""
    content, _ = read_yaml(CASES / f"{name}.yaml")
    if "mesh" in content:
        content["mesh"]["file"] = str(CASES / content["mesh"]["file"])
    return merge(content, changes)


def write_study(folder, content):
    path = folder / "study.yaml"
    folder.mkdir(exist_ok=True)
    path.write_text(content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def run_study(folder, content):
    """The summary of a study, run in this process with its results in `folder`/out."""
    path = content if isinstance(content, Path) else write_study(folder, content)
    summary = run_in_process(path, folder / "out", progress=False).summary
    assert summary == read_summary(folder / "out")
    return summary


def mechrel(*arguments, **options):
    command = [sys.executable, "-m", "mechrel", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def stored_solves(out):
    """Each solve's file with the time it was written, so that a repeated solve shows."""
    return {(path, path.stat().st_mtime_ns) for path in Path(out).glob("work/model-*/solves/[!.]*.npz")}


_PIECES_OF_A_BOX = {
    "triangle": [[0, 1, 2], [0, 2, 3]],
    "tetra": [[0, a, b, 6] for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))],
    "wedge": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
}


def block(kind_name, size, counts, origin=None, jitter=0.0):
    """A box of cells with its faces named x0, x1, y0, ..."""
    kind, dim = KINDS[kind_name], len(size)
    index = np.arange(np.prod(np.add(counts, 1))).reshape(np.add(counts, 1))
    unit = np.array(list(product(*(np.linspace(0, 1, count + 1) for count in counts))))
    inner = ((unit > 0) & (unit < 1)) * np.random.default_rng(0).uniform(-1, 1, unit.shape) * jitter / np.array(counts)
    points = (unit + inner) * size + (origin or 0)
    box = KINDS["quad" if dim == 2 else "hexahedron"]
    nodes = np.array([index[tuple((np.add(start, box.nodes.astype(int))).T)] for start in product(*map(range, counts))])
    if kind.linear.name == "pyramid":
        centres = len(points) + np.arange(len(nodes)).repeat(6)
        points = np.vstack([points, points[nodes].mean(axis=1)])
        nodes = np.column_stack([nodes[:, box.shape.faces][..., ::-1].reshape(-1, 4), centres])
    elif pieces := _PIECES_OF_A_BOX.get(kind.linear.name):
        nodes = nodes[:, pieces].reshape(-1, kind.corner_count)
    mesh = _resampled(build_mesh(points, [Cells(kind.linear, nodes)], {})[0], lambda _: (kind, kind.nodes[None]))
    for axis, side in product(range(dim), (0, 1)):
        level = (np.min, np.max)[side](mesh.points[:, axis])
        mesh.regions[f"{'xyz'[axis]}{side}"] = pick(mesh, np.isclose(mesh.points[:, axis], level), "faces")
    return mesh


def joined(**parts):
    """One mesh of several, with regions such as `low.x0`."""
    points, blocks, named = [], [], {}
    for name, part in parts.items():
        start = sum(map(len, points))
        for key, region in {"all": part.region(None), **part.regions}.items():
            named[f"{name}.{key}"] = [Cells(cells.kind, cells.nodes + start) for cells in region.cells]
        points.append(part.points)
        blocks += named[f"{name}.all"]
    return build_mesh(np.vstack(points), blocks, named)[0]


def size_of(mesh, region):
    return region_size(mesh, mesh.region(region), Idealisation())
