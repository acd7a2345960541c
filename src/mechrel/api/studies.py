"""Runs a whole study in the calling process."""

from collections.abc import Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mechrel.api.result import StudyResult, read_result
from mechrel.compute.threads import using_threads
from mechrel.errors import InputError
from mechrel.progress import shown
from mechrel.stages.folder import WORK, is_published
from mechrel.stages.in_process import run_plan
from mechrel.stages.plan import planned
from mechrel.stages.publish import publish
from mechrel.study.load import LoadedStudy, checked, load, load_mapping


def load_study(path_or_dict: str | PathLike[str] | Mapping[str, Any]) -> LoadedStudy:
    """Read a study and check its keys, without meshing or solving.

    Parameters
    ----------
    path_or_dict
        A YAML file, whose paths start at its own folder; or a dictionary with the same sections, whose paths start
        at the current folder.

    Returns
    -------
    LoadedStudy
        The study, to be handed to `run_study`.

    Raises
    ------
    MechrelError
        If the study is wrong. The message names the key and the mend.
    """
    if isinstance(path_or_dict, Mapping):
        return load_mapping(path_or_dict)
    if not isinstance(path_or_dict, str | PathLike):
        raise InputError(f"a study is the path of a YAML file or a dictionary, not a {type(path_or_dict).__name__}.")
    return load(Path(path_or_dict))


def run_study(
    study: LoadedStudy | str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    progress: bool = True,
) -> StudyResult:
    """Run a study in this process, on one core. The numbers are those that `mechrel run` gives.

    Parameters
    ----------
    study
        What `load_study` returned, or anything that it takes. The files that it names are read as they are now.
    out
        A results folder, as for `mechrel run --out`. It gets the report and keeps every solve, so that a later run
        repeats only what has changed. Without it nothing is kept.
    progress
        Whether to print how far the run has come, on standard error.

    Returns
    -------
    StudyResult
        The answers, in the study's units.

    Raises
    ------
    MechrelError
        If the study is wrong, or a solve fails and `design.on_failure` does not allow for that.
    """
    loaded = checked(study.source) if isinstance(study, LoadedStudy) else load_study(study)

    with ExitStack() as stack:
        if out is None:
            temporary = stack.enter_context(TemporaryDirectory(prefix="mechrel-"))
            folder = Path(temporary).absolute()
        else:
            folder = Path(out).absolute()
        plan, _ = stack.enter_context(planned(loaded, folder, cores=1))
        if progress:
            stack.enter_context(shown())
        stack.enter_context(using_threads())

        run_plan(plan, folder / WORK, loaded.source)
        if out is None:
            return read_result(plan, folder / WORK, folder=None)
        if not is_published(folder):
            publish(plan, folder)
        return read_result(plan, folder / WORK, Path(out))
