"""`local_test`: one pair, from two columns or from a formula."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from localdep.calibration import Calibration
from localdep.estimators import LocalDependenceTest
from localdep.estimators.covariates import covariates_from
from localdep.estimators.inputs import name_of, names_columns, paired_series, with_advice
from localdep.formula.columns import ColumnNames
from localdep.formula.design import Design, Variable, resolve
from localdep.formula.errors import Span
from localdep.formula.evaluation import evaluate
from localdep.formula.structure import parse
from localdep.formula.terms import Step, Term
from localdep.ranks import as_frame, as_series, is_misaligned, row_labels
from localdep.runtime.errors import InputError


@with_advice(
    by="It tests one group. Use subset=, or test_pairs(..., by=...).",
    columns="Name the columns in a formula, as in 'y ~ x'.",
)
def local_test(
    x: Any = None,
    y: Any = None,
    *,
    formula: str | None = None,
    data: Any = None,
    subset: Any = None,
    alpha: float = 0.05,
    grid: str | int = "auto",
    method: str = "posthoc",
    n_resamples: str | int = "auto",
    nan_policy: str = "omit",
    calibration: Calibration | None = None,
    random_state: int | np.random.Generator | np.random.RandomState | None = 0,
    n_jobs: int | None = None,
    progress: str | bool = "auto",
    given: Any = None,
    serial: bool = False,
    nominal: Any = None,
) -> LocalDependenceTest:
    """Are these two variables dependent, and if so where and in which direction?

    Call it as ``local_test(x, y)`` or as ``local_test("y ~ x", data=frame)``.

    Parameters
    ----------
    x, y : array, list or Series
        Two columns, ordered or of classes, paired by position. Two pandas Series must have the same
        index. Alternatively a formula and its data.
    formula : str
        One pair, as ``"y ~ x"`` or ``"~ x + y"``. Terms may be calculations, such as ``log(y)``,
        and ``"y ~ x + given(z, w)"`` adjusts for z and w.
    data : DataFrame, dict of columns or 2-D array
        Where the formula's names are looked up. Nothing else is.
    subset : boolean mask, optional
        The rows to test; a missing entry counts as False. As in R, terms are computed before it
        applies, so that ``lag(x)`` is always the row before in `data`.
    alpha, grid, method, n_resamples, calibration, random_state, n_jobs, progress
        As in `LocalDependenceTest`.
    nan_policy : "omit" or "raise"
        Drop incomplete rows, or refuse missing values.
    given, serial, nominal
        Covariates, series and classes, as in `LocalDependenceTest`. Labels are those of `data`.

    Returns
    -------
    LocalDependenceTest
        Fitted, with the right-hand term as its first variable.

    Raises
    ------
    FormulaError
        For a wrong formula, or one of several pairs or groups, which `test_pairs` takes.

    Warns
    -----
    UserWarning
        If a term is undefined in some rows, as the logarithm of a negative number is.

    Examples
    --------
    >>> from localdep.datasets import load_ethanol
    >>> engine = load_ethanol()
    >>> result = local_test("log(NOx) ~ E", data=engine, subset=engine["C"] > 8, n_resamples=999)
    >>> result.reject_, result.n_samples_
    (True, 66)
    """
    if isinstance(x, str) and formula is None:
        formula, x = x, None
    if formula is not None and data is None and not isinstance(y, str):
        data, y = y, None
    test = LocalDependenceTest(
        alpha,
        grid=grid,
        method=method,
        n_resamples=n_resamples,
        nan_policy=nan_policy,
        calibration=calibration,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        given=given,
        serial=serial,
        nominal=nominal,
    )

    if formula is not None and data is not None and x is None and y is None:
        frame, index = as_frame(data), row_labels(data)
        labels, given = (given, None) if names_columns(given, frame.columns) else (None, given)
        design = _one_pair(formula, frame, labels, nominal)
        first, second = (design.variables[position] for position in design.pairs()[0])
        covariates, declared = design.ranked_covariates(), (first.nominal, second.nominal)
        remarks = [r for each in (first, second, *design.covariates) for r in each.remarks]
    elif formula is None and data is None and x is not None and not isinstance(y, str | None):
        names, index = (name_of(x, "x"), name_of(y, "y")), row_labels(x, y)
        first, second = map(Variable, names, paired_series(x, y, names))
        frame = pd.DataFrame(index=first.values.index if index is None else index)
        covariates, declared, remarks = [], None, []
    else:
        raise TypeError(
            "Call local_test(x, y) with two columns, or local_test('y ~ x', data=frame) with a "
            "formula and its data. For all pairs of a table, use test_pairs."
        )

    covariates += covariates_from(given, len(frame), index)
    rows = slice(None) if subset is None else _mask(subset, len(frame), index)
    covariates = [each._replace(codes=each.codes[rows]) for each in covariates]
    notes = {said: remark.expected for remark in remarks if (said := remark.sentence(rows))}
    for sentence in (sentence for sentence, expected in notes.items() if not expected):
        warnings.warn(sentence, stacklevel=3)
    # The index of these Series gives each row's position in the frame.
    x, y = (each.values.reset_index(drop=True)[rows] for each in (first, second))
    names, terms = (first.name, second.name), terms_of(first, second)
    try:
        return test.fit_named(x, y, names, tuple(notes), covariates, declared, terms, frame)
    except ValueError as error:
        # The notes often explain missing or too few rows.
        if notes and type(error) in (ValueError, InputError):
            raise InputError(*getattr(error, "parts", [str(error)]), " ", " ".join(notes)) from None
        raise


@dataclass(frozen=True)
class _Terms:
    """The two sides of a formula, each a calculation or the label of a column."""

    x: Term | Hashable
    y: Term | Hashable

    def __call__(self, frame: pd.DataFrame) -> tuple[pd.Series, pd.Series] | None:
        """Compute them on a new table, unless it has two columns that the formula does not name."""
        names, one_group = ColumnNames(frame.columns), np.zeros(len(frame), np.int64)
        terms = [side if isinstance(side, Term) else _bare(side) for side in (self.x, self.y)]
        used = {str(step.value) for term in terms for step in term.columns}
        if frame.shape[1] == 2 and used.isdisjoint(map(str, names.labels)):
            return None
        x, y = (evaluate(term, frame, names, one_group)[0] for term in terms)
        return x, y


def _bare(label: Any) -> Term:
    span = Span.of(str(label))
    return Term((Step("column", label, span),), span)


def terms_of(x: Variable, y: Variable) -> _Terms | None:
    """Return what computes two variables from a new table, unless both are bare columns."""
    return _Terms(x.term or x.name, y.term or y.name) if x.term or y.term else None


def _one_pair(formula: str, frame: pd.DataFrame, given: Any, nominal: Any) -> Design:
    if groups := parse(formula).groups:
        raise (groups[0].span.through(groups[-1].span)).error(
            "local_test tests one group. Use test_pairs(data, formula) to test within each "
            "group, or subset= to choose one."
        )
    design = resolve(formula, frame, given=given, nominal=nominal)
    if design.n_pairs > 1:
        raise Span.of(formula).error(
            f"This formula has {design.n_pairs:,} pairs, and local_test tests one. "
            "Use test_pairs(data, formula), or I(a + b) if you mean a sum."
        )
    return design


def _mask(subset: Any, n_rows: int, index: pd.Index | None) -> np.ndarray:
    mask = as_series(subset, "subset") if pd.api.types.is_list_like(subset) else None
    if mask is None or pd.api.types.infer_dtype(mask, skipna=True) != "boolean":
        got = type(subset).__name__ if mask is None else f"values of type {mask.dtype}"
        raise TypeError(
            f"subset must be True or False for each row, as in data['a'] > 0, but got {got}."
        )
    if len(mask) != n_rows:
        raise ValueError(
            f"subset has {len(mask):,} entries and the data have {n_rows:,} rows. "
            "Give one True or False for each row."
        )
    if is_misaligned(subset, index):
        raise ValueError(
            "subset's index differs from that of the data. Compute it from the "
            "same rows, or pass subset.to_numpy() to go by position."
        )
    return mask.to_numpy(bool, na_value=False)
