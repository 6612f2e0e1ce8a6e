"""Codes for "missing": those that the user names, and those that the user may have overlooked."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from localdep.io.cells import MISSING
from localdep.io.context import FileContext, TextColumn
from localdep.io.numbers import Number, numbers_under, spell_number
from localdep.io.shapes import by_shape
from localdep.runtime.errors import Option, excerpt, listing

# Runs of nines and their neighbours, other runs, and the ends of the integer types.
_USUAL_CODE = re.compile(r"9+|9+[678]|([678])\1+|99925|3276[78]|65535|214748364[78]")
_NEVER_A_LABEL = ("", "n/a", "#n/a", "<na>")
_AMOUNT = re.compile(r"[$€£¥(%]|\d,\d{3}\b|\d[.'\s]\d{3}[.,]")
_SIGNS = re.compile(r"[-+±/ ()]*[+±][-+±/ ()]*|\d\+")


def matching_codes(cells: list[str], codes: Sequence[str]) -> dict[str, str]:
    """Return the code of each cell that is one: as text, or as a number that has one reading."""
    gaps = {cell: cell for cell in set(codes).intersection(cells if codes else ())}
    if numbers := _as_numbers(codes):
        # Rounded or not, a cell that equals a code starts with the code's first digit.
        starts = tuple({f"{abs(number):e}"[0] for number in numbers})
        near = [c for c in cells if c.lstrip("-−+(0., ").startswith(starts) or 0 in numbers]
        shapes = by_shape(near)
        with_point, with_comma = (numbers_under(mark, shapes) for mark in ".,")
        low, high = np.fmin(with_point, with_comma), np.fmax(with_point, with_comma)
        for number, code in numbers.items():
            for i in np.flatnonzero((low == number) & (high == number)):
                gaps.setdefault(near[i], code)
    return gaps


def mask_codes(values: pd.Series, codes: Sequence[str], file: FileContext) -> pd.Series:
    """Blank the values that equal a code, such as -999 or 1900-01-01."""
    is_gap, kind = np.zeros(len(values), bool), values.dtype.kind
    for code in codes:
        if (found := _equal(values, code).to_numpy(bool, na_value=False)).any():
            file.matched.add(code)
            is_gap |= found
    if not is_gap.any():
        return values
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_categories(values[is_gap].unique().tolist())
    return (values.convert_dtypes() if kind in "iub" else values).mask(is_gap)


def _equal(values: pd.Series, code: str) -> pd.Series:
    number = next(iter(_as_numbers([code])), np.nan)
    if values.dtype.kind in "iuf":
        # In single precision, -999.9 is not what Python means by it.
        is_single = values.dtype.kind == "f" and values.dtype.itemsize == 4 and abs(number) < 3e38
        return values == (np.float32(number) if is_single else number)
    text = values.astype(str)
    found = text.isin([code, f"{code} 00:00:00"]) & values.notna()
    return found if pd.isna(number) else found | (pd.to_numeric(text, errors="coerce") == number)


def _as_numbers(codes: Sequence[str]) -> dict[Number, str]:
    """Return the codes that are bare numbers, by value."""
    bare = {code: s for code in codes if (s := spell_number(code)) and not s.unit and not s.bound}
    return {s.under(s.mark or ".") or 0: code for code, s in bare.items()}


def note_likely_codes(name: str, values: pd.Series, file: FileContext) -> None:
    """Point out a value such as -999 that is repeated, and far from all the others."""
    if values.dtype.kind not in "iuf" or not len(values):
        return
    numbers = np.asarray(values.array.astype(float, copy=False))
    if not any(map(_is_usual_code, (np.fmin.reduce(numbers), np.fmax.reduce(numbers)))):
        return
    distinct = np.unique(numbers[np.isfinite(numbers)])
    lowest = list(takewhile(_is_usual_code, distinct[distinct < 0]))
    highest = list(takewhile(_is_usual_code, distinct[len(lowest) :][::-1]))
    if len(others := distinct[len(lowest) : len(distinct) - len(highest)]) < 2:
        return
    least, most, far = others[0], others[-1], np.ptp(others)
    if len(others) > 20:  # One outlier must not hide a code.
        inner = numbers[(least <= numbers) & (numbers <= most)]
        far = min(far, 10 * np.ptp(np.quantile(inner, [0.25, 0.75], method="inverted_cdf")) or far)
    apart = [x for x in lowest + highest if not least - far <= x <= most + far or x < 0 <= least]
    suspects = sorted(set(apart).difference(_as_numbers(file.options.keep_values)))
    if counts := {f"{x:.10g}": n for x in suspects if (n := (numbers == x).sum()) > 1}:
        shown = listing([f"{code} ({n:,} rows)" for code, n in counts.items()])
        note = f"kept {shown}, far from the other values; if that means missing, pass "
        file.notes.on_column(name, note, Option("na_values", list(counts)))


def note_dashes(column: TextColumn, values: pd.Series, are_padded: bool) -> None:
    """Point out dashes among amounts, as spreadsheets write 0 that way."""
    dashes = column.among(("-", "–", "—", "--"))
    if not dashes or values.dtype.kind not in "iuf" or not values.count():
        return
    is_money = any(map(_AMOUNT.search, column.cells[:200]))
    may_lack_zeros = (is_money and not (values == 0).any()) or 0 < values.min() < values.max() / 10
    if are_padded or may_lack_zeros:
        _note_gaps(column, dashes, "stands for 0, as in accounts", "zero_values")


def _note_gaps(column: TextColumn, gaps: list[str], alternative: str, option: str) -> None:
    took = f"took {excerpt(gaps[0])} as missing in {column.count(gaps):,} row(s)"
    column.note(f"{took}; if it {alternative}, pass ", Option(option, gaps))


def _is_usual_code(value: float) -> bool:
    digits = f"{abs(value):.7g}" if abs(value) < 1e6 else f"{abs(value):.10g}"
    return abs(value) >= 9 and bool(_USUAL_CODE.fullmatch(digits.replace(".", "")))


def without_gaps_among_labels(column: TextColumn, labels: Sequence[str] = ()) -> TextColumn:
    """Drop the cells that mean "missing", except `labels` and those that the user keeps.

    Among words, NA may also be North America, so a note says how many there were.
    """
    kept = {*labels, *column.file.options.keep_values}
    gaps = [cell for cell in column.among(MISSING) if cell not in kept]
    rest = column.without(gaps)
    if "-" in gaps and any(map(_SIGNS.fullmatch, rest.cells[:50])):
        gaps.remove("-")
        rest = column.without(gaps)
    are_codes = all(cell.isupper() and cell.isalpha() and 1 < len(cell) < 6 for cell in rest.cells)
    for gap in gaps if rest.cells else ():
        may_be_label = gap.lower() not in _NEVER_A_LABEL
        if may_be_label and ((gap == "NA" and are_codes) or gap not in column.file.gap_spellings):
            _note_gaps(column, [gap], "is a label", "keep_values")
    return rest
