"""What chance alone gives. Arrays in, arrays out."""

from importlib import import_module
from typing import Any

from localdep.null.choice import choose_null
from localdep.null.settings import MIN_ROWS, Settings

__all__ = ["MIN_ROWS", "Settings", "choose_null"]

# Released import paths of names that live in later layers.
_MOVED = {
    "Calibration": "calibration",
    "calibrate": "calibration",
    "clear_cache": "calibration",
    "Decision": "inference",
    "WideRegion": "inference",
    "decide": "inference",
    "Screen": "screening.loop",
    "screen": "screening.loop",
}


def __getattr__(name: str) -> Any:
    if name not in _MOVED:
        raise AttributeError(f"module 'localdep.null' has no attribute {name!r}")
    return getattr(import_module(f"localdep.{_MOVED[name]}"), name)
