"""From the arrays of a screen to its table, and from the table to a matrix."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_hashable, is_numeric_dtype

from localdep.estimators.inputs import suggestion
from localdep.formula import Design, Pairs
from localdep.inference.effects import form_names
from localdep.ranks.order import EXACT_IN_FLOAT
from localdep.screening.groups import COLUMNS, group_headers
from localdep.screening.loop import Screen
from localdep.screening.order import row_order
from localdep.screening.variables import Group


def make_table(
    design: Design,
    codes: np.ndarray,
    groups: list[Group],
    pairs: np.ndarray,
    result: Screen,
    alpha: float,
    sort_by: str,
    cut_from: Pairs | None,
) -> pd.DataFrame:
    """Sort and label the results of `pairs`, whose columns count the variables group by group.

    If they are only the first of the pairs `cut_from`, the table has the dtypes of the whole one.
    """
    effects, (group, variables) = result.effects, np.divmod(pairs, len(codes))
    order = row_order(sort_by, result.pvalue, result.statistic, effects.strength, effects.departure)
    found = result._asdict() | effects._asdict()
    found["form"] = form_names(effects.form, result.pvalue_adjusted <= alpha)
    values = [variable.values for variable in design.variables]
    has_splits = codes.max(axis=1, initial=0) > 0
    for side, own, variable, others in zip(
        "xy", pairs.T, variables.T, _sides(cut_from), strict=True
    ):
        split = _whole_codes(found[f"{side}_code"], own, codes, groups)
        as_floats = all(
            _fits_a_float(values[at].array[codes[at] >= 0]) for at in others if has_splits[at]
        )
        found[f"{side}_split"] = _split_values(split, variable, codes, values, as_floats)

    columns: dict[Hashable, Any] = {}
    examples = np.array([each.example for each in groups])[group[order, 0]]
    for header, grouper in zip(group_headers(design), design.groupers, strict=True):
        columns[header] = grouper.values.take(examples).reset_index(drop=True)
    names = _labels([variable.name for variable in design.variables])
    for side, variable in zip("xy", variables.T, strict=True):
        columns[side] = names.take(variable[order]).reset_index(drop=True)
    for name in COLUMNS[2:]:
        # Left to itself, pandas would turn splits that are all dates or labels into another dtype.
        dtype = found[name].dtype if name.endswith("_split") else None
        columns[name] = pd.Series(found[name][order], dtype=dtype, copy=False)
    return pd.DataFrame(columns, copy=False)


def pairs_matrix(table: pd.DataFrame, value: str = "strength") -> pd.DataFrame:
    """What does one column of a screen look like as a square matrix, like that of ``df.corr()``?

    Parameters
    ----------
    table : DataFrame
        The result of `test_pairs`, or some of its rows. If it has groups, choose one.
    value : str, default "strength"
        A column of the table, such as "departure", "pvalue_adjusted" or "form".

    Returns
    -------
    DataFrame
        Symmetric, with a row and a column for each variable that the table names, in the order of
        the data. It is NaN where a pair is not in the table, and so on the diagonal.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> pairs_matrix(test_pairs(load_ethanol()), "spearman").round(2)
          NOx     C     E
    NOx   NaN -0.05 -0.14
    C   -0.05   NaN  0.08
    E   -0.14  0.08   NaN
    """
    if not (isinstance(table, pd.DataFrame) and {"x", "y"} <= set(table.columns)):
        raise TypeError(
            "pairs_matrix takes the table from test_pairs, as in pairs_matrix(test_pairs(df))."
        )
    if not (is_hashable(value) and value in table.columns):
        choices = table.columns[table.columns.get_loc("y") + 1 :].tolist()
        raise ValueError(
            f"value={value!r:.60} is not a column of the table. {suggestion(value, choices, 16)}"
        )
    named = dict.fromkeys([*table["x"].drop_duplicates(), *table["y"].drop_duplicates()])
    places = {text: place for place, text in enumerate(table.attrs.get("variables", ()))}
    labels = sorted(named, key=lambda name: places.get(str(name), len(places)))
    index = pd.Index(_labels(labels), tupleize_cols=False)
    x, y = (index.get_indexer(table[side]) for side in "xy")
    if np.unique(np.minimum(x, y) * len(index) + np.maximum(x, y)).size < len(table):
        raise ValueError(
            "Some pairs stand in the table more than once, as they do with groups. Choose the rows "
            "of one group, as in pairs_matrix(table[table['g'] == 'a'])."
        )
    is_number = is_numeric_dtype(table[value]) or is_bool_dtype(table[value])
    matrix = np.full((len(index), len(index)), np.nan, float if is_number else object)
    matrix[x, y] = matrix[y, x] = table[value].to_numpy(matrix.dtype)
    return pd.DataFrame(matrix, index, index, copy=False)


def _labels(names: Sequence[Hashable]) -> pd.Series:
    """Hold labels unchanged: left to itself, pandas would turn 1 beside 2.5 into 1.0."""
    same_plain_type = {type(name) for name in names} in ({str}, {int})
    return pd.Series(names, dtype=None if same_plain_type else object)


def _sides(pairs: Pairs | None) -> tuple[Any, Any]:
    """Return the variables that are x in some pair, and those that are y."""
    if pairs is None:
        return (), ()
    return (pairs.xs[:-1], pairs.xs[1:]) if pairs.ys is None else (pairs.xs, pairs.ys)


def _whole_codes(
    split: np.ndarray, column: np.ndarray, codes: np.ndarray, groups: list[Group]
) -> np.ndarray:
    """Turn the codes of splits within their groups into the whole table's `codes`.

    The splits are listed group by group.
    """
    split, (group, variable) = split.copy(), np.divmod(column, len(codes))
    ends = np.searchsorted(group, np.arange(len(groups) + 1))
    for own, start, stop in zip(groups, ends, ends[1:], strict=False):
        if own.codes is not codes and start < stop:
            whole = np.full((len(codes), own.rows.size + 1), -1, np.int32)  # code -1 reads the last
            np.put_along_axis(whole, own.codes, codes[:, own.rows], axis=1)
            split[start:stop] = whole[variable[start:stop], split[start:stop]]
    return split


def _split_values(
    split: np.ndarray,
    variable: np.ndarray,
    codes: np.ndarray,
    columns: Sequence[pd.Series],
    as_floats: bool,
) -> np.ndarray:
    """Look up each `variable`'s value at a code: as floats if all are numbers, else unchanged."""
    order = np.flatnonzero(split >= 0)
    order = order[np.argsort(variable[order], kind="stable")]
    used, firsts = np.unique(variable[order], return_index=True)
    row_of, every_row = np.empty(codes.shape[1] + 1, np.int64), np.arange(codes.shape[1])
    found = []
    for position, places in zip(used.tolist(), np.split(order, firsts[1:]), strict=False):
        row_of[codes[position]] = every_row
        found.append((places, columns[position].array.take(row_of[split[places]])))
    as_floats &= all(_fits_a_float(values) for _, values in found)
    out = np.full(split.size, np.nan, float if as_floats else object)
    for places, values in found:
        # Adding zero turns -0.0 into 0.0; which of the two is met depends on the row order.
        out[places] = np.asarray(values, float) + 0 if as_floats else values.astype(object)
    return out


def _fits_a_float(values: Any) -> bool:
    kind = (pd.Series(values).infer_objects() if values.dtype.kind == "O" else values).dtype.kind
    return kind == "f" or (
        kind in "iu" and np.abs(np.asarray(values, float)).max() < EXACT_IN_FLOAT
    )
