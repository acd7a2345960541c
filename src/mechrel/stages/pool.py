"""Meshes and solves one porous sub-volume."""

from pathlib import Path

from mechrel.analysis.specimens import sub_volume
from mechrel.progress import log
from mechrel.stages.folder import open_case
from mechrel.storage import write_json


def run(folder: Path, index: int) -> None:
    case = open_case(folder)
    name = next(name for name in case.study.specimens if case.keys.pool(name) == folder.name)
    facts = sub_volume(case, name, index)["facts"]
    log.info(
        f"{name}: sub-volume {index + 1} of {case.study.specimens[name].pool}, {facts['pores']} pores, "
        f"{facts['elements']:,} elements"
    )
    write_json(folder / f"piece-{index}.json", facts)
