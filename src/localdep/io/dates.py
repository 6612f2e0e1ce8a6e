"""Dates and times as people write them."""

import re
from datetime import date

import numpy as np

from localdep.io.shapes import Shape, digits_in

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
#: A cell's day as yyyymmdd under each order, or 0; and the nanoseconds from that day's start, in
#: UTC if the cell has a zone. A year of two digits stands in the 2000s until its century is known.
DATE = np.dtype(
    [*((order, "i4") for order in ORDERS), ("time", "i8"), ("has_zone", "?"), ("is_short", "?")]
)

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
#: A month with two digits, which may be its year or its day.
MONTH_AND_NUMBER = re.compile(rf"{_MONTH}\.?[-/ ]?['’]?(?P<y>\d\d)")
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[- ]?(?:[kc]?w|wk|week) ?(?P<w>\d\d?)(?:-?(?P<d>\d))?",
        rf"(?:[kc]?w|wk|week) ?(?P<w>\d\d?)[-/, ]{{1,2}}{_YEAR}",
        rf"{_DAY}{_GAP}{_MONTH}{_GAP}(?P<y>\d{{4}}|\d\d)",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}(?P<y>\d{{4}}|\d\d)",
        rf"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
        rf"{_MONTH}{_GAP}{_YEAR}",
        MONTH_AND_NUMBER.pattern,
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


class _Fields:
    """The numbers that a pattern finds in one cell, read from all cells of that cell's shape."""

    def __init__(self, match: re.Match[str], digits: np.ndarray) -> None:
        self.text, self._match, self._digits = match.groupdict(""), match, digits

    def number(self, name: str, default: int = 0) -> np.ndarray:
        """Return the number in a named group of the pattern, for each cell."""
        if not self.text.get(name):
            return np.full(len(self._digits), default)
        start = len(digits_in(self._match.string[: self._match.start(name)]))
        length = len(self.text[name])
        return self._digits[:, start : start + length] @ 10 ** np.arange(length)[::-1]


def spell_dates(shape: Shape) -> np.ndarray | None:
    """Read cells as `DATE` records, or return None if they are not shaped like dates.

    >>> spell_dates(Shape.of("03/04/2020"))[["dmy", "mdy", "ymd"]].tolist()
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
    dates, is_real = np.zeros(len(digits), DATE), np.ones(len(digits), bool)
    if clock:
        dates["time"], is_real = _time_of_day(_Fields(clock, digits))
        dates["has_zone"] = bool(clock["zone"])
    for order, day in days.items():
        dates[order] = day * is_real
    dates["is_short"] = is_short
    return dates


def are_dates(dates: np.ndarray) -> np.ndarray:
    """Say which `DATE` records are a real day under some order."""
    return (dates["dmy"] | dates["mdy"] | dates["ymd"]) > 0


def real_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return each day as yyyymmdd, or 0 if the calendar has no such day."""
    is_real = (year > 0) & (day > 0) & (day <= _MONTH_LENGTHS.take(month, mode="clip"))
    leap = year[is_leap_day := (month == 2) & (day == 29)]
    is_real[is_leap_day] = (leap > 0) & (leap % np.where(leap % 100, 4, 400) == 0)
    return (10_000 * year + 100 * month + day) * is_real


def _days(text: str, digits: np.ndarray) -> tuple[dict[str, np.ndarray], bool]:
    """Return the days under each order that may apply, and whether the year has two digits."""
    if match := _THREE_NUMBERS.fullmatch(text):
        a, b, c = map(_Fields(match, digits).number, "abc")
        if len(match["a"]) == 4:
            return dict.fromkeys(ORDERS, real_days(a, b, c)), False
        is_short = len(match["c"]) == 2
        year = c + 2000 * is_short
        days = {"dmy": real_days(year, b, a), "mdy": real_days(year, a, b)}
        if is_short and len(match["a"]) == 2:
            days["ymd"] = real_days(a + 2000, b, c)
        return days if len(match["c"]) > 1 else {}, is_short
    for match in filter(None, (pattern.fullmatch(text) for pattern in _UNAMBIGUOUS)):
        fields, is_short = _Fields(match, digits), len(match["y"]) == 2
        year, day = fields.number("y") + 2000 * is_short, fields.number("d", 1)
        if "w" in fields.text:
            days_of_weeks = list(map(_day_of_week, year, fields.number("w"), day))
            return dict.fromkeys(ORDERS, np.array(days_of_weeks)), False
        if "q" in fields.text:
            month = 3 * fields.number("q") - 2
        elif "half" in fields.text:
            month = 6 * fields.number("half") - 5
        elif match["m"].isdecimal():
            month = fields.number("m")
        elif match["m"] in _MONTHS:
            month = np.full(len(digits), _MONTHS[match["m"]])
        else:
            continue
        return dict.fromkeys(ORDERS, real_days(year, month, day)), is_short
    return {}, False


def _day_of_week(year: int, week: int, weekday: int) -> int:
    try:
        return int(digits_in(str(date.fromisocalendar(year, week, weekday))))
    except ValueError:
        return 0


def _nanoseconds(hours: np.ndarray, fields: _Fields) -> tuple[np.ndarray, np.ndarray]:
    """Add the minutes and seconds to some hours, and say where they are in range."""
    minutes, seconds = fields.number("m"), fields.number("s")
    fraction = fields.number("fraction") * 10 ** (9 - len(fields.text["fraction"]))
    total = (3600 * hours + 60 * minutes + seconds) * 10**9 + fraction
    return total, (minutes < 60) & (seconds <= 60)


def _time_of_day(clock: _Fields) -> tuple[np.ndarray, np.ndarray]:
    """Return the nanoseconds since midnight less the zone's offset, and which times are real."""
    hours, half = clock.number("h"), clock.text["half"]
    time, is_real = _nanoseconds(hours % 12 + 12 * (half == "p") if half else hours, clock)
    offset = 60 * clock.number("zone_h", _ZONES.get(clock.text["zone"], 0)) + clock.number("zone_m")
    time -= offset * (-60 if clock.text["sign"] == "-" else 60) * 10**9
    return time, is_real & (hours <= (12 if half else 23)) & (offset < 24 * 60)


def spell_durations(shape: Shape) -> np.ndarray | None:
    """Read durations or times of day, or return None if the cells are shaped like neither.

    >>> str(spell_durations(Shape.of("1:30 PM")).item())
    '13:30:00'
    """
    if match := _DURATION.fullmatch(shape.cell):
        fields, sign = _Fields(match, shape.digits), -1 if match["sign"] else 1
        time, is_real = _nanoseconds(fields.number("h"), fields)
        # In "-1 day, 23:00", as Python writes it, the sign belongs to the days alone.
        micros = sign * fields.number("d") * 86_400 * 10**6 + time // 1000 * (
            1 if match["d"] else sign
        )
    elif (match := _CLOCK.fullmatch(" ".join(shape.cell.lower().split()))) and not match["zone"]:
        time, is_real = _time_of_day(_Fields(match, shape.digits))
        micros = time // 1000
    else:
        return None
    return np.where(is_real, micros.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))


def is_date(cell: str) -> bool:
    """Say whether a cell is a date, with or without a time."""
    dates = spell_dates(Shape.of(cell))
    return dates is not None and bool(are_dates(dates)[0])


def is_duration(cell: str) -> bool:
    """Say whether a cell is a duration or a time of day."""
    times = spell_durations(Shape.of(cell))
    return times is not None and not np.isnat(times[0])
