"""The groups of a screen: their rows, their order and their columns in the table."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from localdep.formula import Design

COLUMNS = (
    "x",
    "y",
    "n",
    "statistic",
    "pvalue",
    "pvalue_adjusted",
    "reject",
    "pattern",
    "share_positive",
    "share_negative",
    "spearman",
    "status",
)


def group_rows(design: Design) -> list[np.ndarray]:
    """List the row positions of each group, in an order of groups that row order cannot change."""
    codes = design.group_codes
    if not design.groupers:
        return [np.arange(len(codes))]
    ends = np.cumsum(np.bincount(codes + 1, minlength=1))
    groups = np.split(np.argsort(codes, kind="stable"), ends[:-1])[1:]  # the first has code -1
    first_rows = np.array([rows[0] for rows in groups], int)
    keys = [_order(grouper.values.iloc[first_rows]) for grouper in design.groupers]
    return [groups[i] for i in np.lexsort(keys[::-1])]


def group_headers(design: Design) -> list[Hashable]:
    """Name the group columns. One whose label the table needs for itself gets a suffix."""
    taken = {*COLUMNS, *(grouper.name for grouper in design.groupers)}
    headers = []
    for grouper in design.groupers:
        header = grouper.name
        if header in COLUMNS or header in headers:
            while header in taken:
                header = f"{header}_group"
            taken.add(header)
        headers.append(header)
    return headers


def _order(values: pd.Series) -> np.ndarray:
    try:
        return pd.factorize(values, sort=True)[0]
    except TypeError:  # labels of several types
        return pd.factorize(values.map(repr), sort=True)[0]
