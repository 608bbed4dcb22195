"""Progress lines for long computations, on the `entrainer` logger."""

import logging
import time
import warnings

from entrainer.errors import EntrainerWarning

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


def show_plainly(label: str = "") -> None:
    """Send progress and entrainer's warnings to standard error as single lines."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"{label}%(message)s"))
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: object) -> None:
        if issubclass(category, EntrainerWarning):
            logger.warning("warning: %s", message)
        else:
            usual(message, category, *place)  # type: ignore[arg-type]

    warnings.showwarning = show  # type: ignore[assignment]
