"""Rows that are not data are left out with a note, and rows that are data are kept without one."""

import numpy as np
import pandas as pd
import pytest
from sample_files import contents, delimited, notes, read, workbook

VALUES = np.random.default_rng(0).normal([10, 500], [2, 40], (60, 2)).round(2)
NAMES = [a + b for a in ("An", "Bo", "Cy", "Di", "El", "Fa") for b in "bdklmnrstv"]
FIRST_COLUMNS = {
    "numbers": list(range(1, 61)),
    "dates": list(pd.date_range("2020-01-01", periods=60).strftime("%Y-%m-%d")),
    "numbered": [f"S{i}" for i in range(1, 61)],
    "groups": ["north", "south", "east"] * 20,
    "names": NAMES,
}
STATISTICS = {
    "min": VALUES.min(0),
    "max": VALUES.max(0),
    "sd": VALUES.std(0, ddof=1).round(3),
    "n": [60, 60],
    "mean": VALUES.mean(0).round(2),
    "median": np.median(VALUES, 0),
    "sum": VALUES.sum(0).round(2),
}
SUMMARIES = [
    {"Min": "min", "Max": "max", "SD": "sd", "N": "n"},
    {"Overall mean": "mean"},
    {"Max": "max"},
    {"N": "n"},
    {"Grand Total:": "sum"},
    {"Mittelwert": "mean", "Median": "median", "Std.-Abw.": "sd"},
    {"Keskiarvo": "mean", "Mediaani": "median", "Hajonta": "sd"},
    {"Összesen": "sum"},
    {"": "sum"},
]


def table(first, *more):
    return [
        ["id", "x", "y"],
        *([a, *b] for a, b in zip(first, VALUES.tolist(), strict=True)),
        *more,
    ]


@pytest.mark.parametrize("first", FIRST_COLUMNS.values(), ids=FIRST_COLUMNS)
def test_summary_rows_are_left_out_in_any_language(first):
    for summary in SUMMARIES:
        rows = [[label, *STATISTICS[statistic]] for label, statistic in summary.items()]
        frame = read(delimited(table(first, *rows)))
        assert frame[["x", "y"]].to_numpy().tolist() == VALUES.tolist(), summary
        assert "skipped line 62" in notes(frame) and frame.shape[1] == 3


@pytest.mark.parametrize("first", FIRST_COLUMNS.values(), ids=FIRST_COLUMNS)
def test_a_block_of_summaries_needs_no_exact_numbers(first):
    rows = [[label, 1, 2] for label in ("Min", "Max", "SD", "N")]
    assert len(read(delimited(table(first, *rows)))) == 60


def test_a_summary_may_be_labelled_in_the_last_column():
    rows = [row[::-1] for row in table(FIRST_COLUMNS["numbered"], ["Mean", 1, 2], ["SD", 1, 2])]
    assert len(read(delimited(rows))) == 60


def test_a_category_named_like_a_summary_is_kept_wherever_else_it_stands():
    grades = ["Good", "Poor"] * 150 + ["Average"] * 9 + ["Good", "Poor"] * 150 + ["Average"]
    frame = read(delimited([["grade", "y"], *([grade, i / 8] for i, grade in enumerate(grades))]))
    assert (frame["grade"].tolist(), notes(frame)) == (grades, "")


def test_what_pandas_describes_is_no_data():
    frame = pd.DataFrame(VALUES, columns=["x", "y"])
    assert contents(read(pd.concat([frame, frame.describe()]).to_csv())) == frame.to_dict("list")


@pytest.mark.parametrize("sep", [",", "\t", " "])
@pytest.mark.parametrize("first", FIRST_COLUMNS.values(), ids=FIRST_COLUMNS)
def test_footnotes_are_left_out(first, sep):
    for footnote in (
        "(60 rows)",
        "(60 Zeilen)",
        "60 rows selected.",
        "Source: survey",
        "Source: survey, 2020",
        f"Source: survey{sep}{sep}",
        "Note: a, b, c, d and e\n\n* provisional",
        "© 2024 The Office",
    ):
        frame = read(delimited(table(first), sep) + footnote)
        assert frame.shape == (60, 3) and "text below the table" in notes(frame), footnote


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("names", ["Max", 10.31, 488.2]),
        ("names", ["Min", 9.5, 520]),
        ("names", ["Mean Girls", 9.5, 520]),
        ("names", ["Zoe", "", ""]),
        ("names", ["O'Hara", "NA", "NA"]),
        ("groups", ["west", 10.31, 488.2]),
        ("groups", ["north", "", ""]),
        ("numbered", ["S61", *STATISTICS["mean"]]),
        ("numbered", ["S61", "", ""]),
        ("numbers", [61, *STATISTICS["max"]]),
        ("numbers", ["", 10.31, 488.2]),
        ("numbers", [61, -99, 488.2]),
    ],
)
def test_a_last_row_of_data_is_kept_in_silence(first, last):
    frame = read(delimited(table(FIRST_COLUMNS[first], last)))
    assert (frame.shape, notes(frame)) == ((61, 3), "")


def test_a_doubtful_last_row_is_kept_aloud_and_a_dropped_one_can_be_kept():
    frame = read(delimited(table(FIRST_COLUMNS["numbered"], ["Blank", 9.1, 480])))
    assert len(frame) == 61 and "skip_lines=[62]" in notes(frame)
    content = delimited(table(NAMES, ["Total", 9.1, 480]))
    assert len(read(content)) == 60 and "keep_lines=" in notes(read(content))
    assert (len(read(content, keep_lines=[62])), notes(read(content, keep_lines=62))) == (61, "")


HEADINGS = {
    "units": "temp,pressure,site\n°C,hPa,\n",
    "units in words": "temp,pressure,site\nGrad Celsius,Hektopascal,Text\n",
    "units with a 1": "temp,pressure,site\n1,10^3 Pa,-\n",
    "no units": "temp,pressure,site\n-,-,-\n",
    "types": "temp,pressure,site\nfloat,int,string\n",
    "logger": '"TOA5","Hill","CR1000","4711","v3"\ntemp,pressure,site\nDeg C,mbar,\nAvg,Smp,Smp\n',
    "survey": 'temp,pressure,site\nHow warm is it?,"What is the pressure, now?",Where?\n'
    '"{""Id"":""1""}","{""Id"":""2""}","{""Id"":""3""}"\n',
    "questions first": "How warm is it?,What is the pressure?,Where are you?\ntemp,pressure,site\n",
    "groups and units": "Air,Air,Place\ntemp,pressure,site\n[K],[hPa],[-]\n",
    "details": "Station,Hill,North\n\ntemp,pressure,site\n°C,hPa,\n",
    "details with values": "Range,0,40\nPosition,55.1,12.2\n3,1,x\n\ntemp,pressure,site\n",
}


@pytest.mark.parametrize("heading", HEADINGS.values(), ids=HEADINGS)
def test_the_names_are_found_among_the_rows_of_a_header(heading):
    frame = read(heading + delimited([x, y, "ab"[i % 2]] for i, (x, y) in enumerate(VALUES)))
    assert list(frame) == ["temp", "pressure", "site"]
    assert frame["temp"].tolist() == VALUES[:, 0].tolist()
    assert "skipped" in notes(frame)


@pytest.mark.parametrize(
    "heading", ["t,p\n°C,hPa", "t,p\nGrad,Bar", "Operator,Smith\nt,p", "Results, May\nt,p"]
)
def test_two_columns_have_a_header_too(heading):
    assert list(read(f"{heading}\n{delimited(VALUES)}")) == ["t", "p"]


@pytest.mark.parametrize("first", ["a,NA,NA", "a,<LOD,<LOD", "S0,,"])
def test_a_first_row_without_values_is_data(first):
    rest = [[f"S{i}" if "S" in first else "ab"[i % 2], *row] for i, row in enumerate(VALUES)]
    frame = read(f"g,x,y\n{first}\n{delimited(rest)}")
    assert (list(frame), len(frame)) == (["g", "x", "y"], 61)


@pytest.mark.parametrize("level", ["Ticker,AAA,AAA", "year,2019,2020", "unit,kg,m", "Ticker,A,"])
def test_the_row_below_two_levels_names_the_index(level):
    body = delimited(table(FIRST_COLUMNS["dates"])[1:])
    frame = read(f"Price,x,y\n{level}\nDate,,\n{body}")
    assert (list(frame), len(frame)) == (["Date", "x", "y"], 60)


@pytest.mark.parametrize("second", [",kg,m", "-,kg,m", "Zoe,9.5,480"])
def test_a_third_row_without_values_is_no_name_of_an_index(second):
    frame = read(f"id,x,y\n{second}\nMax,,\n{delimited(table(NAMES)[1:])}")
    assert list(frame) == ["id", "x", "y"] and "Max" in frame["id"].tolist()


def test_the_header_of_a_joined_file_is_left_out():
    frame = read(2 * delimited(table(NAMES)))
    assert frame.shape == (120, 3) and "line 62: the header again" in notes(frame)


@pytest.mark.parametrize("header", ["plot,a,b", "plot name,a,b", "plot,1990,2000"])
def test_the_separator_suits_header_and_rows_alike(header):
    rows = [[f"Plot {i}", 100 + i, 300 + i] for i in range(20)]
    frame = read(f"{header}\n{delimited(rows)}")
    assert (list(frame), frame.to_numpy().tolist()) == (header.split(","), rows)


@pytest.mark.parametrize("sep", ["\t", ";", ","])
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("remarks", [{9: '"big'}, {9: '"big', 29: 'a 12"'}, {59: '"'}, {3: '5" x'}])
def test_a_stray_quote_loses_no_row(sep, place, remarks):
    rows = [["x", "y"], *([str(x), str(y)] for x, y in VALUES)]
    for i, row in enumerate(rows):
        row.insert(place, remarks.get(i - 1, "fine") if i else "remark")
    frame = read("\n".join(map(sep.join, rows)))
    assert frame[["x", "y"]].to_numpy().tolist() == VALUES.tolist()
    assert all(frame["remark"][i] == remark for i, remark in remarks.items())


def test_a_quoted_text_may_still_span_lines():
    rows = [["x", "remark"], [1, "one\ntwo, three"], [2, "a"], [3, 'b\n\n"c"']]
    assert read(delimited(rows)).to_numpy().tolist() == rows[1:]


def test_summaries_in_a_workbooks_margin_are_left_out():
    rows = [[None, "x", "y"], *([None, *row] for row in VALUES.tolist()), [], ["Mean", 10, 500]]
    assert read(workbook(Data=rows)).to_numpy().tolist() == VALUES.tolist()
