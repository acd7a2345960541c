"""Fits one law to its test data."""

from pathlib import Path

from mechrel.analysis.fits import fitted
from mechrel.progress import log
from mechrel.stages.folder import open_case
from mechrel.storage import write_json


def run(folder: Path) -> None:
    case = open_case(folder)
    name = next(name for name in case.study.fits if case.keys.fit(name) == folder.name)
    log.debug(f"fitting {name}")
    write_json(folder / "fitted.json", fitted(case, name).parameters)
