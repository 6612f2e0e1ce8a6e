"""The columns of a table, as the checks on its rows read them."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from localdep.ranks.order import plain_column

_MOST_COLUMNS = 100  # how many columns are read beside those that are tested
_DATES = ("datetime64", "datetime", "date", "period")
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d\b")
_TIME_NAME = re.compile(
    r"t|(.*[\W_])?(date|datetime|timestamp)|time|year|yr|quarter|qtr|season|month|mon|week|weekday"
    r"|day|dow|hour|hr|minute|(day|week|month|hour)[\W_]?of.*|period|trial|wave|visit",
    re.IGNORECASE,
)


class Table(NamedTuple):
    """The variables that are tested, and the table that they come from.

    Attributes
    ----------
    codes : int array of shape (variables, rows)
        Dense ranks; -1 is missing.
    names : sequence of labels
    classes : sequence of int
        The positions of the variables that have no order.
    frame : DataFrame, optional
        Its other columns and its index may tell copies from chance, and name what sorts the rows.
    rows : int array, optional
        Where the rows of `codes` stand in `frame`, unless they are all of its rows.
    """

    codes: np.ndarray
    names: Sequence[Hashable]
    classes: Sequence[int] = ()
    frame: pd.DataFrame | None = None
    rows: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Table":
        """Keep the rows at these positions."""
        in_frame = rows if self.rows is None else self.rows[rows]
        return self._replace(codes=self.codes[:, rows], rows=in_frame)

    def columns(self, *, tested: bool) -> Iterator[tuple[Hashable, pd.Series]]:
        """Yield the frame's columns on these rows, with or without those that are tested."""
        skipped = set() if tested else set(self.names)
        for name, values in () if self.frame is None else columns_of(self.frame, skipped):
            yield name, values if self.rows is None else values.take(self.rows)


def columns_of(
    frame: pd.DataFrame, skipped: set[Hashable] | None = None
) -> Iterator[tuple[Hashable, pd.Series]]:
    """Yield the levels of a table's index, then its columns; of a wide table, the likely labels."""
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or values.dtype.kind not in "iu":  # else they are only row numbers
            yield "the index" if name is None else name, pd.Series(values)
    chosen = [at for at, name in enumerate(frame.columns.tolist()) if name not in (skipped or ())]
    if len(chosen) > _MOST_COLUMNS:
        is_float = [dtype.kind == "f" for dtype in frame.dtypes]
        chosen = sorted(chosen, key=is_float.__getitem__)[:_MOST_COLUMNS]
    for at in chosen:
        values = frame.iloc[:, at]
        yield frame.columns[at], plain_column(values) if values.dtype.kind in "iuf" else values


def is_dates(values: pd.Series) -> bool:
    """Are these dates, or text that starts with the year and the month?"""
    some = values.iloc[:100].dropna()
    if some.empty or infer_dtype(some) in _DATES:
        return not some.empty
    return all(isinstance(each, str) and _ISO_DATE.match(each) for each in some)


def names_a_time(name: Hashable) -> bool:
    """Is this the name of a time, or of a part of the calendar?"""
    return bool(_TIME_NAME.fullmatch(str(name)))


def codes_of(values: pd.Series, *, in_order: bool = True) -> np.ndarray:
    """Number any column's values; -1 where they are missing."""
    try:
        return pd.factorize(values, sort=in_order)[0]
    except (TypeError, ValueError, NotImplementedError):  # such as a column of lists
        return np.zeros(len(values), np.intp)
