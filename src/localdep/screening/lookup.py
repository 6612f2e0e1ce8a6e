"""From a row of a screen's table back to what stands behind it."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from localdep.formula import resolve
from localdep.screening.groups import group_headers


def pair_columns(table: pd.DataFrame, df: Any) -> Callable[[Hashable], tuple[pd.Series, pd.Series]]:
    """Which values did a row of the table test?

    Parameters
    ----------
    table : DataFrame
        The result of `test_pairs`, or some of its rows.
    df : DataFrame
        The data that it was made from.

    Returns
    -------
    function
        From a row's label to its (x, y) Series: terms computed, the rows of its group only, and
        missing values still in place. They are indexed by position in `df`.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> engine = load_ethanol()
    >>> table = test_pairs(engine, "log(NOx) ~ E + C", n_resamples=999)
    >>> x, y = pair_columns(table, engine)(0)
    >>> x.name, y.name
    ('E', 'log(NOx)')
    """
    # A table that was read from a file has lost its attrs, but its group columns come first.
    before_x = list(table.columns[: table.columns.get_loc("x")])
    design = resolve(table.attrs.get("formula"), df, by=table.attrs.get("by", before_x))
    variables = {variable.name: variable.values for variable in design.variables}
    groupers = list(zip(group_headers(design), design.groupers, strict=True))

    def columns(label: Hashable) -> tuple[pd.Series, pd.Series]:
        row = table.index.get_loc(label)
        if not isinstance(row, int | np.integer):
            raise ValueError(f"Several rows are labelled {label!r}. Call reset_index(drop=True).")
        in_group = np.ones(len(design.group_codes), bool)
        for header, grouper in groupers:
            in_group &= grouper.values.isin([table[header].iloc[row]]).to_numpy(bool)
        names = [table[side].iloc[row] for side in "xy"]
        for name in names:
            if name not in variables:
                raise ValueError(
                    f"The table has a variable {name!r} that the data do not. Pass the data that "
                    "were screened, and a table that still has the attrs from test_pairs."
                )
        x, y = (variables[name][in_group].rename(name) for name in names)
        return x, y

    return columns


def is_approximate(table: pd.DataFrame) -> pd.Series:
    """Which rows' p-values come from a formula or the large-sample route, not from a count?

    `table` is the result of `test_pairs`, sorted or filtered at will: this is its column
    ``approximate``.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> is_approximate(test_pairs(load_ethanol(), "NOx ~ E", n_resamples=9999)).tolist()
    [True]
    """
    if "approximate" in table.columns:
        return table["approximate"].astype(bool)
    # Without the column, the attrs still have a mark for each original row label.
    marks, labels = table.attrs.get("approximate"), table.index.to_numpy()
    if marks is None or labels.dtype.kind != "i" or ((labels < 0) | (labels >= len(marks))).any():
        raise ValueError(
            "This table has lost its column 'approximate', and the attrs or the row labels that "
            "test_pairs gave it. Call is_approximate on the original table."
        )
    return pd.Series(np.array(list(marks))[labels] == "1", index=table.index, name="approximate")
