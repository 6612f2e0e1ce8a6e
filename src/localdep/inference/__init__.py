"""What the data say: the decision, effect sizes and the confidence band."""

from localdep.inference.decision import Decision, WideRegion, decide

__all__ = ["Decision", "WideRegion", "decide"]
