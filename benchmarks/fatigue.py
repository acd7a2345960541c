"""The life of 100,000 nodes under three load cases and 10,000 instants, beside pyLife, on one core.

    python benchmarks/fatigue.py

mechrel's time is that of a whole process, from the files to the report. pyLife's is for the counting and the sum alone,
on every hundredth node, times 100. It is timed twice: with its own signed principal stress, as its manual does it, and
with mechrel's critical plane handed to it, which is less work than ours but gives the same lives.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import meshio
import numpy as np
import pandas as pd
import pylife.materiallaws  # noqa: F401  (adds the `woehler` accessor)
import yaml
from calculix import measured
from pylife.stress.equistress import abs_max_principal
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.signal import lfilter

from mechrel.life.critical_plane import damage_at
from mechrel.life.fatigue_curves import FatigueTable, StressLife
from mechrel.life.mean_stress import MeanStress
from mechrel.stress.history import StressHistory, extreme_instants

INSTANTS, SHARE, STRENGTH, SLOPE, ULTIMATE = 10_000, 100, 900.0, 10.0, 600.0
CURVE = pd.Series({"SD": STRENGTH * 2e6 ** (-1 / SLOPE), "ND": 1e6, "k_1": SLOPE}).woehler.miner_elementary()


def write_study(folder, counts):
    """A block whose three stress fields vary smoothly, and are nowhere alike."""
    random = np.random.default_rng(0)
    points = np.stack(np.meshgrid(*map(np.arange, counts), indexing="ij"), axis=-1).reshape(-1, 3) * 1.0
    first = np.arange(len(points)).reshape(counts)[:-1, :-1, :-1].ravel()
    face = np.array([0, counts[1] * counts[2], (counts[1] + 1) * counts[2], counts[2]])
    cells = [("hexahedron", first[:, None] + np.append(face, face + 1))]
    patterns = 10 * np.cos(points @ random.normal(0, 0.05, (3, 3, 6)) + random.uniform(0, 6, (3, 1, 6)))
    weights = lfilter([0.6], [1, -0.8], random.standard_normal((INSTANTS, 3)), axis=0).round(5)
    np.savetxt(folder / "loads.csv", weights, "%.5f", ",", header="a,b,c", comments="")
    for name, stress in zip("abc", patterns, strict=True):
        meshio.write(folder / f"{name}.vtu", meshio.Mesh(points, cells, {"S": stress}))
    life = {
        "stress_life": {"strength": STRENGTH, "exponent": -1 / SLOPE},
        "mean_stress": {"rule": "goodman", "ultimate": ULTIMATE},
        "criterion": "normal",
    }
    study = {
        "signals": {name: {"file": "loads.csv", "columns": {"value": name}} for name in "abc"},
        "model": {
            "type": "imported",
            "components": ["xx", "yy", "zz", "xy", "yz", "xz"],
            "load_cases": [{"file": f"{name}.vtu", "factor": name} for name in "abc"],
        },
        "fatigue": {"life": life},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return patterns, weights


def peer_damage(histories):
    """All cycles go through pyLife's curve in one call, which is its fastest way."""
    loops = []
    for values in histories:
        turned, recorder = np.roll(values, -values.argmax()), LoopValueRecorder()
        FourPointDetector(recorder=recorder).process(np.concatenate([[-1e4], turned, [turned[0], -1e4]]), flush=True)
        loops.append(np.array([recorder.values_from, recorder.values_to]))
    starts, ends = np.hstack(loops)
    amplitudes = np.abs(starts - ends) / 2 / (1 - (starts + ends).clip(0) / 2 / ULTIMATE)
    return np.bincount(np.repeat(range(len(loops)), [each.shape[1] for each in loops]), 1 / CURVE.cycles(amplitudes))


def timed(histories):
    start = time.perf_counter()
    return peer_damage(histories), SHARE * (time.perf_counter() - start)


def main(folder):
    for counts in ((3, 3, 3), (50, 50, 40)):  # the first fills numba's cache
        patterns, weights = write_study(folder, counts)
        call = f"import mechrel; mechrel.run_study('study.yaml', 'out{counts[0]}')"
        seconds, megabytes = measured([sys.executable, "-c", call], folder, threads=1)
    print(f"mechrel: {seconds:.1f} s and {megabytes:.0f} MB (2,000) for {patterns.shape[1]:,} nodes")

    some = patterns[:, ::SHARE]
    history = StressHistory(np.arange(INSTANTS) * 1.0, some, weights, extremes=extreme_instants(weights, [some]))
    table = FatigueTable.of(StressLife(STRENGTH, -1 / SLOPE), MeanStress("goodman", ULTIMATE), None)
    ours, nodes = damage_at(history, np.arange(some.shape[1]), table, "normal"), some.swapaxes(0, 1)
    _, own_way = timed(abs_max_principal(*(weights @ node)[:, [0, 1, 2, 3, 5, 4]].T) for node in nodes)
    theirs, with_planes = timed(weights @ (node @ plane) for node, plane in zip(nodes, ours.readings, strict=True))
    difference = np.abs(theirs / ours.damage - 1).max()
    print(f"pyLife: {own_way:.0f} s, which is {own_way / seconds:.1f} times as long (3)")
    print(f"pyLife, given the planes: {with_planes:.0f} s, which is {with_planes / seconds:.1f} times as long")
    print(f"the lives differ by {difference:.1e}")
    return int(difference > 1e-6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
