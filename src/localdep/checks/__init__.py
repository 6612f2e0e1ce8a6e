"""Are the rows what the test assumes? These checks change no answer, only what is said of it."""

from localdep.checks.reach import reach_notes
from localdep.checks.rows import check_rows
from localdep.checks.shifts import check_shift
from localdep.checks.table import Table

__all__ = ["Table", "check_rows", "check_shift", "reach_notes"]
