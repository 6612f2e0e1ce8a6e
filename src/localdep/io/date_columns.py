"""A column of dates or times: the order of its parts, its century and its time zone."""

import re

import numpy as np
import pandas as pd

from localdep.io.context import TextColumn
from localdep.io.dates import (
    DATE,
    MONTH_AND_NUMBER,
    ORDERS,
    are_dates,
    real_days,
    spell_dates,
    spell_durations,
)
from localdep.io.notes import see
from localdep.runtime.errors import Option, excerpt

#: Where two centuries keep a column equally close together, it ends by this year.
LATEST_YEAR = 2040


def read_times(column: TextColumn) -> pd.Series | None:
    """Return a column of durations or times of day, or None if it holds something else."""
    times = column.gather(spell_durations, np.full(len(column.cells), "NaT", "timedelta64[us]"))
    if not column.holds("times", ~np.isnat(times)):
        return None
    cells = [shape.cell for shape in column.shapes]
    short = [cell for cell in cells if cell.count(":") == 1 and cell[-1].isdecimal()]
    if short and any(cell.count(":") == 2 for cell in cells):
        raise column.error(
            short[0],
            "may be hours and minutes, or minutes and seconds: write it as H:MM:SS, as other "
            "times in the column are",
        )
    return column.expand(times)


def read_dates(column: TextColumn) -> pd.Series | None:
    """Return a column of dates, or None if it holds something else."""
    dates = column.gather(spell_dates, np.zeros(len(column.cells), DATE))
    if not column.holds("dates", are_dates(dates)):
        return None
    order = column.file.options.date_order or _date_order(column, dates)
    days = dates[order]
    if misfits := column.where(days == 0):
        raise column.error(
            misfits[0],
            f"is not a {ORDERS[order]} date, as the others are read: correct it, or choose the "
            "order with ",
            Option("date_order"),
        )
    if dates["is_short"].any():
        days = _in_their_century(column, days, dates["is_short"])
    has_zones = dates["has_zone"].any()
    if has_zones and (local := column.where(~dates["has_zone"])):
        raise column.stray_error(local, "has no time zone, while other dates have one")
    # Nanoseconds reach only from 1678 to 2261.
    is_fine = (dates["time"] % 1000).any() and days.min() > 1678_00_00 and days.max() < 2262_00_00
    time = dates["time"].astype("timedelta64[ns]")
    moments = column.expand(
        _midnights(days) + (time if is_fine else time.astype("timedelta64[us]"))
    )
    return moments.dt.tz_localize("UTC") if has_zones else moments


def _midnights(days: np.ndarray) -> np.ndarray:
    months = 12 * (days // 10_000 - 1970) + days // 100 % 100 - 1
    return months.astype("datetime64[M]") + (days % 100 - 1).astype("timedelta64[D]")


def _date_order(column: TextColumn, dates: np.ndarray) -> str:
    """Return the one order of day, month and year that fits the column, or ask."""
    fits = {order: np.count_nonzero(dates[order]) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    # 31/01/24 is no one's 2031, but 24-01-31 may well be 2024.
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
        # A column with every year of a century shows no gap; then none lies in the future.
        return max(placed) - min(placed), max(placed) > LATEST_YEAR, -max(placed)

    first_year = given or min(range(LATEST_YEAR - 199, LATEST_YEAR), key=misfit)
    years = np.where(is_short, first_year + (years - first_year) % 100, years)
    days = real_days(years, days // 100 % 100, days % 100)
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
    if not all(MONTH_AND_NUMBER.fullmatch(shape.cell.lower()) for shape in column.shapes):
        return
    months, days = as_years // 100 % 100, as_years // 10_000 % 100
    # The cells are in the order in which they first appear.
    is_sorted = (np.diff(as_years) >= 0).all() or (np.diff(as_years) <= 0).all()
    if is_sorted or days.min() < 1 or days.max() > 31:
        return
    steps = np.diff(31 * months + days)
    n_backwards = min((steps < 0).sum(), (steps > 0).sum())  # one, where a new year begins
    if n_backwards <= len(steps) / 30 or re.search(r" \d", column.cells[0]):
        raise column.error(
            column.cells[0],
            "may be a day without its year: add the years, or if these are years, pass ",
            Option("first_year", 2000),
        )
