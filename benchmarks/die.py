"""The die of the first release, with its mesh error in the interval, beside that release itself on two cores.

    python benchmarks/die.py

It needs this checkout's git history. Both versions run the same file with the same libraries, after a first run that
compiles their kernels. The release solves once on a finer mesh, and leaves that error out of its interval.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from calculix import measured

from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.sweep import merge

ROOT, RELEASE = Path(__file__).resolve().parents[1], "3d66604"
COARSE = {"mesh": {"parameters": {"size": 40, "fillet_size": 4}, "estimate_error": False}, "curves": None}


def run(folder, source, name, study, cores):
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    command = ["env", f"PYTHONPATH={source / 'src'}", sys.executable, "-m", "mechrel", "run", "study.yaml"]
    return measured([*command, "--out", name, "--cores", str(cores)], folder)[0]


def stresses(folder):
    with (folder / "samples.csv").open() as stream:
        return np.array(
            [[float(row[name]) for name in ("fillet_range", "fillet_peak")] for row in csv.DictReader(stream)]
        )


def main(folder):
    (release := folder / "release").mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "x"], cwd=release, input=archive, check=True)
    die = merge(read_yaml(release / "config" / "config.yaml")[0], {"mesh": {"estimate_error": True}})
    plain = merge(die, {"mesh": {"estimate_error": False}, "curves": None, "limit_states": None})
    whole, one_more = [], []
    for name, source in (("release", release), ("now", ROOT)):
        subprocess.run([sys.executable, "-m", "compileall", "-q", source / "src"], check=True)
        few = merge(plain, {"design": {"samples": 10}})
        run(folder, source, f"{name}-warm", merge(few, COARSE), 2)
        whole.append(run(folder, source, f"{name}-whole", die, 2))
        run(folder, source, f"{name}-samples", few, 2)
        logs = (folder / f"{name}-samples" / "logs" / "solve").glob("*.log")
        lines = [line.split() for log in logs for line in log.read_text().splitlines() if " solved " in line]
        one_more.append(np.mean([float(words[words.index("in") + 1]) for words in lines]))
    print(f"the whole study: {whole[1]:.0f} s for {whole[0]:.0f} s, or {whole[1] / whole[0]:.2f} (target 0.6)")
    ours, theirs = (stresses(folder / f"{name}-samples")[:11] for name in ("now", "release"))
    print(
        f"one more solve: {one_more[1]:.2f} s for {one_more[0]:.2f} s, "
        f"or {one_more[0] / one_more[1]:.1f} times faster (5); "
        f"the stresses differ by {np.abs(ours / theirs - 1).max():.1e} at most (1e-3)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
