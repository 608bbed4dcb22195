"""Progress lines for long computations, on the `entrainer` logger."""

import logging
import time

logger = logging.getLogger("entrainer")
_QUIET_SECONDS = 5.0


class Progress:
    """Reports at most every few seconds, so that short work stays silent."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._last = time.monotonic()

    def __call__(self, status: str) -> None:
        if time.monotonic() - self._last >= _QUIET_SECONDS:
            self._last = time.monotonic()
            logger.info("%s: %s", self._task, status)
