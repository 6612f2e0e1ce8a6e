"""The released import path of the confidence band."""

from localdep.inference.band import ConfidenceBand, confidence_band

__all__ = ["ConfidenceBand", "confidence_band"]
