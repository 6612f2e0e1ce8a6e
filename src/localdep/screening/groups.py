"""The groups of a screen: their rows, their order and their columns in the table."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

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
    "approximate",
    "strength",
    "departure",
    "form",
    "x_split",
    "y_split",
)


def ungrouped(grouped: DataFrameGroupBy, by: Any) -> tuple[pd.DataFrame, list[Hashable]]:
    """Turn ``df.groupby(...)`` into its frame and the labels to group it by."""
    if by is not None:
        raise ValueError("The data are already grouped. Pass either df.groupby(...) or by=.")
    sizes, group = grouped.size(), grouped.ngroup().fillna(-1).to_numpy(int)
    if isinstance(sizes, pd.DataFrame):  # as_index=False
        sizes = sizes.set_index(sizes.columns[:-1].tolist())["size"]
    # The keys may be index levels or separate arrays, so they are rebuilt from the groups' labels.
    keys = sizes.index[sizes.to_numpy() > 0].to_frame(index=False)
    keys.columns = [f"group_{i}" if n is None else n for i, n in enumerate(sizes.index.names)]
    frame = grouped.head(len(group))  # without the rows that have no group
    keys = keys.take(group[group >= 0]).set_axis(frame.index)
    return pd.concat([frame.drop(columns=keys.columns, errors="ignore"), keys], axis=1), [*keys]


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
