"""A column of numbers: its decimal mark, its unit, and values beyond a limit of detection."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.notes import see
from localdep.io.numbers import CURRENCY, Spelling, is_currency, spell_number
from localdep.io.shapes import Shape
from localdep.runtime.errors import Option, excerpt

_MARK_NAMES = {".": "point", ",": "comma"}
_POINT, _COMMA = Option("decimal", "."), Option("decimal", ",")
_POWERS = {
    **dict.fromkeys(["k", "K", "thousand", "Tsd", "тыс", "千"], 3),
    **dict.fromkeys(["m", "M", "mn", "MM", "mln", "million", "Mio", "млн"], 6),
    **dict.fromkeys(["B", "bn", "G", "billion", "Mrd", "mld", "млрд"], 9),
    **dict.fromkeys(["T", "tn", "trillion"], 12),
    **{"万": 4, "亿": 8, "億": 8},
}
_MAGNITUDE = re.compile(rf"(?P<currency>{CURRENCY}|)(?P<suffix>{'|'.join(_POWERS)})\.?$")
_UNSTATED_LIMIT = re.compile(r"([<>]) ?[UL]?(?:LO[DQ]|[MR]?DL|RL)|B[DQ]L|BLQ", re.IGNORECASE)

# How the first cell of each shape is spelt, which goes for all cells of that shape.
_Spelled = dict[Shape, Spelling]


def spell_measurement(cell: str) -> Spelling | None:
    """As `spell_number`, but also read "<LOD": a bound without a number."""
    if limit := _UNSTATED_LIMIT.fullmatch(cell):
        return Spelling("", "", bound=limit[1] or "<")
    return spell_number(cell)


def read_numbers(column: TextColumn) -> pd.Series | None:
    """Return a column of numbers in the convention of the file, or None if it holds labels."""
    spelled = {shape: s for shape in column.shapes if (s := spell_measurement(shape.cell))}
    is_number = column.gather(lambda shape: shape in spelled, False)
    if _are_labels(spelled) or not column.holds("numbers", is_number):
        return None
    stated = {shape: s for shape, s in spelled.items() if s.with_point or s.with_comma}
    powers = _powers(stated)
    _check_units(column, stated, powers)
    if dashes := [x.cell for x, s in stated.items() if s.with_point == "0" and not x.digits.size]:
        took = f"read {excerpt(dashes[0])} as 0 in {column.count(dashes):,} row(s)"
        column.note(f"{took}; if it is missing, pass it to ", Option("na_values"))
    mark = column.file.options.decimal or _decimal_mark(column, stated)
    if misfits := [shape.cell for shape, s in stated.items() if s.under(mark) is None]:
        problem = f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are read: "
        advice = "correct it, or choose the mark with ", _POINT, " or ", _COMMA
        raise column.error(misfits[0], problem, *advice)
    texts = {x: s.of_all(x, mark, powers.get(s.unit, 0)) for x, s in spelled.items()}
    if not powers and all(isinstance(s.under(mark), int) and not s.bound for s in spelled.values()):
        whole = column.gather(lambda shape: list(map(int, texts[shape].tolist())), None)
        return column.expand_numbers(whole.tolist())
    values = column.gather(lambda shape: texts[shape].astype(float) + 0.0, np.nan)
    if scaled := next((shape for shape, s in stated.items() if s.unit in powers), None):
        value = values[scaled.places[0]]
        column.note(f"read {excerpt(scaled.cell)} as {value:,.15g}, and the like")
    if any(s.bound for s in spelled.values()):
        bounds = column.gather(lambda shape: spelled[shape].bound, "")
        values = _tied_beyond_limits(column, values, bounds)
    return column.expand_numbers(values)


def _are_labels(spelled: _Spelled) -> bool:
    """Recognise classes such as <50 and >50, grades such as 1+ and 2+, and codes such as 12A."""
    n_grades = sum(len(shape.places) for shape in spelled if shape.cell[-1] == "+")
    if all(s.bound for s in spelled.values()) or n_grades > 1:
        return True
    units = _tally({shape: s.unit for shape, s in spelled.items()})
    return len(units) > 2 and max(units.values()) <= units.total() / 2 and not _powers(spelled)


def _tally(traits: dict[Shape, str]) -> Counter[str]:
    """Count the distinct cells that have each trait."""
    counts = Counter[str]()
    for shape, trait in traits.items():
        counts[trait] += len(shape.places)
    return counts


def _powers(spelled: _Spelled) -> dict[str, int]:
    """Return the power of ten of each unit, if the units are magnitudes as in 900, 2K and 1.5M."""
    scaled = [s for s in spelled.values() if s.unit and not is_currency(s.unit)]
    parts = {s.unit: part for s in scaled if (part := _MAGNITUDE.fullmatch(s.unit))}
    if any(s.unit not in parts or "e" in s.with_point + s.with_comma for s in scaled):
        return {}
    suffixes = {part["suffix"] for part in parts.values()}
    # Alone, "5 K" is a temperature, "5m" a length and "12B" a seat.
    is_money = any(part["currency"] for part in parts.values())
    is_thousands = any(re.search(r"\d[kK]$", shape.cell) for shape in spelled)
    has_bare = any(not s.unit for s in spelled.values())
    is_mixed = bool(suffixes - {"m", "B", "G", "T"}) and len(suffixes) + has_bare > 1
    powers = {unit: _POWERS[part["suffix"]] for unit, part in parts.items()}
    return powers if is_money or is_thousands or is_mixed else {}


def _check_units(column: TextColumn, spelled: _Spelled, powers: dict[str, int]) -> None:
    """Refuse numbers in different units, whose order is unknown."""
    bare = {unit: _MAGNITUDE.sub(r"\g<currency>", unit) for unit in powers}
    # Zero is zero in any currency or percentage, and a limit is often written without the unit.
    telling = {x: s for x, s in spelled.items() if s.unit or (s.under(".") != 0 and not s.bound)}
    units = {shape: bare.get(s.unit, s.unit) for shape, s in telling.items()}
    if any(map(is_currency, set(units.values()))):
        units = {shape: unit for shape, unit in units.items() if unit}
    counts = _tally(units)
    usual = max(counts, key=counts.__getitem__, default="")
    if strays := [shape.cell for shape, unit in units.items() if unit != usual]:
        others = f"are in {excerpt(usual)}" if usual else "have no unit"
        raise column.stray_error(strays, f"does not match the other numbers, which {others}")
    if usual and not is_currency(usual):
        column.note(f"read the numbers as written, without their {excerpt(usual)}")


def _decimal_mark(column: TextColumn, spelled: _Spelled) -> str:
    """Work out the decimal mark from the column, else from the file, else ask."""
    if votes := _tally({shape: s.mark for shape, s in spelled.items() if s.mark}):
        return max(",.", key=votes.__getitem__)
    doubtful = {shape.cell: s for shape, s in spelled.items() if s.under(".") != s.under(",")}
    if not doubtful:
        return "."
    first, sep, marks = next(iter(doubtful)), column.file.layout.sep, column.file.decimal_marks
    with_point, with_comma = map(doubtful[first].under, ".,")
    only_points = not any("," in cell for cell in doubtful)
    if len(marks) == 1:
        (mark,) = marks
        if mark == "," or not only_points:
            guess = f"read {excerpt(first)} as {doubtful[first].under(mark)}, as other numbers have"
            column.note(f"{guess} a decimal {_MARK_NAMES[mark]}", *see("decimal"))
        return mark
    # If every cell has three decimals, a program rounded them. 1.250 beside 950 may be 1250.
    is_rounded = len(doubtful) == len(spelled)
    if only_points and not marks and (sep == "," or (is_rounded and sep != ";")):
        if not (is_rounded and sep == ","):
            guess = f"read {excerpt(first)} as {with_point}; if it is {with_comma}, pass "
            column.note(guess, _COMMA)
        return "."
    choices = _POINT, f" to read {with_point}, or ", _COMMA, f" to read {with_comma}"
    raise column.error(first, "is ambiguous: pass ", *choices)


def _tied_beyond_limits(column: TextColumn, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Give one value to all that is below the highest "<", and one to all above the lowest ">".

    Where 3 stands beside <5 and <9, none of the three is known to be the smallest.
    """
    result, is_taken, is_measured = values.copy(), np.zeros(len(values), bool), bounds == ""
    for signs, side, beyond in (("<≤", 1, "below"), (">≥", -1, "above")):
        is_bounded = np.isin(bounds, list(signs))
        if not is_bounded.any():
            continue
        signed = side * values  # An upper limit is then treated as a lower one.
        limits = signed[is_bounded & ~np.isnan(values)]
        limit = limits.max() if len(limits) else signed[is_measured].min()
        is_closed = (signed[bounds == signs[1]] == limit).any()
        is_tied = is_bounded | (is_measured & (signed <= limit if is_closed else signed < limit))
        if clashes := column.where(is_tied & is_taken):
            raise column.stray_error(clashes, "may lie both below and above the column's limits")
        is_taken |= is_tied
        result[is_tied] = stand_in = side * (limit - (abs(limit) / 2 or 1))
        n_measured = column.count(column.where(is_tied & is_measured))
        n_tied, example = column.count(column.where(is_tied)), column.where(is_bounded)[0]
        column.note(
            f"tied the {n_tied:,} value(s) {beyond} {side * limit:.15g}, such as "
            f"{excerpt(example)}, at {stand_in:.15g}",
            f"; {n_measured:,} of them were measured, under other limits" * (n_measured > 0),
        )
    return result
