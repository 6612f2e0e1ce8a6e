"""From the arguments of ``fit`` to two ranked, complete columns, or to a clear refusal."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import wraps
from inspect import signature
from numbers import Integral
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_list_like

from localdep.null import MIN_ROWS
from localdep.null.covariates import Covariate
from localdep.ranks import (
    RankedColumn,
    as_frame,
    as_series,
    is_misaligned,
    rank_or_classify,
    row_labels,
)
from localdep.report.wording import closest, counted
from localdep.runtime.errors import InputError, Option

_P = ParamSpec("_P")
_R = TypeVar("_R")


def with_advice(**advice: str) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Let a function answer an unknown keyword with its own `advice`, or with the nearest one."""

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        known = list(signature(function).parameters)

        @wraps(function)
        def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            for name in (name for name in kwargs if name not in known):
                way_out = advice.get(name) or suggestion(name, known, most=len(known))
                raise TypeError(f"{function.__name__} has no parameter {name!r}. {way_out}")
            return function(*args, **kwargs)

        return checked

    return decorate


def suggestion(key: Any, labels: Sequence[Hashable], most: int = 10, spell: Callable = repr) -> str:
    """Offer the label that was probably meant, or else the first few."""
    spellings = {str(label): label for label in labels}
    if (close := closest(str(key), spellings)) is not None:
        return f"Did you mean {spell(spellings[close])}?"
    return f"Choose from {', '.join(map(spell, labels[:most]))}{', ...' * (len(labels) > most)}."


def repeated_name(label: Hashable, count: int) -> str:
    return f"The data have {count} columns named {label!r}. Rename them, or keep only one."


def check_nan_policy(nan_policy: Any) -> None:
    if not (isinstance(nan_policy, str) and nan_policy in ("raise", "omit")):
        raise ValueError(
            f"nan_policy={nan_policy!r} is not known. Use 'raise' to refuse missing values, or "
            "'omit' to drop incomplete rows."
        )


def checked_frame(X: Any) -> pd.DataFrame:
    """Return X as a DataFrame that has columns, each with a label of its own."""
    frame = as_frame(X)
    if frame.shape[1] == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required. "
            "Pass a table with the variables as its columns."
        )
    if isinstance(X, np.ndarray) and X.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported: X has no order. Take its real part or absolute value."
        )
    if frame.columns.has_duplicates:
        label = frame.columns[frame.columns.duplicated()].tolist()[0]
        raise ValueError(
            f"X has several columns named {label!r}, so the name is ambiguous. Rename them, or "
            "pass the two variables separately, as in local_test(x, y)."
        )
    return frame


def column_positions(
    frame: pd.DataFrame, columns: Any, has_y: bool, given: Sequence[int] = ()
) -> tuple[int, ...]:
    """Return the positions in X of the two variables, or of the first if y is the second."""
    width = frame.shape[1] - len(given)
    if columns is None:
        if width == 2 or (width == 1 and has_y):
            return tuple(at for at in range(frame.shape[1]) if at not in given)
        raise ValueError(
            f"The test is of two variables, but X has {counted(width, 'column')}"
            f"{' besides those in given=' if given else ''}"
            f"{' and y is None' if width == 1 else ''}. Pick two from a table with "
            "columns=(first, second), give two arrays to local_test(x, y), or test every pair "
            "with test_pairs(df)."
        )
    ordered = is_list_like(columns, allow_sets=False) and hasattr(columns, "__len__")
    if not ordered or len(columns) != 2 or not all(map(is_hashable, columns)):
        raise ValueError(
            f"columns={columns!r} must be two names or positions, such as ('age', 'income') or "
            "(0, 1). To test more than one pair, use test_pairs(df)."
        )
    return tuple(positions_of("columns", list(columns), frame.columns.tolist()))


def is_one_key(keys: Any, labels: Sequence[Hashable]) -> bool:
    """Is this one label or position, rather than several?"""
    return not is_list_like(keys) or (isinstance(keys, tuple) and keys in list(labels))


def names_columns(keys: Any, labels: Sequence[Hashable]) -> bool:
    """Does an argument such as `given` name columns with these labels, rather than hold values?"""
    if isinstance(keys, Mapping) or hasattr(keys, "schema") or hasattr(keys, "iloc"):
        return False
    if is_one_key(keys, labels):
        return True
    return hasattr(keys, "__len__") and len(keys) <= len(labels) and all(map(is_hashable, keys))


def columns_named(
    argument: str, keys: Any, labels: Sequence[Hashable], by_position: bool = True
) -> list[int]:
    """Find, once each, the columns that an optional argument names. Values are refused."""
    if keys is None:
        return []
    if not names_columns(keys, labels):
        raise TypeError(
            f"Beside a table, {argument}= takes the labels{' or positions' * by_position} of its "
            f"columns, not a {type(keys).__name__} of values. Add them to the table as a column."
        )
    return list(dict.fromkeys(positions_of(argument, keys, labels, by_position)))


def positions_of(
    argument: str, keys: Any, labels: Sequence[Hashable], by_position: bool = True
) -> list[int]:
    """Find the columns that an argument names. Integers are positions unless all are labels."""
    keys, labels = [keys] if is_one_key(keys, labels) else list(keys), list(labels)
    # All integers are read alike: else (0, 1) would pick the first of the labels 1, 2, 3 twice.
    by_label = not by_position or all(key in labels for key in keys if isinstance(key, Integral))
    return [_position(argument, key, labels, by_label) for key in keys]


def _position(argument: str, key: Any, labels: list[Any], by_label: bool) -> int:
    is_flag = isinstance(key, bool | np.bool_) and not any(label is key for label in labels)
    if is_flag or not is_hashable(key):
        raise TypeError(f"{argument}={key!r:.60} names no column. Pass labels or positions.")
    if isinstance(key, Integral) and not by_label:
        if -len(labels) <= int(key) < len(labels):
            return int(key) % len(labels)
        raise ValueError(
            f"{argument} asks for position {key}, but the data have {len(labels)} feature(s). Use "
            f"positions from 0 to {len(labels) - 1}, or names."
        )
    if (count := labels.count(key)) > 1:
        raise ValueError(repeated_name(key, count))
    if not count:
        raise ValueError(
            f"{argument} asks for {key!r}, which is not a column of the data. "
            + suggestion(key, labels)
        )
    return labels.index(key)


def nominal_positions(nominal: Any, labels: Sequence[Hashable]) -> list[int]:
    """Find the columns that `nominal` names. True names none: text needs no declaring."""
    if nominal is None or isinstance(nominal, bool | np.bool_):
        return []
    return positions_of("nominal", nominal, labels)


def nominal_pair(
    nominal: Any, names: tuple[Hashable, Hashable], covariates: Sequence[Covariate]
) -> tuple[tuple[bool, bool], list[Covariate]]:
    """Apply `nominal` to two separate variables, which also answer to "x" and "y"."""
    labels = [*names, *(covariate.name for covariate in covariates)]
    if nominal is not None and not isinstance(nominal, bool | np.bool_):
        places = {side: at for at, side in enumerate("xy") if side not in labels}
        keys = [nominal] if is_one_key(nominal, labels) else nominal
        nominal = [labels[places[k]] if isinstance(k, str) and k in places else k for k in keys]
    chosen = nominal_positions(nominal, labels)
    return (0 in chosen, 1 in chosen), as_nominal(covariates, [labels[at] for at in chosen])


def as_nominal(covariates: Sequence[Covariate], names: Sequence[Hashable]) -> list[Covariate]:
    """Take the order from the covariates that have these names."""
    return [each._replace(ordered=False) if each.name in names else each for each in covariates]


def name_of(values: Any, default: str) -> Hashable:
    """Return the label that a Series or a table of one column carries, else ``default``."""
    if hasattr(values, "columns") or isinstance(values, Mapping):
        labels = as_frame(values).columns.tolist()
        return labels[0] if len(labels) == 1 else default
    name = getattr(values, "name", None)
    return default if name is None or (isinstance(name, str) and not name) else name


def check_same_rows(x: Any, y: Any, lengths: tuple[int, int]) -> None:
    """Refuse two inputs whose rows cannot be paired beyond doubt."""
    if lengths[0] != lengths[1]:
        raise ValueError(
            f"The two variables differ in length: {lengths[0]} and {lengths[1]} rows. Pass one "
            "value of each for every observation."
        )
    if is_misaligned(y, row_labels(x)):
        raise ValueError(
            "The two variables have different indexes, so it is unclear whether to pair their "
            "rows by label or by position. Align them first, with x.align(y, join='inner', "
            "axis=0) or xarray.align(x, y), or pass y.to_numpy() to pair them by position."
        )


def paired_series(x: Any, y: Any, names: tuple[Hashable, Hashable]) -> tuple[pd.Series, pd.Series]:
    """Return two separately given variables as Series whose rows pair by position."""
    first, second = as_series(x, names[0]), as_series(y, names[1])
    check_same_rows(x, y, (len(first), len(second)))
    return first, second


def complete_pair(
    x: pd.Series,
    y: pd.Series,
    names: tuple[Hashable, Hashable],
    nan_policy: str,
    covariates: Sequence[Covariate] = (),
    nominal: tuple[bool, bool] = (False, False),
) -> tuple[RankedColumn, RankedColumn, np.ndarray]:
    """Rank two variables on the complete rows, and return their mask too, or refuse the pair."""
    pair = rank_or_classify(x, names[0], nominal[0]), rank_or_classify(y, names[1], nominal[1])
    used: list[RankedColumn | Covariate] = [*pair, *covariates]
    missing = [(column.name, column.codes < 0) for column in used]
    if nan_policy == "raise":
        for name, rows in missing:
            refuse_missing(name, rows, "drop incomplete rows")
    complete = ~np.any([rows for _, rows in missing], axis=0)
    n = int(np.count_nonzero(complete))
    if n < MIN_ROWS:
        gaps = [f"{name!r} is missing in {rows.sum()}" for name, rows in missing if rows.any()]
        cause = f" (of {len(complete)} rows, {' and '.join(gaps)})" if gaps else ""
        raise ValueError(
            f"The test needs at least {MIN_ROWS} complete rows, but {names[0]!r} and "
            f"{names[1]!r} have {counted(n, 'row')} in common{cause}: n_samples={n} is too few. "
            "Use more rows, or columns with fewer gaps."
        )
    if n < len(complete):
        pair = pair[0].take(complete), pair[1].take(complete)
    for column in pair:
        if len(column.counts) == 1:
            raise ValueError(
                f"Column {column.name!r} is constant: it is {column.levels.tolist()[0]!r} in all "
                f"{n} complete rows, so nothing can depend on it. Choose a column that varies."
            )
    return *pair, complete


def refuse_missing(name: Hashable, missing: np.ndarray, effect_of_omit: str) -> None:
    if missing.any():
        raise InputError(
            f"Column {name!r} has {counted(int(missing.sum()), 'missing value')} (NaN, None, NA or "
            f"NaT), the first at position {missing.argmax()}. Pass ",
            *(Option("nan_policy", "omit"), f" to {effect_of_omit}, or fill them in."),
        )
