"""`python -m mechrel.stages STAGE LOG OUTPUT [NUMBER ...]`: what each Snakemake rule runs."""

import errno
import logging
import os
import sys
from importlib import import_module
from pathlib import Path

PREFIX = "[mechrel] "
ERROR = "error: "


def main(stage: str, log_file: str, output: str, *numbers: str) -> int:
    # One thread a job: Snakemake hands out the cores, and sums then round alike on any machine size.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    from mechrel.errors import MechrelError
    from mechrel.progress import log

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
        module = import_module(f"mechrel.stages.{stage}")
        log.debug(f"{stage} starts")
        module.run(Path(output).parent, *map(int, numbers))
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
            message = "the disk is full. Free some space and run the same command again; finished solves are kept."
    log.error(ERROR + " ".join(message.split()))
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
