"""Maps each weakest link over the elements."""

from pathlib import Path

from mechrel.analysis.events import Events
from mechrel.analysis.link_results import describe_link
from mechrel.analysis.solves import Solves
from mechrel.stages.folder import final_learning, open_case
from mechrel.storage import write_tree


def run(folder: Path) -> None:
    case = open_case(folder)
    learning, solves = final_learning(case), Solves(case)
    events = Events(case, learning.samples, learning.surfaces)
    write_tree(
        folder / "weakest_link.npz", {link: describe_link(solves, events, link) for link in case.study.weakest_link}
    )
