"""A fitted test as a table of regions, as plain words and as HTML."""

from localdep.report.regions import regions_table
from localdep.report.result import Result
from localdep.report.summary import Summary, summarize

__all__ = ["Result", "Summary", "regions_table", "summarize"]
