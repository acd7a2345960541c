"""Whether the interval holds the truth on finite-element problems with exact answers, with default settings.

python benchmarks/mesh_error.py [SEEDS] [PART OF A NAME]
"""

import os
import sys
import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from exact_problems import problems

from mechrel import run_study


def run(task):
    (name, problem), seed = task
    with tempfile.TemporaryDirectory() as folder:
        result = run_study(
            problem.written_to(Path(folder)) | {"seed": zlib.crc32(f"{name} {seed}".encode())}, progress=False
        )
    answer, mesh = (result.limit_states | result.weakest_link)["g"], result.summary["mesh"]
    low, high = answer.interval
    row = (answer.pf / problem.pf, low <= problem.pf <= high, high / low if low else np.inf, bool(result.warnings))
    nodes = f"{mesh['nodes']:8,}{mesh['error']['sampling_nodes']:9,}{mesh['error']['nodes']:9,}"
    print(
        f"{name:30}{nodes}{result.solves:7}{row[0]:9.3f}{row[2]:7.3g}  {'yes' if row[1] else 'NO':5}",
        *result.warnings,
        flush=True,
    )
    return row


def main(seeds="1", part=""):
    chosen = [(name, problem) for name, problem in problems().items() if part in name]
    print(f"{'nodes:':30}   given  sampled   finest solves pf/truth   span  holds")
    with ProcessPoolExecutor(2) as pool:
        ratios, holds, spans, warned = np.array(list(pool.map(run, product(chosen, range(int(seeds)))))).T
    silent = np.sum((np.abs(np.log(ratios)) > np.log(2)) & (warned == 0))
    print(f"the interval holds the truth in {holds.sum():.0f} of {len(holds)} runs (target 95 %)")
    print(f"median span {np.median(spans):.2f} (under 1.3); worst error of pf {np.abs(ratios - 1).max():.0%}")
    print(f"{silent} runs are off by twice without a warning (0); {warned.sum():.0f} have a warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
