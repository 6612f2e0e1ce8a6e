"""Find the summaries and the footnotes below a table."""

import re
from enum import IntEnum
from functools import cached_property

import numpy as np

from localdep.io.cells import Cells, Column, Typed
from localdep.io.numbers import certain_marks, numbers_under, plain_numbers, spell_number
from localdep.io.options import Lines
from localdep.io.rows import SAMPLE_COLUMNS, Body, Row, follows_gap, has_digit, is_value, kind_of
from localdep.io.shapes import by_shape

# How far from the end a footer may start, and how many columns are checked against its numbers.
_WITHIN, _CHECKED_COLUMNS = 40, 8
# A row is taken for a statistic if a row of data would match that statistic less often than this:
# whatever its label, or with a label such as "Max".
_BY_ITSELF, _WITH_A_HINT = 1e-4, 0.02

_SUMS = (
    "total|totals|subtotal|sum|summe|zwischensumme|gesamt|insgesamt|gesamtergebnis|totale|totaal|"
    "totalt|somme|suma|soma|summa|razem|yhteensä|celkem|összesen|toplam|итого|всего|合计|合計|"
    "总计|总和|합계"
)
SUMS = frozenset(_SUMS.split("|"))
# Words that, as the label of a last row, only ever name a summary.
_TOTALS = re.compile(
    f"{_SUMS}|average|mean|median|mittelwert|durchschnitt|moyenne|médiane|promedio|mediana|"
    "média|gemiddelde|medelvärde|gennemsnit|gjennomsnitt|keskiarvo|średnia|průměr|átlag|ortalama|"
    "среднее|平均|平均值|평균|stdev|stddev|deviation|standardabweichung|écart|desviación|"
    "percentile|quartile"
)
# Those, and words that are also people, places and codes.
_HINTS = re.compile(
    f"{_TOTALS.pattern}|min|max|minimum|maximum|mínimo|máximo|minimo|massimo|n|count|rows|anzahl|"
    "sd|se|sem|std|avg|mw|media|var|variance|varianz|range|iqr|cv|q1|q3|mode|all|overall|мин|макс"
)
_QUALIFIERS = re.compile(
    "grand|sub|overall|column|all|of|the|values?|générale?|general|standard|std|dev|error|type"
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


def count_footnotes(rows: list[Row], width: int, kept: Lines) -> int:
    """Count the last rows that hold text and no values."""
    body, at = Body(rows[: min(100, (len(rows) + 1) // 2)]), len(rows) - 1
    while at and rows[at].line not in kept and _LastRow(rows, at, body, width).is_footnote():
        at -= 1
    return len(rows) - 1 - at


def find_summaries(
    rows: list[Row], columns: list[Column], kept: Lines
) -> tuple[list[str], str | None]:
    """Return the labels of the last rows that summarise the others.

    Also return the label of a last row that is kept in spite of some doubt, or else None.
    `rows` are those of the table, or of its two ends.
    """
    body = Body(rows[: min(100, (len(rows) + 1) // 2)])
    checked = [j for j in body.numeric[:_CHECKED_COLUMNS] if j < len(columns)]
    summaries = {j: _Summary(columns[j]) for j in checked}
    suspects: list[_LastRow] = []
    for at in reversed(range(1, len(rows))[-_WITHIN:]):
        row = _LastRow(rows, at, body, len(columns))
        if rows[at].line in kept or row.is_familiar() or row.recurs(columns):
            break
        suspects.insert(0, row)
    for n in range(len(suspects), 0, -1):  # Try the longest footer first.
        if (first := suspects[-n].sign(summaries, n)) < _Sign.HINT:
            continue
        signs = [row.sign(summaries, n) for row in suspects[-n:]]
        n_unexplained = signs.count(_Sign.NEW_LABEL)
        is_explained = _Sign.DATA not in signs and n_unexplained <= 3 * (_Sign.PROVEN in signs)
        if is_explained and (first >= _Sign.SURE or n - n_unexplained > 1):
            return [row.label for row in suspects[-n:]], None
    return [], suspects[-1].label if suspects and suspects[-1].is_doubtful(summaries) else None


class _LastRow:
    """One of a table's last rows, held against the body."""

    def __init__(self, rows: list[Row], at: int, body: Body, width: int) -> None:
        self._rows, self._at, self._body, self._width = rows, at, body, width
        self._row = row = rows[at]
        filled = [j for j, cell in enumerate(row.cells) if cell][: len(body.used[:SAMPLE_COLUMNS])]
        texts = ((j, row[j]) for j in filled if body.is_label(j, row[j]))
        #: The position of the row's first text, and that text, which is empty if it has none.
        self._place, self.label = next(texts, (0, ""))
        self._leads = bool(self.label) and not "".join(row.cells[: self._place]).strip("*")
        self._is_usual = body.has_form(self._place, self.label)
        self._column = body.cells.get(self._place, [])
        #: Whether the label is a plain word among numbers, or among numbered labels.
        self._stands_out = all(map(has_digit, self._column)) and not self._is_usual
        text = re.sub(r"\(.*\)|\d+(?:st|nd|rd|th)\b", "", self.label.casefold())
        text = re.sub(r"std?\.? dev\b", "stdev", text.replace("s.d", "sd").replace("s.e", "se"))
        self._words = re.findall(r"[^\W_]+", text)

    def _only_says(self, vocabulary: re.Pattern[str]) -> bool:
        """Is the label made of these words, with qualifiers as in "Grand total"?"""
        others = [word for word in self._words if not vocabulary.fullmatch(word)]
        return others != self._words and all(map(_QUALIFIERS.fullmatch, others))

    def is_familiar(self) -> bool:
        """A label that also occurs higher up is a category like any other."""
        stop = self._at
        if self._place in self._body.numeric or self._only_says(_TOTALS):
            # One footer may hold such a label several times.
            stop = max(stop - _WITHIN // 4, min(stop, (len(self._rows) + 1) // 2))
        above = self._rows[: min(stop, 200)] + self._rows[max(0, len(self._rows) - 100) : stop]
        return bool(self.label) and any(row[self._place] == self.label for row in above)

    def recurs(self, columns: list[Column]) -> bool:
        """Does the label stand anywhere above the last rows, as in the middle of a long file?"""
        column = columns[self._place] if self.label and self._place < len(columns) else None
        if not isinstance(column, Cells) or self.label not in column.distinct:
            return False
        return column.distinct.index(self.label) in column.codes[:-_WITHIN]

    def is_footnote(self) -> bool:
        row, body = self._row, self._body
        if self.label and _ROW_COUNT.fullmatch(" ".join(row.cells).strip()):
            return True
        is_alone = sum(map(bool, row.cells)) == 1
        if is_alone and follows_gap(self._rows, self._at, 100) and len(body.used) > 1:
            return True  # a stray cell far below the table
        if not self._leads or self._width < 2 or self.is_familiar():
            return False
        if _REMARK.match(self.label) and not self._is_usual and body.numeric:
            return True
        if body.n_values(row) or body.has_sibling(row):
            return False
        is_odd = len(row) < self._width or not self._is_usual
        return body.n_labels(row) > 0 or (is_alone and is_odd)

    def is_doubtful(self, summaries: dict[int, "_Summary"]) -> bool:
        """Does the very last row, which is kept, deserve a note?"""
        if not self.label:
            return self._chances(summaries, 1)[0] <= _BY_ITSELF
        is_among_groups = 0 < 4 * len(set(self._column)) <= len(self._column)
        is_odd = self._stands_out or (is_among_groups and self.sign(summaries, 1) == _Sign.HINT)
        return is_odd and self._leads and self._body.n_values(self._row) > 0

    def sign(self, summaries: dict[int, "_Summary"], n_below: int) -> _Sign:
        """Weigh the row as part of a footer of `n_below` rows."""
        if not self.label:
            # Only a gap where the others have a label sets such a row apart.
            has_gap = not kind_of(self._row[self._body.used[0]])
            is_proven = has_gap and self._chances(summaries, n_below)[0] <= _BY_ITSELF
            return _Sign.PROVEN if is_proven else _Sign.DATA
        if self.is_footnote():
            return _Sign.SURE
        if has_digit(self.label) and self._is_usual and not self._only_says(_TOTALS):
            return _Sign.DATA
        is_hint = any(map(_HINTS.fullmatch, self._words)) or re.fullmatch(r"\d\d? ?%", self.label)
        by_itself, by_any = self._chances(summaries, n_below)
        if by_itself <= _BY_ITSELF or (is_hint and by_any <= _WITH_A_HINT):
            return _Sign.PROVEN
        if not self._leads:
            return _Sign.SURE if self._only_says(_HINTS) and self._stands_out else _Sign.DATA
        is_apart = self._place in self._body.numeric or follows_gap(self._rows, self._at)
        is_telling = is_hint or (is_apart and not has_digit(self.label))
        if self._only_says(_TOTALS) or (self._stands_out and is_telling):
            return _Sign.SURE
        return _Sign.HINT if is_hint or by_any <= _BY_ITSELF else _Sign.NEW_LABEL

    def _chances(self, summaries: dict[int, "_Summary"], n_below: int) -> tuple[float, float]:
        """How often would a row of data match as well: a sum, mean or spread, and any statistic?"""
        by_column = [each.chances(self._row[j], n_below) for j, each in summaries.items()]
        if not (checked := [each for each in by_column if each is not None]):
            return 1, 1
        is_missed = np.isnan(checked).mean(axis=0) > 1 / 4
        chances = np.where(is_missed, 1, np.nanprod(checked, axis=0))
        return chances[:4].min(), chances.min()


class _Summary:
    """The statistics of one column, worked out only if a row looks like them."""

    def __init__(self, column: Column) -> None:
        self._column = column

    @cached_property
    def _numbers(self) -> np.ndarray:
        """The column's numbers as well as can be told at a glance, and NaN for all else."""
        column = self._column
        if isinstance(column, Typed):
            return np.asarray(column.values.astype(float))
        first = list(filter(is_value, column.distinct[:50]))
        if len(column.distinct) > 20_000 and not plain_numbers(first, None):
            return np.empty(0)  # Reading dates or amounts twice would be slow.
        shapes = by_shape(column.distinct)
        mark = "," if certain_marks(shapes) == {","} else "."
        return numbers_under(mark, shapes)[column.codes]

    @cached_property
    def _sample(self) -> np.ndarray:
        return self._numbers[np.isfinite(self._numbers)][:200]

    @cached_property
    def _statistics(self) -> np.ndarray:
        """Column k is without the last k rows: sum, mean, two SDs, SE, variance, min, max, n."""
        centre = np.median(self._sample)  # Sums of squares about it lose no digits.

        def running(how: np.ufunc, x: np.ndarray, start: float = 0) -> np.ndarray:
            above = how.reduce(x[:-_WITHIN], initial=start)
            return how.accumulate(np.append(above, x[-_WITHIN:]))[::-1]

        is_known = ~np.isnan(self._numbers)
        offsets = np.where(is_known, self._numbers - centre, 0)
        n, total, squares = (running(np.add, x) for x in (is_known, offsets, offsets**2))
        low, high = (running(how, self._numbers, np.nan) for how in (np.fmin, np.fmax))
        variance = (squares - total**2 / n) / (n - 1)
        spreads = np.sqrt([variance, variance * (n - 1) / n, variance / n])
        return np.array([total + n * centre, total / n + centre, *spreads, variance, low, high, n])

    @np.errstate(all="ignore")
    def chances(self, cell: str, n_below: int) -> np.ndarray | None:
        """For each statistic that the cell equals, as rounded, the chance of that; else NaN."""
        if (spelling := spell_number(cell)) is None or len(self._sample) <= 5:
            return None
        statistics = self._statistics[:, n_below]
        low, high, n = statistics[-3:]
        spread = np.ptp(np.percentile(self._sample, [25, 75]))
        chances = np.full(len(statistics), np.nan)
        for mark in ".," if n >= 5 else "":
            if (value := spelling.under(mark)) is None:
                continue
            decimals = re.search(rf"\{mark}(\d*)", cell)
            step = max(10.0 ** -len(decimals[1] if decimals else ""), 1e-9 * abs(value))
            n_alike = np.count_nonzero(abs(self._sample - value) <= step / 2)
            # The row itself is in the sample, and so is the smallest or largest value.
            chance = min(1.0, max(step / spread, (n_alike - 2) / n))
            if not low - (high - low) / 2 <= value <= high + (high - low) / 2:
                chance = min(chance, _BY_ITSELF)
            chances[abs(statistics - value) <= 0.501 * step] = chance
        return chances
