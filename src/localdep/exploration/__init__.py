"""A table in one call: its columns taken, screened, and told as a few distinct findings."""

from localdep.exploration.result import Exploration
from localdep.exploration.steps import explore

__all__ = ["Exploration", "explore"]
