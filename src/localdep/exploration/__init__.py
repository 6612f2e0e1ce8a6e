"""A table in one call: its columns taken, screened, and told as a few distinct findings."""

from localdep.exploration.result import Exploration
from localdep.exploration.steps import Options, explore, explore_table

__all__ = ["Exploration", "Options", "explore", "explore_table"]
