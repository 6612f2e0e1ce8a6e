"""A fitted test as a table of regions, as plain words and as HTML."""

from localdep.report.regions import regions_table
from localdep.report.result import Result
from localdep.report.summary import Summary, summarize
from localdep.report.wording import describe_order

__all__ = ["Result", "Summary", "describe_order", "regions_table", "summarize"]
