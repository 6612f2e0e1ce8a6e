"""Files to DataFrames, as people really save them, and tables to files."""

from localdep.io.columns import dates_from_text
from localdep.io.notes import ReadNote
from localdep.io.table import read_table

__all__ = ["ReadNote", "dates_from_text", "read_table"]
