"""Pictures of a fitted test and of a screen. matplotlib is imported only once one is drawn."""

from localdep.plotting.display import LocalDependenceDisplay
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.pairs_display import PairsDisplay

__all__ = ["LocalDependenceDisplay", "PairsDisplay", "ScreenLayout"]
