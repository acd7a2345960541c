"""Solves the nominal and design points again on a finer mesh."""

from dataclasses import asdict
from pathlib import Path

from mechrel.analysis.answers import answer_from_tree
from mechrel.analysis.events import Events
from mechrel.analysis.mesh_error import estimate_mesh_error
from mechrel.stages.folder import final_learning, open_case
from mechrel.storage import read_tree, write_tree


def run(folder: Path) -> None:
    case = open_case(folder)
    learning = final_learning(case)
    answers = {key: answer_from_tree(tree) for key, tree in read_tree(folder / "reliability.npz")["answers"].items()}
    result, samples = estimate_mesh_error(Events(case, learning.samples, learning.surfaces), answers)
    write_tree(folder / "mesh_error.npz", {"result": result, "samples": [asdict(sample) for sample in samples]})
