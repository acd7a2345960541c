"""Runs Snakemake through its command line, and passes on only what the user needs of its output."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from mechrel import resources
from mechrel.compute.threads import available_cores
from mechrel.errors import MechrelError
from mechrel.stages.folder import is_published
from mechrel.stages.logged import DISK_FULL, ERROR, PREFIX
from mechrel.stages.plan import planned
from mechrel.study.load import Source, load


def launch(study: Path, out: Path, cores: int | None, profile: str | None) -> None:
    """Run a study file into the folder `out`. Without `cores` it uses all, or leaves that to the `profile`."""
    loaded = load(study)
    available = available_cores()
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(resources.ROOT / "Snakefile")]
    command += ["--directory", str(out.resolve()), "--config", "planned=1"]
    command += ["--workflow-profile", str(resources.ROOT / "profiles" / "default")]
    command += ["--cores", str(cores or available)] if cores or not profile else []
    command += ["--profile", _profile(profile)] if profile else []
    with planned(loaded, out, cores or available, is_local=not profile) as (_, lock):
        if is_published(out):
            print("Nothing has changed since the last run.", file=sys.stderr)
        else:
            _run_snakemake(command, out, lock, loaded.source)


def _run_snakemake(command: list[str], out: Path, lock: int | None, source: Source) -> None:
    (out / "logs").mkdir(exist_ok=True)
    log = out / "logs" / "snakemake.log"
    earlier = _states_of_logs(out)
    status, said = _relay(command, lock, log)
    if status or not is_published(out):
        # On a cluster a job's words reach its log alone. Snakemake may have begun that anew, or let it grow.
        changed = [path for path, state in _states_of_logs(out).items() if state != earlier.get(path)]
        last_lines = (
            path.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2] for path in changed
        )
        said = said or [line.partition(ERROR)[2] for line in last_lines if ERROR in line[:40]]
        raise MechrelError(source.placed(said[0]) if said else _unexplained(log))


def _states_of_logs(out: Path) -> dict[Path, tuple[int, int]]:
    paths = sorted(path for path in (out / "logs").rglob("*.log") if path.name != "snakemake.log")
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in paths}


def _profile(name: str) -> str:
    shipped = resources.ROOT / "workflow" / "profiles" / Path(name).name
    if Path(name).is_dir():
        return str(Path(name).resolve())
    return str(shipped) if shipped.is_dir() else name


def _relay(command: list[str], lock: int | None, log: Path) -> tuple[int, list[str]]:
    errors, interrupted = [], []
    started: list[subprocess.Popen[str]] = []

    def interrupt(*_: object) -> None:
        interrupted.append(True)
        if not started:
            sys.exit(130)
        started[0].send_signal(signal.SIGINT)

    # Before Snakemake starts: in a script's background job SIGINT is ignored, and Snakemake would inherit that.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    with (
        log.open("w", encoding="utf-8") as record,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            encoding="utf-8", errors="replace", pass_fds=() if lock is None else (lock,),
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        ) as snakemake,
    ):  # fmt: skip
        started.append(snakemake)
        for line in snakemake.stdout or ():
            record.write(line)
            if line.startswith(PREFIX + ERROR):
                errors.append(line.removeprefix(PREFIX + ERROR).strip())
            elif line.startswith(PREFIX):
                print(line.removeprefix(PREFIX), end="", file=sys.stderr, flush=True)
    if interrupted:
        print("Stopped. Run the same command to go on; finished solves are kept.", file=sys.stderr)
        sys.exit(130)
    return snakemake.returncode, errors


def _unexplained(log: Path) -> str:
    text = log.read_text(encoding="utf-8")
    if "No space left on device" in text:
        return DISK_FULL
    last = [line.strip() for line in text.splitlines() if "rror" in line or "Killed" in line][-3:]
    return f"Snakemake stopped: {' '.join(last)[:400]} See {log}; the same command goes on from here."
