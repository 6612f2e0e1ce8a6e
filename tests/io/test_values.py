"""Codes, marks, limits and dates mean what their author meant, or a note says what was guessed."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sample_files import column, contents, delimited, notes, read, read_cells, workbook

from localdep import read_table
from localdep.io import ReadNote, dates_from_text

NOISE = np.random.default_rng(0).normal(size=48).round(2).tolist()


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("cell", ["-999", "-999.0", "-999,00", "-9.99e+02", "−999", "-999.000"])
@pytest.mark.parametrize("code", [-999, "-999.0", "-999,0"])
def test_a_numeric_code_matches_by_value(mark, cell, code):
    if (mark, cell) == (",", "-999.000"):
        cell = "-999,000"
    frame = read_cells([*(str(x).replace(".", mark) for x in NOISE), cell], na_values=[code])
    assert (contents(frame)["v"], notes(frame)) == ([*NOISE, None], "")


def test_a_code_matches_among_dates_labels_and_units_and_only_where_asked():
    assert column(["2020-01-01", "-9.0"], na_values=-9) == [pd.Timestamp("2020"), None]
    assert column(["a", "b", "99.0"], na_values=99) == ["a", "b", None]
    assert column(["5 kg", "99", "99 kg"], na_values=99) == [5, None, None]
    assert column(["9.999", "0.5"], na_values=9999) == [9.999, 0.5]
    frame = read("a,b\n1,99\n99,2\n", na_values={"A": 99})
    assert contents(frame) == {"a": [1, None], "b": [99, 2]}


def test_a_code_that_matches_nothing_is_noted():
    assert "na_values=['-99'] matches no cell" in notes(
        read_cells([1, -999], na_values=[-99, -999])
    )


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        *((NOISE, [code]) for code in (-999, -99, 9999, 999.9, -9999, 888, -32768, -999.25)),
        (NOISE, [-999, -998]),
        (NOISE, [-99, 999]),
        ([1, 2, 3, 4, 5] * 9, [99]),
        ([1, 2, 3, 4, 5] * 9, [-9]),
        (list(range(0, 90_000, 2000)), [-99]),
    ],
)
def test_a_repeated_far_off_code_is_pointed_out(values, codes):
    frame = read_cells(values + codes * 3)
    assert frame["v"].count() == len(values + codes * 3)
    assert f"na_values={[str(code) for code in codes]}" in notes(frame)
    assert notes(read_cells(values + codes * 3, keep_values=codes)) == ""


@pytest.mark.parametrize(
    "values",
    [[*range(-99, 100, 3), -99], [*range(18, 95), 99, 99], [*NOISE, -999], [0, 1] * 9, [9, 99] * 9],
)
def test_a_real_value_is_not_taken_for_a_code(values):
    assert (column(values), notes(read_cells(values))) == (values, "")


def test_one_file_has_one_convention_for_numbers():
    rows = [[f"{700 + 10 * i:,}".replace(",", "."), f"{30 + i},5"] for i in range(60)]
    frame = read(delimited([["a", "b"], *rows]), columns=["a"])
    assert frame["a"].tolist() == list(range(700, 1300, 10))
    assert "read '1.000' as 1000" in notes(frame)
    with pytest.raises(ValueError, match=r"'1.250' is ambiguous"):
        read('a,b,c\n1.250,"0,5",0.5\n950,"1,5",1.5\n', columns=["a"])
    assert "if it is 1250, pass decimal=','" in notes(read_cells(["950", "1.250"], sep=","))


@pytest.mark.parametrize("labels", [["-", "+/-", "+"], ["-", "+", "++", "+++"], ["-", "1+", "±"]])
def test_a_minus_among_signs_is_a_label(labels):
    assert (column(labels * 3), notes(read_cells(labels * 3))) == (labels * 3, "")


@pytest.mark.parametrize("labels", [["NA", "EU", "APAC"], ["Na", "K", "Ca"], ["-", "red", "blue"]])
def test_a_label_that_may_mean_missing_is_counted_and_can_be_kept(labels):
    frame = read_cells(labels * 4)
    assert frame["v"].count() == 8
    assert f"in 4 row(s); if it is a label, pass keep_values={labels[:1]}" in notes(frame)
    assert column(labels, keep_values=labels[0]) == labels
    assert column(labels, order={"v": labels}) == labels


@pytest.mark.parametrize("stray", ["Male", "MALE", "male.", "ｍａｌｅ"])
def test_a_stray_spelling_is_no_further_class(stray):
    cells = [stray, "male", "male", "female"]
    assert column(cells) == ["male", *cells[1:]]
    assert f"read {stray!r} as 'male'" in notes(read_cells(cells))
    assert column(cells, keep_values=stray) == cells


@pytest.mark.parametrize("cells", [["AA", "Aa", "aa"], ["AABB", "AaBb", "aabb"], ["mm", "Mm"]])
def test_codes_that_differ_in_case_stay_apart(cells):
    assert (column(cells), notes(read_cells(cells))) == (cells, "")


def test_the_files_own_spelling_of_missing_needs_no_note():
    assert notes(read("sex,mass\nmale,3\nNA,NA\nfemale,4\n")) == ""
    assert "keep_values" in notes(read("region,mass\nEU,3\nNA,NA\nAPAC,4\n"))


@pytest.mark.parametrize(
    ("first", "last"), [(1962, 1975), (1995, 2010), (1935, 1955), (2005, 2030)]
)
@pytest.mark.parametrize("spelling", ["%m/%d/%y", "%d-%b-%y", "%b-%y"])
def test_two_digit_years_stay_together(first, last, spelling):
    day = 15 if "%d" in spelling else 1
    dates = [pd.Timestamp(year, 1, day) for year in range(first, last + 1)]
    frame = read_cells([date.strftime(spelling) for date in dates])
    assert frame["v"].tolist() == dates
    assert f"from {first} to {last}" in notes(frame)


def test_the_century_can_be_given_or_shown_by_full_years():
    assert column(["1/15/20"], first_year=1900) == [pd.Timestamp(1920, 1, 15)]
    assert column(["1/15/20", "1/15/1919"])[0].year == 1920


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Dec-14", "Jan-15"], ["2014-12-01", "2015-01-01"]),
        (["2015-W02", "2015W53", "2016-W01-3"], ["2015-01-05", "2015-12-28", "2016-01-06"]),
        (["01JAN2015:10:00:00", "02feb2015 11:30:00"], ["2015-01-01 10:00", "2015-02-02 11:30"]),
        (["KW 2/2015", "W10 2015", "2Q2015"], ["2015-01-05", "2015-03-02", "2015-04-01"]),
        (["Mon Jan  5 10:00:00 2015"], ["2015-01-05 10:00"]),
        (
            ["2015-01-05 10:00 CET", "Mon Jul 6 10:00:00 EDT 2015"],
            ["2015-01-05 9:00Z", "2015-07-06 14:00Z"],
        ),
        (["2015m1", "2015H2", "20150131T101500"], ["2015-01", "2015-07", "2015-01-31 10:15"]),
        (
            ["3 de marzo de 2020", "4 maggio 2020", "5 мая 2020"],
            ["2020-3-3", "2020-5-4", "2020-5-5"],
        ),
    ],
)
def test_more_spellings_of_dates(cells, expected):
    assert column(cells) == [pd.Timestamp(text) for text in expected]


def test_days_without_a_year_are_not_read_as_years():
    days = pd.date_range("2020-01-20", periods=30).strftime("%b-%d")
    with pytest.raises(ValueError, match="may be a day without its year"):
        column(days)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.0D+01", "2.5d-1", "3"], [10, 0.25, 3]),
        (["1.5×10^3", "2 x 10⁻²"], [1500, 0.02]),
        (["900", "2K", "1.1k", "1.5M", "2B"], [900, 2000, 1100, 1.5e6, 2e9]),
        (["$900", "$2k", "$1.5bn"], [900, 2000, 1.5e9]),
        (["2K", "3K"], [2000, 3000]),
        (["1,5 Mio.", "2 Mrd.", "30 Tsd."], [1.5e6, 2e9, 3e4]),
        (["1.2 million", "2 billion"], [1.2e6, 2e9]),
        (["1.0d0", "2.5d1"], [1, 25]),
        (["0", "1+", "2+", "3+"], ["0", "1+", "2+", "3+"]),
        (["273 K", "300 K"], [273, 300]),
        (["5m", "12m"], [5, 12]),
        (["12A", "7B", "3K"], ["12A", "7B", "3K"]),
        (["4"] * 5 + ["f"] * 3 + ["r"], ["4"] * 5 + ["f"] * 3 + ["r"]),
        (["<=50K", ">50K"], ["<=50K", ">50K"]),
    ],
)
def test_more_spellings_of_numbers(cells, expected):
    assert column(cells) == expected


@pytest.mark.parametrize(
    ("cells", "ranks"),
    [
        (["<9", "9", "12", "500", ">500", "< 9", ">500"], [1, 2, 3, 4, 5, 1, 5]),
        (["<5", "7", "<9", "9", "20"], [1, 1, 1, 2, 3]),
        (["≤0,5", "0,5", "0,6", ">=2", "3", ">4"], [1, 1, 2, 3, 3, 3]),
        (["<LOD", "0", "0.2", "BDL"], [1, 2, 3, 1]),
        (["0", "4", "5+", "2"], [1, 3, 4, 2]),
        (["<-5", "-4", ">-1"], [1, 2, 3]),
        (["<9", "10 mg/L", "12 mg/L"], [1, 2, 3]),
    ],
)
def test_values_beyond_a_limit_are_tied_beyond_the_rest(cells, ranks):
    frame = read_cells(cells)
    assert frame["v"].rank(method="dense").tolist() == ranks
    assert "tied the" in notes(frame)


def test_limits_that_overlap_are_refused():
    with pytest.raises(ValueError, match="both below and above"):
        column(["<9", "7", ">5"])


@pytest.mark.parametrize("ids", [["1-2-11", "3-4-11", "5-6-12"], ["113803", "A/5", "373450"]])
def test_a_column_that_cannot_be_read_is_left_out_unless_asked_for(ids):
    content = delimited([["x", "id"], *enumerate(ids)])
    for columns in (None, ["x", ...]):
        frame = read(content, columns=columns)
        assert list(frame) == ["x"] and "left out column 'id', line" in notes(frame)
    assert notes(read(content, exclude="id")) == ""
    assert read(content, labels=["id"])["id"].tolist() == ids
    with pytest.raises(ValueError, match="column 'id', line"):
        read(content, columns=["id", ...])
    with pytest.raises(ValueError, match="no column can be read: column 'id', line"):
        read(content, exclude=["x"])


def test_notes_are_warnings_that_point_at_the_caller():
    with pytest.warns(ReadNote, match="header_line=") as caught:
        frame = read_table(b"Title\n\nx,y\n1,2\n3,4\n")
    assert frame.attrs["notes"] == [str(each.message) for each in caught]
    assert caught[0].filename == __file__
    copy = pickle.loads(pickle.dumps(caught[0].message))
    assert (str(copy), copy.options) == (frame.attrs["notes"][0], caught[0].message.options)


def test_a_source_is_a_path_or_an_open_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("x,y\n1,2\n")
    with path.open() as text, path.open("rb") as binary, warnings.catch_warnings(action="error"):
        for source in (path, str(path), text, binary, io.StringIO("x,y\n1,2\n")):
            assert contents(read_table(source)) == {"x": [1], "y": [2]}
    with pytest.raises(FileNotFoundError) as error:
        read_table(tmp_path / "absent.csv")
    assert isinstance(error.value, ValueError) and "No such file" in str(error.value)


@pytest.mark.parametrize(
    "option",
    [
        *[{"sep": "ab"}, {"decimal": "comma"}, {"date_order": "dym"}, {"sheet": 0}],
        *[{"header_line": 0}, {"skip_lines": ["a"]}, {"order": ["x"]}, {"order": {"x": "a"}}],
        *[{"first_year": 30}, {"encoding": 8}, {"encoding": "hex"}],
    ],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        read("x,y\n1,2\n", **option)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_in_a_frame_becomes_dates_under_the_same_index(dtype):
    text = pd.Series(["03/04/20", None, "31/05/20", "NA"], list("abcd"), dtype, name="day")
    dates = dates_from_text(text)
    assert contents(dates.to_frame()) == {
        "day": [pd.Timestamp(2020, 4, 3), None, pd.Timestamp(2020, 5, 31), None]
    }
    assert dates.index.equals(text.index) and "two-digit years" in notes(dates)


@pytest.mark.parametrize(
    "cells",
    [["03/04/2020", "05/04/2020"], ["2020-01-31", "soon"], ["1", "2"], ["9:05"], [None], []],
)
def test_text_that_is_not_surely_dates_stays_text(cells):
    assert dates_from_text(pd.Series(cells, dtype=object)) is None


@pytest.mark.parametrize("n_copies", [1, 600], ids=["by line", "in bulk"])
@pytest.mark.parametrize("sep", ",;\t")
def test_several_answers_in_a_cell_are_not_silently_decimals(sep, n_copies):
    cells = ["1", "2", "1,2", "2,4"] * n_copies
    assert "several answers, pass labels=['v']" in notes(read_cells(cells, sep))
    assert column(cells, sep, labels=["v"]) == column(cells, sep, decimal=".") == cells
    decimals = read_cells(cells, sep, decimal=",")
    assert (decimals["v"].tolist(), notes(decimals)) == ([1, 2, 1.2, 2.4] * n_copies, "")


@pytest.mark.parametrize(
    "cells", [["1", "2", "1,2", "1,2,4"], ["1", "2", "3", "1;3"], ["2", "3", "1 3"]]
)
def test_answers_that_cannot_be_decimals_are_labels(cells):
    assert column(cells, ",") == cells


def test_answers_beside_decimal_points_are_labels_and_prove_no_decimal_comma():
    rows = [["v", "x"], [1, 0.5], ["1,2", 1.125], [2, 2.25], ["2,4", 3.5]]
    assert contents(read(delimited(rows))) == {
        "v": ["1", "1,2", "2", "2,4"],
        "x": [0.5, 1.125, 2.25, 3.5],
    }
    assert "several answers" in notes(read(workbook(Data=rows)))


@pytest.mark.parametrize("sep", ",;")
@pytest.mark.parametrize("tenths", [range(10, 55, 5), range(10, 40), range(1, 11), range(121, 150)])
def test_ordinary_decimal_commas_are_not_taken_for_answers(sep, tenths):
    frame = read_cells([f"{n / 10:g}".replace(".", ",") for n in tenths], sep)
    assert (frame["v"].tolist(), notes(frame)) == ([n / 10 for n in tenths], "")


@pytest.mark.parametrize("n_copies", [1, 700], ids=["by line", "in bulk"])
@pytest.mark.parametrize(
    "cells",
    [
        [" 3,610.91 ", " -   ", " 950.00 "],
        ["3.610,91 €", "–", "950,00 €"],
        ["3,610.91", "-", "950"],
    ],
)
def test_a_dash_among_amounts_is_counted_and_can_be_zero(cells, n_copies):
    cells, dash = cells * n_copies, cells[1].strip()
    frame = read_cells(cells)
    assert f"missing in {n_copies} row(s)" in notes(frame) and f"zero_values={[dash]}" in notes(
        frame
    )
    frame = read_cells(cells, zero_values=dash)
    assert (frame["v"].tolist(), notes(frame)) == ([3610.91, 0, 950] * n_copies, "")
    assert notes(read_cells(cells, na_values=dash)) == ""


def test_a_dash_is_zero_only_among_numbers_and_only_where_that_is_plausible():
    assert notes(read_cells([170, "-", 182])) == notes(read_cells([0, "-", 1820])) == ""
    assert column(["+", "-", "++"], zero_values="-") == ["+", "-", "++"]
    assert column([0.5, ""] * 1100, zero_values=[""]) == [0.5, 0] * 1100
    assert "zero_values=['nil'] matches no cell" in notes(read_cells([1, 2], zero_values="nil"))


@pytest.mark.parametrize("form", ["{} - {}", "{}={}", "{} ({})"])
def test_a_scale_with_named_ends_is_its_numbers(form):
    frame = read_cells([form.format(0, "Not at all"), 3, form.format(10, "Very likely"), 7])
    assert frame["v"].tolist() == [0, 3, 10, 7] and "as their numbers" in notes(frame)
