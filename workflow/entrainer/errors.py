"""The one exception and the one warning that users see."""

import difflib
import warnings
from collections.abc import Iterable


class EntrainerError(Exception):
    """A request that cannot be met. The message names the cause and the next step."""


class EntrainerWarning(UserWarning):
    """A result that stands, with a caveat."""


def warn(message: str) -> None:
    warnings.warn(message, EntrainerWarning, stacklevel=3)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name nearest to a misspelt one, or with the first few."""
    names = list(known)
    by_lower_case = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "None is defined."
    return f"Known: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
