"""Partitions, cell scores and the estimate of q. Arrays in, arrays out."""

from localdep.statistic.columns import Columns, pack_columns
from localdep.statistic.estimate import Cells, estimate_pair, estimate_pairs, estimate_q
from localdep.statistic.partition import Partition, make_partition
from localdep.statistic.regions import METHODS, Regions, make_regions
from localdep.statistic.scores import Axes, make_axes, make_axis

__all__ = [
    "METHODS",
    "Axes",
    "Cells",
    "Columns",
    "Partition",
    "Regions",
    "estimate_pair",
    "estimate_pairs",
    "estimate_q",
    "make_axes",
    "make_axis",
    "make_partition",
    "make_regions",
    "pack_columns",
]
