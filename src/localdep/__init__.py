"""Find whether, where and in which direction two variables are dependent."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from localdep.compat import ImportWatcher

if TYPE_CHECKING:
    from localdep.calibration import Calibration, calibrate
    from localdep.estimators import (
        LocalDependenceTest,
        SurfaceCalibrator,
    )
    from localdep.exploration import Exploration, explore
    from localdep.formula import FormulaError, local_test
    from localdep.io import read_table
    from localdep.plotting import LocalDependenceDisplay
    from localdep.screening import (
        inspect_pair,
        local_dependence_classif,
        local_dependence_scores,
        pairs_matrix,
        plot_pairs,
        test_pairs,
    )

__version__ = "0.3.0"

sys.meta_path.insert(0, ImportWatcher())

__all__ = [
    "Calibration",
    "Exploration",
    "FormulaError",
    "LocalDependenceDisplay",
    "LocalDependenceTest",
    "SurfaceCalibrator",
    "calibrate",
    "explore",
    "inspect_pair",
    "local_dependence_classif",
    "local_dependence_scores",
    "local_test",
    "pairs_matrix",
    "plot_pairs",
    "read_table",
    "test_pairs",
]

# Names load on first use, so that `import localdep` and `localdep --help` wait for no dependency.
_HOME = {
    "Calibration": "calibration",
    "Exploration": "exploration",
    "FormulaError": "formula",
    "LocalDependenceDisplay": "plotting",
    "LocalDependenceTest": "estimators",
    "SurfaceCalibrator": "estimators",
    "calibrate": "calibration",
    "explore": "exploration",
    "inspect_pair": "screening",
    "local_dependence_classif": "screening",
    "local_dependence_scores": "screening",
    "local_test": "formula",
    "pairs_matrix": "screening",
    "plot_pairs": "screening",
    "read_table": "io",
    "test_pairs": "screening",
}


def __getattr__(name: str) -> Any:
    if name in ("datasets", "io"):
        return import_module(f"localdep.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'localdep' has no attribute {name!r}")
    return getattr(import_module(f"localdep.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "datasets"})
