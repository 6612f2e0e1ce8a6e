"""From the argument `given` to ranked covariates, or to a clear refusal."""

import inspect
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from localdep.null.covariates import GIVEN, SERIAL, Covariate
from localdep.ranks import UnorderedColumnError, as_frame, as_series, is_misaligned, rank_column
from localdep.ranks.order import is_label, plain_column
from localdep.runtime.errors import InputError, Option

_ID = re.compile(r"(?i:(^|[\W_])(id|uid|uuid))$|[a-z]I[Dd]$")  # id, row_id, patientID
_LIBRARIES = ("localdep.", "sklearn.", "joblib.")  # that may stand between a user and a fit


def checked_serial(serial: Any, given: Any, calibration: Any, method: str) -> bool:
    """Check `serial`, and refuse what cannot stand beside it or beside covariates."""
    if not isinstance(serial, bool | np.bool_):
        raise ValueError(
            f"serial must be True or False, got {serial!r}. Sort the rows by time beforehand."
        )
    if calibration is not None and (serial or given):
        raise InputError(
            Option("calibration"), " cannot be combined with ", GIVEN if given else SERIAL,
            ", whose null is made from the rows themselves. Leave it out, or pass ",
            Option("n_resamples", 0), " for speed.",
        )  # fmt: skip
    if method == "scan" and (serial or given):
        raise InputError(
            Option("method", "scan"), " cannot be combined with ", GIVEN if given else SERIAL,
            ": its boxes and grids need rows that are independent and alike. Use ",
            Option("method", "multiscale"), ".",
        )  # fmt: skip
    return bool(serial)


def warn_of(doubts: Mapping[str, Warning]) -> None:
    """Warn of each doubt from the user's line. "memory" is mild, so only a summary mentions it."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    for name, note in doubts.items():
        if name != "memory":
            warnings.warn(note, stacklevel=level)


def covariates_from(given: Any, n_rows: int, index: pd.Index | None) -> list[Covariate]:
    """Rank the covariates that come as values: one column, a table, or a list of columns."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return []
    few = isinstance(given, list | tuple) and len(given) != n_rows
    if not (is_list_like(given) or hasattr(given, "schema") or hasattr(given, "to_numpy")) or (
        few and all(isinstance(each, str) for each in given) and len(given) < 5
    ):
        raise TypeError(
            f"given={given!r} names columns, but the two variables came without a table. Pass the "
            "covariates' values, as an array, a Series or a frame."
        )
    parts = given if few and all(map(is_list_like, given)) else [given]
    columns = []
    for part in parts:
        frame = as_frame(part)
        if len(frame) != n_rows:
            raise ValueError(
                f"given has {len(frame):,} rows and the two variables have {n_rows:,}. Pass one "
                "value of each covariate for every observation."
            )
        if is_misaligned(part, index):
            raise ValueError(
                "given has another index than the two variables. Align them first, or pass "
                "given.to_numpy() to pair the rows by position."
            )
        unnamed = frame.columns.tolist() == list(range(frame.shape[1]))
        columns += [(None if unnamed else name, values) for name, values in frame.items()]
    default = "covariate {}" if len(columns) > 1 else "the covariate"
    return [
        rank_covariate(values, default.format(i) if name is None else name)
        for i, (name, values) in enumerate(columns, start=1)
    ]


def rank_covariate(values: Any, name: Hashable, nominal: bool = False) -> Covariate:
    """Code a covariate by its order, or else by its labels; -1 where it is missing."""
    column = plain_column(as_series(values, name))
    try:
        ranked = rank_column(column, name)
    except UnorderedColumnError:
        if column.dtype.kind == "c":
            raise
    else:
        is_text = not ranked.has_order and any(is_label(type(each)) for each in ranked.levels[:1])
        # An id has no order. Its values look like times or ranks, so it is known by its name.
        is_id = _ID.search(str(name)) and ranked.counts.max(initial=0) == 1
        return Covariate(name, ranked.codes, not (nominal or is_text or is_id))
    try:
        codes, labels = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise ValueError(
            f"Column {name!r} holds values such as lists, which cannot label strata. "
            "Convert it to text first."
        ) from None
    # Numbering the labels by their text makes the codes independent of the order of the rows.
    places = np.argsort(np.argsort([repr(label) for label in labels.astype(object)]))
    return Covariate(name, np.append(places, -1)[codes].astype(np.int32), False)
