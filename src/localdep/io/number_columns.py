"""A column of numbers: its decimal mark, its unit, and values beyond a limit of detection."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.notes import see
from localdep.io.numbers import (
    Number,
    Spelling,
    certain_marks,
    is_accounting_zero,
    is_currency,
    spell_number,
)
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
        return Spelling(None, None, bound=limit[1] or "<")
    return spell_number(cell)


def are_labels(spelled: dict[str, Spelling]) -> bool:
    """Recognise classes such as <50 and >50, grades such as 1+ and 2+, and codes such as 12A."""
    if all(s.bound for s in spelled.values()) or sum(cell[-1] == "+" for cell in spelled) > 1:
        return True
    units = Counter(spelling.unit for spelling in spelled.values())
    is_varied = len(units) > 2 and units.most_common(1)[0][1] <= len(spelled) / 2
    return is_varied and not _powers(spelled)


def read_numbers(column: TextColumn, spelled: dict[str, Spelling]) -> pd.Series:
    """Return a column whose cells are all numbers, in the convention of the file."""
    stated = {cell: s for cell, s in spelled.items() if s[:2] != (None, None)}
    powers = _powers(stated)
    _check_units(column, stated, powers)
    if dash := next(filter(is_accounting_zero, stated), None):
        column.note(
            f"read {excerpt(dash)} as 0; if it is missing, pass it to ", Option("na_values")
        )
    mark = column.file.options.decimal or _decimal_mark(column, stated)
    values = {cell: v for cell, s in stated.items() if (v := s.under(mark)) is not None}
    if misfits := [cell for cell in stated if cell not in values]:
        raise column.error(
            misfits[0],
            f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are read: "
            "correct it, or choose the mark with ",
            *(_POINT, " or ", _COMMA),
        )
    if scaled := [cell for cell in stated if stated[cell].unit in powers]:
        for cell in scaled:
            exact = Decimal(repr(values[cell])).scaleb(powers[stated[cell].unit])
            values[cell] = float(exact)
        column.note(f"read {excerpt(scaled[0])} as {values[scaled[0]]:,.15g}, and the like")
    _tie_beyond_limits(column, spelled, values)
    return number_series(column, [values[cell] for cell in column.cells])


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


def _check_units(column: TextColumn, spelled: dict[str, Spelling], powers: dict[str, int]) -> None:
    """Refuse numbers in different units, whose order is unknown."""
    bare = {unit: _MAGNITUDE.sub(r"\1", unit) for unit in powers}
    # Zero is zero in any currency or percentage, and a limit is often written without the unit.
    units = {
        cell: bare.get(s.unit, s.unit)
        for cell, s in spelled.items()
        if s.unit or (s.with_point != 0 and not s.bound)
    }
    if any(map(is_currency, set(units.values()))):
        units = {cell: unit for cell, unit in units.items() if unit}
    if not units:
        return
    usual = Counter(units.values()).most_common(1)[0][0]
    if strays := [cell for cell, unit in units.items() if unit != usual]:
        others = f"are in {excerpt(usual)}" if usual else "have no unit"
        raise column.stray_error(strays, f"does not match the other numbers, which {others}")
    if usual and not is_currency(usual):
        column.note(f"read the numbers as written, without their {excerpt(usual)}")


def _decimal_mark(column: TextColumn, spelled: dict[str, Spelling]) -> str:
    """Work out the decimal mark from the column, else from the file, else ask."""
    if marks := certain_marks(spelled.values()):
        return max(
            sorted(marks), key=lambda m: sum(s.under(m) is not None for s in spelled.values())
        )
    doubtful = [cell for cell, s in spelled.items() if s.with_point != s.with_comma]
    if not doubtful:
        return "."
    first, sep, marks = doubtful[0], column.file.layout.sep, column.file.decimal_marks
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
                f"read {excerpt(first)} as {spelled[first].with_point}; if it is "
                f"{spelled[first].with_comma}, pass ",
                _COMMA,
            )
        return "."
    raise column.error(
        first,
        *("is ambiguous: pass ", _POINT, f" to read {spelled[first].with_point}, or "),
        *(_COMMA, f" to read {spelled[first].with_comma}"),
    )


def _tie_beyond_limits(
    column: TextColumn, spelled: dict[str, Spelling], values: dict[str, Number]
) -> None:
    """Give one value to all that is below the highest "<", and one to all above the lowest ">".

    Where 3 stands beside <5 and <9, none of the three is known to be the smallest.
    """
    stand_ins: dict[str, Number] = {}
    for signs, side, beyond in (("<≤", 1, "below"), (">≥", -1, "above")):
        bounded = [cell for cell, s in spelled.items() if s.bound and s.bound in signs]
        if not bounded:
            continue
        # Times `side`, an upper limit is treated as a lower one.
        measured = {cell: side * values[cell] for cell, s in spelled.items() if not s.bound}
        limits = [(side * values[c], spelled[c].bound == signs[1]) for c in bounded if c in values]
        limit, is_closed = max(limits, default=(min(measured.values()), False))
        tied = bounded + [c for c, v in measured.items() if v < limit or (is_closed and v == limit)]
        if clashes := [cell for cell in tied if cell in stand_ins]:
            raise column.stray_error(clashes, "may lie both below and above the column's limits")
        stand_in = side * (limit - (abs(limit) / 2 or 1))
        stand_ins |= dict.fromkeys(tied, stand_in)
        n_measured = column.count(tied[len(bounded) :])
        column.note(
            f"tied the {column.count(tied):,} value(s) {beyond} {side * limit:.15g}, such as "
            f"{excerpt(bounded[0])}, at {stand_in:.15g}"
            + f"; {n_measured:,} of them were measured, under other limits"
            * (n_measured > 0)
        )
    values |= stand_ins
