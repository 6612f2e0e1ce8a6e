"""Turn a column of text into numbers, dates or categories, or say which cell prevents it."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from localdep.io.cells import MISSING, MISSING_VALUE, clean
from localdep.io.dates import ORDERS, PIVOT_YEAR, DateSpelling, spell_date, spell_duration
from localdep.io.numbers import (
    Number,
    Spelling,
    certain_marks,
    is_accounting_zero,
    is_currency,
    spell_number,
)
from localdep.io.options import ReadOptions
from localdep.runtime.errors import InputError, excerpt, listing

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\- ]")
_NEVER_THOUSANDS = re.compile(r"[.,](?:\d{0,2}|\d{4,})(?!\d)|(?<!\d)(?:0|\d{4,})?[.,]")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_YES_NO: list[dict[str, Any]] = [
    {"false": False, "true": True},
    {"f": False, "t": True},
    {"no": "no", "yes": "yes"},
]
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class FileContext:
    """What the columns of one file share."""

    options: ReadOptions
    lines: Sequence[int]
    #: What `lines` counts, in messages: "line" or "row".
    line_word: str
    sep: str | None
    #: The decimal marks that the file's unambiguous numbers use. Called only in doubt.
    decimal_marks: Callable[[], set[str]]
    notes: list[str]


class TextColumn:
    """One column's cells. Each distinct cell is read once."""

    def __init__(self, name: str, cells: Sequence[str], context: FileContext) -> None:
        self._name, self._raw, self._context = name, cells, context

    @cached_property
    def _cells(self) -> list[str]:
        return [clean(cell) for cell in self._raw]

    @cached_property
    def _counts(self) -> Counter[str]:
        counts = Counter(self._cells)
        for missing in self._context.options.na_values:
            del counts[missing]
        return counts

    def values(self) -> pd.Series:
        """Return the column as the kind of value that most of its cells are."""
        if (numbers := self._plain_numbers()) is not None:
            return numbers
        cells = [cell for cell in self._counts if cell.lower() not in MISSING_VALUE]
        if not cells:
            return self.labels() if self._words() else self._expand({}, "float64")
        if (dates := self._iso_dates(cells)) is not None:
            return dates
        kinds: list[tuple[str, Callable[[str], Any], Callable[[Any], pd.Series]]] = [
            ("dates", spell_date, self._dates),
            ("times", spell_duration, self._times),
            ("numbers", spell_number, self._numbers),
        ]
        probe = cells[:: len(cells) // 200 + 1]
        for kind, spell, convert in kinds:
            if len(probe) < len(cells) and sum(spell(cell) is not None for cell in probe) < 10:
                continue
            spelled = {cell: value for cell in cells if (value := spell(cell)) is not None}
            strays = [cell for cell in cells if cell not in spelled]
            if self._outnumber(list(spelled), strays) and not _are_codes(spelled):
                if strays:
                    raise self._stray(strays, f"is among {kind}, but is not one")
                return convert(spelled)
        return self._categories()

    def labels(self) -> pd.Series:
        """Return the column as text."""
        return self._expand({word: word for word in self._words()}, object)

    def ordered(self, levels: Sequence[str]) -> pd.Series:
        """Return the column as categories in the given order."""
        folded = {level.casefold(): level for level in levels}
        known = {c: c if c in levels else folded.get(c.casefold()) for c in self._counts}
        if strays := [word for word in self._words() if known[word] is None]:
            raise self._stray(strays, "is not among the levels given to --order")
        return self._expand(known, pd.CategoricalDtype(list(levels), ordered=True))

    def _words(self) -> list[str]:
        if {cell for cell in self._counts if cell.lower() not in MISSING} == {"+"}:
            return [sign for sign in "-+" if sign in self._counts]
        return [cell for cell in self._counts if cell.lower() not in MISSING]

    def _categories(self) -> pd.Series:
        words = self._words()
        for meaning in _YES_NO:
            if all(word.lower() in meaning for word in words):
                dtype = object if "yes" in meaning else "boolean"
                return self._expand({word: meaning[word.lower()] for word in words}, dtype)
        return self.labels()

    def _outnumber(self, values: list[str], strays: list[str]) -> bool:
        """Say whether the values are the rule and the strays the exception."""
        n_values, n_strays = (sum(map(self._counts.__getitem__, c)) for c in (values, strays))
        return len(values) > len(strays) or n_values > n_strays

    def _plain_numbers(self) -> pd.Series | None:
        """Read numbers as programs write them, many times faster than `_numbers` does."""
        options = self._context.options
        missing = {"", "NA", "NaN", "nan", *options.na_values}
        text = " ".join([cell for cell in self._raw if cell not in missing])
        marks = {mark for mark in ".," if mark in text}
        if not text or _NOT_PLAIN.search(text) or len({*marks, options.decimal} - {None}) > 1:
            return None
        if marks and not _NEVER_THOUSANDS.search(text):
            return None
        convert = float if marks or "e" in text.lower() else int
        try:
            values = [None if c in missing else convert(c.replace(",", ".")) for c in self._raw]
        except ValueError:
            return None
        return self._number_series(values)

    def _iso_dates(self, cells: list[str]) -> pd.Series | None:
        """Read ISO 8601 dates, many times faster than `_dates` does, and to the nanosecond."""
        if not all(map(_ISO_DATE.fullmatch, cells)):
            return None
        try:
            return pd.to_datetime(self._expand({c: c for c in cells}, object), format="ISO8601")
        except ValueError:
            return None

    def _numbers(self, spelled: dict[str, Spelling]) -> pd.Series:
        self._check_units(spelled)
        if dash := next((cell for cell in spelled if is_accounting_zero(cell)), None):
            self._note(f"read {excerpt(dash)} as 0; if it is missing, pass it to --na-values")
        mark = self._context.options.decimal or self._decimal_mark(spelled)
        values = {cell: v for cell, s in spelled.items() if (v := s.under(mark)) is not None}
        if misfits := [cell for cell in spelled if cell not in values]:
            raise self._error(
                misfits[0],
                f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are read: "
                "correct it, or choose the mark with --decimal point or --decimal comma",
            )
        return self._number_series(list(map(values.get, self._cells)))

    def _check_units(self, spelled: dict[str, Spelling]) -> None:
        """Refuse numbers in different units, whose order is unknown."""
        # Zero is zero in any currency or percentage.
        units = {c: s.unit for c, s in spelled.items() if s.unit or s.with_point != 0}
        if any(map(is_currency, set(units.values()))):
            units = {cell: unit for cell, unit in units.items() if unit}
        if not units:
            return
        usual = Counter(units.values()).most_common(1)[0][0]
        if strays := [cell for cell, unit in units.items() if unit != usual]:
            others = f"are in {excerpt(usual)}" if usual else "have no unit"
            raise self._stray(strays, f"does not match the other numbers, which {others}")
        if usual and not is_currency(usual):
            self._note(f"read the numbers as written, without their {excerpt(usual)}")

    def _decimal_mark(self, spelled: dict[str, Spelling]) -> str:
        """Work out the decimal mark from the column, else from the file, else ask."""
        if marks := certain_marks(spelled.values()):
            return max(
                sorted(marks), key=lambda m: sum(s.under(m) is not None for s in spelled.values())
            )
        doubtful = [cell for cell, s in spelled.items() if s.with_point != s.with_comma]
        if not doubtful:
            return "."
        first, sep = doubtful[0], self._context.sep
        only_points = not any("," in cell for cell in doubtful)
        if only_points and sep == ",":
            return "."
        marks = self._context.decimal_marks()
        if only_points and marks == {"."}:
            return "."
        if len(marks) == 1:
            (mark,) = marks
            self._note(
                f"read {excerpt(first)} as {spelled[first].under(mark)}, as other columns have "
                f"a decimal {_MARK_NAMES[mark]} (see --decimal)"
            )
            return mark
        # Three decimals on every row are a program's rounding; 950 beside 1.250 is not.
        if only_points and sep != ";" and not marks and len(doubtful) == len(spelled):
            return "."
        raise self._error(
            first,
            f"is ambiguous: pass --decimal point to read {spelled[first].with_point}, or "
            f"--decimal comma to read {spelled[first].with_comma}",
        )

    def _number_series(self, values: Sequence[Number | None]) -> pd.Series:
        """Hold whole numbers exactly, as float64 would merge large ones."""
        if any(isinstance(value, float) for value in values):
            series = pd.Series(np.array(values, float), name=self._name)
        elif all(value is None or -(2**63) <= value < 2**63 for value in values):
            series = pd.Series(
                values, dtype="Int64" if None in values else "int64", name=self._name
            )
        else:
            return pd.Series(values, dtype=object, name=self._name)
        above, last = series.iloc[:-1], series.iloc[-1]
        if pd.notna(last) and (above > 0).sum() >= 5 and not (above < 0).any():
            with np.errstate(over="ignore"):
                total = above.astype("float64").sum()
            if np.isfinite(total) and np.isclose(total, last, rtol=1e-6, atol=0):
                line = self._context.lines[-1]
                self._note(
                    f"the last value is the sum of the others; if it is a total, pass "
                    f"--skip-lines {line}"
                )
        return series

    def _times(self, spelled: dict[str, timedelta]) -> pd.Series:
        short = [cell for cell in spelled if cell.count(":") == 1 and cell[-1].isdecimal()]
        if short and any(cell.count(":") == 2 for cell in spelled):
            raise self._error(
                short[0],
                "may be hours and minutes, or minutes and seconds: write it as H:MM:SS, as "
                "other times in the column are",
            )
        return self._expand(spelled, "timedelta64[us]")

    def _dates(self, spelled: dict[str, DateSpelling]) -> pd.Series:
        order = self._context.options.date_order or self._date_order(spelled)
        if misfits := [cell for cell, date in spelled.items() if order not in date.readings]:
            raise self._error(
                misfits[0],
                f"is not a {ORDERS[order]} date, as the others are read: correct it, or choose "
                "the order with --date-order",
            )
        dates = {cell: date.readings[order] for cell, date in spelled.items()}
        if short := next((cell for cell, date in spelled.items() if date.short_year), None):
            self._note(
                f"read {excerpt(short)} as {dates[short]:%Y-%m-%d}; two-digit years run from "
                f"{1900 + PIVOT_YEAR} to {1999 + PIVOT_YEAR} (see --date-order)"
            )
        local = [cell for cell, date in dates.items() if date.tzinfo is None]
        if len(local) == len(dates):
            return self._expand(dates, "datetime64[us]")
        if local:
            raise self._stray(local, "has no time zone, while other dates have one")
        in_utc = {cell: date.astimezone(UTC).replace(tzinfo=None) for cell, date in dates.items()}
        return self._expand(in_utc, "datetime64[us]").dt.tz_localize("UTC")

    def _date_order(self, spelled: dict[str, DateSpelling]) -> str:
        """Return the one order of day, month and year that fits the column, or ask."""
        fits = {order: sum(order in date.readings for date in spelled.values()) for order in ORDERS}
        best = [order for order in ORDERS if fits[order] == max(fits.values())]
        # 31/01/24 is no one's 2031, but 24-01-31 may well be 2024.
        if len(best) > 1 and not any("-" in cell[:3] for cell in spelled):
            best = [order for order in best if order != "ymd"]
        for cell, date in spelled.items():
            readings = {order: date.readings[order] for order in best if order in date.readings}
            if len(set(readings.values())) > 1:
                choices = ", or ".join(
                    f"--date-order {order} to read {day:%Y-%m-%d}"
                    for order, day in readings.items()
                )
                raise self._error(cell, f"is ambiguous: pass {choices}")
        return best[0]

    def _expand(self, values: Mapping[str, Any], dtype: Any) -> pd.Series:
        """Give each row the value of its cell; a cell without one is missing."""
        return pd.Series(list(map(values.get, self._cells)), dtype=dtype, name=self._name)

    def _note(self, text: str) -> None:
        self._context.notes.append(f"column {excerpt(self._name)}: {text}")

    def _line_of(self, cell: str) -> int:
        return self._context.lines[self._cells.index(cell)]

    def _error(self, cell: str, problem: str) -> InputError:
        place = f"column {excerpt(self._name)}, {self._context.line_word} {self._line_of(cell)}"
        return InputError(f"{place}: {excerpt(cell)} {problem}")

    def _stray(self, strays: list[str], problem: str) -> InputError:
        first = strays[0]
        if first.startswith("=") and self._context.sep is None:
            return self._error(first, "is a formula with no result: open the workbook and save it")
        word = shlex.quote(first) if len(first) <= 40 and first.isprintable() else "TEXT"
        option = f"--na-values={word}" if first.startswith("-") else f"--na-values {word}"
        also = f" (nor: {listing([excerpt(c, 20) for c in strays[1:]], 3)})" if strays[1:] else ""
        return self._error(
            first,
            f"{problem}{also}: correct it, pass {option} to count it as missing, or "
            f"--skip-lines {self._line_of(first)}",
        )


def _are_codes(spelled: Mapping[str, Any]) -> bool:
    """Recognise labels such as 12A, 7B and 1st, whose letters are too varied to be a unit."""
    units = Counter(value.unit for value in spelled.values() if isinstance(value, Spelling))
    return len(units) > 2 and units.most_common(1)[0][1] <= len(spelled) / 2
