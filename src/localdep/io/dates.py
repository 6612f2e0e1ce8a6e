"""Dates and times as people write them."""

import re
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}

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

_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? at |,? |(?<=\d)[t_]|(?<=[a-z]\d{4}):|(?<=[a-z]{3}\d\d):|^)"
    r"(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?$"
)
# Those names of time zones that mean one offset everywhere.
_ZONES = {"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11}
_ZONES |= {"edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_ZONE_NAME = re.compile(rf"(?<= )(?:{'|'.join(_ZONES)})\b")
_YEAR_LAST = re.compile(r"( \d\d:\d\d:\d\d(?: \S+)?)( \d{4})$")
_DURATION = re.compile(r"(-?)(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[^\W\d]+)", r"(?P<y>\d{4})"
_GAP = r"(?: de | of |[-/., ]{0,2})"
_WEEKS = [
    re.compile(rf"{_YEAR}[- ]?(?:[kc]?w|wk|week) ?(?P<w>\d\d?)(?:-?(?P<d>[1-7]))?"),
    re.compile(rf"(?:[kc]?w|wk|week) ?(?P<w>\d\d?)[-/, ]{{1,2}}{_YEAR}(?P<d>)"),
]
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d):?(\d\d):?(\d\d)")
#: A month with two digits, which may be its year or its day.
MONTH_AND_NUMBER = re.compile(rf"{_MONTH}\.?[-/ ]?['’]?(?P<y>\d\d)")
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        rf"{_DAY}{_GAP}{_MONTH}{_GAP}(?P<y>\d{{4}}|\d\d)",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}(?P<y>\d{{4}}|\d\d)",
        rf"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
        rf"{_MONTH}{_GAP}{_YEAR}",
        MONTH_AND_NUMBER.pattern,
        rf"{_YEAR}(?:[-/](?=\d\d)|[- ]?m)(?P<m>\d\d?)",
        rf"{_YEAR}[- ]?h(?P<half>[12])",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<q>[1-4])",
        rf"q(?P<q>[1-4])[-/ ]?{_YEAR}",
        r"q(?P<q>[1-4])[-/ ]'?(?P<y>\d\d)",
        rf"(?P<q>[1-4])q ?{_YEAR}",
        rf"{_YEAR}[年년] ?(?P<m>\d\d?)[月월] ?(?:(?P<d>\d\d?)[日일])?",
    )
]


class DateSpelling(NamedTuple):
    """A cell's date under each order of day, month and year that gives a real one."""

    readings: dict[str, datetime]
    #: A year of two digits stands in the 2000s here. Only the whole column can tell its century.
    short_year: bool


def spell_date(cell: str) -> DateSpelling | None:
    """Read a cell as a date, with or without a time, or return None if it is not one.

    >>> {order: str(day.date()) for order, day in spell_date("03/04/2020").readings.items()}
    {'dmy': '2020-04-03', 'mdy': '2020-03-04'}
    """
    if not 6 <= len(cell) <= 60:
        return None
    text = _WEEKDAY.sub("", " ".join(cell.lower().split()))
    text = _COMPACT.sub(r"\1-\2-\3t\4:\5:\6", text)
    if ":" in text:
        text = _ZONE_NAME.sub(lambda name: f"{_ZONES[name[0]]:+03}", _YEAR_LAST.sub(r"\2\1", text))
    clock = _CLOCK.search(text)
    fields = _date_fields(text[: clock.start()] if clock else text)
    readings = {}
    for order, (year, month, day) in fields.items():
        century = 0 if len(year) == 4 else 2000
        try:
            date = datetime(century + int(year), month, day)
            readings[order] = _at_time(date, clock) if clock else date
        except (ValueError, OverflowError):
            continue
    if not readings:
        return None
    return DateSpelling(readings, any(len(year) == 2 for year, _, _ in fields.values()))


def _date_fields(text: str) -> dict[str, tuple[str, int, int]]:
    """Return the year's digits, the month and the day under each order that may apply."""
    if match := _THREE_NUMBERS.fullmatch(text):
        first, _, second, third = match.groups()
        year_first = (first, int(second), int(third))
        if len(first) == 4:
            return dict.fromkeys(ORDERS, year_first)
        if len(third) not in (2, 4):
            return {}
        fields = {"dmy": (third, int(second), int(first)), "mdy": (third, int(first), int(second))}
        return fields | {"ymd": year_first} if len(first) == len(third) == 2 else fields
    if week := _WEEKS[0].fullmatch(text) or _WEEKS[1].fullmatch(text):
        try:
            day = datetime.fromisocalendar(int(week["y"]), int(week["w"]), int(week["d"] or 1))
        except ValueError:
            return {}
        return dict.fromkeys(ORDERS, (f"{day.year:04}", day.month, day.day))
    for pattern in _UNAMBIGUOUS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            if "q" in parts:
                month = 3 * int(parts["q"]) - 2
            elif "half" in parts:
                month = 6 * int(parts["half"]) - 5
            else:
                month = int(parts["m"]) if parts["m"].isdecimal() else _MONTHS.get(parts["m"], 0)
            if month:
                return dict.fromkeys(ORDERS, (parts["y"], month, int(parts.get("d") or 1)))
    return {}


def _at_time(date: datetime, clock: re.Match[str]) -> datetime:
    hour, seconds = int(clock["h"]), float((clock["s"] or "0").replace(",", "."))
    if seconds >= 61 or (clock["half"] and hour > 12):
        raise ValueError("not a time of day")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = None
    if clock["zone"]:
        digits = re.sub(r"\D", "", clock["zone"])
        offset = timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
        zone = timezone(-offset if "-" in clock["zone"] else offset)
    moment = date.replace(hour=hour, minute=int(clock["m"]), tzinfo=zone)
    return moment + timedelta(seconds=seconds)


def spell_duration(cell: str) -> timedelta | None:
    """Read a duration or a time of day, or return None if the cell is neither.

    >>> str(spell_duration("1:30 PM")), str(spell_duration("26:00:05"))
    ('13:30:00', '1 day, 2:00:05')
    """
    if match := _DURATION.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        sign = -1 if match[1] else 1
        return timedelta(days=sign * days) + clock if match[2] else sign * clock
    time = _CLOCK.fullmatch(" ".join(cell.lower().split()))
    if time is None or time["zone"]:
        return None
    try:
        return _at_time(datetime.min, time) - datetime.min
    except ValueError:
        return None
