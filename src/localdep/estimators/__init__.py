"""The scikit-learn faces of the test."""

from localdep.estimators.calibrator import SurfaceCalibrator
from localdep.estimators.local_dependence import LocalDependenceTest
from localdep.estimators.scores import local_dependence_scores

__all__ = ["LocalDependenceTest", "SurfaceCalibrator", "local_dependence_scores"]
