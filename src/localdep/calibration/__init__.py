"""A null distribution that is kept: `Calibration`, its cache and its file."""

from localdep.calibration.calibration import Calibration
from localdep.calibration.routes import calibrate, clear_cache

__all__ = ["Calibration", "calibrate", "clear_cache"]
