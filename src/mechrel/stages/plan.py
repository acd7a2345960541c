"""Lays a study out as folders for Snakemake to fill."""

import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mechrel.analysis.case import Case
from mechrel.errors import InputError
from mechrel.storage import read_json, write_if_changed, write_text
from mechrel.study.fields import plain
from mechrel.study.load import StudyFile, in_file, in_variant, load
from mechrel.study.schema import Study

WORK = "work"
PLAN = "plan.json"
WRITTEN = "written.json"
_OWN_NAMES = (
    WORK,
    "logs",
    "cases",
    "summary.json",
    "report.html",
    "samples.csv",
    "sweep.csv",
    "nominal.vtu",
    "risk.vtu",
)
_MOST_BATCHES = 40
_MOST_IN_A_BATCH = 250


def claim(out: Path) -> None:
    """Refuse a folder in which results would overwrite files that are not ours."""
    marker = out / WORK / ".mechrel"
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder for the results.")
    if not marker.exists():
        for name in _OWN_NAMES:
            if (out / name).exists() and not ((out / name).is_dir() and not any((out / name).iterdir())):
                raise InputError(
                    f"{out}: it holds '{name}', which mechrel did not write. Choose another folder for the results."
                )
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


def check_file(study_file: StudyFile, work: Path) -> None:
    """What can be checked at once; a study with fits is checked when they are made."""
    from mechrel.analysis.preflight import check_numbers

    with in_file(study_file.path, study_file.lines):
        for variant, study in study_file.studies.items():
            with in_variant(variant):
                if not study.fits:
                    check_numbers(Case(study, work))


def write_plan(study_file: StudyFile, out: Path, cores: int) -> dict[str, Any]:
    work = out / WORK
    folders: dict[str, dict[str, Any]] = {}
    cases = []
    for variant, study in study_file.studies.items():
        case = Case(study, work)
        with in_file(study_file.path, study_file.lines), in_variant(variant):
            for name, entry in _folders(case, cores).items():
                if name not in folders:
                    folders[name] = entry
                    write_if_changed(work / name / "study.json", json.dumps(plain(study), indent=1))
        cases.append({"name": variant.name, "settings": variant.settings, "folder": case.keys.case})
    publication = {
        "title": study_file.path.stem,
        "file": study_file.path.name,
        "is_sweep": study_file.is_sweep,
        "cases": cases,
    }
    if write_if_changed(work / "publication.json", json.dumps(publication, indent=1)) or not is_published(out):
        withdraw(out)
    plan = {"folders": folders, "cases": [case["folder"] for case in cases]}
    write_if_changed(work / PLAN, json.dumps(plan, indent=1))
    return plan


def is_published(out: Path) -> bool:
    listing = out / WORK / WRITTEN
    return listing.exists() and all((out / name).exists() for name in read_json(listing))


def withdraw(out: Path) -> None:
    """Take away the results of another study, so that they cannot pass for this one's."""
    listing = out / WORK / WRITTEN
    for name in read_json(listing) if listing.exists() else ():
        for path in (out / name, *(out / name).parent.glob(f".*.partial.{Path(name).name}")):
            path.unlink(missing_ok=True)
        if (folder := (out / name).parent) != out and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    listing.unlink(missing_ok=True)


def _folders(case: Case, cores: int) -> dict[str, dict[str, Any]]:
    """Each stage's folder, with the folders that it needs."""
    study, keys = case.study, case.keys
    folders: dict[str, dict[str, Any]] = {}
    fits = [keys.fit(name) for name in study.fits]

    def fits_read(*sections: Any) -> list[str]:
        return [keys.fit(name) for name in case.names.fits_read(*sections)]

    def pools(*names: str | None) -> dict[str, int]:
        return {keys.pool(name): study.specimens[name].pool for name in names if name}

    for name, specimen in study.specimens.items():
        folders[keys.pool(name)] = {"fits": fits_read(specimen)}
    for name, fit in study.fits.items():
        folders[keys.fit(name)] = {
            "fits": fits_read(fit, fit.rests_on(study)),
            "pools": pools(getattr(fit, "specimen", None)),
        }
    mesh = keys.mesh if study.mesh else None
    inputs = [study.variables[name] for name in keys.model_variables + keys.law_variables]
    if mesh:
        folders[mesh] = {
            "fits": fits_read(study.mesh, [study.variables[n] for n in case.names.variables_read(study.mesh)])
        }
    if study.model:
        read = fits_read(study.model, study.responses, study.weakest_link, inputs, study.mesh)
        folders[keys.model] = {"mesh": mesh, "fits": fits, "design": keys.design}
        folders[keys.design] = {
            "mesh": mesh,
            "fits": read,
            "model": keys.model if study.model.learns else None,
            "batches": _batches(case, cores),
        }
        folders[keys.surfaces] = {"mesh": mesh, "fits": fits, "design": keys.design}
    folders[keys.case] = {
        "mesh": mesh,
        "fits": fits,
        "pools": pools(*study.specimens),
        "surfaces": keys.surfaces if study.model else None,
        "stages": _closing_stages(study),
    }
    return folders


def _closing_stages(study: Study) -> list[str]:
    wanted = {
        "weakest_link": study.weakest_link,
        "mesh_error": study.model and study.mesh and study.mesh.estimate_error,
        "curves": study.curves,
    }
    return [stage for stage, is_wanted in wanted.items() if is_wanted]


def _batches(case: Case, cores: int) -> int:
    """Chosen once for a folder, so that a run with other cores finds the same jobs. No answer depends on it."""
    from mechrel.analysis.samples import hypercube_size

    assert case.study.model is not None
    path = case.work / case.keys.design / "batches.json"
    if not path.exists():
        count = 1
        if case.study.model.solves_anywhere:
            rows = 1 + hypercube_size(case)
            wanted = case.study.design.parallel or (1 if case.study.model.is_cheap else cores)
            count = min(rows, max(wanted, min(math.ceil(rows / _MOST_IN_A_BATCH), _MOST_BATCHES)))
        write_text(path, str(count))
    return int(read_json(path))


def plan_for_snakemake(study: Path, out: Path, overrides: Mapping[str, Any], cores: int) -> dict[str, Any]:
    study_file = load(study, overrides)
    check_file(study_file, out / WORK)
    claim(out)
    hold_folder(out)
    return write_plan(study_file, out, cores)


_HELD: list[object] = []


def hold_folder(out: Path) -> int | None:
    """Wait until no other run uses the folder. The lock dies with the last process that has its descriptor."""
    try:
        import fcntl
    except ImportError:
        return None
    stream = (out / WORK / ".mechrel").open("a")
    _HELD.append(stream)
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print(f"Another run is using {out}; waiting for it to end.", file=sys.stderr, flush=True)
        fcntl.flock(stream, fcntl.LOCK_EX)
    except OSError:  # a file system without locks; every file is still written whole
        return None
    return stream.fileno()
