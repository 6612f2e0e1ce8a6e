"""From a row of a screen's table back to what stands behind it."""

import hashlib
import pickle
import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from localdep.calibration import Calibration
from localdep.calibration.cache import cached
from localdep.estimators import LocalDependenceTest
from localdep.formula import resolve
from localdep.formula.single import terms_of
from localdep.null.covariates import Covariate
from localdep.ranks import as_frame
from localdep.report.adjustment import listed
from localdep.screening.groups import COLUMNS, group_headers

_ATTRS = ("alpha", "by", "correction", "formula", "n_tests", "params")
_NEEDED = COLUMNS[: COLUMNS.index("status") + 1]


def inspect_pair(table: pd.DataFrame, df: Any, row: Hashable = 0) -> LocalDependenceTest:
    """What stands behind one row of a screen? Fit its pair exactly as the screen tested it.

    Parameters
    ----------
    table : DataFrame
        The result of `test_pairs`, or some of its rows.
    df : DataFrame
        The data that it was made from.
    row : label, default 0
        The row's label in the table's index, which sorting and filtering keep.

    Returns
    -------
    LocalDependenceTest
        Fitted with the row's terms, group, covariates and options, so that its ``pvalue_`` and
        ``strength_`` are the row's. Its flags are at the screen's `alpha`, without the correction.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> engine = load_ethanol()
    >>> table = test_pairs(engine, "log(NOx) ~ E + given(C)")
    >>> test = inspect_pair(table, engine)
    >>> bool(test.pvalue_ == table.loc[0, "pvalue"])
    True
    """
    check_table(table, "inspect_pair")
    return Screened(table, df).fit(row)


def pair_columns(table: pd.DataFrame, df: Any) -> Callable[[Hashable], tuple[pd.Series, pd.Series]]:
    """Which values did a row of the table test? To test them again, use `inspect_pair`.

    Parameters
    ----------
    table, df : DataFrame
        As in `inspect_pair`.

    Returns
    -------
    function
        From a row's label to its (x, y) Series: terms computed, the rows of its group only, and
        missing values still in place. They are indexed by position in `df`, and one that was
        tested as classes is an unordered Categorical.

    Warns
    -----
    UserWarning
        If the screen had covariates, which the two Series do not carry.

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
    if covariates := table.attrs.get("covariates"):
        warnings.warn(
            f"The screen was adjusted for {listed(covariates)}, and a test of these two columns "
            "alone is not. Use inspect_pair(table, df, row) for the test behind a row.",
            stacklevel=2,
        )
    return Screened(table, df).columns


def check_table(table: Any, caller: str) -> None:
    """Refuse anything but rows of a table from `test_pairs`, with its attrs."""
    if not isinstance(table, pd.DataFrame) or not set(_NEEDED) <= set(table.columns):
        raise TypeError(
            "The first argument must be the table from test_pairs, with all its columns, and the "
            f"second the data: {caller}(test_pairs(df), df)."
        )
    if not set(_ATTRS) <= set(table.attrs):
        raise ValueError(
            "This table has lost the attrs in which test_pairs records its formula, level and "
            "correction, as happens in a merge or a CSV file. Pass the original, or rows of it."
        )
    if table.empty:
        raise ValueError("The table has no rows, so there is nothing to show. Select more of them.")


def remember(calibration: Calibration | None) -> str | None:
    """Keep a supplied calibration for `inspect_pair`, and return a plain key for the attrs."""
    if calibration is None:
        return None
    key = hashlib.sha256(pickle.dumps(calibration)).hexdigest()[:16]
    cached(key, lambda: calibration)
    return key


def _forgotten() -> Calibration:
    raise ValueError(
        "The screen used a supplied calibration, which this process no longer remembers. Screen "
        "again, or pass the calibration to local_test."
    )


class UnknownRowError(KeyError, ValueError):
    """A label that the table's index does not have."""

    __str__ = ValueError.__str__  # without the quotes that a KeyError adds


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
        self._variables = {variable.name: variable for variable in self.design.variables}
        self._covariates = self.design.ranked_covariates()

    def columns(self, label: Hashable) -> tuple[pd.Series, pd.Series]:
        """Return a row's two variables within its group, indexed by position in the data."""
        in_group, row = np.ones(len(self.design.group_codes), bool), self._position(label)
        for header, grouper in zip(group_headers(self.design), self.design.groupers, strict=True):
            in_group &= grouper.values.isin([self.table[header].iloc[row]]).to_numpy(bool)
        x, y = (self._values(self.table[side].iloc[row])[in_group] for side in "xy")
        return x, y

    def tested(self, label: Hashable) -> tuple[pd.Series, pd.Series, list[Covariate]]:
        """Return a row's variables and covariates, if they have as many rows as it says."""
        x, y = self.columns(label)
        covariates = [each._replace(codes=each.codes[x.index]) for each in self._covariates]
        n = np.all([x.notna(), y.notna(), *(each.codes >= 0 for each in covariates)], 0).sum()
        if n != (expected := self.table["n"].iloc[self._position(label)]):
            raise ValueError(
                f"The table tested {x.name!r} and {y.name!r} on {expected:,} rows, but the data "
                f"have {n:,} complete rows for them. Pass the data that were screened."
            )
        return x, y, covariates

    def fit(self, label: Hashable) -> LocalDependenceTest:
        """Fit a row's pair with the screen's options."""
        (x, y, covariates), attrs = self.tested(label), self.table.attrs
        key = attrs.get("calibration")
        test = LocalDependenceTest(
            attrs["alpha"],
            nan_policy="omit",
            calibration=key and cached(key, _forgotten),
            given=[each.name for each in covariates] or None,
            **attrs["params"],
        )
        nominal = x.name in self.classes, y.name in self.classes
        terms = terms_of(self._variables[x.name], self._variables[y.name])
        test.fit_named(x, y, (x.name, y.name), (), covariates, nominal, terms, self.design.frame)
        test.result_ = replace(test.result_, has_outcome=self.design.ys is not None)
        return test

    def _values(self, name: Hashable) -> pd.Series:
        if name not in self._variables:
            raise ValueError(
                f"The table has a variable {name!r} that the data do not. Pass the data that "
                "were screened, and a table that still has the attrs from test_pairs."
            )
        values = self._variables[name].values.rename(name)
        return values.astype("category").cat.as_unordered() if name in self.classes else values

    def _position(self, label: Hashable) -> int:
        if not (pd.api.types.is_hashable(label) and label in self.table.index):
            raise UnknownRowError(
                f"The table has no row labelled {label!r:.60}. Rows go by the labels in "
                "table.index, so the first of a filtered table is table.index[0]."
            )
        row = self.table.index.get_loc(label)
        if not isinstance(row, int | np.integer):
            raise ValueError(f"Several rows are labelled {label!r}. Call reset_index(drop=True).")
        return int(row)


def is_approximate(table: pd.DataFrame) -> pd.Series:
    """Which rows' p-values come from a formula, not from a count?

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
