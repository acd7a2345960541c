"""How often the truth lies outside the interval, when a strength is fitted to a few simulated specimens.

python benchmarks/few_specimens.py [DATA SETS]
"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.special import roots_hermitenorm

from mechrel import run_study

MODULUS, SCALE, STRESS, SCATTER = 10, 400, 150, 0.08


def true_pf():
    u, weights = roots_hermitenorm(60)
    return weights @ -np.expm1(-((STRESS * np.exp(SCATTER * u) / SCALE) ** MODULUS)) / weights.sum()


def interval(task):
    count, seed = task
    strengths = SCALE * np.random.default_rng([count, seed]).weibull(MODULUS, count)
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder) / "bars.csv").write_text("\n".join(map(str, ["strength", *strengths])))
        stress = {"distribution": "lognormal", "median": STRESS, "log_std": SCATTER}
        study = {
            "seed": seed,
            "fits": {"bars": {"law": "weibull", "file": str(table)}},
            "variables": {"strength": {"fit": "bars"}, "stress": stress},
            "limit_states": {"g": "strength - stress"},
        }
        return run_study(study, progress=False).limit_states["g"].interval


def main(sets="400"):
    with ProcessPoolExecutor(2) as pool:
        for count in (10, 30):
            low, high = np.array(list(pool.map(interval, product([count], range(int(sets)))))).T
            print(
                f"{count} specimens, {sets} data sets: the truth lies above the interval in "
                f"{np.mean(true_pf() > high):.2%} (at most 4 %), and below it in {np.mean(true_pf() < low):.2%}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
