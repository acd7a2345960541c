"""Runs one job with its log file, and turns whatever stops it into one line for the user."""

import errno
import gc
import logging
from collections.abc import Callable
from pathlib import Path

from mechrel.compute.threads import using_threads
from mechrel.errors import MechrelError
from mechrel.progress import log

PREFIX = "[mechrel] "
ERROR = "error: "
DISK_FULL = "the disk is full. Free some space and run the same command again; finished solves are kept."


def run_logged(stage: str, log_file: str, action: Callable[[], None], threads: int = 1) -> int:
    """Returns the exit status."""
    gc.freeze()  # the imported modules never become garbage, and searching them costs a job half a second
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter(PREFIX + "%(message)s"))
    terminal.setLevel(logging.INFO)
    log.addHandler(terminal)
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False
    try:
        Path(log_file).parent.mkdir(parents=True, exist_ok=True)
        record = logging.FileHandler(log_file, encoding="utf-8")
        record.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        logging.getLogger().addHandler(record)
        logging.captureWarnings(True)
        log.debug(f"{stage} starts")
        with using_threads(threads):
            action()
        log.debug(f"{stage} ends")
        return 0
    except MechrelError as error:
        message = str(error)
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        message = f"the stage '{stage}' ran out of memory. Coarsen the mesh, or run with fewer cores."
    except Exception as error:
        log.debug("the stage failed", exc_info=True)
        message = f"the stage '{stage}' met a fault in mechrel itself ({error!r}). Please report it with {log_file}."
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            message = DISK_FULL
    log.error(ERROR + " ".join(message.split()))
    return 1
