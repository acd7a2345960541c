"""What every stage starts from: a folder that holds the resolved study."""

from pathlib import Path
from typing import Any

from mechrel.analysis.case import Case
from mechrel.storage import read_json, read_tree
from mechrel.study.schema import Study


def open_case(folder: Path) -> Case:
    return Case(Study.model_validate(read_json(folder / "study.json")), folder.parent)


def final_learning(case: Case) -> Any:
    from mechrel.analysis.learning import Learning

    if case.study.model is None:
        return Learning()
    folder, number = case.work / case.keys.surfaces, 0
    while read_json(folder / f"round-{number}.json")["jobs"]:
        number += 1
    return Learning.from_tree(read_tree(folder / f"round-{number}.npz"))
