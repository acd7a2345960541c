"""Fits the response surfaces. Enrichment goes on here while solves are quick, and goes to jobs when they are not."""

from pathlib import Path

from mechrel.analysis.learning import Learning, advance, jobs_for
from mechrel.analysis.solves import Solves
from mechrel.stages.folder import open_case
from mechrel.storage import read_tree, write_json, write_tree


def run(folder: Path, number: int) -> None:
    case = open_case(folder)
    solves = Solves(case)
    state = advance(solves, Learning.from_tree(read_tree(folder / f"round-{number - 1}.npz")) if number else Learning())
    while state.proposals and not jobs_for(case, state):
        state = advance(solves, state)
    write_tree(folder / f"round-{number}.npz", state.to_tree())
    write_json(folder / f"round-{number}.json", {"jobs": jobs_for(case, state), "proposals": state.proposals})
