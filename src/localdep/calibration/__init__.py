"""A null distribution that is kept: `Calibration`, its cache and its file."""

from localdep.calibration.cache import clear_cache
from localdep.calibration.calibration import Calibration
from localdep.calibration.reuse import check_calibration
from localdep.calibration.routes import calibrate

__all__ = ["Calibration", "calibrate", "check_calibration", "clear_cache"]
