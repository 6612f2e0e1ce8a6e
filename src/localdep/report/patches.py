"""The patches of a fitted test, as rows and as words."""

import pandas as pd

from localdep.inference.patches import Patch
from localdep.report.evidence import describe_range
from localdep.report.regions import Region
from localdep.report.result import Result
from localdep.report.wording import counted, format_expected


def patches_table(result: Result) -> pd.DataFrame:
    """Give the patches in data values. ``LocalDependenceTest.patches`` describes the columns."""
    dtypes = dict.fromkeys(Patch._fields, "int64") | {"expected": "float64", "pvalue": "float64"}
    table = pd.DataFrame(result.patches, columns=list(Patch._fields)).astype(dtypes)
    for side, column in (("x", result.x), ("y", result.y)):
        for end in (f"{side}_low", f"{side}_high"):
            table[end] = column.levels[table[end].to_numpy()]
    return table


def describe_counts(result: Result, parts: list[Region], pvalue: str) -> str:
    """Describe a box that the scan flagged, or the two cells that stand for its grid."""
    told = [_describe(result, part.patch) for part in parts if part.patch]
    if parts[0].scale == "box":
        return f"Rows {'crowd' if parts[0].sign > 0 else 'are scarce'} where {told[0]} ({pvalue})."
    return (
        f"A grid of counts departs from independence as a whole ({pvalue}). It is fullest where "
        f"{told[0]}. It is emptiest where {told[1]}."
    )


def _describe(result: Result, patch: Patch) -> str:
    x, y = describe_range(result.x, *patch[1:3]), describe_range(result.y, *patch[3:5])
    rows = counted(patch.observed, "row")
    return f"{x} and {y}: {rows}, against {format_expected(patch.expected)} expected"
