"""Solves one share of a round of enrichment."""

from pathlib import Path

from mechrel.analysis.samples import evaluate_all
from mechrel.analysis.solves import Solves
from mechrel.stages.folder import open_case
from mechrel.storage import read_json, write_json


def run(folder: Path, number: int, job: int) -> None:
    decision = read_json(folder / f"round-{number}.json")
    samples = evaluate_all(Solves(open_case(folder)), decision["proposals"][job :: decision["jobs"]], "enrichment")
    write_json(folder / f"enrich-{number}-{job}.json", [sample.key for sample in samples])
