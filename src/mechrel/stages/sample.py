"""Checks the model against its mesh, and draws the hypercube."""

from pathlib import Path

from mechrel.analysis.preflight import check_model, check_numbers
from mechrel.analysis.samples import first_rows
from mechrel.stages.folder import open_case
from mechrel.storage import write_json


def run(folder: Path) -> None:
    case = open_case(folder)
    check_numbers(case)
    check_model(case)
    write_json(folder / "design.json", first_rows(case))
