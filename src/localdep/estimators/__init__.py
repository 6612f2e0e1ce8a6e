"""The scikit-learn faces of the test."""

from localdep.estimators.calibrator import SurfaceCalibrator
from localdep.estimators.local_dependence import LocalDependenceTest

__all__ = ["LocalDependenceTest", "SurfaceCalibrator"]
