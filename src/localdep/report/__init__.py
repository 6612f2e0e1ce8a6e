"""A fitted test as a table of regions, as plain words and as HTML."""

from localdep.report.result import Result

__all__ = ["Result"]
