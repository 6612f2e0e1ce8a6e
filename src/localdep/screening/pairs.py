"""`test_pairs`: the steps from a table and a formula to a table of tests."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from localdep.calibration import Calibration, check_calibration
from localdep.estimators.covariates import checked_serial, warn_of
from localdep.estimators.inputs import check_nan_policy, with_advice
from localdep.formula import Design, resolve
from localdep.null import Settings
from localdep.screening.batches import Shared
from localdep.screening.best import first_pairs
from localdep.screening.correction import check_correction
from localdep.screening.groups import ungrouped
from localdep.screening.lookup import remember
from localdep.screening.loop import Workers, screen
from localdep.screening.notes import adjusted_notes, reach_of, row_notes
from localdep.screening.order import check_row_options, check_table_fits
from localdep.screening.table import make_table
from localdep.screening.variables import (
    Ranked,
    make_groups,
    rank_variables,
    refuse_missing,
    term_notes,
    what_was_left_out,
)


@with_advice(
    columns="Choose columns with a formula, such as '~ a + b + c'.",
    subset="Choose rows beforehand, as in df[mask].",
)
def test_pairs(
    df: Any,
    formula: str | None = None,
    *,
    alpha: float = 0.05,
    correction: str | None = "holm",
    by: Any = None,
    n_jobs: int | None = None,
    grid: str | int = "auto",
    method: str = "posthoc",
    n_resamples: str | int = "auto",
    nan_policy: str = "omit",
    calibration: Calibration | None = None,
    random_state: Any = 0,
    progress: bool | str = "auto",
    given: Any = None,
    serial: bool = False,
    sort_by: str = "pvalue",
    min_strength: float | None = None,
    nominal: Any = None,
    limit: int | None = None,
) -> pd.DataFrame:
    """Which pairs of columns are dependent, in any way, once all the tests are accounted for?

    Each pair is tested on the rows where both values are present.

    Parameters
    ----------
    df : DataFrame, dict of columns or 2-D array
        ``df.groupby("g")`` stands for ``df`` and ``by="g"``.
    formula : str, optional
        The pairs to test, such as ``"y ~ ."`` or ``"~ a + b + log(c) | g"``. By default, all.
    alpha : float
        The error rate to hold over the whole table.
    correction : {"holm", "bonferroni", "fdr_bh", "fdr_by", None}
        It covers every row whose status is "ok", in all groups together.
    by : label or list of labels, optional
        Test within each level of these columns.
    n_jobs : int, optional
        How many workers to use; -1 for all cores. The result does not depend on it.
    grid, method, calibration, random_state, progress
        As in `LocalDependenceTest`.
    n_resamples : "auto" or int
        "auto" is 0 here: p-values come from a formula, and a row equals
        ``local_test(x, y, n_resamples=0)``. A positive number simulates, which is far slower.
    nan_policy : "omit" or "raise"
        Drop incomplete rows pair by pair, or refuse missing values.
    given : label, position or list of them, optional
        Test for dependence beyond what these columns explain. They are not themselves tested.
    serial : bool, default False
        The rows of each group are a series, in the order given.
    sort_by : {"pvalue", "strength", "departure"}
        The order of the rows: the surest first, the strongest, or those that one correlation
        describes worst.
    min_strength : float, optional
        `reject` also needs `strength` above this. The p-values are as they would be without it.
    nominal : True, or label, position or list of them, optional
        Test these columns as unordered classes, whatever their dtype. True takes every unordered
        text or category column, which is otherwise left out unless the formula names it.
    limit : int, optional
        Return only the table's first `limit` rows, far faster and in memory that does not grow with
        the number of pairs. The correction still counts every test. An adjusted p-value that would
        need other rows may be larger than the whole table's, but never smaller.

    Returns
    -------
    DataFrame
        One row per pair and group: any group columns, then `x`, `y`, `n`, `statistic`, `pvalue`,
        `pvalue_adjusted`, `reject`, `pattern` ("positive", "negative", "mixed" or "none"),
        `share_positive`, `share_negative`, `spearman`, `status` ("ok", "constant" or "too_few")
        and `approximate`; `strength`, `departure` and `form`, as in `LocalDependenceTest`; and
        `x_split`, `y_split`, the highest values on the low side of the split with the largest
        departure, else of the strongest. The pattern, the shares of flagged cells and the form
        are taken at the level that the correction left for the pair. Its `attrs` record the call;
        ``attrs["label_order"]`` lists, lowest first, the labels of each column that has two or
        holds a rating scale in words, and ``attrs["notes"]`` repeats the warnings about the rows.

    Warns
    -----
    UserWarning
        Once for all columns that are left out, for want of an order or for having over 50 classes.
        Also for rows that have no group, and for rows in which a term is undefined. Once each if
        rows are copies, resemble their neighbours, or are too few for so many tests, and for a
        trend or a season that `serial` cannot absorb.

    Examples
    --------
    >>> from localdep.datasets import load_ethanol
    >>> table = test_pairs(load_ethanol(), "NOx ~ .")
    >>> table[["x", "y", "reject", "pattern"]]
       x    y  reject pattern
    0  E  NOx    True   mixed
    1  C  NOx   False    none
    """
    if isinstance(df, str):
        raise TypeError("The data come first and the formula second: test_pairs(df, 'y ~ .').")
    if isinstance(df, DataFrameGroupBy):
        df, by = ungrouped(df, by)
    check_nan_policy(nan_policy)
    check_calibration(calibration)
    settings = Settings.checked(
        alpha=alpha,
        grid=grid,
        method=method,
        n_resamples=n_resamples,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
    )
    design = resolve(formula, df, by=by, given=given, nominal=nominal)
    serial = checked_serial(serial, design.covariates, calibration, settings.method)
    check_correction(correction)
    check_row_options(sort_by, min_strength, limit, bool(design.covariates))
    check_table_fits(design.n_pairs * (int(design.group_codes.max(initial=0)) + 1), limit)

    ranked = rank_variables(design, isinstance(nominal, bool | np.bool_) and bool(nominal))
    if nan_policy == "raise":
        refuse_missing(design, ranked.codes)
    for message in what_was_left_out(design, ranked.left_out):
        warnings.warn(message, stacklevel=3)
    groups = make_groups(design, ranked.codes, serial)

    parts, has_outcome = [(group.codes, group.null) for group in groups], design.ys is not None
    workers = Workers(Shared.of(parts, settings, ranked.classes, calibration, has_outcome))
    n_groups = len(groups) if (design.group_codes >= 0).any() or not design.groupers else 0
    pairs, n_tests = _pairs_to_report(workers, ranked, n_groups, sort_by, limit)
    result = screen(workers, pairs, correction, min_strength, n_tests)

    names = [variable.name for variable in design.variables]
    variables = pairs % len(names)
    n_tests = int(np.count_nonzero(~np.isnan(result.pvalue))) if n_tests is None else n_tests
    doubts = adjusted_notes(result.doubts, variables, names)
    doubts |= reach_of(workers, ranked, groups, result, n_tests, correction)
    notes = row_notes(design, ranked, groups, serial, doubts)
    warn_of(notes)

    cut_from = ranked.pairs if len(pairs) < len(ranked.pairs) * n_groups else None
    table = make_table(
        design, ranked.codes, groups, pairs, result, settings.alpha, sort_by, cut_from
    )
    approximate = table["approximate"].to_numpy(np.uint8)
    table.attrs = _describe(design, ranked, workers.shared.settings, serial) | {
        "formula": formula,
        "correction": correction,
        "sort_by": sort_by,
        "min_strength": None if min_strength is None else float(min_strength),
        "limit": None if limit is None else int(limit),
        "variables": [str(names[at]) for at in np.flatnonzero(np.bincount(variables.ravel()))],
        "calibration": remember(calibration),
        "notes": [*term_notes(design), *map(str, notes.values())],
        "n_tests": n_tests,
        "n_approximate": int(approximate.sum()),
        # One character a row: pandas deep-copies attrs at each operation, and a string is free.
        "approximate": (approximate + ord("0")).tobytes().decode(),
    }
    return table


test_pairs.__test__ = False  # type: ignore[attr-defined]  # or pytest collects it where imported


def _pairs_to_report(
    workers: Workers, ranked: Ranked, n_groups: int, sort_by: str, limit: int | None
) -> tuple[np.ndarray, int | None]:
    """List the table's pairs of columns, with the number of tests if some are not among them."""
    width = len(ranked.codes)
    if limit is not None and limit < len(ranked.pairs) * n_groups:
        return first_pairs(workers, ranked.pairs, width, sort_by, int(limit))
    return np.add.outer(width * np.arange(n_groups), ranked.pairs.listed()).reshape(-1, 2), None


def _describe(design: Design, ranked: Ranked, settings: Settings, serial: bool) -> dict[str, Any]:
    """Record the variables and the options of a screen, as plain values."""
    names = [variable.name for variable in design.variables]
    params = {
        "grid": settings.grid,
        "method": settings.method,
        "n_resamples": settings.n_resamples,
        "random_state": settings.seed,
    }
    return {
        "by": list(design.by),
        "alpha": float(settings.alpha),
        "params": params | ({"serial": True} if serial else {}),
        "given": list(design.given),
        "covariates": [covariate.name for covariate in design.covariates],
        "nominal": [names[position] for position in ranked.classes]
        + [covariate.name for covariate in design.covariates if covariate.nominal],
        "label_order": ranked.label_order,
    }
