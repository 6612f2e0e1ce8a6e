"""Time and memory of `read_table` beside pandas' readers, and how they grow with the file."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import peak_megabytes, report, seconds

from localdep import read_table


def numbers(n):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, 20)).round(6)).add_prefix("x")


def mixed(n):
    """Twelve measurements, four counts, one of them with gaps, two groups, a date and an id."""
    rng = np.random.default_rng(0)
    table = numbers(n).iloc[:, :12].round(2)
    table[["a", "b", "c", "d"]] = rng.poisson(30, (n, 4))
    return table.assign(
        d=table["d"].astype("Int64").mask(rng.random(n) < 0.05),
        site=rng.choice(["north", "south", "east"], n),
        smoker=rng.choice(["yes", "no"], n),
        day=pd.Timestamp("2020") + pd.to_timedelta(rng.integers(1000, size=n), "D"),
        id=[f"S{i}" for i in range(n)],
    )


def mixed_without_ids(n):
    """With row numbers in place of a text that differs in every row."""
    return mixed(n).assign(id=np.arange(n))


def with_pandas(path):
    with warnings.catch_warnings(action="ignore"):
        pd.read_csv(path)


def with_localdep(path):
    with warnings.catch_warnings(action="ignore"):
        return read_table(path)


def timed(read, path):
    return seconds(lambda: read(path))


def clean_files(folder, n):
    for make in (numbers, mixed_without_ids, mixed):
        whole, part = folder / "whole.csv", folder / "part.csv"
        table = make(n)
        table.to_csv(whole, index=False)
        table[: n // 4].to_csv(part, index=False)
        what = f"{n:,} x 20, {make.__name__}"
        ours, theirs = (timed(read, whole) for read in (with_localdep, with_pandas))
        report(f"{what}: time / read_csv's", ours / theirs, at_most=3, detail=f"{ours:.1f} s")
        growth = ours / timed(with_localdep, part) / 4
        report(f"{what}: time a row / that of a quarter", growth, at_most=1.5)
        ours, theirs = (peak_megabytes(read, whole) for read in (with_localdep, with_pandas))
        report(f"{what}: memory / read_csv's", ours / theirs, at_most=2, detail=f"{ours:.0f} MB")


def formatted_columns(n):
    """Yield a name, a column of text, the options of read_csv, and what else pandas must do."""
    rng = np.random.default_rng(0)
    moments = pd.Series(pd.Timestamp("2015") + pd.to_timedelta(rng.integers(3e8, size=n), "s"))
    for form in ("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d %b %Y %H:%M", "%Y-%m-%d %H:%M:%S"):
        told = {"parse_dates": ["v"], "date_format": form}
        yield moments[0].strftime(form), moments.dt.strftime(form), told, None
    amounts = pd.Series(rng.lognormal(7, 2, n))
    grouped = amounts.map("{:,.2f}".format)
    swapped = grouped.str.translate(str.maketrans(",.", ".,"))
    european = {"sep": ";", "decimal": ","}

    def without(pattern, mark="."):
        return lambda v: v.str.replace(pattern, "", regex=True).str.replace(mark, ".").astype(float)

    yield "$1,234.56", "$" + grouped, {}, without("[$,]")
    yield "1.234,56 €", swapped + " €", {"sep": ";"}, without("[. €]", ",")
    yield "12.34%", amounts.map("{:.2f}%".format), {}, without("%")
    yield "1234,56", swapped.str.replace(".", ""), european, None
    yield "1,234.56", grouped, {"thousands": ","}, None
    yield "1.234,56", swapped, european | {"thousands": "."}, None


def formatted_files(folder, n):
    """Where read_csv has no option for a format, pandas' string methods finish the column."""
    path = folder / "formatted.csv"
    for name, cells, told, finish in formatted_columns(n):
        table = numbers(n).iloc[:, :1].assign(v=cells)
        table.to_csv(path, index=False, sep=told.get("sep", ","), decimal=",."["sep" not in told])

        def with_format(told=told, finish=finish):
            column = pd.read_csv(path, **told)["v"]
            return finish(column) if finish else column

        assert (with_localdep(path)["v"] == with_format()).all()
        ours = timed(with_localdep, path)
        what = f"{n:,} x 2, {name}: time / read_csv's"
        report(what, ours / seconds(with_format), at_most=3, detail=f"{ours:.1f} s")


def irregular_file(folder, n):
    """A comment among the rows sends the file to the line-by-line reader."""
    lines = mixed(n).to_csv(index=False).splitlines(keepends=True)
    times = []
    for length in (n // 4, n):
        path = folder / "irregular.csv"
        path.write_text("".join([*lines[:1000], "# checked\n", *lines[1000:length]]))
        times.append(timed(with_localdep, path))
    what = f"{n:,} x 20, line by line"
    report(f"{what}: time / read_csv's", times[1] / timed(with_pandas, path))
    report(f"{what}: time a row / that of a quarter", times[1] / times[0] / 4, at_most=1.5)


def workbook(folder, n):
    path = folder / "table.xlsx"
    mixed(n).to_excel(path, index=False, engine="openpyxl")
    ours = timed(with_localdep, path)
    theirs = seconds(lambda: pd.read_excel(path, engine="openpyxl"), repeats=1)
    what = f"{n:,} x 20, workbook: time / read_excel's with openpyxl"
    report(what, ours / theirs, detail=f"{ours:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--formats", action="store_true", help="only the dates and amounts")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        formatted_files(Path(name), args.rows // 4)
        if not args.formats:
            clean_files(Path(name), args.rows)
            irregular_file(Path(name), args.rows // 10)
            workbook(Path(name), args.rows // 50)
