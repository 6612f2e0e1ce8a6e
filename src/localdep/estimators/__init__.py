"""The scikit-learn faces of the test."""

from importlib import import_module
from typing import Any

from localdep.estimators.calibrator import SurfaceCalibrator
from localdep.estimators.local_dependence import LocalDependenceTest

__all__ = ["LocalDependenceTest", "SurfaceCalibrator"]


def __getattr__(name: str) -> Any:
    if name != "local_dependence_scores":  # a released import path
        raise AttributeError(f"module 'localdep.estimators' has no attribute {name!r}")
    return import_module("localdep.screening").local_dependence_scores
