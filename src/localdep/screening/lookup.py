"""From a row of a screen's table back to what stands behind it."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from localdep.formula import resolve
from localdep.ranks import as_frame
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
        missing values still in place. They are indexed by position in `df`, and one that was
        tested as classes is an unordered Categorical.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> engine = load_ethanol()
    >>> table = test_pairs(engine, "log(NOx) ~ E + C")
    >>> x, y = pair_columns(table, engine)(0)
    >>> x.name, y.name
    ('E', 'log(NOx)')
    """
    return Screened(table, df).columns


class Screened:
    """The data of a screen, row by row of its table."""

    def __init__(self, table: pd.DataFrame, df: Any) -> None:
        # A table that was read from a file has lost its attrs, but its group columns come first.
        attrs, before_x = table.attrs, list(table.columns[: table.columns.get_loc("x")])
        by, given = attrs.get("by", before_x), attrs.get("given") or None
        self.table, self.classes = table, attrs.get("nominal", ())
        labels = [name for name in attrs.get("covariates", ()) if name in self.classes]
        labels = [name for name in labels if name in as_frame(df).columns]  # not terms
        self.design = resolve(attrs.get("formula"), df, by=by, given=given, nominal=labels)
        self._variables = {variable.name: variable.values for variable in self.design.variables}

    def group(self, label: Hashable) -> np.ndarray:
        """Mark the rows of the data that are in the group of a row of the table."""
        in_group, row = np.ones(len(self.design.group_codes), bool), self._position(label)
        for header, grouper in zip(group_headers(self.design), self.design.groupers, strict=True):
            in_group &= grouper.values.isin([self.table[header].iloc[row]]).to_numpy(bool)
        return in_group

    def columns(self, label: Hashable) -> tuple[pd.Series, pd.Series]:
        """Return a row's two variables, within its group."""
        in_group, row = self.group(label), self._position(label)
        x, y = (self._values(self.table[side].iloc[row])[in_group] for side in "xy")
        return x, y

    def _values(self, name: Hashable) -> pd.Series:
        if name not in self._variables:
            raise ValueError(
                f"The table has a variable {name!r} that the data do not. Pass the data that "
                "were screened, and a table that still has the attrs from test_pairs."
            )
        values = self._variables[name].rename(name)
        return values.astype("category").cat.as_unordered() if name in self.classes else values

    def _position(self, label: Hashable) -> int:
        row = self.table.index.get_loc(label)
        if not isinstance(row, int | np.integer):
            raise ValueError(f"Several rows are labelled {label!r}. Call reset_index(drop=True).")
        return int(row)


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
