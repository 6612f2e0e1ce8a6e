"""Find the summaries and the footnotes below a table."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from localdep.io.body import Body, has_digit
from localdep.io.cells import Cells, Column, Typed, clean, is_value, kind_of
from localdep.io.numbers import certain_marks, numbers_under, plain_numbers, spell_number
from localdep.io.shapes import by_shape

#: How far from the end a footer may start, and how many columns are checked against its numbers.
FOOTER_WITHIN, _CHECKED_COLUMNS = 40, 8
# The chance, that a row of data matches a statistic in every column, below which it is taken for
# that statistic: whatever its label, or with a label such as "Max".
_BY_ITSELF, _WITH_A_HINT = 1e-4, 0.02


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


SUMS = _vocabulary(
    "total totals subtotal sum summe zwischensumme gesamt insgesamt gesamtergebnis totale totaal "
    "totalt somme suma soma summa razem yhteensä celkem összesen toplam итого всего 合计 合計 "
    "总计 总和 합계"
)
# Words that, as the label of a last row, only ever name a summary.
_TOTALS = SUMS | _vocabulary(
    "average mean median mittelwert durchschnitt moyenne médiane promedio mediana média "
    "gemiddelde medelvärde gennemsnit gjennomsnitt keskiarvo średnia průměr átlag ortalama "
    "среднее 平均 平均值 평균 stdev stddev deviation standardabweichung écart desviación "
    "percentile quartile"
)
# These are also people, places and codes.
_HINTS = _vocabulary(
    "min max minimum maximum mínimo máximo minimo massimo n count rows anzahl sd se sem std avg "
    "mw media var variance varianz range iqr cv q1 q3 mode all overall мин макс"
)
_QUALIFIERS = _vocabulary(
    "grand sub overall column all of the value values général générale general standard std dev "
    "error type"
)
_ROW_COUNT = re.compile(r"[\d,. ]+ (?:rows?|records?|observations|cases|lines)\b[a-z(). ]*")
_REMARK = re.compile(r"[*†‡©(\[]|[^:]*: \S|[^:\d]*:$|(?:Exported|Generated|Printed) (?:at|by|on) ")


class _Sign(IntEnum):
    """How much speaks for a row being no data."""

    DATA = 0
    NEW_LABEL = 1
    HINT = 2
    SURE = 3
    PROVEN = 4


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    #: The position of the row's first text, if it has any, and that text.
    place: int | None
    label: str
    #: Whether nothing stands before the label.
    leads: bool
    has_values: bool


class Footer:
    """The last rows of a table, held against the rest.

    `rows` and `lines` are those of the table, or of its two ends.
    """

    def __init__(self, rows: list[list[str]], lines: list[int], width: int) -> None:
        self._rows, self._lines, self._width = rows, lines, width
        self._body = Body(rows[: min(100, (len(rows) + 1) // 2)])

    def count_footnotes(self, is_kept: Callable[[int], bool]) -> int:
        """Count the last rows that hold text and no values."""
        at = len(self._rows)
        while at > 1 and not is_kept(self._lines[at - 1]):
            if not self._is_footnote(self._row(at - 1), at - 1):
                break
            at -= 1
        return len(self._rows) - at

    def find_summaries(
        self, columns: list[Column], is_kept: Callable[[int], bool]
    ) -> tuple[list[str], str | None]:
        """Return the labels of the last rows that summarise the others.

        Also return the label of a last row that is kept in spite of some doubt, or else None.
        """
        n = len(self._rows)
        rows = {i: self._row(i) for i in range(max(1, n - FOOTER_WITHIN), n)}
        first = n
        while first - 1 in rows and not is_kept(self._lines[first - 1]):
            if self._is_familiar(rows[first - 1], first - 1) or _recurs(rows[first - 1], columns):
                break
            first -= 1
        statistics = _Statistics(columns, self._body.numeric)
        sign = _Sign.DATA
        for start in range(first, n):
            sign = self._sign(rows[start], start, statistics, n - start)
            if sign < _Sign.HINT:
                continue
            signs = [self._sign(rows[i], i, statistics, n - start) for i in range(start, n)]
            n_unexplained = signs.count(_Sign.NEW_LABEL)
            if _Sign.DATA in signs or n_unexplained > 3 * (_Sign.PROVEN in signs):
                continue
            if sign >= _Sign.SURE or len(signs) - n_unexplained > 1:
                return [rows[i].label for i in range(start, n)], None
        if first == n:
            return [], None
        last = rows[n - 1]
        if last.place is None:
            is_doubtful = statistics.chance(last.cells, 1)[0] <= _BY_ITSELF
        else:
            is_odd = sign == _Sign.HINT and self._body.is_grouped(last.place)
            is_doubtful = last.has_values and last.leads and (is_odd or self._stands_out(last))
        return [], last.label if is_doubtful else None

    def _row(self, i: int) -> _Row:
        cells = [clean(cell) for cell in self._rows[i]]
        filled = [j for j, cell in enumerate(cells) if cell]
        known = filled[: len(self._body.used[:40])]
        place = next((j for j in known if self._body.is_label(j, cells[j])), None)
        label = "" if place is None else cells[place]
        has_values = self._body.count_values(cells)[0] > 0
        leads = place is not None and not "".join(cells[:place]).strip("*")
        return _Row(cells, place, label, leads, has_values)

    def _is_familiar(self, row: _Row, at: int) -> bool:
        """A label that also occurs higher up is a category like any other."""
        if row.place is None:
            return False
        j, stop = row.place, at
        if j in self._body.numeric or _is_total(row.label):  # several may stand in one footer
            stop = max(at - FOOTER_WITHIN // 4, min(at, (len(self._rows) + 1) // 2))
        above = self._rows[: min(stop, 200)] + self._rows[max(0, len(self._rows) - 100) : stop]
        return any(j < len(other) and other[j].strip() == row.label for other in above)

    def _is_footnote(self, row: _Row, at: int) -> bool:
        if row.label and _ROW_COUNT.fullmatch(" ".join(row.cells).strip()):
            return True
        is_alone = sum(map(bool, row.cells)) == 1
        if is_alone and self._lines[at] > self._lines[at - 1] + 100 and len(self._body.used) > 1:
            return True  # a stray cell far below the table
        if row.place is None or not row.leads or self._width < 2 or self._is_familiar(row, at):
            return False
        is_usual = self._body.has_form(row.place, row.label)
        if _REMARK.match(row.label) and not is_usual and self._body.numeric:
            return True
        if row.has_values or self._body.has_sibling(row.cells):
            return False
        if self._body.count_values(row.cells)[1]:
            return True
        return is_alone and (len(row.cells) < self._width or not is_usual)

    def _stands_out(self, row: _Row) -> bool:
        """Is this a plain word among numbers, or among numbered labels?"""
        assert row.place is not None
        return self._body.is_numbered(row.place) and not self._body.has_form(row.place, row.label)

    def _sign(self, row: _Row, at: int, statistics: "_Statistics", n_below: int) -> _Sign:
        by_itself, by_any = statistics.chance(row.cells, n_below)
        if row.place is None:
            # Only a gap where the others have a label sets such a row apart.
            has_gap = any(not kind_of(cell) for cell in row.cells[self._body.used[0] :][:1])
            return _Sign.PROVEN if has_gap and by_itself <= _BY_ITSELF else _Sign.DATA
        if self._is_footnote(row, at):
            return _Sign.SURE
        words = _words(row.label)
        is_hint = bool(words & (_TOTALS | _HINTS)) or bool(re.fullmatch(r"\d\d? ?%", row.label))
        is_numbered_alike = has_digit(row.label) and self._body.has_form(row.place, row.label)
        if is_numbered_alike and not _is_total(row.label):
            return _Sign.DATA
        if by_itself <= _BY_ITSELF or (is_hint and by_any <= _WITH_A_HINT):
            return _Sign.PROVEN
        if not row.leads:
            is_named = is_hint and words <= _TOTALS | _HINTS | _QUALIFIERS
            return _Sign.SURE if is_named and self._stands_out(row) else _Sign.DATA
        if _is_total(row.label):
            return _Sign.SURE
        if self._stands_out(row):
            is_apart = row.place in self._body.numeric or self._lines[at] > self._lines[at - 1] + 1
            if is_hint or (is_apart and not has_digit(row.label)):
                return _Sign.SURE
        return _Sign.HINT if is_hint or by_any <= _BY_ITSELF else _Sign.NEW_LABEL


def _recurs(row: _Row, columns: list[Column]) -> bool:
    """Does the label stand anywhere above the last rows, as in the middle of a long file?"""
    column = columns[row.place] if row.place is not None and row.place < len(columns) else None
    if not isinstance(column, Cells) or row.label not in column.distinct:
        return False
    return column.distinct.index(row.label) in column.codes[:-FOOTER_WITHIN]


def _words(label: str) -> set[str]:
    text = re.sub(r"\(.*\)|\d+(?:st|nd|rd|th)\b", "", label.casefold())
    text = re.sub(r"std?\.? dev\b", "stdev", text.replace("s.d", "sd").replace("s.e", "se"))
    return set(re.findall(r"[^\W_]+", text))


def _is_total(label: str) -> bool:
    words = _words(label)
    return bool(words & _TOTALS) and words <= _TOTALS | _QUALIFIERS


class _Statistics:
    """Tell whether a row's numbers are statistics of the rows above the footer."""

    def __init__(self, columns: list[Column], numeric: list[int]) -> None:
        self._columns = {j: columns[j] for j in numeric[:_CHECKED_COLUMNS] if j < len(columns)}

    @cached_property
    def _summaries(self) -> dict[int, "_Summary"]:
        numbers = {j: _numbers(column) for j, column in self._columns.items()}
        return {j: _Summary(x) for j, x in numbers.items() if np.count_nonzero(~np.isnan(x)) > 5}

    def chance(self, row: list[str], n_below: int) -> tuple[float, float]:
        """How often would a row of data match as well: a sum, mean or spread, and any statistic?"""
        chances, n_checked, n_missed = np.ones(len(_Summary.NAMES)), 0, 0
        for j, summary in self._summaries.items():
            if j < len(row) and spell_number(row[j]):
                each = summary.chances(row[j], n_below)
                chances *= np.nan_to_num(each, nan=1)
                n_checked, n_missed = n_checked + 1, n_missed + np.isnan(each)
        chances[np.asarray(n_missed) > n_checked / 4] = 1
        return float(chances[:4].min()), float(chances.min())


class _Summary:
    """One column's statistics, without any number of its last rows."""

    NAMES = ("sum", "mean", "sd", "sd of the population", "se", "variance", "min", "max", "n")

    def __init__(self, values: np.ndarray) -> None:
        self._last = values[-FOOTER_WITHIN:]
        self._sample = values[np.isfinite(values)][:200]
        self._centre = float(np.median(self._sample)) if len(self._sample) else 0.0
        self._spread = np.ptp(np.percentile(self._sample, [25, 75])) if len(self._sample) else 0.0
        self._rest = self._moments(values[:-FOOTER_WITHIN])

    def _moments(self, values: np.ndarray) -> np.ndarray:
        x = values[~np.isnan(values)] - self._centre
        with np.errstate(all="ignore"):
            ends = x.min(initial=np.inf), x.max(initial=-np.inf)
            return np.array([len(x), x.sum(), np.square(x).sum(), *ends])

    @np.errstate(all="ignore")
    def chances(self, cell: str, n_below: int) -> np.ndarray:
        """For each statistic that the cell equals, as rounded, the chance of that; else NaN."""
        more = self._moments(self._last[: len(self._last) - n_below])
        n, total, squares = self._rest[:3] + more[:3]
        low = min(self._rest[3], more[3]) + self._centre
        high = max(self._rest[4], more[4]) + self._centre
        variance = (squares - total**2 / n) / (n - 1)
        total += n * self._centre
        spreads = np.sqrt([variance, variance * (n - 1) / n, variance / n])
        statistics = np.array([total, total / n, *spreads, variance, low, high, n])
        chances = np.full(len(statistics), np.nan)
        spelling = spell_number(cell)
        assert spelling is not None
        for mark in ".," if n >= 5 else "":
            if (value := spelling.under(mark)) is None:
                continue
            decimals = re.search(rf"\{mark}(\d*)", cell)
            step = max(10.0 ** -len(decimals[1] if decimals else ""), 1e-9 * abs(value))
            n_alike = np.count_nonzero(abs(self._sample - value) <= step / 2)
            # The row itself is in the sample, and so is the smallest or largest value.
            chance = min(1.0, max(step / np.float64(self._spread), (n_alike - 2) / n))
            if not low - (high - low) / 2 <= value <= high + (high - low) / 2:
                chance = min(chance, _BY_ITSELF)
            chances[abs(statistics - value) <= 0.501 * step] = chance
        return chances


def _numbers(column: Column) -> np.ndarray:
    """Return a column's numbers as well as can be told at a glance, and NaN for all else."""
    if isinstance(column, Typed):
        return np.asarray(column.values.astype(float))
    first = list(filter(is_value, column.distinct[:50]))
    if len(column.distinct) > 20_000 and not plain_numbers(first, None):
        return np.full(len(column.codes), np.nan)  # Reading dates or amounts twice would be slow.
    shapes = by_shape(column.distinct)
    mark = "," if certain_marks(spell_number(shape.cell) for shape in shapes) == {","} else "."
    return numbers_under(mark, shapes)[column.codes]
