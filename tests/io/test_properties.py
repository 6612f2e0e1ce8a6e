"""Any table in any convention is read as itself or refused. A damaged file never does worse."""

import datetime as dt
import gzip
import io
import lzma
import random
import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import column, contents, delimited, notes, read, unzipped, workbook, zipped

from localdep.io import source, text
from localdep.runtime.errors import InputError

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y", "%d%b%Y:%H:%M:%S"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]
LABELS = [["north", "south", "Örebro"], ["Plot 1", "Plot 2", "Plot 10"], ["Max", "Ann", "a, b"]]


def random_column(rng, n, marks):
    """Return a column's values, how each is written, and its unit."""
    kind = rng.choice(["float", "float", "int", "date", "label", "id"])
    if kind == "date":
        first = pd.Timestamp(rng.randint(1950, 2020), 1, 1)
        values = [first + pd.Timedelta(days=rng.randrange(3000)) for _ in range(n)]
        spelling = rng.choice(DATES)
        return values, [value.strftime(spelling) for value in values], "date"
    if kind in ("label", "id"):
        values = rng.choices(rng.choice(LABELS), k=n)
        values = values if kind == "label" else [f"S{i}" for i in range(n)]
        return values, list(values), ""
    scale, digits = 10 ** rng.randint(1, 6), rng.randint(1, 4) * (kind == "float")
    values = [round(rng.uniform(-scale / 4, scale), digits) for _ in range(n)]
    translation = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [f"{value:,.{digits}f}".translate(translation) for value in values]
    return values, cells, rng.choice(["kg", "°C", "m/s", "µg/l"])


def random_file(rng, n):
    """Return a file, the options that it needs, and the table that it holds."""
    marks, sep = rng.choice(MARKS), rng.choice(",;\t| ")
    names = rng.sample(["Größe", "mass", "t", "wind speed", "x1", "Preis €"], rng.randint(2, 5))
    values, cells, units = zip(*(random_column(rng, n, marks) for _ in names), strict=True)
    gap = rng.choice(["NA", "#N/A", ".", "-999", f"-999{marks[0]}0", "" if sep != " " else "NaN"])
    options = {"na_values": [-999]} if "9" in gap else {}
    for j in range(1, len(names)):
        for i in range(n):
            if rng.random() < 0.05 or (options and values[j][i] == -999):
                values[j][i], cells[j][i] = None, gap
    if options and -999 in values[0]:
        values[0][:] = [None if value == -999 else value for value in values[0]]
    above, below = [names], []
    has_numbers = any(unit not in ("", "date") for unit in units)
    if has_numbers and rng.random() < 0.3:
        above.append([unit.replace("date", "[day]") or "-" for unit in units])
    if has_numbers and not units[0] and rng.random() < 0.4:
        totals = [row[0] if unit else "-" for row, unit in zip(cells, units, strict=True)]
        below.append(["Total", *totals[1:]])
    title = rng.choice(["", "", "Results\n", "Results, spring 2020\n\n", "# made by a logger\n"])
    footnote = rng.choice(["", "", f"({n} rows)\n", "\nSource: survey, 2020\n"])
    if not has_numbers:
        title = footnote = ""
    content = title + delimited([*above, *zip(*cells, strict=True), *below], sep) + footnote
    content = content.replace("\n", rng.choice(["\n", "\r\n"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return content.encode(encoding), options, dict(zip(names, values, strict=True))


def check_convention(seed):
    """Return whether the file was read without help."""
    rng = random.Random(seed)
    content, options, expected = random_file(rng, rng.randint(8, 60))
    try:
        table = read(content, **options)
    except InputError as error:
        assert "is ambiguous" in str(error) and error.options, (seed, error)
        return False
    said = notes(table)
    for name, values in expected.items():
        if name not in table:
            assert f"left out column {name!r}" in said and "is ambiguous" in said, (seed, said)
        elif contents(table)[name] != values:
            # Nothing in the file tells 1.250 from 1250. The guess is said aloud, except in
            # an ordinary CSV file where every row is so written and no rank can change.
            assert contents(read(content, decimal=",", **options))[name] == values, seed
            is_noted = re.search(f"column {name!r}: read .* pass decimal=','", said)
            assert is_noted or table[name].rank().equals(pd.Series(values).rank()), seed
    assert set(table) <= set(expected), seed
    return contents(table) == expected


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 1700), marks=pytest.mark.slow)]
)
def test_a_table_is_read_as_itself_or_refused_with_the_cause(seeds):
    assert np.mean([check_convention(seed) for seed in seeds]) > 0.9


MOMENTS = ["%d/%m/%Y %H:%M", "%d.%m.%Y %I:%M:%S %p", "%a %b %d %H:%M:%S %Y", "%G-W%V-%u"]
MOMENTS += ["%Y-%m-%dT%H:%M:%S.%f%z", "%d %B %Y, %H:%M %z", "%Y%m%dT%H%M%S"]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.lists(st.datetimes(dt.datetime(1001, 1, 1), dt.datetime(9998, 1, 1)), min_size=3),
    st.sampled_from(MOMENTS),
    st.integers(-720, 840),
)
def test_a_column_of_dates_is_what_strptime_makes_of_each_cell(moments, form, offset):
    zone = dt.timezone(dt.timedelta(minutes=offset))
    cells = [moment.replace(tzinfo=zone).strftime(form) for moment in moments]
    assert column(cells, date_order="dmy") == [dt.datetime.strptime(cell, form) for cell in cells]


@pytest.mark.parametrize("odd", ["29/02/1900", "31/04/2000", "00/01/2000", "28/02/2000 24:00"])
def test_a_date_that_does_not_exist_is_found_among_others_of_its_shape(odd):
    with pytest.raises(ValueError, match=f"line 4: '{odd}' is among dates"):
        column(["29/02/2000", "29/02/2004 23:59", odd])


@pytest.mark.parametrize("form", ["${:,.2f}", "{:,.0f} €", "{:.17f}%", "{:.3e} kg", "(£{:,.1f})"])
def test_a_column_of_amounts_is_what_float_makes_of_each_cell(form):
    amounts = np.random.default_rng(0).lognormal(5, 5, 3000)
    cells = [form.format(amount) for amount in amounts]
    expected = [float(re.sub(r"[^-+\de.]", "", cell.replace("(", "-"))) for cell in cells]
    assert column(cells) == expected
    assert column([cell.translate(str.maketrans(".,", ",.")) for cell in cells]) == expected


def outcome(content, options):
    try:
        table = read(content, **options)
    except InputError as error:
        return str(error)
    # A code spelt -999.0 makes pandas hold whole numbers as floats.
    kinds = [dtype.kind.replace("i", "f" if options else "i") for dtype in table.dtypes]
    return contents(table), kinds, notes(table)


def in_bulk_and_by_line(content, **options):
    outcomes = []
    for threshold in (500, 10**9):
        with patch.object(text, "BULK_FROM", threshold):
            outcomes.append(outcome(content, options))
    return outcomes


FAULTS = ["", "# checked", "oops", '"', "1,234", "1.250", "<5", "-", "1e400", str(2**64), "True"]


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 120), marks=pytest.mark.slow)])
def test_pandas_reads_a_long_file_as_the_line_by_line_reader_does(monkeypatch, tmp_path, seeds):
    monkeypatch.setattr(source, "_BLOCK", 999)  # A longer file goes to pandas by its path.
    parsed = []
    load = text._Bulk.load
    monkeypatch.setattr(text._Bulk, "load", lambda *a: parsed.append(load(*a)) or parsed[-1])
    for seed in seeds:
        rng = random.Random(seed)
        content, options, _ = random_file(rng, 520)
        lines = content.split(b"\n")
        if seed % 2 and b"\0" not in content:  # Spoil a line that only pandas sees.
            fault = rng.choice(FAULTS).encode()
            spoilt = [fault, fault + lines[330], lines[330][:-3] + fault, lines[0], lines[330] * 2]
            lines[330] = rng.choice(spoilt)
        path = tmp_path / "table.gz"
        path.write_bytes(b"\n".join(lines))
        in_bulk, by_line = in_bulk_and_by_line(path if seed % 3 else path.read_bytes(), **options)
        assert in_bulk == by_line, seed
    assert len(parsed) > len(seeds) / 2


@pytest.mark.parametrize("stray", ["1.000", str(2**53 + 1), ' "7"', " NA"])
def test_a_stray_among_counts_with_gaps_is_not_lost_on_pandas(stray):
    rows = [f"a;{i % 9 or ''};0,5" for i in range(600)]
    rows[350] = f"a;{stray};0,5"
    for content in ("g;n;x\n" + "\n".join(rows), "g;n;x\n" + "\n".join(rows).replace(",", ".")):
        in_bulk, by_line = in_bulk_and_by_line(content)
        assert in_bulk == by_line


@pytest.mark.parametrize("hidden", ["", " ", "NA", "7", "0.5", "word"])
@pytest.mark.parametrize("line", ["{},{},{}", "{2},{0},{1}", "{0},{2},{1}"])
def test_a_column_without_a_name_is_dropped_in_bulk_if_it_is_blank(line, hidden):
    rows = [("x", "n", ""), *((i / 4, i % 9, hidden * (i == 350)) for i in range(600))]
    content = "\n".join(line.format(*row) for row in rows)
    in_bulk, by_line = in_bulk_and_by_line(content)
    assert in_bulk == by_line
    assert len(by_line[0]) == 2 + bool(hidden.strip())


@pytest.mark.parametrize("odd", ["S351", "S7", " S7", "NA", ""])
def test_ids_are_read_alike_in_bulk_whatever_a_probe_of_them_misses(monkeypatch, odd):
    rows = [f"S{i},{i % 9}" for i in range(600)]
    rows[351] = f"{odd},0"
    content = "id,n\n" + "\n".join(rows)
    monkeypatch.setattr(text, "_PROBED_ROWS", 10)
    in_bulk, by_line = in_bulk_and_by_line(content)
    assert in_bulk == by_line
    ids = pd.Series([row.split(",")[0] for row in rows])
    assert text._as_cells(ids).distinct == list(dict.fromkeys(ids))


@pytest.fixture(scope="module")
def valid_files(tmp_path_factory):
    frame = pd.DataFrame({"x": np.arange(20) / 4, "g": [*"ab"] * 10, "n": range(20)})
    frame["day"] = pd.date_range("2020-01-01", periods=20)
    csv, path = frame.to_csv(index=False).encode(), tmp_path_factory.mktemp("valid") / "file"
    files = {"csv": csv, "utf-16": csv.decode().encode("utf-16"), "zip": zipped(a=csv)}
    files |= {
        "gzip": gzip.compress(csv, mtime=0),
        "xz": lzma.compress(csv),
        "parquet": frame.to_parquet(),
    }
    files["xlsx"] = workbook(Data=[list(frame), *frame.to_numpy().tolist(), ["=1+1"]])
    for ending in ("dta", "sav"):
        getattr(pyreadstat, f"write_{ending}")(
            frame, str(path), variable_value_labels={"n": {1: "a"}}
        )
        files[ending] = path.read_bytes()
    return files


def damaged(content, rng):
    file = io.BytesIO(content)
    for _ in range(rng.randint(1, 4)):
        file.seek(rng.randrange(len(content)))
        file.write(
            rng.choice([rng.randbytes(1), rng.randbytes(4), b"\xff\xff\xff\x7f", b"9", b'"'])
        )
    if rng.random() < 0.2:
        file.truncate(rng.randrange(len(content)))
    return file.getvalue()


# Each of the last three is read in a process of its own, which takes longer.
TRIES = {"csv": 100, "utf-16": 30, "zip": 60, "gzip": 30, "xz": 30, "parquet": 100}
TRIES |= {"xlsx": 9, "dta": 1, "sav": 1}


@pytest.mark.parametrize("effort", [1, pytest.param(4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", TRIES)
def test_a_damaged_file_gives_a_table_or_one_line(valid_files, kind, effort, capfd):
    for seed in range(effort * TRIES[kind]):
        rng = random.Random(f"{effort} {seed}")
        content = valid_files[kind]
        if kind == "xlsx" and seed % 3:  # Past the archive's checksums.
            parts = unzipped(content)
            name = rng.choice([name for name in parts if name.startswith("xl/w")])
            content = zipped(**parts | {name: damaged(parts[name], rng)})
        else:
            content = damaged(content, rng)
        try:
            assert isinstance(read(content), pd.DataFrame)
        except InputError as error:
            assert "\n" not in str(error) and len(str(error)) < 1000
    assert capfd.readouterr() == ("", "")
