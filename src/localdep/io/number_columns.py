"""A column of numbers: its decimal mark, its unit, and values beyond a limit of detection."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.notes import see
from localdep.io.numbers import Number, Spelling, certain_marks, is_currency, spell_number
from localdep.io.shapes import Shape, digits_in
from localdep.runtime.errors import Option, excerpt

_MARK_NAMES = {".": "point", ",": "comma"}
_POINT, _COMMA = Option("decimal", "."), Option("decimal", ",")
_POWERS = {
    word: power
    for power, words in (
        (3, "k K thousand Tsd тыс 千"),
        (4, "万"),
        (6, "m M mn MM mln million Mio млн"),
        (8, "亿 億"),
        (9, "B bn G billion Mrd mld млрд"),
        (12, "T tn trillion"),
    )
    for word in words.split()
}
_MAGNITUDE = re.compile(rf"(.*?)({'|'.join(_POWERS)})\.?$")
_UNSTATED_LIMIT = re.compile(r"([<>]) ?[UL]?(?:LO[DQ]|[MR]?DL|RL)|B[DQ]L|BLQ", re.IGNORECASE)


def spell_measurement(cell: str) -> Spelling | None:
    """As `spell_number`, but also read "<LOD": a bound without a number."""
    if limit := _UNSTATED_LIMIT.fullmatch(cell):
        return Spelling("", "", bound=limit[1] or "<")
    return spell_number(cell)


def read_numbers(column: TextColumn) -> pd.Series | None:
    """Return a column of numbers in the convention of the file, or None if it holds labels."""
    # The first cell of each shape stands for all of that shape, and `sizes` counts those.
    spelled = {cell: s for cell, *_ in column.shapes if (s := spell_measurement(cell))}
    sizes = {shape.cell: len(shape.places) for shape in column.shapes}
    is_number = column.gather(
        lambda shape: shape.cell in spelled, np.zeros(len(column.cells), bool)
    )
    if _are_labels(spelled, sizes) or not column.holds("numbers", is_number):
        return None
    stated = {cell: s for cell, s in spelled.items() if s.with_point or s.with_comma}
    powers = _powers(stated)
    _check_units(column, stated, sizes, powers)
    if dashes := [c for c, s in stated.items() if s.with_point == "0" and not digits_in(c)]:
        took = f"read {excerpt(dashes[0])} as 0 in {column.count(dashes):,} row(s)"
        column.note(f"{took}; if it is missing, pass it to ", Option("na_values"))
    mark = column.file.options.decimal or _decimal_mark(column, stated, sizes)
    if misfits := [cell for cell, s in stated.items() if s.under(mark) is None]:
        raise column.error(
            misfits[0],
            f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are read: "
            "correct it, or choose the mark with ",
            *(_POINT, " or ", _COMMA),
        )
    has_limits = any(s.bound for s in spelled.values())
    is_whole = all(isinstance(s.under(mark), int) for s in spelled.values())
    is_whole &= not powers and not has_limits

    def read(shape: Shape) -> np.ndarray | list[int]:
        spelling = spelled[shape.cell]
        texts = spelling.of_all(shape, mark, powers.get(spelling.unit, 0))
        return list(map(int, texts.tolist())) if is_whole else texts.astype(float) + 0.0

    values = column.gather(read, np.empty(len(column.cells), object if is_whole else float))
    if scaled := [cell for cell in stated if stated[cell].unit in powers]:
        value = values[column.cells.index(scaled[0])]
        column.note(f"read {excerpt(scaled[0])} as {value:,.15g}, and the like")
    if has_limits:
        bounds = column.gather(lambda shape: spelled[shape.cell].bound, np.empty(len(values), "U1"))
        values = _tied_beyond_limits(column, values, bounds)
    return number_series(column, values.tolist()) if is_whole else column.expand_numbers(values)


def _are_labels(spelled: dict[str, Spelling], sizes: dict[str, int]) -> bool:
    """Recognise classes such as <50 and >50, grades such as 1+ and 2+, and codes such as 12A."""
    if all(s.bound for s in spelled.values()) or sum(sizes[c] for c in spelled if c[-1] == "+") > 1:
        return True
    units = _tally({cell: spelling.unit for cell, spelling in spelled.items()}, sizes)
    return len(units) > 2 and max(units.values()) <= units.total() / 2 and not _powers(spelled)


def _tally(units: dict[str, str], sizes: dict[str, int]) -> Counter[str]:
    counts = Counter[str]()
    for cell, unit in units.items():
        counts[unit] += sizes[cell]
    return counts


def number_series(column: TextColumn, values: Sequence[Number]) -> pd.Series:
    """Hold whole numbers exactly, as float64 would merge large ones."""
    if any(isinstance(value, float) for value in values):
        return column.expand_numbers(np.array(values, float))
    if min(values) >= -(2**63) and max(values) < 2**63:
        return column.expand_numbers(np.array(values, np.int64))
    return column.expand(values, object)


def _powers(spelled: dict[str, Spelling]) -> dict[str, int]:
    """Return the power of ten of each unit, if the units are magnitudes as in 900, 2K and 1.5M."""
    units = {s.unit for s in spelled.values() if s.unit and not is_currency(s.unit)}
    parts = {unit: _MAGNITUDE.fullmatch(unit) for unit in units}
    found = {unit: part for unit, part in parts.items() if part}
    if any("e" in s.with_point + s.with_comma for s in spelled.values() if s.unit in found):
        return {}
    if len(found) < len(parts) or any(p[1] and not is_currency(p[1]) for p in found.values()):
        return {}
    suffixes = {part[2] for part in found.values()}
    # Alone, "5 K" is a temperature, "5m" a length and "12B" a seat.
    is_money = any(part[1] for part in found.values())
    is_thousands = any(re.search(r"\d[kK]$", cell) for cell in spelled)
    has_bare = any(not spelling.unit for spelling in spelled.values())
    is_mixed = bool(suffixes - {"m", "B", "G", "T"}) and len(suffixes) + has_bare > 1
    if is_money or is_thousands or is_mixed:
        return {unit: _POWERS[part[2]] for unit, part in found.items()}
    return {}


def _check_units(
    column: TextColumn, spelled: dict[str, Spelling], sizes: dict[str, int], powers: dict[str, int]
) -> None:
    """Refuse numbers in different units, whose order is unknown."""
    bare = {unit: _MAGNITUDE.sub(r"\1", unit) for unit in powers}
    # Zero is zero in any currency or percentage, and a limit is often written without the unit.
    units = {
        cell: bare.get(s.unit, s.unit)
        for cell, s in spelled.items()
        if s.unit or (s.under(".") != 0 and not s.bound)
    }
    if any(map(is_currency, set(units.values()))):
        units = {cell: unit for cell, unit in units.items() if unit}
    if not units:
        return
    usual = _tally(units, sizes).most_common(1)[0][0]
    if strays := [cell for cell, unit in units.items() if unit != usual]:
        others = f"are in {excerpt(usual)}" if usual else "have no unit"
        raise column.stray_error(strays, f"does not match the other numbers, which {others}")
    if usual and not is_currency(usual):
        column.note(f"read the numbers as written, without their {excerpt(usual)}")


def _decimal_mark(column: TextColumn, spelled: dict[str, Spelling], sizes: dict[str, int]) -> str:
    """Work out the decimal mark from the column, else from the file, else ask."""
    if marks := certain_marks(spelled.values()):
        misfits = {m: sum(sizes[c] for c in spelled if spelled[c].under(m) is None) for m in marks}
        return min(sorted(marks), key=misfits.__getitem__)
    doubtful = [cell for cell, s in spelled.items() if s.under(".") != s.under(",")]
    if not doubtful:
        return "."
    first, sep, marks = doubtful[0], column.file.layout.sep, column.file.decimal_marks
    with_point, with_comma = map(spelled[first].under, ".,")
    only_points = not any("," in cell for cell in doubtful)
    if only_points and marks == {"."}:
        return "."
    if len(marks) == 1:
        (mark,) = marks
        column.note(
            f"read {excerpt(first)} as {spelled[first].under(mark)}, as other numbers have a "
            f"decimal {_MARK_NAMES[mark]}",
            *see("decimal"),
        )
        return mark
    # Three decimals on every row are a program's rounding; 950 beside 1.250 is not.
    is_rounded = len(doubtful) == len(spelled)
    if only_points and not marks and (sep == "," or (is_rounded and sep != ";")):
        if not (is_rounded and sep == ","):
            column.note(
                f"read {excerpt(first)} as {with_point}; if it is {with_comma}, pass ", _COMMA
            )
        return "."
    raise column.error(
        first,
        *("is ambiguous: pass ", _POINT, f" to read {with_point}, or "),
        *(_COMMA, f" to read {with_comma}"),
    )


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
