"""The patches of a fitted test, one row each."""

import pandas as pd

from localdep.inference.patches import Patch
from localdep.report.result import Result


def patches_table(result: Result) -> pd.DataFrame:
    """Give the patches in data values. ``LocalDependenceTest.patches`` describes the columns."""
    dtypes = dict.fromkeys(Patch._fields, "int64") | {"expected": "float64", "pvalue": "float64"}
    table = pd.DataFrame(result.patches, columns=list(Patch._fields)).astype(dtypes)
    for side, column in (("x", result.x), ("y", result.y)):
        for end in (f"{side}_low", f"{side}_high"):
            table[end] = column.levels[table[end].to_numpy()]
    return table
