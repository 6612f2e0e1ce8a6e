"""What independence looks like, and the decision that follows. Arrays in, arrays out."""

from localdep.null.calibration import Calibration
from localdep.null.decision import Decision, WideRegion, decide
from localdep.null.routes import calibrate, clear_cache
from localdep.null.screen import Screen, screen
from localdep.null.settings import MIN_ROWS, Settings

__all__ = [
    "MIN_ROWS",
    "Calibration",
    "Decision",
    "Screen",
    "Settings",
    "WideRegion",
    "calibrate",
    "clear_cache",
    "decide",
    "screen",
]
