"""Partitions, cell scores and the estimate of q. Arrays in, arrays out."""

from localdep.statistic.estimate import estimate_q, make_axis
from localdep.statistic.partition import Partition, make_partition
from localdep.statistic.scales import METHODS, Scales, make_scales

__all__ = [
    "METHODS",
    "Partition",
    "Scales",
    "estimate_q",
    "make_axis",
    "make_partition",
    "make_scales",
]
