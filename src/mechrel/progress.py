"""Lines that tell the user how far a long stage has come."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

log = logging.getLogger("mechrel")

_Item = TypeVar("_Item")
_QUIET_SECONDS = 5.0


@contextmanager
def shown() -> Iterator[None]:
    """Print the lines on standard error meanwhile, and leave the caller's own logging as it was."""
    handler, level, propagates = logging.StreamHandler(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates


def counted(items: Sequence[_Item], what: str) -> Iterator[_Item]:
    """The `items`, with a line every few seconds on how many are done."""
    said = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - said > _QUIET_SECONDS:
            said = time.monotonic()
            log.info(f"{what}: {done} of {len(items)}")
