"""Traces beta against each constant under `curves`."""

from pathlib import Path

from mechrel.analysis.curves import trace
from mechrel.analysis.variants import Variants
from mechrel.stages.folder import final_learning, open_case
from mechrel.storage import write_tree


def run(folder: Path) -> None:
    case = open_case(folder)
    variants = Variants(case, final_learning(case))
    curves = {constant: trace(variants, constant) for constant in case.study.curves}
    write_tree(folder / "curves.npz", {"curves": curves, "extra_solves": variants.extra_solves})
