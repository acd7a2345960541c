"""Solves the nominal point and a few samples, and stores the preconditioners and bases that all batches share."""

from pathlib import Path

from mechrel.analysis.samples import first_rows
from mechrel.analysis.solves import Solves
from mechrel.stages.folder import open_case
from mechrel.storage import write_json


def run(folder: Path) -> None:
    case = open_case(folder)
    Solves(case).train(first_rows(case))
    write_json(folder / "prepared.json", {})
