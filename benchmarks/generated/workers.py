"""Runs studies in processes that live on, so that the imports and the kernels are paid for once."""

import os
import signal
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

from generated.outcome import Outcome, Verdict, run
from generated.study import Study

GRACE_SECONDS = 30


class OutOfTime(BaseException):
    """It is no Exception, so that the run cannot take it for a failed solve."""


def _give_up(*_: object) -> None:
    raise OutOfTime


def _start_worker() -> None:
    signal.signal(signal.SIGPROF, _give_up)
    # OpenCASCADE prints a banner for each STEP file that it writes, which would break up the table.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _run_within(study: Study, folder: Path, seconds: float) -> Outcome:
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, seconds)
    # Python cannot handle that signal while compiled code runs on. This one has no handler, and ends the process.
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds + GRACE_SECONDS)
    try:
        return run(study, folder)
    except OutOfTime:
        return Outcome(study, Verdict.TOO_SLOW, time.process_time() - start)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _new_worker() -> ProcessPoolExecutor:
    """A pool of one, so that a process that dies takes only its own study with it."""
    return ProcessPoolExecutor(1, get_context("spawn"), initializer=_start_worker)


def outcomes_of(studies: Iterable[Study], processes: int, seconds: float, folder: Path | None) -> Iterator[Outcome]:
    """Each outcome as its study ends, after at most `seconds` of processor time. A `folder` keeps the studies."""
    idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
    for _ in range(processes):
        idle.put(_new_worker())

    def run_on_a_worker(study: Study, parent: Path) -> Outcome:
        worker = idle.get()
        try:
            return worker.submit(_run_within, study, parent / str(study.number), seconds).result()
        except BrokenProcessPool:
            worker = _new_worker()
            return Outcome(study, Verdict.CRASHED, 0.0, ("The process died, or hung in compiled code.",))
        finally:
            idle.put(worker)

    with TemporaryDirectory() as scratch:
        threads = ThreadPoolExecutor(processes)
        try:
            running = [threads.submit(run_on_a_worker, study, folder or Path(scratch)) for study in studies]
            for ended in as_completed(running):
                yield ended.result()
        finally:
            threads.shutdown(cancel_futures=True)
            while not idle.empty():
                idle.get().shutdown()
