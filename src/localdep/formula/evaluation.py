"""Run a term's steps on columns, and account for every row that they lose."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from localdep.formula.columns import ColumnNames
from localdep.formula.operations import SHIFTS, UNSUITABLE, any_missing, apply, split_groups
from localdep.formula.terms import Step, Term
from localdep.report.wording import counted

_WHY_UNDEFINED = {
    "log": "a negative number has no logarithm",
    "log1p": "log1p needs values of at least -1",
    "sqrt": "a negative number has no square root",
    "/": "0/0 and inf/inf have no value",
    "//": "0//0 and inf//x have no value",
    "%": "there is no remainder of a division by zero, or of infinity",
    "*": "zero times infinity has no value",
    "sin": "infinity is no angle",
    "cos": "infinity is no angle",
    "**": "a negative number has no fractional power",
}


class Remark(NamedTuple):
    """Something that a step did to some rows, of which the user should know."""

    rows: np.ndarray
    what: str
    why: str
    expected: bool = False  # true of the gaps that a lag leaves, which deserve no warning

    def sentence(self, among: np.ndarray | slice = slice(None)) -> str | None:
        """Say what happened, counting only the rows `among`; None if there are none."""
        count = np.count_nonzero(self.rows[among])
        return f"{self.what} in {counted(int(count), 'row')}: {self.why}." if count else None


def evaluate(
    term: Term,
    frame: pd.DataFrame,
    names: ColumnNames,
    groups: np.ndarray,
    check_shift: Callable[[str, np.ndarray], list[Remark]] | None = None,
) -> tuple[pd.Series, list[Remark]]:
    """What are the values of `term` in this table, computed within each of the numbered groups?

    `check_shift` is asked about each lag or diff, with the series within which it works.
    """
    stack: list[Any] = []
    remarks: list[Remark] = []
    for step in term.steps:
        if step.kind == "column":
            stack.append(frame.iloc[:, names.find(step)].reset_index(drop=True))
            continue
        if step.kind == "constant":
            stack.append(step.value)
            continue
        name, arguments = str(step.value), stack[-step.n_arguments :]
        try:
            with np.errstate(all="ignore"):  # the remarks replace NumPy's warnings
                result = apply(name, arguments, step.periods, groups)
        except UNSUITABLE as error:
            raise step.span.error(
                f"Cannot compute {step.span.short}: {str(error).rstrip('.')}. "
                "Convert the column first, or use it as it is."
            ) from None
        if check_shift and name in SHIFTS:
            remarks += check_shift(name, reduce(split_groups, arguments[1:], groups))
        remarks += [each for each in _remarks(step, arguments, result) if each.rows.any()]
        stack[-step.n_arguments :] = [result]
    return stack[0], remarks


def _remarks(step: Step, arguments: list[Any], result: pd.Series) -> list[Remark]:
    name, text = str(step.value), step.span.short
    lost = result.isna().to_numpy() & ~any_missing(arguments)
    if name in SHIFTS:
        why = "there is no value to shift there"
        return [Remark(lost, f"{text} is undefined", why, expected=True)]
    why = _WHY_UNDEFINED.get(name, "infinity minus infinity has no value")
    remarks = [Remark(lost, f"{text} is undefined", why)]
    if name in ("exp", "**", "*") and result.dtype == float:
        inputs = [pd.Series(x, result.index).to_numpy(float, na_value=np.nan) for x in arguments]
        # 0**-1 is truly infinite, which is no overflow.
        overflowed = np.isinf(result.to_numpy()) & np.isfinite(inputs).all(0) & (inputs[0] != 0)
        why = "they all count as infinite, and so as tied"
        remarks.append(Remark(overflowed, f"{text} is too large for a float", why))
    return remarks
