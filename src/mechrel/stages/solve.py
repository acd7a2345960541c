"""Solves one batch of the hypercube."""

from pathlib import Path

from mechrel.analysis.samples import evaluate_all
from mechrel.analysis.solves import Solves
from mechrel.stages.folder import open_case
from mechrel.storage import read_json, write_json


def run(folder: Path, batch: int) -> None:
    batches = read_json(folder / "batches.json")
    rows = read_json(folder / "design.json")[batch::batches]
    samples = evaluate_all(Solves(open_case(folder)), rows, "design", f"solves, batch {batch + 1} of {batches}")
    write_json(folder / f"batch-{batch}.json", [sample.key for sample in samples])
