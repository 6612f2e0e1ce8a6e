"""Workbooks, archives and the files of other programs come back as their authors saw them."""

import datetime as dt
import gzip
import io
import re
import tarfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import real_tables
from sample_files import contents, delimited, notes, read, unzipped, workbook, zipped

from localdep.io import limits
from localdep.ranks import rank_column

ROWS = [["x", "y"], [1, 2.5], [2, 3.5], [3, 1.5]]
TABLE = {"x": [1, 2, 3], "y": [2.5, 3.5, 1.5]}
SHEET = "xl/worksheets/sheet1.xml"


def as_workbook(frame, **options):
    buffer = io.BytesIO()
    frame.to_excel(buffer, engine="openpyxl", **options)
    return buffer.getvalue()


def tarred(mode, **files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def test_a_merged_cell_fills_its_range():
    frame = pd.DataFrame({"g": [*"aaabbb"], "run": [1, 2, 3] * 2, "y": [0.5, 1, 2, 3, 4, None]})
    table = read(as_workbook(frame.set_index(["g", "run"])))
    assert contents(table) == contents(frame) and "merged cells" in notes(table)


def test_a_merged_title_and_merged_groups_of_columns_are_not_the_names():
    def merge(book):
        for cells in ("A1:B1", "A2:B2"):
            book["Data"].merge_cells(cells)

    assert contents(read(workbook(merge, Data=[["Results"], ["Size"], *ROWS]))) == TABLE


def with_results(result, recalculate):
    parts = unzipped(workbook(Data=[["x", "y"], *([i, f"=A{i + 1}*2"] for i in range(1, 7))]))
    parts[SHEET] = re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>%d</v>" % result, parts[SHEET])
    if not recalculate:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    return zipped(**parts)


def test_formulas_that_were_never_calculated_are_not_zeros():
    with pytest.raises(ValueError, match=r"column 'y', row 2: .*never calculated.*recalculate it"):
        read(with_results(0, recalculate=True), columns=["y"])
    assert list(read(with_results(0, recalculate=True))) == ["x"]
    assert "never have been calculated" in notes(read(with_results(0, recalculate=False)))
    calculated = read(with_results(7, recalculate=True))
    assert (calculated["y"].tolist(), notes(calculated)) == ([7] * 6, "")


def test_an_error_in_a_cell_is_not_a_gap():
    content = workbook(Data=[*ROWS, [4, "#DIV/0!"]])
    with pytest.raises(ValueError, match="row 5: '#DIV/0!' is among numbers"):
        read(content, columns=["y"])
    assert read(content, na_values="#DIV/0!")["y"].count() == 3


def test_a_far_off_cell_counts_only_if_it_holds_something():
    def format_corner(book):
        book["Data"]["XFD1048576"].number_format = "0.00"

    assert contents(read(workbook(format_corner, Data=ROWS))) == TABLE
    with pytest.raises(ValueError, match="limit of 50,000,000 cells"):
        read(workbook(lambda book: book["Data"].cell(1048576, 16384, 1), Data=ROWS))


@pytest.mark.parametrize("stray", ["x", 7])
@pytest.mark.parametrize(
    "place", ["A900", "F5000", pytest.param("AN1048576", marks=pytest.mark.slow)]
)
def test_a_stray_cell_far_below_a_table_is_left_out(place, stray):
    def add_stray(book):
        book["Data"][place] = stray

    table = read(workbook(add_stray, Data=ROWS))
    assert contents(table) == TABLE and f"skipped line {place.lstrip('AFN')}" in notes(table)


def test_a_table_away_from_the_corner_keeps_its_rows_and_columns():
    rows = [[], [], *([None, None, *row] for row in [*ROWS, [4, "#DIV/0!"]])]
    with pytest.raises(ValueError, match="column 'y', row 7: '#DIV/0!'"):
        read(workbook(Data=rows), columns=["y"])


@pytest.mark.parametrize("part", [SHEET, "xl/workbook.xml", "[Content_Types].xml"])
def test_the_parts_of_a_workbook_match_in_any_letter_case(part):
    parts = unzipped(workbook(Data=[*ROWS, [4, "#DIV/0!"]]))
    parts[part.title()] = parts.pop(part)
    assert read(zipped(**parts), na_values="#DIV/0!").attrs["notes"] == []


def test_sheets_count_as_the_tabs_do():
    def add_chart(book):
        book["Hidden"].sheet_state = "hidden"
        book.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())

    content = workbook(
        add_chart, Hidden=[["h", "i"], [1, 2]], Data=ROWS, Other=[["a", "b"], [1, 2]]
    )
    assert contents(read(content, sheet=2)) == contents(read(content)) == TABLE
    assert list(read(content, sheet="Hidden")) == ["h", "i"]
    with pytest.raises(ValueError, match="'Chart' is a chart"):
        read(content, sheet="1")


def test_an_opendocument_sheet_is_read_with_its_merged_cells():
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        stored = "office:string-value" if kind == "string" else "office:value"
        span = 'table:number-rows-spanned="2"' * (value == 2)
        filled = f'<table:table-cell office:value-type="{kind}" {stored}="{value}" {span}/>'
        return "<table:covered-table-cell/>" if value == 3 else filled

    rows = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in ROWS)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("table", "office")
    )
    files = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f'<body {spaces}><table:table table:name="A">{rows}</table:table></body>',
    }
    assert contents(read(zipped(**files))) == TABLE | {"x": [1, 2, 2]}


def test_two_levels_of_names_become_one():
    names = pd.MultiIndex.from_product([["pre", "post"], ["mean", "sd"]])
    frame = pd.DataFrame([[0.5 + i, 2, 3, 4] for i in range(6)], columns=names)
    for content in (frame.to_csv(), as_workbook(frame)):
        assert list(read(content)) == ["pre mean", "pre sd", "post mean", "post sd"]


DAYS = pd.date_range("2020-01-01", periods=12, name="Date")
GENES = pd.Index([f"gene {letter}" for letter in "abcdefghijkl"], name="Gene")


@pytest.mark.parametrize("index", [DAYS, GENES, pd.MultiIndex.from_arrays([DAYS, GENES])])
@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ([["Close", "Volume"], ["AAA"]], ["Close", "Volume"]),
        ([["Close", "Open"], ["AAA", "BBB"]], ["Close AAA", "Close BBB", "Open AAA", "Open BBB"]),
        (
            [["Close", "Open"], ["AAA"], ["bid", "ask"]],
            ["Close AAA bid", "Close AAA ask", "Open AAA bid", "Open AAA ask"],
        ),
    ],
)
def test_an_index_keeps_its_name_below_several_levels_of_names(index, levels, names):
    columns = pd.MultiIndex.from_product(levels, names=["Price", "Ticker", "Side"][: len(levels)])
    frame = pd.DataFrame(np.random.default_rng(0).random((12, len(names))), index, columns)
    for content in (frame.to_csv(), as_workbook(frame)):
        table = read(content)
        assert (list(table), len(table)) == ([*index.names, *names], 12)


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
def test_a_tar_archive_of_one_file_is_that_file(mode):
    text = delimited(ROWS).encode()
    assert contents(read(tarred(mode, **{"a/t.csv": text, "a/._t.csv": b"\0"}))) == TABLE
    with pytest.raises(ValueError, match="holds a, b"):
        read(tarred(mode, a=text, b=text))


def test_a_parquet_dictionary_has_no_order_unless_it_says_so():
    file = io.BytesIO()
    sizes = pl.Series(["s", "l", "m"], dtype=pl.Enum(["s", "m", "l"]))
    groups = pl.Series(["b", "a", "b"], dtype=pl.Categorical)
    pl.DataFrame({"g": groups, "size": sizes, "n": [2**62 + 1, None, 1]}).write_parquet(file)
    table = read(file.getvalue())
    assert rank_column(table["g"]).levels.tolist() == ["a", "b"]
    assert contents(table) == {"g": [*"bab"], "size": [*"slm"], "n": [2**62 + 1, None, 1]}


def test_damage_to_what_pandas_stores_in_a_parquet_file_is_one_line():
    content = pd.DataFrame(TABLE).to_parquet()
    with pytest.raises(ValueError, match=r"^the Parquet file is damaged[^\n]*$"):
        read(content[:20] + content[40:-3])


@pytest.mark.parametrize("ending", ["sav", "zsav", "dta"])
def test_stata_and_spss_bring_labels_order_and_missing_codes(tmp_path, ending):
    path, refused = tmp_path / "survey", "a" if ending == "dta" else 9
    days = [dt.date(2020, 1, day) for day in range(1, 5)]
    frame = pd.DataFrame({"mood": [3, 1, refused, 2], "age": [30, 40.5, None, 90], "day": days})
    labels = {"mood": {1: "sad", 2: "neutral", 3: "happy", refused: "refused"}, "age": {90: "90+"}}
    options = {"variable_value_labels": labels}
    if ending == "dta":
        pyreadstat.write_dta(frame, str(path), missing_user_values={"mood": ["a"]}, **options)
    else:
        options |= {"missing_ranges": {"mood": [{"lo": 8, "hi": 9}]}, "compress": ending == "zsav"}
        pyreadstat.write_sav(frame, str(path), **options)
    table = read(path.read_bytes())
    assert contents(table) == {
        "mood": ["happy", "sad", None, "neutral"],
        "age": [30, 40.5, None, 90],
        "day": list(map(pd.Timestamp, days)),
    }
    assert rank_column(table["mood"]).codes.tolist() == [2, 0, -1, 1]
    assert "'mood' (1)" in notes(table) and "90 = '90+'" in notes(table)


def test_a_nominal_spss_column_has_no_order_and_a_code_matches_behind_its_label(tmp_path):
    labels = {"party": {1: "red", 2: "blue", 3: "green", 9: "unsure"}}
    options = {"variable_value_labels": labels, "variable_measure": {"party": "nominal"}}
    pyreadstat.write_sav(pd.DataFrame({"party": [1, 2, 3, 9]}), str(tmp_path / "a"), **options)
    table = read((tmp_path / "a").read_bytes(), na_values=9)
    assert contents(table)["party"] == ["red", "blue", "green", None]
    assert not table["party"].cat.ordered and notes(table) == ""


def labelled(tmp_path, ending, columns, **options):
    getattr(pyreadstat, f"write_{ending}")(pd.DataFrame(columns), str(tmp_path / "a"), **options)
    return (tmp_path / "a").read_bytes()


def test_spss_times_are_durations_and_missing_dates_are_missing(tmp_path):
    seconds, day = [153 * 3600, -1, 5.25, None], (dt.date(2020, 3, 4) - dt.date(1582, 10, 14)).days
    columns = dict.fromkeys(["time", "dtime"], seconds)
    columns |= dict.fromkeys(["day", "moment"], (86_400 * day, 99, 0, 86_400 * day + 0.5))
    formats = {"time": "TIME11.2", "dtime": "DTIME14", "day": "ADATE10", "moment": "DATETIME22"}
    gaps = {"day": [{"lo": 0, "hi": 100}], "moment": [0, 99]}
    table = read(labelled(tmp_path, "sav", columns, variable_format=formats, missing_ranges=gaps))
    times = [None if each is None else pd.Timedelta(seconds=each) for each in seconds]
    days = [pd.Timestamp("2020-03-04"), None, None, pd.Timestamp("2020-03-04 00:00:00.5")]
    assert contents(table) == {"time": times, "dtime": times, "day": days, "moment": days}


@pytest.mark.parametrize(
    ("form", "unit"),
    [("%tcHH:MM:SS", "ms"), ("%tC", "ms"), ("%-tc", "ms"), ("%tdMon_CCYY", "D"), ("%d", "D")],
)
def test_a_stata_date_is_whole_whatever_part_of_it_is_shown(tmp_path, form, unit):
    counts = [-1, 22_000 if unit == "D" else 1_900_000_000_123]
    table = read(labelled(tmp_path, "dta", {"t": counts}, variable_format={"t": form}))
    assert table["t"].tolist() == [pd.Timestamp("1960") + pd.Timedelta(n, unit) for n in counts]


def test_long_strings_are_read_from_the_widest_stata_format():
    file, frame = io.BytesIO(), pd.DataFrame({"n": [1, 2], "text": ["short", "long " * 600 + "x"]})
    frame.to_stata(file, version=119, convert_strl=["text"], write_index=False)
    assert contents(read(file.getvalue())) == contents(frame)


SCALE = dict(enumerate(["Never", "Rarely", "Not sure", "Often", "Always"], start=1))


@pytest.mark.parametrize("ending", ["sav", "dta"])
def test_a_labelled_code_that_is_no_answer_is_pointed_out(tmp_path, ending):
    extras = {"a": (9999, "Don't know"), "b": (6, "Refused"), "c": (8, "En tiedä"), "d": (-1, "x")}
    labels = {name: SCALE | dict([extra]) for name, extra in extras.items()}
    labels |= {"b": {1: "Never", 5: "Always", 6: "Refused"}, "plain": SCALE}
    labels["signed"] = {-2: "awful", -1: "bad", 1: "good", 2: "great"}
    columns = {name: [*SCALE, code] for name, (code, _) in extras.items()}
    columns |= {"plain": [*SCALE, 1], "signed": [-2, -1, 1, 2, 2, 2]}
    content = labelled(tmp_path, ending, columns, variable_value_labels=labels)
    said = [note for note in read(content).attrs["notes"] if "na_values=" in note]
    for note, (name, (code, label)) in zip(said, extras.items(), strict=True):
        assert f"{name!r}: kept {code} = {label!r}" in note and f"na_values={[label]}" in note
    names = [label for _, label in extras.values()]
    table = read(content, na_values=names)
    assert [rank_column(table[name]).codes.tolist() for name in extras] == [[0, 1, 2, 3, 4, -1]] * 4
    assert "na_values=" not in notes(table) + notes(read(content, keep_values=names))


def test_int96_timestamps_keep_their_year_and_their_nanoseconds():
    far, fine = [dt.datetime(9999, 12, 31), dt.datetime(1, 1, 1)], pd.to_datetime([1, 2]).tolist()
    table, file = pa.table({"far": far, "fine": pa.array([1, 2], "timestamp[ns]")}), io.BytesIO()
    pq.write_table(table, file, use_deprecated_int96_timestamps=True, store_schema=False)
    assert contents(read(file.getvalue())) == {"far": far, "fine": fine}


def test_an_spss_column_without_a_name_is_still_read(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"qq": [1, 2], "y": [3, 4]}), str(tmp_path / "a"))
    content = (tmp_path / "a").read_bytes().replace(b"QQ      ", b" " * 8, 1)
    assert list(contents(read(content)).values()) == [[1, 2], [3, 4]]


def test_a_file_past_a_limit_is_refused_by_that_limit(monkeypatch):
    with pytest.raises(ValueError, match="100,000 columns, and the limit is 65,536"):
        read(delimited([range(100_000)] * 3))
    blank = bytes(limits.ANY_RATIO_UP_TO + 1)
    for bomb in (gzip.compress(blank, 1), zipped(**{"[Content_Types].xml": blank})):
        with pytest.raises(ValueError, match="limit of 100 times its packed size"):
            read(bomb)
    with pytest.raises(ValueError, match="limit is 250,000,000 cells"):
        limits.check_text_size(b"1,2\n" * 1000, 10**9)
    with pytest.raises(ValueError, match="limit is 50,000,000 cells"):
        read(delimited([[f"c{j}" for j in range(5000)]]) + "1,2\n" * 60_000, header_line=1)
    monkeypatch.setattr(limits, "MAX_UNPACKED", 10)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(gzip.compress(delimited(ROWS).encode()))


def assert_same_table(table, expected):
    assert (list(table), notes(table)) == (list(expected), "")
    for name, values in expected.items():
        if table[name].dtype.kind == "M":
            values = pd.to_datetime(values)
        assert contents(table[[name]]) == contents(values.to_frame()), name


LONG = {"flights", "weather", "diamonds"}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LONG)) for n in real_tables.NAMES]
)
def test_real_tables_come_back_whole_and_without_notes(name):
    frame = pd.read_csv(real_tables.path(name))
    assert_same_table(read(frame.to_csv(index=False)), frame)
    as_published = read(real_tables.path(name).read_bytes())
    assert (as_published.shape, notes(as_published)) == (frame.shape, "")
    part = frame.tail(3000 if name in LONG else 200).round(10)
    assert_same_table(read(as_workbook(part, index=False)), part)
