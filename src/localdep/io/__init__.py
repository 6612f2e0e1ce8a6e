"""Read a table from a file as people really save it, or say what is unclear about it."""

from localdep.io.options import ReadOptions
from localdep.io.table import Table, read_table

__all__ = ["ReadOptions", "Table", "read_table"]
