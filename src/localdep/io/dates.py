"""Dates and times as people write them, and the order, century and zone of a column of them."""

import re
from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.notes import see
from localdep.io.shapes import Shape, digits_in
from localdep.runtime.errors import Option, excerpt

_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
# A cell's day as yyyymmdd under each order, or 0; and the nanoseconds from that day's start, in
# UTC if the cell has a zone. A year of two digits stands in the 2000s until its century is known.
_DATE = np.dtype(
    [*((order, "i4") for order in _ORDERS), ("time", "i8"), ("has_zone", "?"), ("is_short", "?")]
)
# Where two centuries keep a column equally close together, it ends by this year.
_LATEST_YEAR = 2040

# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Polish and Russian.
_MONTH_NAMES = [
    "january jan januar jänner jän janvier janv enero ene gennaio gen janeiro januari sty "
    "stycznia янв января январь",
    "february feb februar février févr fév febrero febbraio fevereiro fev februari lut lutego "
    "фев февр февраля февраль",
    "march mar märz mär mrz mars marzo março maart mrt marts marca мар марта март",
    "april apr avril avr abril abr aprile kwi kwietnia апр апреля апрель",
    "may mai mayo maggio mag maio mei maj maja мая май",
    "june jun juni juin junio giugno giu junho cze czerwca июн июня июнь",
    "july jul juli juillet juil julio luglio lug julho lip lipca июл июля июль",
    "august aug août agosto ago augustus augusti sie sierpnia авг августа август",
    "september sep sept septembre septiembre settembre set setembro wrz września сен сент "
    "сентября сентябрь",
    "october oct oktober okt octobre octubre ottobre ott outubro out paź października окт "
    "октября октябрь",
    "november nov novembre noviembre novembro lis listopada ноя нояб ноября ноябрь",
    "december dec dezember dez décembre déc diciembre dic dicembre dezembro desember des gru "
    "grudnia дек декабря декабрь",
]
_MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_MONTHS_IN = {"m": 1, "q": 3, "half": 6}
_MONTH_LENGTHS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0])

# Those names of time zones that mean one offset everywhere.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"aest": 10, "aedt": 11, "edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_MINUTES = r":(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<fraction>\d{1,9})\d*)?)?"
_CLOCK = re.compile(
    r"(?:,? at |,? |(?<=\d)[t_]|(?<=[a-z]\d{4}):|(?<=[a-z]{3}\d\d):|^)"
    rf"(?P<h>\d\d?){_MINUTES} ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>{'|'.join(_ZONES)}|"
    r"(?:utc|gmt)?(?P<sign>[-+])(?P<zone_h>\d\d)(?::?(?P<zone_m>\d\d))?)?$"
)
_YEAR_LAST = re.compile(r"( \d\d:\d\d:\d\d(?: \S+)?)( \d{4})$")
_DURATION = re.compile(rf"(?P<sign>-?)(?:(?P<d>\d{{1,5}}) days?,? \+?)?(?P<h>\d{{1,6}}){_MINUTES}")
_THREE_NUMBERS = re.compile(r"(?P<a>\d{1,4})([-/.]) ?(?P<b>\d\d?)\2 ?(?P<c>\d{4}|\d\d?)\.?")
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[^\W\d]+)", r"(?P<y>\d{4})"
_GAP = r"(?: de | of |[-/., ]{0,2})"
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d):?(\d\d):?(\d\d)")
# A month with two digits, which may be its year or its day.
_MONTH_AND_NUMBER = re.compile(rf"{_MONTH}\.?[-/ ]?['’]?(?P<y>\d\d)")
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[- ]?(?:[kc]?w|wk|week) ?(?P<w>\d\d?)(?:-?(?P<d>\d))?",
        rf"(?:[kc]?w|wk|week) ?(?P<w>\d\d?)[-/, ]{{1,2}}{_YEAR}",
        rf"{_DAY}{_GAP}{_MONTH}{_GAP}(?P<y>\d{{4}}|\d\d)",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}(?P<y>\d{{4}}|\d\d)",
        rf"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
        rf"{_MONTH}{_GAP}{_YEAR}",
        _MONTH_AND_NUMBER.pattern,
        rf"{_YEAR}(?:[-/](?=\d\d)|[- ]?m)(?P<m>\d\d?)",
        rf"{_YEAR}[- ]?h(?P<half>\d)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<q>\d)",
        rf"q(?P<q>\d)[-/ ]?{_YEAR}",
        r"q(?P<q>\d)[-/ ]'?(?P<y>\d\d)",
        rf"(?P<q>\d)q ?{_YEAR}",
        rf"{_YEAR}[年년] ?(?P<m>\d\d?)[月월] ?(?:(?P<d>\d\d?)[日일])?",
    )
]


def _numbers(match: re.Match[str], digits: np.ndarray) -> dict[str, Any]:
    """Read each numeric group of a match from all cells of its shape. Other groups give 0."""
    numbers: dict[str, Any] = defaultdict(int)
    for name, text in match.groupdict("").items():
        if text.isdecimal():
            start = len(digits_in(match.string[: match.start(name)]))
            numbers[name] = digits[:, start : start + len(text)] @ 10 ** np.arange(len(text))[::-1]
    return numbers


def _spell_dates(shape: Shape) -> np.ndarray | None:
    """Read cells as `_DATE` records, or return None if they are not shaped like dates.

    >>> _spell_dates(Shape.of("03/04/2020"))[["dmy", "mdy", "ymd"]].tolist()
    [(20200403, 20200304, 0)]
    """
    if not 6 <= len(shape.cell) <= 60:
        return None
    text, digits = _WEEKDAY.sub("", " ".join(shape.cell.lower().split())), shape.digits
    text = _COMPACT.sub(r"\1-\2-\3t\4:\5:\6", text)
    if moved := _YEAR_LAST.search(text):
        n_before = len(digits_in(text[: moved.start()]))
        digits = np.hstack([digits[:, :n_before], np.roll(digits[:, n_before:], 4, axis=1)])
        text = _YEAR_LAST.sub(r"\2\1", text)
    clock = _CLOCK.search(text)
    days, is_short = _days(text[: clock.start()] if clock else text, digits)
    if not days:
        return None
    dates, is_real = np.zeros(len(digits), _DATE), np.ones(len(digits), bool)
    if clock:
        dates["time"], is_real = _time_of_day(clock, digits)
        dates["has_zone"] = bool(clock["zone"])
    for order, day in days.items():
        dates[order] = day * is_real
    dates["is_short"] = is_short
    return dates


def _are_dates(dates: np.ndarray) -> np.ndarray:
    """Say which `_DATE` records are a real day under some order."""
    return (dates["dmy"] | dates["mdy"] | dates["ymd"]) > 0


def _real_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return each day as yyyymmdd, or 0 if the calendar has no such day."""
    is_real = (year > 0) & (day > 0) & (day <= _MONTH_LENGTHS.take(month, mode="clip"))
    leap = year[is_leap_day := (month == 2) & (day == 29)]
    is_real[is_leap_day] = (leap > 0) & (leap % np.where(leap % 100, 4, 400) == 0)
    return (10_000 * year + 100 * month + day) * is_real


def _days(text: str, digits: np.ndarray) -> tuple[dict[str, np.ndarray], bool]:
    """Return the days under each order that may apply, and whether the year has two digits."""
    if match := _THREE_NUMBERS.fullmatch(text):
        a, b, c = _numbers(match, digits).values()
        if len(match["a"]) == 4:
            return dict.fromkeys(_ORDERS, _real_days(a, b, c)), False
        is_short = len(match["c"]) == 2
        year = c + 2000 * is_short
        days = {"dmy": _real_days(year, b, a), "mdy": _real_days(year, a, b)}
        if is_short and len(match["a"]) == 2:
            days["ymd"] = _real_days(a + 2000, b, c)
        return days if len(match["c"]) > 1 else {}, is_short
    for match in filter(None, (pattern.fullmatch(text) for pattern in _UNAMBIGUOUS)):
        found, is_short = _numbers(match, digits), len(match["y"]) == 2
        year, day = found["y"] + 2000 * is_short, found.get("d", np.ones(len(digits), int))
        if "w" in found:
            days_of_weeks = np.array(list(map(_day_of_week, year, found["w"], day)))
            return dict.fromkeys(_ORDERS, days_of_weeks), False
        if part := next((part for part in _MONTHS_IN if part in found), None):
            month = (found[part] - 1) * _MONTHS_IN[part] + 1
        elif match["m"] in _MONTHS:
            month = np.full(len(digits), _MONTHS[match["m"]])
        else:
            continue
        return dict.fromkeys(_ORDERS, _real_days(year, month, day)), is_short
    return {}, False


def _day_of_week(year: int, week: int, weekday: int) -> int:
    try:
        return int(digits_in(str(date.fromisocalendar(year, week, weekday))))
    except ValueError:
        return 0


def _time_of_day(clock: re.Match[str], digits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nanoseconds since midnight less the zone's offset, and which times are real."""
    found, half = _numbers(clock, digits), clock["half"]
    offset = 60 * found.get("zone_h", _ZONES.get(clock["zone"], 0)) + found["zone_m"]
    is_real = (found["h"] <= (12 if half else 23)) & (offset < 24 * 60)
    found["h"] = found["h"] % 12 + 12 * (half == "p") if half else found["h"]
    time, is_in_range = _nanoseconds(clock, found)
    return time - offset * (-60 if clock["sign"] == "-" else 60) * 10**9, is_real & is_in_range


def _nanoseconds(match: re.Match[str], found: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Add up hours, minutes and seconds, and say where the minutes and seconds are in range."""
    fraction = found["fraction"] * 10 ** (9 - len(match["fraction"] or ""))
    total = (3600 * found["h"] + 60 * found["m"] + found["s"]) * 10**9 + fraction
    return total, (found["m"] < 60) & (found["s"] <= 60)


def _spell_durations(shape: Shape) -> np.ndarray | None:
    """Read durations or times of day, or return None if the cells are shaped like neither.

    >>> str(_spell_durations(Shape.of("1:30 PM")).item())
    '13:30:00'
    """
    if match := _DURATION.fullmatch(shape.cell):
        found, sign = _numbers(match, shape.digits), -1 if match["sign"] else 1
        time, is_real = _nanoseconds(match, found)
        # In "-1 day, 23:00", as Python writes it, the sign belongs to the days alone.
        micros = sign * found["d"] * 86_400 * 10**6 + time // 1000 * (1 if match["d"] else sign)
    elif (match := _CLOCK.fullmatch(" ".join(shape.cell.lower().split()))) and not match["zone"]:
        time, is_real = _time_of_day(match, shape.digits)
        micros = time // 1000
    else:
        return None
    return np.where(is_real, micros.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))


def is_date(cell: str) -> bool:
    """Say whether a cell is a date, with or without a time."""
    dates = _spell_dates(Shape.of(cell))
    return dates is not None and bool(_are_dates(dates)[0])


def is_duration(cell: str) -> bool:
    """Say whether a cell is a duration or a time of day."""
    times = _spell_durations(Shape.of(cell))
    return times is not None and not np.isnat(times[0])


def read_times(column: TextColumn) -> pd.Series | None:
    """Return a column of durations or times of day, or None if it holds something else."""
    times = column.gather(_spell_durations, np.timedelta64("NaT", "us"))
    if not column.holds("times", ~np.isnat(times)):
        return None
    cells = [shape.cell for shape in column.shapes]
    short = [cell for cell in cells if cell.count(":") == 1 and cell[-1].isdecimal()]
    if short and any(cell.count(":") == 2 for cell in cells):
        problem = "may be hours and minutes, or minutes and seconds: write it as H:MM:SS, as other "
        raise column.error(short[0], problem, "times in the column are")
    return column.expand(times)


def read_dates(column: TextColumn) -> pd.Series | None:
    """Return a column of dates, or None if it holds something else."""
    dates = column.gather(_spell_dates, np.zeros((), _DATE))
    if not column.holds("dates", _are_dates(dates)):
        return None
    order = column.file.options.date_order or _date_order(column, dates)
    days = dates[order]
    if misfits := column.where(days == 0):
        problem = f"is not a {_ORDERS[order]} date, as the others are read: correct it, or choose "
        raise column.error(misfits[0], problem, "the order with ", Option("date_order"))
    if dates["is_short"].any():
        days = _in_their_century(column, days, dates["is_short"])
    has_zones = dates["has_zone"].any()
    if has_zones and (local := column.where(~dates["has_zone"])):
        raise column.stray_error(local, "has no time zone, while other dates have one")
    # Nanoseconds reach only from 1678 to 2261.
    is_fine = (dates["time"] % 1000).any() and days.min() > 1678_00_00 and days.max() < 2262_00_00
    time = dates["time"].astype("timedelta64[ns]")
    time = time if is_fine else time.astype("timedelta64[us]")
    moments = column.expand(_midnights(days) + time)
    return moments.dt.tz_localize("UTC") if has_zones else moments


def _midnights(days: np.ndarray) -> np.ndarray:
    months = 12 * (days // 10_000 - 1970) + days // 100 % 100 - 1
    return months.astype("datetime64[M]") + (days % 100 - 1).astype("timedelta64[D]")


def _date_order(column: TextColumn, dates: np.ndarray) -> str:
    """Return the one order of day, month and year that fits the column, or ask."""
    fits = {order: np.count_nonzero(dates[order]) for order in _ORDERS}
    best = [order for order in _ORDERS if fits[order] == max(fits.values())]
    # A two-digit year comes first only before a hyphen: in 24-01-31, but not in 31/01/24.
    if len(best) > 1 and not any("-" in shape.cell[:3] for shape in column.shapes):
        best = [order for order in best if order != "ymd"]
    readings = np.array([dates[order] for order in best])
    for i in np.flatnonzero(((readings > 0) & (readings < readings.max(axis=0))).any(axis=0))[:1]:
        choices: list[str | Option] = []
        for order, day in zip(best, readings[:, i], strict=True):
            if day:
                choices += [", or ", Option("date_order", order), f" to read {_midnights(day)}"]
        raise column.error(column.cells[i], "is ambiguous: pass ", *choices[1:])
    return best[0]


def _in_their_century(column: TextColumn, days: np.ndarray, is_short: np.ndarray) -> np.ndarray:
    """Move the days with two-digit years to the century that keeps the column together."""
    given, years = column.file.options.first_year, days // 10_000
    short, known = np.unique(years[is_short]), np.unique(years[~is_short])

    def misfit(first: int) -> tuple[int, bool, int]:
        placed = [*(first + (short - first) % 100).tolist(), *known[:1], *known[-1:]]
        # Prefer the shortest span of years, then one that ends by the latest year, then the later.
        return max(placed) - min(placed), max(placed) > _LATEST_YEAR, -max(placed)

    first_year = given or min(range(_LATEST_YEAR - 199, _LATEST_YEAR), key=misfit)
    years = np.where(is_short, first_year + (years - first_year) % 100, years)
    days = _real_days(years, days // 100 % 100, days % 100)
    if lost := column.where(days == 0):
        raise column.error(lost[0], "is no date in its century", *see("first_year"))
    if not given:
        _refuse_days_without_a_year(column, days)
        i = is_short.argmax()
        column.note(
            f"read {excerpt(column.cells[i])} as {_midnights(days[i])}, so that two-digit years "
            f"run from {years[is_short].min()} to {years[is_short].max()}",
            *see("first_year"),
        )
    return days


def _refuse_days_without_a_year(column: TextColumn, as_years: np.ndarray) -> None:
    """Jan-15 is how spreadsheets show January 2015. It may still be the 15th of January."""
    if not all(_MONTH_AND_NUMBER.fullmatch(shape.cell.lower()) for shape in column.shapes):
        return
    months, days = as_years // 100 % 100, as_years // 10_000 % 100
    # The cells are in the order in which they first appear.
    is_sorted = (np.diff(as_years) >= 0).all() or (np.diff(as_years) <= 0).all()
    if is_sorted or days.min() < 1 or days.max() > 31:
        return
    steps = np.diff(31 * months + days)
    n_backwards = min((steps < 0).sum(), (steps > 0).sum())  # one, where a new year begins
    if n_backwards <= len(steps) / 30 or re.search(r" \d", column.cells[0]):
        problem = "may be a day without its year: add the years, or if these are years, pass "
        raise column.error(column.cells[0], problem, Option("first_year", 2000))
