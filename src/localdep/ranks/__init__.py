"""Any column to ranks, tie blocks and a missing mask, and back to data values."""

from localdep.ranks.column import RankedColumn, rank_column, rank_or_classify
from localdep.ranks.containers import as_frame, as_series, is_misaligned, row_labels
from localdep.ranks.labels import natural_ranks
from localdep.ranks.order import UnorderedColumnError
from localdep.ranks.ratings import is_rating_scale

__all__ = [
    "RankedColumn",
    "UnorderedColumnError",
    "as_frame",
    "as_series",
    "is_misaligned",
    "is_rating_scale",
    "natural_ranks",
    "rank_column",
    "rank_or_classify",
    "row_labels",
]
