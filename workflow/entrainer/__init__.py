"""Design periodic inputs that entrain limit-cycle oscillators. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entrainer.errors import EntrainerError, EntrainerWarning
from entrainer.version import __version__

if TYPE_CHECKING:
    from entrainer.models.loading import load
    from entrainer.models.oscillator import Oscillator
    from entrainer.reduction.reduce import phase_reduce
    from entrainer.storage import open_dataset, save

# Imported on first use, so that the command line and Snakemake start without numpy.
_HOMES = {
    "Oscillator": "models.oscillator",
    "load": "models.loading",
    "open_dataset": "storage",
    "phase_reduce": "reduction.reduce",
    "save": "storage",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'entrainer' has no attribute '{name}'")
    return getattr(import_module(f"entrainer.{_HOMES[name]}"), name)
