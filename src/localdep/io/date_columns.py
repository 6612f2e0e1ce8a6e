"""A column of dates or times: the order of its parts, its century and its time zone."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.dates import MONTH_AND_NUMBER, ORDERS, DateSpelling
from localdep.io.notes import see
from localdep.runtime.errors import Option, excerpt

#: Where two centuries keep a column equally close together, it ends by this year.
LATEST_YEAR = 2040
_ISO = re.compile(r"0000-00-00(?:[T ]00:00(?::00(?:\.0+)?)?(?P<zone>Z|[-+]00:?00)?)?")
_ZEROS = str.maketrans("123456789", "0" * 9)


def iso_dates(column: TextColumn) -> pd.Series | None:
    """Read ISO 8601 dates, many times faster than `read_dates` does, and to the nanosecond."""
    if not _ISO.fullmatch(column.cells[0].translate(_ZEROS)):
        return None
    forms = set("\0".join(column.cells).translate(_ZEROS).split("\0"))
    matches = [_ISO.fullmatch(form) for form in forms]
    zoned = {match and bool(match["zone"]) for match in matches}
    if zoned not in ({True}, {False}):
        return None
    try:
        cells = np.array(column.cells, object)
        return column.expand(
            pd.to_datetime(cells, format="ISO8601", utc=True in zoned, cache=False)
        )
    except ValueError:
        return None


def read_times(column: TextColumn, spelled: dict[str, timedelta]) -> pd.Series:
    """Return a column whose cells are all durations or times of day."""
    short = [cell for cell in spelled if cell.count(":") == 1 and cell[-1].isdecimal()]
    if short and any(cell.count(":") == 2 for cell in spelled):
        raise column.error(
            short[0],
            "may be hours and minutes, or minutes and seconds: write it as H:MM:SS, as other "
            "times in the column are",
        )
    return column.expand(np.array(list(spelled.values()), "timedelta64[us]"))


def read_dates(column: TextColumn, spelled: dict[str, DateSpelling]) -> pd.Series:
    """Return a column whose cells are all dates."""
    order = column.file.options.date_order or _date_order(column, spelled)
    if misfits := [cell for cell, date in spelled.items() if order not in date.readings]:
        raise column.error(
            misfits[0],
            f"is not a {ORDERS[order]} date, as the others are read: correct it, or choose the "
            "order with ",
            Option("date_order"),
        )
    dates = {cell: date.readings[order] for cell, date in spelled.items()}
    if short := [cell for cell, date in spelled.items() if date.short_year]:
        _place_in_century(column, dates, short)
    local = [cell for cell, date in dates.items() if date.tzinfo is None]
    if local and len(local) < len(dates):
        raise column.stray_error(local, "has no time zone, while other dates have one")
    clocks = np.array([date.replace(tzinfo=None) for date in dates.values()], "datetime64[us]")
    if local:
        return column.expand(clocks)
    offsets = np.array([date.utcoffset() for date in dates.values()], "timedelta64[us]")
    return column.expand(clocks - offsets).dt.tz_localize(UTC)


def _date_order(column: TextColumn, spelled: dict[str, DateSpelling]) -> str:
    """Return the one order of day, month and year that fits the column, or ask."""
    fits = {order: sum(order in date.readings for date in spelled.values()) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    # 31/01/24 is no one's 2031, but 24-01-31 may well be 2024.
    if len(best) > 1 and not any("-" in cell[:3] for cell in spelled):
        best = [order for order in best if order != "ymd"]
    for cell, date in spelled.items():
        readings = {order: date.readings[order] for order in best if order in date.readings}
        if len(set(readings.values())) > 1:
            choices: list[str | Option] = []
            for order, day in readings.items():
                choices += [", or ", Option("date_order", order), f" to read {day:%Y-%m-%d}"]
            raise column.error(cell, "is ambiguous: pass ", *choices[1:])
    return best[0]


def _place_in_century(column: TextColumn, dates: dict[str, datetime], short: list[str]) -> None:
    """Move the dates with two-digit years to the century that keeps the column together."""
    first_year = column.file.options.first_year
    is_given = first_year is not None
    digits = np.unique([dates[cell].year % 100 for cell in short])
    known = [dates[cell].year for cell in dates.keys() - set(short)]
    known = [min(known), max(known)] if known else []

    def misfit(first: int) -> tuple[int, bool, int]:
        years = [*(first + (digits - first) % 100), *known]
        # A column with every year of a century shows no gap; then none lies in the future.
        return max(years) - min(years), max(years) > LATEST_YEAR, -max(years)

    if first_year is None:
        first_year = min(range(LATEST_YEAR - 199, LATEST_YEAR), key=misfit)
    for cell in short:
        try:
            dates[cell] = dates[cell].replace(first_year + (dates[cell].year - first_year) % 100)
        except ValueError:
            raise column.error(cell, "is no date in its century", *see("first_year")) from None
    if not is_given:
        _refuse_days_without_a_year(column, dates)
        years = [dates[cell].year for cell in short]
        column.note(
            f"read {excerpt(short[0])} as {dates[short[0]]:%Y-%m-%d}, so that two-digit years run "
            f"from {min(years)} to {max(years)}",
            *see("first_year"),
        )


def _refuse_days_without_a_year(column: TextColumn, dates: dict[str, datetime]) -> None:
    """Jan-15 is how spreadsheets show January 2015. It may still be the 15th of January."""
    if not all(MONTH_AND_NUMBER.fullmatch(cell.lower()) for cell in dates):
        return
    as_years = list(dates.values())
    as_days = [(date.month, date.year % 100) for date in as_years]
    if not all(1 <= day <= 31 for _, day in as_days):
        return
    # The cells are in the order in which they first appear.
    if as_years in (sorted(as_years), sorted(as_years, reverse=True)):
        return
    steps = np.diff([31 * month + day for month, day in as_days])
    n_backwards = min((steps < 0).sum(), (steps > 0).sum())  # one, where a new year begins
    first = next(iter(dates))
    if n_backwards <= len(steps) / 30 or re.search(r" \d", first):
        raise column.error(
            first,
            "may be a day without its year: add the years, or if these are years, pass ",
            Option("first_year", 2000),
        )
