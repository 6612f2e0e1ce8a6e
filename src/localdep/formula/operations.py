"""The allow-list: everything that a term can do to its values."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from localdep.formula.errors import Span
from localdep.ranks import is_rating_scale, rank_column
from localdep.ranks.order import EXACT_IN_FLOAT

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "log": np.log,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "radians": np.radians,
}
SUMMARIES = ("mean", "median")
SHIFTS = ("lag", "diff")
FUNCTIONS = (*ELEMENTWISE, *SUMMARIES, *SHIFTS, "I")
# What NumPy, pandas and Arrow raise between them when values do not suit an operation.
UNSUITABLE = (TypeError, ValueError, ArithmeticError, NotImplementedError, AttributeError)

_CALCULATIONS: dict[str, Callable[..., Any]] = ARITHMETIC | ELEMENTWISE | {"negative": np.negative}
_KEEP_INTEGERS = ("+", "-", "//", "%", "abs", "negative")
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


def on_constants(name: str, arguments: list[Any], span: Span) -> float:
    """Apply a function or operator to numbers, in floating point so that no power takes long."""
    if any(isinstance(argument, str) for argument in arguments):
        raise span.error(
            "Text in quotes can only be compared with a column, as in I(g == 'a'). "
            "The name of a column goes in back quotes."
        )
    if name in (*SUMMARIES, *SHIFTS):
        raise span.error(f"{name} needs a column, as in {name}(x).")
    if name in ("I", "negative"):
        return arguments[0] if name == "I" else -arguments[0]
    with np.errstate(all="ignore"):
        value = float((_CALCULATIONS | COMPARISONS)[name](*map(np.float64, arguments)))
    if not math.isfinite(value):
        raise span.error(
            f"{span.short} is {'undefined' if math.isnan(value) else 'too large'}. "
            "Use a finite number below 1e308."
        )
    return value


def apply(name: str, arguments: list[Any], periods: int, groups: np.ndarray) -> pd.Series:
    """Apply a function or operator to Series and constants, each group of rows on its own.

    Raises one of `UNSUITABLE` for values that it does not suit.
    """
    first = arguments[0]
    if name == "I":
        return first
    if name in COMPARISONS:
        return _compare(name, *arguments)
    if name in SUMMARIES:
        return _quantities(first, exact=False).groupby(groups).transform(name)
    if name in SHIFTS:
        earlier = _lag(first, periods, reduce(split_groups, arguments[1:], groups))
        return earlier if name == "lag" else apply("-", [first, earlier], periods, groups)

    # float64 would merge large neighbours, such as times in nanoseconds. Python's integers do not.
    exact = name in _KEEP_INTEGERS and any(map(_has_large_integers, arguments))
    values = [_quantities(each, exact) for each in arguments]
    # NaN**0 is 1, but a missing value must stay missing.
    return _CALCULATIONS[name](*values).mask(any_missing(values))


def any_missing(arguments: list[Any]) -> np.ndarray:
    """Mark the rows in which some argument is missing."""
    columns = [each for each in arguments if isinstance(each, pd.Series)]
    return np.logical_or.reduce([column.isna().to_numpy() for column in columns])


def split_groups(groups: np.ndarray, labels: pd.Series) -> np.ndarray:
    """Split numbered groups of rows by their labels. A row without a label or a group gets -1."""
    levels = pd.factorize(labels)[0]
    missing = (groups < 0) | (levels < 0)
    return pd.factorize(pd.arrays.IntegerArray(groups * len(groups) + levels, missing))[0]


def _lag(values: pd.Series, periods: int, series: np.ndarray) -> pd.Series:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iub":
        values = pd.Series(pd.array(values.to_numpy()))  # NaN would turn them into floats
    return values.groupby(series).shift(periods).mask(series < 0)


def _compare(symbol: str, left: Any, right: Any) -> pd.Series:
    present = ~any_missing([left, right])
    sides = [
        _comparable(side[present], symbol) if isinstance(side, pd.Series) else side
        for side in (left, right)
    ]
    kinds = {_kind(side) for side in sides}
    if kinds == {"number", "text"} and present.any():
        raise TypeError("a number cannot be compared with text")
    if kinds == {"text"} and symbol not in ("==", "!="):
        raise TypeError("text has no order unless it is an ordered Categorical")
    result = np.zeros(len(present), bool)
    if present.any():
        result[present] = COMPARISONS[symbol](*sides).to_numpy(bool)
    return pd.Series(pd.arrays.BooleanArray(result, ~present))


def _comparable(values: pd.Series, symbol: str) -> pd.Series:
    is_arrow_time = isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind in "mM"
    if is_arrow_time or infer_dtype(values, skipna=True) == "date":  # Timestamps may not compare.
        return _quantities(values, exact=False)
    unordered = isinstance(values.dtype, pd.CategoricalDtype) and not values.dtype.ordered
    values = values.astype(object) if unordered else values
    is_text = symbol not in ("==", "!=") and _kind(values) == "text"
    if is_text and is_rating_scale(values.unique()):
        return values.astype(pd.CategoricalDtype(rank_column(values).levels, ordered=True))
    return values


def _kind(values: Any) -> str:
    if not isinstance(values, pd.Series):
        return "text" if isinstance(values, str) else "number"
    inferred = infer_dtype(values, skipna=True)
    return "number" if inferred in _NUMBERS else "text" if inferred == "string" else "other"


def _quantities(values: Any, exact: bool) -> Any:
    """Return numbers in a type that cannot wrap around, and dates and durations as they are."""
    if isinstance(values, str):
        raise TypeError("quotes make text, and the name of a column goes in back quotes")
    if not isinstance(values, pd.Series):
        return values if exact else float(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        if not is_numeric_dtype(values.cat.categories):
            raise TypeError("categories can be compared, but not calculated with")
        values = values.astype(object)
    inferred = infer_dtype(values, skipna=True)
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind in "mM":
        # Arrow has no median of times. NumPy's types hold them all, to the nanosecond.
        return values.array.__arrow_array__().to_pandas(date_as_object=False).set_axis(values.index)
    if inferred in ("date", "datetime", "datetime64"):
        return pd.to_datetime(values.astype(object) if inferred == "date" else values)
    if inferred in ("timedelta", "timedelta64"):
        return pd.to_timedelta(values)
    if values.isna().all():
        return pd.Series(np.full(len(values), np.nan))
    if inferred not in _NUMBERS:
        raise TypeError(f"it needs numbers, dates or durations, and got {inferred} values")
    if exact and inferred == "integer":
        return pd.Series(values.astype(object).where(values.notna(), np.nan), dtype=object)
    return pd.Series(values.to_numpy(float, na_value=np.nan))


def _has_large_integers(values: Any) -> bool:
    if not isinstance(values, pd.Series) or infer_dtype(values, skipna=True) != "integer":
        return False
    return bool((np.abs(values.to_numpy(float, na_value=np.nan)) >= EXACT_IN_FLOAT).any())
