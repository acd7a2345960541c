"""Lines that tell the user how far a long stage has come."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

log = logging.getLogger("mechrel")

_Item = TypeVar("_Item")
_QUIET_SECONDS = 5.0


def counted(items: Sequence[_Item], what: str) -> Iterator[_Item]:
    said = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - said > _QUIET_SECONDS:
            said = time.monotonic()
            log.info(f"{what}: {done} of {len(items)}")
