"""Many pairs of a table at once."""

from typing import TYPE_CHECKING, Any

from localdep.screening.lookup import inspect_pair, is_approximate, pair_columns
from localdep.screening.pairs import test_pairs
from localdep.screening.selection import local_dependence_classif, local_dependence_scores
from localdep.screening.table import pairs_matrix

if TYPE_CHECKING:
    from localdep.screening.plot import plot_pairs

__all__ = [
    "inspect_pair",
    "is_approximate",
    "local_dependence_classif",
    "local_dependence_scores",
    "pair_columns",
    "pairs_matrix",
    "plot_pairs",
    "test_pairs",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a screen does not import matplotlib.
    if name == "plot_pairs":
        from localdep.screening.plot import plot_pairs

        return plot_pairs
    raise AttributeError(f"module 'localdep.screening' has no attribute {name!r}")
