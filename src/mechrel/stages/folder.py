"""A results folder: which of its files are mechrel's, and one run in it at a time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mechrel.errors import InputError
from mechrel.results import read_summary
from mechrel.storage import read_json, write_json

WORK = "work"
# The list of the results that mechrel has written. It lies outside work/, which the user may delete.
_LISTING = ".mechrel.json"
_LOCK = f"{WORK}/.mechrel"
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


def claim(out: Path) -> None:
    """Make the folder ours. Refuses one in which results would overwrite files that mechrel did not write."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder for the results.")
    if not (out / _LISTING).exists():
        written = _written_by_the_first_release(out)
        for name in _OWN_NAMES if written is None else ():
            if (out / name).exists() and not ((out / name).is_dir() and not any((out / name).iterdir())):
                raise InputError(
                    f"{out}: it holds '{name}', which mechrel did not write. Choose another folder for the results."
                )
        write_json(out / _LISTING, written or [])
    (out / WORK).mkdir(exist_ok=True)


def _written_by_the_first_release(out: Path) -> list[str] | None:
    """That release kept its list under work/. Where that is gone, its summary tells what it wrote."""
    if (listing := out / WORK / "written.json").exists():
        return list(read_json(listing))
    try:
        summary = read_summary(out)
        folders = [f"{case['folder']}/" for case in summary.get("sweep", ())]
        names = ["summary.json", "report.html", "sweep.csv"] if folders else []
        for folder in folders or [""]:
            own = read_summary(out / folder)
            has_fields = bool(own["provenance"]["study"].get("model")) and bool(
                own["mesh"] or own["places"] or own["weakest_link"]
            )
            names += [folder + name for name in ("summary.json", "report.html", "samples.csv")]
            names += [folder + "nominal.vtu"] if has_fields else []
            names += [folder + "risk.vtu"] if own["weakest_link"] else []
        return [name for name in names if (out / name).resolve().is_relative_to(out.resolve())]
    except (InputError, KeyError, TypeError):
        has_run_here = (out / _LOCK).exists() or (out / "logs" / "snakemake.log").exists()
        return [] if has_run_here else None


def own_file(out: Path, name: str) -> Path:
    """The path for a result. It is listed before it is written, so that no file of ours is ever unaccounted for."""
    written = read_json(out / _LISTING)
    if name not in written:
        if (out / name).exists():
            raise InputError(f"the results folder holds '{name}', which mechrel did not write. Move it.")
        write_json(out / _LISTING, [*written, name])
    return out / name


def is_published(out: Path) -> bool:
    """Whether the results are all there. The summary is written last."""
    written = read_json(out / _LISTING)
    return "summary.json" in written and all((out / name).exists() for name in written)


def withdraw(out: Path) -> None:
    """Take away the results of another study, so that they cannot pass for this one's."""
    for name in read_json(out / _LISTING):
        for path in (out / name, *(out / name).parent.glob(f".*.partial.{Path(name).name}")):
            path.unlink(missing_ok=True)
        if (folder := (out / name).parent) != out and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    write_json(out / _LISTING, [])


@contextmanager
def held(out: Path) -> Iterator[int | None]:
    """Wait until no other run uses the folder. Gives the lock, which dies with the last process that has it."""
    with (out / _LOCK).open("a") as stream:
        descriptor: int | None = stream.fileno()
        try:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Another run is using {out}; waiting for it to end.", file=sys.stderr, flush=True)
            fcntl.flock(stream, fcntl.LOCK_EX)
        except (ImportError, OSError):  # a system without locks; every file is still written whole
            descriptor = None
        yield descriptor
