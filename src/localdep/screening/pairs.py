"""`test_pairs`: from a table and a formula to ranks, and from the screen's arrays to a table."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from localdep.calibration import Calibration, check_calibration
from localdep.calibration.adjusted import check_permutable
from localdep.estimators.covariates import checked_serial, rank_covariate, warn_of
from localdep.estimators.inputs import check_nan_policy, with_advice
from localdep.formula import Design, resolve
from localdep.inference.effects import form_names
from localdep.null import MIN_ROWS, Settings
from localdep.null.covariates import Adjustment
from localdep.ranks import UnorderedColumnError, rank_column, rank_or_classify
from localdep.ranks.order import MOST_CLASSES, LabelsError, TooManyClassesError
from localdep.report.sentences import is_labels
from localdep.report.wording import counted
from localdep.runtime.errors import InputError, InputWarning, Option
from localdep.screening.effects import check_effect_options, row_order, split_values, whole_codes
from localdep.screening.groups import COLUMNS, group_headers, group_rows, ungrouped
from localdep.screening.jobs import Found
from localdep.screening.loop import screen
from localdep.screening.notes import adjusted_notes, memory_notes
from localdep.statistic.columns import rerank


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
        ``attrs["label_order"]`` gives the lower and the higher of each column with two labels.

    Warns
    -----
    UserWarning
        Once for all columns that are left out, for want of an order or for having over 50 classes.
        Also for rows that have no group, and for rows in which a term is undefined. Once if both
        columns of some pairs have memory in the order given, or a trend or a season that `serial`
        cannot absorb.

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
    serial = checked_serial(serial, design.covariates, calibration)
    check_effect_options(sort_by, min_strength, bool(design.covariates))
    groups = group_rows(design)

    takes_text = isinstance(nominal, bool | np.bool_) and bool(nominal)
    codes, classes, label_order, left_out = _rank(design, takes_text)
    pairs = design.pairs()
    pairs = pairs[~np.isin(pairs, list(left_out)).any(axis=1)]
    for position, error in left_out.items():  # too many classes stop a screen only of their own
        variable = design.variables[position]
        if variable.named and not (len(pairs) and isinstance(error, TooManyClassesError)):
            raise error
    if nan_policy == "raise":
        _refuse_missing(design, codes)
    for message in _messages(design, left_out):
        warnings.warn(message, stacklevel=3)
    adjustments, kept = _adjustments(design, groups, serial)
    parts = [(codes if r.size == codes.shape[1] else rerank(codes[:, r]), pairs) for r in kept]
    # Without a group there is nothing to test, but the table still needs its columns.
    result = screen(
        parts or [(codes, pairs[:0])],
        settings,
        correction,
        calibration,
        adjustments,
        nominal=classes,
        min_strength=min_strength,
    )
    names = [variable.name for variable in design.variables]
    notes = (
        adjusted_notes(result.found, pairs, names)
        if adjustments
        else memory_notes(parts, names, classes)
    )
    warn_of(notes)

    effects = result.effects
    order = row_order(sort_by, result.pvalue, result.statistic, effects.strength, effects.departure)
    found = result._asdict() | effects._asdict()
    found["form"] = form_names(effects.form, result.pvalue_adjusted <= settings.alpha)
    values = [variable.values for variable in design.variables]
    ranked = [(rows, own) for rows, (own, _) in zip(kept, parts, strict=True)]
    for side, variable in zip("xy", pairs.T, strict=True):
        split = whole_codes(found[f"{side}_code"], variable, codes, ranked)
        found[f"{side}_split"] = split_values(split, np.tile(variable, len(parts)), codes, values)
    table = _table(design, groups, pairs, found, order)
    approximate = np.asarray(result.approximate)[order]
    table.attrs = {
        "formula": formula,
        "by": list(design.by),
        "alpha": float(settings.alpha),
        "correction": correction,
        "sort_by": sort_by,
        "min_strength": None if min_strength is None else float(min_strength),
        "params": {
            "grid": settings.grid,
            "method": settings.method,
            "n_resamples": 0 if settings.n_resamples == "auto" else settings.n_resamples,
            "random_state": settings.seed,
            **({"serial": True} if serial else {}),
        },
        "given": list(design.given),
        "covariates": [covariate.name for covariate in design.covariates],
        "nominal": [names[position] for position in classes]
        + [covariate.name for covariate in design.covariates if covariate.nominal],
        "notes": list(map(str, notes.values())),
        "label_order": label_order,
        "n_tests": int(np.count_nonzero(~np.isnan(result.pvalue))),
        "n_approximate": int(approximate.sum()),
        # One character a row: pandas deep-copies attrs at each operation, and a string is free.
        "approximate": (approximate.astype(np.uint8) + ord("0")).tobytes().decode(),
    }
    return table


test_pairs.__test__ = False  # type: ignore[attr-defined]  # or pytest collects it where imported


def _rank(
    design: Design, takes_text: bool
) -> tuple[np.ndarray, list[int], dict[Hashable, tuple], dict[int, UnorderedColumnError]]:
    """Rank each variable once.

    Return the codes, which are classes, the order of any two labels, and why any are left out.
    """
    codes = np.zeros((len(design.variables), len(design.group_codes)), np.int32)
    classes, label_order, left_out = [], {}, {}
    for position, variable in enumerate(design.variables):
        try:
            if takes_text or variable.named or variable.nominal:
                column = rank_or_classify(variable.values, variable.name, variable.nominal)
            else:
                column = rank_column(variable.values, variable.name)
        except UnorderedColumnError as error:
            left_out[position] = error
        else:
            codes[position] = column.codes
            classes += [] if column.is_ordered else [position]
            if len(column.levels) == 2 and is_labels(column):
                label_order[variable.name] = tuple(column.levels)
    return codes, classes, label_order, left_out


def _adjustments(
    design: Design, groups: list[np.ndarray], serial: bool
) -> tuple[list[Adjustment], list[np.ndarray]]:
    """Return what each group is adjusted for, and its rows that have every covariate."""
    if not (design.covariates or serial):
        return [], groups
    covariates = [
        rank_covariate(each.values, each.name, each.nominal) for each in design.covariates
    ]
    whole = Adjustment(tuple(covariates), serial, len(design.group_codes))
    complete = whole.complete
    if complete.sum() >= MIN_ROWS:
        check_permutable(whole.on(complete).matching())
    kept = [rows[complete[rows]] for rows in groups]
    return [whole.on(rows) for rows in kept], kept


def _refuse_missing(design: Design, codes: np.ndarray) -> None:
    others = design.groupers + design.covariates
    gaps = [*np.count_nonzero(codes < 0, axis=1), *(each.values.isna().sum() for each in others)]
    for variable, count in zip(design.variables + others, gaps, strict=True):
        if count:
            reasons = "".join(f" {remark.sentence()}" for remark in variable.remarks)
            raise InputError(
                f"{variable.name!r} is missing in {count:,} of {codes.shape[1]:,} rows.{reasons} ",
                *("Use ", Option("nan_policy", "omit"), " to test each pair on its complete rows."),
            )


def _messages(
    design: Design, left_out: dict[int, UnorderedColumnError]
) -> list[str | InputWarning]:
    messages: list[str | InputWarning] = []
    names = {at: repr(design.variables[at].name) for at in left_out}
    crowded = [at for at, error in left_out.items() if isinstance(error, TooManyClassesError)]
    has_text = any(isinstance(error, LabelsError) for error in left_out.values())
    ordering = Option("order", in_python="numbers, dates or an ordered Categorical")
    if unordered := [name for at, name in names.items() if at not in crowded]:
        messages.append(
            InputWarning(
                f"Left out of the screen, because their values have no order: "
                f"{', '.join(unordered)}. To test such a column as classes, use ",
                Option("nominal", True) if has_text else Option("nominal"),
                *("; or order it with ", ordering, "; or test within its levels, with "),
                *(Option("by"), "."),
            )
        )
    if crowded:
        messages.append(
            InputWarning(
                f"Left out of the screen, because they have more than {MOST_CLASSES} classes: "
                f"{', '.join(names[at] for at in crowded)}. Merge the rare classes into one, or ",
                *("order the column with ", ordering, "."),
            )
        )
    if count := np.count_nonzero(design.group_codes < 0):
        groupers = " or ".join(repr(grouper.name) for grouper in design.groupers)
        messages.append(
            f"Left out {counted(int(count), 'row')} without a group, where {groupers} is "
            "missing. Fill in a label to test such rows as a group of their own."
        )
    used = design.variables + design.groupers + design.covariates
    remarks = [each for one in used for each in one.remarks]
    if sentences := dict.fromkeys(str(each.sentence()) for each in remarks if not each.expected):
        messages.append(" ".join(sentences))
    return messages


def _table(
    design: Design, groups: list[np.ndarray], pairs: np.ndarray, found: Found, order: np.ndarray
) -> pd.DataFrame:
    group, pair = np.divmod(order, max(1, len(pairs)))
    columns: dict[Hashable, Any] = {}
    for header, grouper in zip(group_headers(design), design.groupers, strict=True):
        first_rows = np.array([rows[0] for rows in groups], int)
        columns[header] = grouper.values.take(first_rows[group]).reset_index(drop=True)
    names = _labels([variable.name for variable in design.variables])
    for side, name in enumerate(COLUMNS[:2]):
        columns[name] = names.take(pairs[pair, side]).reset_index(drop=True)
    for name in COLUMNS[2:]:
        # Left to itself, pandas would turn splits that are all dates or labels into another dtype.
        dtype = found[name].dtype if name.endswith("_split") else None
        columns[name] = pd.Series(found[name][order], dtype=dtype, copy=False)
    return pd.DataFrame(columns, copy=False)


def _labels(names: Sequence[Hashable]) -> pd.Series:
    """Hold labels unchanged: left to itself, pandas would turn 1 beside 2.5 into 1.0."""
    same_plain_type = {type(name) for name in names} in ({str}, {int})
    return pd.Series(names, dtype=None if same_plain_type else object)
