"""The order of each kind of column, as an array that NumPy can sort."""

import datetime
import numbers
from collections.abc import Hashable
from decimal import Decimal

import numpy as np
import pandas as pd

from localdep.ranks.containers import without_masked
from localdep.ranks.labels import natural_ranks
from localdep.ranks.ratings import is_rating_scale
from localdep.runtime.errors import InputError, Option, excerpt

# Beyond this, float64 merges neighbouring integers.
EXACT_IN_FLOAT = 2**53
MOST_CLASSES = 50  # as many as an ordered variable has cells
_WAYS_TO_AN_ORDER = (
    "pandas.Categorical(values, categories=[...], ordered=True), or convert text with "
    "pandas.to_numeric or pandas.to_datetime"
)

_NUMBERS = (numbers.Real, Decimal, np.bool_)
_TIMES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
    pd.Period,
    pd.Interval,
)


class UnorderedColumnError(InputError):
    """The values of `column` have no order, so they cannot be ranked."""


class LabelsError(UnorderedColumnError):
    """A column that must have an order holds more than two labels."""


class TooManyClassesError(UnorderedColumnError):
    """A column has more than MOST_CLASSES classes."""


class _IncomparableError(UnorderedColumnError, TypeError):
    """Values that Python cannot compare; scikit-learn expects a TypeError for those."""


def plain_column(column: pd.Series) -> pd.Series:
    """Unwrap the encodings that hide a column's type: sparse and object."""
    dtype = column.dtype
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(column.sparse.to_dense())
    if dtype == np.float16:  # which no pandas Index can hold
        return column.astype(np.float32)
    if isinstance(dtype, np.dtype) and not dtype.isnative:
        return column.astype(dtype.newbyteorder("="))
    if dtype != np.dtype(object):
        return column
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind.startswith("mixed") or kind == "unknown-array":
        column = pd.Series(without_masked(column.to_numpy()), dtype=object)
        kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("floating", "mixed-integer-float", "integer", "integer-na", "boolean"):
        return _from_numbers(column, kind)
    if kind in ("datetime", "datetime64", "timedelta", "timedelta64", "period"):
        return column.infer_objects()
    return column


def _from_numbers(column: pd.Series, kind: str) -> pd.Series:
    """Give Python numbers a machine type, if one holds them all exactly."""
    missing = column.isna().to_numpy()
    present = column.to_numpy()[~missing]
    machine_type = {"boolean": bool, "integer": np.int64, "integer-na": np.int64}.get(kind, float)
    try:
        converted: np.ndarray = present.astype(machine_type)
    except OverflowError:
        return column
    may_merge = kind == "mixed-integer-float" and (abs(converted) >= EXACT_IN_FLOAT).any()
    if may_merge or not (converted.astype(object) == present).all():
        return column
    if not missing.any():
        return pd.Series(converted)
    positions = np.where(missing, -1, np.cumsum(~missing) - 1)
    return pd.Series(pd.array(converted).take(positions, allow_fill=True))


def sort_keys(
    column: pd.Series, name: Hashable, most_labels: int = 2, nominal: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return keys in the order of the values that are present, and the mask of missing ones.

    Labels are put in the order of their categories or their text. In a `nominal` column they may
    stand beside numbers.
    """
    dtype, array = column.dtype, column.array
    if dtype.kind == "c":
        raise _complex_error(name)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        keys = column.to_numpy()
        missing = np.isnan(keys) if dtype.kind == "f" else np.zeros(len(keys), dtype=bool)
        return (keys[~missing] if missing.any() else keys), missing

    missing = np.array(pd.isna(array), dtype=bool)
    present = array[~missing]
    if isinstance(dtype, pd.CategoricalDtype):
        keys = present.codes
        if not dtype.ordered:
            keys = _unordered_category_keys(present, name, most_labels)
    elif hasattr(present, "asi8"):
        keys = present.asi8
    elif dtype.kind in "mM" and isinstance(dtype, pd.ArrowDtype):
        stamps = present.__arrow_array__()
        keys = stamps.cast(f"int{stamps.type.bit_width}").to_numpy()
    elif dtype.kind in "biuf":
        keys = present.to_numpy(dtype=dtype.numpy_dtype)
        if dtype.kind == "f":  # a nullable float column may hold NaN beside NA
            missing[~missing] = np.isnan(keys)
            keys = keys[~np.isnan(keys)]
    else:
        keys = _object_keys(np.asarray(present, dtype=object), name, most_labels, nominal)
    return keys, missing


def _unordered_category_keys(values: pd.Categorical, name: Hashable, most: int) -> np.ndarray:
    """Keep categories as listed, unless they are ratings or in pandas' alphabetical default."""
    used = np.unique(values.codes)
    labels = np.asarray(values.categories[used])
    _check_labels(labels, name, most)
    listed = values.categories
    is_alphabetical = listed.inferred_type == "string" and listed.is_monotonic_increasing
    if is_alphabetical or is_rating_scale(labels):
        return natural_ranks(labels)[np.searchsorted(used, values.codes)]
    return values.codes


def is_label(kind: type) -> bool:
    """Do values of this type name categories, with no place on a scale?"""
    return not issubclass(kind, _NUMBERS + _TIMES)


def _object_keys(values: np.ndarray, name: Hashable, most_labels: int, nominal: bool) -> np.ndarray:
    """Rank Python objects by Python's own comparisons, which are exact across number types."""
    kinds = set(map(type, values))
    label_kinds = set(filter(is_label, kinds))
    if any(issubclass(kind, complex) for kind in kinds):
        raise _complex_error(name)
    try:
        codes, distinct = pd.factorize(values)
        if not label_kinds:
            return np.argsort(np.argsort(distinct))[codes]
    except (TypeError, ValueError) as error:
        types = ", ".join(sorted(kind.__name__ for kind in kinds))
        raise _IncomparableError(
            f"Column {name!r} holds values that cannot be put in order (types: {types}; {error}). "
            "The argument must be all of one kind: strings with two levels, numbers, or dates.",
            column=name,
        ) from None
    if label_kinds != kinds and not nominal:
        stray = next(value for value in distinct if type(value) in label_kinds)
        raise _IncomparableError(
            f"Column {name!r} mixes numbers or dates with text such as {excerpt(str(stray))}, so "
            "it has no order. Correct those entries, or make them missing with "
            "pandas.to_numeric(..., errors='coerce') or pandas.to_datetime.",
            column=name,
        )
    _check_labels(distinct, name, most_labels)
    return natural_ranks(distinct)[codes]


def _complex_error(name: Hashable) -> UnorderedColumnError:
    return UnorderedColumnError(
        f"Complex data not supported: column {name!r} has no order. "
        "Take its real part or its absolute value.",
        column=name,
    )


def _check_labels(labels: np.ndarray, name: Hashable, most: int) -> None:
    if len(labels) > most and not is_rating_scale(labels):
        examples = ", ".join(excerpt(str(label)) for label in labels[:3]) + ", ..." * (
            len(labels) > 3
        )
        limit = (
            f", and at most {most} can be tested as classes. Merge the rare ones into one, or "
            "declare an order"
            if most > 2
            else ". Declare one"
        )
        raise (TooManyClassesError if most > 2 else LabelsError)(
            f"Column {name!r} has {len(labels):,} distinct labels with no order ({examples}){limit}"
            " with ",
            Option("order", in_python=_WAYS_TO_AN_ORDER),
            ".",
            column=name,
        )
