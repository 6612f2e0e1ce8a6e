"""A file as people save it reads as the clean one does, or the message says what is unclear."""

import bz2
import csv
import datetime
import gzip
import lzma
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_files import column, contents, notes, plain, read, workbook, zipped

from localdep.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::localdep.io.ReadNote")

CLEAN = "x,y\n1.5,10\n-2.25,20\n1234.5,35\n0.125,40\n"
EXPECTED = {"x": [1.5, -2.25, 1234.5, 0.125], "y": [10, 20, 35, 40]}
BODY = CLEAN.partition("\n")[2]


SAME_IN_SILENCE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(data=CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", "    "),
    "tabs and spaces": "x\t\ty\n1.5 \t10\n -2.25   20\n1234.5\t35\n0.125\t\t\t40\n",
    "spaces around fields": CLEAN.replace(",", " , "),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'x,y\n"1,5",10\n"-2,25",20\n"1.234,5",35\n"0,125",40\n',
    "empty rows": "\n,\n" + CLEAN.replace("\n", "\n\n,\n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.split()),
    "separator after the data only": "x,y\n" + BODY.replace("\n", ",\n"),
    "markdown": "```\n|x|y|\n|---|--:|\n"
    + "".join(f"|{r.replace(',', '|')}|\n" for r in BODY.split()),
    "numpy savetxt": "# " + CLEAN.replace(",", " "),
}
SAME_WITH_A_NOTE = {
    "title": ("Results\n\n" + CLEAN, "line 3 as the header"),
    "padded title": ("Results,\n,\n" + CLEAN, "line 3 as the header"),
    "title with a comma": ("Results, spring\n" + CLEAN, "line 2 as the header"),
    "title above spaces": ("The spring results\n" + CLEAN.replace(",", " "), "line 2 as"),
    "export details": ("Source,Lab\nExported,2024-01-31\nRows,4\n" + CLEAN, "line 4 as"),
    "long preamble": ("# a comment, with a comma\n" * 150 + CLEAN.replace(",", ";"), "line 151"),
    "group names": ("Size,Size\n" + CLEAN, "line 2 as the header"),
    "units": ("x,y\nkg,m/s\n" + BODY, "line 2: units"),
    "comment": (CLEAN.replace("10\n", "10\n# checked\n"), "line 3: a comment"),
    "total": (CLEAN + "Total,105\n", "line 6: a summary row"),
    "footnote": (CLEAN + "\nSource: the lab\n", "line 7: text below"),
    "R write.csv": (pd.DataFrame(EXPECTED).to_csv(quoting=csv.QUOTE_NONNUMERIC), "row names"),
    "R write.table": (
        '"x" "y"\n"car 1" 1.5 10\n"car 2" -2.25 20\n"car 3" 1234.5 35\n"car 4" 0.125 40\n',
        "row names",
    ),
    "R print": ("     x  y\n1  1.5 10\n2 -2.25 20\n3 1234.5 35\n4 0.125 40\n", "row names"),
}


@pytest.mark.parametrize("content", SAME_IN_SILENCE.values(), ids=SAME_IN_SILENCE)
def test_the_way_of_saving_changes_nothing(content):
    table = read(content)
    assert contents(table) == EXPECTED
    assert notes(table) == ""


@pytest.mark.parametrize(("content", "note"), SAME_WITH_A_NOTE.values(), ids=SAME_WITH_A_NOTE)
def test_what_surrounds_the_table_is_left_out_and_noted(content, note):
    table = read(content)
    assert contents(table) == EXPECTED
    assert note in notes(table)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe", "durée"]),
        ("cp1250", ["długość", "ciężar"]),
        ("cp1251", ["возраст", "зарплата"]),
        ("cp1253", ["ηλικία", "μισθός"]),
        ("cp932", ["身長", "体重"]),
        ("gbk", ["身高", "体重"]),
    ],
)
def test_a_code_page_is_found_from_the_names_asked_for(encoding, names):
    content = (",".join(names) + "\n" + BODY).encode(encoding)
    table = read(content, columns=tuple(names))
    assert table.columns.tolist() == names
    assert "encoding=" in notes(table)
    assert read(content, encoding=encoding).columns.tolist() == names


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe", "Preis €"]),
        ("cp1252", ["°C", "µg"]),
        ("cp1251", ["возраст", "зарплата"]),
    ],
)
def test_common_code_pages_need_no_hint(encoding, names):
    assert read((",".join(names) + "\n" + BODY).encode(encoding)).columns.tolist() == names


def test_a_stray_byte_does_not_spoil_utf8():
    assert read("Größe,".encode() + b"dur\xe9e\n" + BODY.encode()).columns.tolist() == [
        "Größe",
        "durée",
    ]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "2,000", "3"], [1234.5, 2000, 3]),
        (["1.234,5", "2.000", "3"], [1234.5, 2000, 3]),
        (["1 234,5", "2\u202f000", "3\xa0000"], [1234.5, 2000, 3000]),
        (["1'234.5", "2’000"], [1234.5, 2000]),
        (["1,234,567", "1,234", "12,34,567"], [1234567, 1234, 1234567]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["$1,200.50", "-$3", "$-4", "($5.00)", "6", " $ -   "], [1200.5, -3, -4, -5, 6, 0]),
        (["1,5 €", "-2 €", "1.000,00 €"], [1.5, -2, 1000]),
        (["CHF 12.50", "CHF 3"], [12.5, 3]),
        (["12%", "7.5 %", "0"], [12, 7.5, 0]),
        (["12 kg", "7.5kg"], [12, 7.5]),
        (["−1", "2-", "(3)", "+4", "５"], [-1, -2, -3, 4, 5]),
        (["1E3", "2,5e-1", ",5"], [1000, 0.25, 0.5]),
        (["Inf", "-inf", "1"], [float("inf"), -float("inf"), 1]),
        (["1", "NA", "N/A", "#N/A", ".", "-", "", "nan", "NULL", "None"], [1] + [None] * 9),
        ([str(2**62 + 1), str(2**62), "NA"], [2**62 + 1, 2**62, None]),
        ([str(2**70 + 1), str(2**70)], [2**70 + 1, 2**70]),
        (["TRUE", "false", "NA"], [True, False, None]),
        (["Yes", "no", "YES"], ["yes", "no", "yes"]),
        (["None", "mild", "NA"], ["None", "mild", None]),
        (["+", "-", "+"], ["+", "-", "+"]),
        (["1st", "2nd", "3rd"], ["1st", "2nd", "3rd"]),
    ],
)
def test_cells_are_read_as_a_person_would(cells, expected):
    assert column(cells) == expected


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y"],
        *["%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y年%m月%d日"],
        *["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d %B %Y at %H:%M"],
    ],
)
def test_the_usual_date_spellings(spelling):
    clock = (13, 5) if "%M" in spelling else ()
    dates = [
        datetime.datetime(*day, *clock) for day in [(2020, 3, 4), (1999, 12, 31), (2021, 1, 2)]
    ]
    assert column([date.strftime(spelling) for date in dates]) == dates


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Dec 2019", "Feb 2020"], ["2019-12-01", "2020-02-01"]),
        (["2019-12", "2020-02"], ["2019-12-01", "2020-02-01"]),
        (["2019Q4", "Q1 2020"], ["2019-10-01", "2020-01-01"]),
        (["3. März 2020", "1st May 2020"], ["2020-03-03", "2020-05-01"]),
        (
            ["2020-03-29T01:30+01:00", "2020-03-29T03:00:00+0200", "2020-03-29 00:00Z"],
            ["2020-03-29 00:30Z", "2020-03-29 01:00Z", "2020-03-29 00:00Z"],
        ),
    ],
)
def test_months_quarters_and_time_zones(cells, expected):
    assert column(cells) == [pd.Timestamp(text) for text in expected]


def test_times_are_ordered_as_times():
    expected = [pd.Timedelta(minutes=minutes) for minutes in (545, 780, 10, 1560.5)]
    assert column(["9:05:00", "1:00 PM", "12:10 am", "26:00:30"]) == expected


@pytest.mark.parametrize(
    ("cells", "line", "option", "settled", "expected"),
    [
        (["12", "1,234"], 3, "decimal='.'", {"decimal": "."}, [12, 1234]),
        (["12", "1,234"], 3, "decimal=','", {"decimal": ","}, [12, 1.234]),
        (["1.250", "950"], 2, "decimal=','", {"decimal": ","}, [1250, 950]),
        (["1", "2", "few"], 4, "na_values=['few']", {"na_values": ("few",)}, [1, 2, None]),
        (["1", "#DIV/0!", "2"], 3, "skip_lines=[3]", {"skip_lines": (range(3, 4),)}, [1, 2]),
        (["$1", "$2", "€3"], 4, "na_values=", {"na_values": ("€3",)}, [1, 2, None]),
        (["10%", "20%", "0.3"], 4, "na_values=", {"na_values": ("0.3",)}, [10, 20, None]),
        (["1", "2", "5 kg"], 4, "na_values=['5 kg']", {"na_values": ("5 kg",)}, [1, 2, None]),
        (["03/04/2020"], 2, "date_order='dmy'", {"date_order": "dmy"}, [pd.Timestamp(2020, 4, 3)]),
        (["03/04/2020"], 2, "date_order='mdy'", {"date_order": "mdy"}, [pd.Timestamp(2020, 3, 4)]),
        (["24-01-31"], 2, "date_order='ymd'", {"date_order": "ymd"}, [pd.Timestamp(2024, 1, 31)]),
    ],
)
def test_a_doubt_names_column_line_and_the_option_that_settles_it(
    cells, line, option, settled, expected
):
    with pytest.raises(ValueError, match=f"column 'v', line {line}: ") as error:
        column(cells)
    assert option in str(error.value)
    assert column(cells, **settled) == expected


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1.5", "2.5", "3,5"], "line 4: '3,5' is not a number with a decimal point"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "line 4: .* not a day/month/year date"),
        (["2020-01-01", "2020-01-02", "2020-02-30"], "line 4: '2020-02-30' is among dates"),
        (["2020-01-01 10:00Z", "2020-01-01 11:00"], "line 3: .* has no time zone"),
        (["59:30", "1:02:03"], "line 2: .* or minutes and seconds"),
        (["1", "2", "1_000"], "line 4"),
        (["1", "2", "10²"], "line 4"),
        (["1", "2", "3-4"], "line 4"),
    ],
)
def test_cells_that_contradict_their_column_are_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        column(cells)


def test_three_decimals_are_ordinary_where_programs_write_them():
    assert column(["1.250", "950"], sep=",") == [1.25, 950]
    assert column(["1.250", "2.375"], sep="\t") == [1.25, 2.375]


def test_other_columns_settle_the_decimal_mark_aloud():
    table = read("a;b\n1.250;0,5\n950;1,5\n")
    assert plain(table.iloc[:, 0]) == [1250, 950]
    assert "read '1.250' as 1250" in notes(table)


def test_lines_are_counted_in_the_file_as_saved():
    with pytest.raises(ValueError, match="column 'x', line 8: 'oops'") as error:
        read('Title\n\nx,note\n1,"two\nlines"\n\n2,b\noops,c\n3,d\n', columns=["x"])
    assert (error.value.column, error.value.line) == ("x", 8)
    assert [option.name for option in error.value.options] == ["na_values", "skip_lines"]


def test_a_first_row_of_words_is_not_taken_for_the_header():
    with pytest.raises(ValueError, match="line 2: 'unknown'"):
        read("x,y\nunknown,missing\n" + BODY, columns=("x", "y"))


def test_an_unlabelled_total_is_pointed_out():
    table = read("x,y\n" + "".join(f"{i},{i * i}\n" for i in range(1, 7)) + "21,91\n")
    assert len(table.iloc[:, 0]) == 7
    assert "skip_lines=[8]" in notes(table)


def test_a_category_named_total_is_kept():
    table = read("g,y\nTotal,1\nPart,2\nTotal,3\n")
    assert contents(table)["y"] == [1, 2, 3]
    assert "kept line 2, 4, labelled 'Total'" in notes(table)


def test_short_rows_are_padded_and_noted():
    table = read(CLEAN + "7\n8,9\n")
    assert contents(table)["y"] == [10, 20, 35, 40, None, 9]
    assert "line 6: too few fields" in notes(table)


def test_a_header_of_values_needs_a_word_from_the_user():
    with pytest.raises(ValueError, match=r"line 1 holds values.*no_header=True.*header_line=1"):
        read(BODY)
    assert contents(read(BODY, no_header=True)) == {"V1": EXPECTED["x"], "V2": EXPECTED["y"]}
    years = "1990,2000\n" + BODY
    assert read(years, header_line=1).columns.tolist() == ["1990", "2000"]
    assert read(years, columns=(2000, 1990)).columns.tolist() == ["2000", "1990"]


def test_names_match_across_case_and_spacing_but_exact_ones_first():
    content = " Body  Mass ,x,X,v,v\n1,2,3,4,5\n"
    found = [contents(read(content, columns=name)) for name in ("body_mass", "BODY MASS", "x", "X")]
    assert found == [{"body_mass": [1]}, {"BODY MASS": [1]}, {"x": [2]}, {"X": [3]}]
    with pytest.raises(ValueError, match="columns 4, 5 are all named 'v'"):
        read(content, columns=["v"])
    with pytest.raises(ValueError, match="did you mean `Body Mass`"):
        read(content, columns=["bodymas"])
    assert list(read(content)) == ["Body Mass", "x", "X", "v", "v.1"]
    assert "'v.1'" in notes(read(content))


def test_text_takes_the_order_given():
    content = "t,y\nHot,1\ncold,2\nmild,3\n"
    ordered = read(content, order={"T": ("cold", "mild", "hot")})["t"]
    assert ordered.cat.ordered and ordered.cat.codes.tolist() == [2, 0, 1]
    with pytest.raises(ValueError, match="line 4: 'mild' is not among the levels"):
        read(content, order={"t": ("cold", "hot")})["t"]


def test_groups_need_only_be_told_apart():
    table = read("a,b,c\n1,1.1,1\n2,1.10,2\nother,1.2,2\n3,1.2,2\n", labels=["a", "b", "c"])
    assert list(contents(table[:3]).values()) == [
        ["1", "2", "other"],
        ["1.1", "1.10", "1.2"],
        [1, 2, 2],
    ]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("x,y\n3,234,1\n1,534,2\n2,712,3\n", {}, "line 2 has 3 field"),
        ("x;y\n1.5;2;3\n2.5;4;5\n", {}, "line 2 has 3 field"),
        ("x,y\n", {}, "no rows of data"),
        (CLEAN + "1,5,2\n", {}, "line 6 has 3 field.*skip_lines=.6"),
        (CLEAN.replace(",", " ") + "7\n", {}, "line 6 has 1 field"),
        ('x,y\n1,2\n3,"4\n5,6\n', {}, "line 3 opens a quote"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged or cut short"),
        (zipped(a=CLEAN, b=CLEAN), {}, "holds a, b"),
        (zipped(**{"[Content_Types].xml": "<"}), {}, "Excel workbook"),
        (b"PAR1\0\0\0", {}, "Parquet file is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "save it as plain .xlsx"),
        (bytes(range(256)) * 4, {}, "not a text"),
        ('[{"x": 1}]', {}, "JSON"),
        (b"x,y\n\xe9,1\n", {"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        (CLEAN, {"encoding": "klingon"}, "encoding='klingon' is unknown"),
        (CLEAN, {"header_line": 9}, "header_line=9"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, **options)


def test_a_workbook_reads_like_its_csv():
    rows = [
        ["Results"],
        [],
        [None, "x", "y"],
        *([None, *row] for row in zip(*EXPECTED.values(), strict=True)),
    ]
    content = workbook(Notes=[["Read me"]], Data=rows, Other=[["a", "b"], [1, 2]])
    table = read(content)
    assert contents(table) == EXPECTED
    assert "sheet 'Data'" in notes(table)
    assert (
        read(content, sheet="other").columns.tolist()
        == read(content, sheet="3").columns.tolist()
        == ["a", "b"]
    )
    with pytest.raises(ValueError, match="one of Notes, Data, Other"):
        read(content, sheet="Summary")


def test_a_workbook_keeps_its_numbers_and_dates_whatever_its_text():
    days = [datetime.datetime(2020, 3, 4), datetime.datetime(2020, 4, 3, 12), None]
    times = [datetime.timedelta(hours=hours) for hours in (1, 30, -2)]
    rows = zip([1.234, 950, 2.5], [1.234, "2,5", 3], days, times, [1, 2, "=1+2"], strict=True)
    table = read(workbook(Data=[list("abcde"), *rows]))
    assert [plain(table.iloc[:, j]) for j in range(4)] == [
        [1.234, 950, 2.5],
        [1.234, 2.5, 3],
        days,
        times,
    ]
    with pytest.raises(ValueError, match=r"column 'e', row 4: .* formula with no result"):
        read(workbook(Data=[["d", "e"], [1, 1], [2, 2], [3, "=1+2"]]), columns=["e"])


def test_parquet_keeps_its_types():
    frame = pd.DataFrame(
        {
            "big": pd.array([2**62 + 1, 2**62, None], "Int64"),
            "size": pd.Categorical(["s", "l", "m"], ["s", "m", "l"], ordered=True),
            "text": ["1,5", "2,5", None],
            "coded": [1.0, -999.0, 3.0],
        },
        index=pd.Index([7, 8, 9], name="run"),
    )
    table = read(frame.to_parquet(), na_values=("-999",))
    assert contents(table) == {
        "run": [7, 8, 9],
        "big": [2**62 + 1, 2**62, None],
        "size": ["s", "l", "m"],
        "text": [1.5, 2.5, None],
        "coded": [1, None, 3],
    }
    assert table["size"].cat.codes.tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("python_calamine", "excel", workbook(Data=[[1]])),
        ("pyarrow.parquet", "parquet", b"PAR1\0PAR1"),
        ("pyreadstat", "stats", b"<stata_dta>"),
    ],
    ids=["excel", "parquet", "stats"],
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"localdep\[{extra}\]"):
        read(content)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 2), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_pandas_writes_is_read_back_exactly(rows, marks, encoding):
    frame = pd.DataFrame([*rows, (0.5, 0.25)], columns=["x", "y"])
    text = frame.to_csv(index=False, sep=marks[0], decimal=marks[1])
    assert contents(read(text.encode(encoding))) == frame.to_dict("list")


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=20), st.sampled_from(",.' "))
def test_money_in_any_locale_is_read_back(amounts, thousands):
    marks = str.maketrans({",": thousands, ".": "," if thousands in ". " else "."})
    cells = [f"{amount:,.2f} €".translate(marks) for amount in amounts]
    assert column(cells) == [float(f"{amount:.2f}") for amount in amounts]


@given(st.binary(max_size=60) | st.text('0123456789,.;:-/ \t\n"#$%eaT\0é', max_size=80))
def test_any_content_is_read_or_refused_in_our_own_words(content):
    try:
        read(content)
    except InputError as error:
        assert "\n" not in str(error)
