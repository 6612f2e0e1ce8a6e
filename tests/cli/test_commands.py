"""The commands give the library's answers, and fail in one line without harming any file."""

import csv
import gzip
import inspect
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.image import imread

import localdep
from localdep.cli import arguments, flags, main
from localdep.datasets import load_danish_fire, load_ethanol
from localdep.plotting.display import KINDS
from localdep.screening import plot

QUICK = " --n-resamples 999"
MANUAL = Path(__file__).parents[2] / "docs/command-line.md"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds the ethanol data as engine.csv."""
    monkeypatch.chdir(tmp_path)
    load_ethanol().to_csv("engine.csv", index=False)

    def run(command):
        return Outcome(main(shlex.split(command)), *capsys.readouterr())

    return run


def python(*args, **options):
    return subprocess.run([sys.executable, *args], capture_output=True, timeout=300, **options)


def as_json(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


def assert_refused(outcome, cause):
    assert outcome.status == 2
    assert outcome.out == ""
    assert outcome.err.startswith("localdep: error: ") and outcome.err.count("\n") == 1
    assert re.search(cause, outcome.err), outcome.err


@pytest.mark.parametrize(
    ("options", "params"),
    [
        ("", {}),
        ("--alpha 0.2 --grid 4 --random-state 3", {"alpha": 0.2, "grid": 4, "random_state": 3}),
        ("--method multiscale --n-jobs 1 --no-progress", {"method": "multiscale"}),
        ("--n-resamples 0", {"n_resamples": 0}),
        ("--given C", {"given": "C"}),
        ("--given C --nominal C", {"given": "C", "nominal": "C"}),
    ],
)
def test_the_answer_is_the_librarys(run, options, params):
    answer = run(f"test engine.csv 'NOx ~ E' --json {QUICK} {options}").json
    test = localdep.local_test("NOx ~ E", data=load_ethanol(), **{"n_resamples": 999} | params)
    assert (answer["n"], answer["pvalue"], answer["eta"]) == (88, test.pvalue_, test.eta_)
    assert answer["reject"] is True
    assert answer["regions"] == as_json(test.regions())
    assert (answer["strength"], answer["form"]) == (test.strength_, test.form_)
    assert answer["departure"] == (None if "given" in params else test.departure_)


def test_rows_with_memory_are_pointed_out_until_they_are_called_a_series(run):
    noise = np.random.default_rng(0).normal(size=(300, 2))
    series = pd.DataFrame(noise, columns=["x", "y"]).ewm(alpha=0.3).mean()
    series.to_csv("series.csv", index=False)
    outcome = run("test series.csv 'y ~ x'" + QUICK)
    assert re.search("warning: .*Pass --serial if", outcome.err)
    assert "Pass --serial if the rows are a series, or --given" in " ".join(outcome.out.split())
    answer = run("test series.csv 'y ~ x' --serial --json --n-resamples 0").json
    test = localdep.local_test("y ~ x", data=series, serial=True, n_resamples=0)
    assert (answer["pvalue"], answer["serial"]) == (test.pvalue_, True)
    assert run("pairs series.csv --serial --json").json[0]["pvalue"] == pytest.approx(test.pvalue_)


def test_the_result_says_which_of_two_labels_is_the_higher(run):
    visits = pd.DataFrame({"visit": np.repeat(["Day 7", "Day 14"], 30), "y": range(60)})
    visits.to_csv("visits.csv", index=False)
    said = "In visit, Day 7 counts as lower and Day 14 as higher."
    assert said in run("pairs visits.csv").out
    screen = run("pairs visits.csv --json")
    assert screen.json[0]["spearman"] > 0 and said in screen.err
    answer = run("test visits.csv 'y ~ visit' --json" + QUICK).json
    assert answer["label_order"] == {"visit": ["Day 7", "Day 14"]}


def test_classes_may_mix_numbers_and_words(run):
    wards = pd.DataFrame({"ward": [*"1234", "other"] * 12, "y": range(60), "sex": [*"fmx"] * 20})
    wards.to_csv("wards.csv", index=False)
    assert_refused(run("test wards.csv 'y ~ ward'"), "'other' is among numbers")
    assert run("test wards.csv 'y ~ nominal(ward)' --json --n-resamples 0").json["n"] == 60
    for options, tested in (
        ("--nominal ward", {"ward"}),
        ("--nominal", {"sex"}),
        ("--nominal ward --nominal", {"ward", "sex"}),
    ):
        assert {row["x"] for row in run(f"pairs wards.csv {options} 'y ~ .' --json").json} == tested


def test_the_status_is_zero_whatever_the_decision(run):
    found, not_found = (run(f"test engine.csv 'NOx ~ {x}'" + QUICK) for x in "EC")
    assert (found.status, found.err, not_found.status, not_found.err) == (0, "", 0, "")
    assert "is rejected" in found.out and "is not rejected" in not_found.out
    assert run("test engine.csv 'NOx ~ C' --json" + QUICK).json["regions"] == []


def test_an_untidy_export_gives_the_clean_result(run):
    engine = load_ethanol().rename(columns={"NOx": " nox ", "E": "e"}).assign(Gerät="ä")
    text = "Motorprüfstand;;;\n\n" + engine.to_csv(sep=";", decimal=",", index=False)
    Path("untidy.csv.gz").write_bytes(gzip.compress(text.encode("cp1252")))
    clean, untidy = (run(f"test {f} 'NOx ~ E'" + QUICK) for f in ("engine.csv", "untidy.csv.gz"))
    assert untidy.out == clean.out
    assert "localdep: note: took line 3 as the header" in untidy.err


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_excel_and_parquet_give_the_result_of_csv(run, ending):
    engine = load_ethanol()
    (engine.to_excel if ending == "xlsx" else engine.to_parquet)(f"engine.{ending}", index=False)
    text, binary = (run(f"test engine.{e} 'NOx ~ E' --json" + QUICK) for e in ("csv", ending))
    assert binary.json == text.json


def test_a_fault_stops_only_the_commands_that_use_its_column(run):
    engine = load_ethanol().astype({"C": object})
    engine.loc[5, "C"] = "broken"
    engine.assign(when="03/04/2020").rename(columns={"when": "C2"}).to_csv("bad.csv", index=False)
    assert run("test bad.csv 'NOx ~ E' --json" + QUICK).json["n"] == 88
    assert_refused(run("test bad.csv 'NOx ~ C'"), "bad.csv: column 'C', line 7: 'broken'")
    answer = run("test bad.csv 'NOx ~ C' --na-values broken --json" + QUICK).json
    assert (answer["n"], answer["n_dropped"]) == (87, 1)
    assert_refused(run("pairs bad.csv 'C ~ .'"), "line 7.*--na-values broken")
    screen = run("pairs bad.csv --json" + QUICK)
    assert len(screen.json) == 1
    assert re.fullmatch(
        "localdep: warning: left out column 'C', line 7.*--na-values broken.*\n"
        "localdep: warning: left out column 'C2', line 2.*--date-order dmy.*\n",
        screen.err,
    )
    assert run("pairs bad.csv '~ . - C - C2' --json" + QUICK) == (0, screen.out, "")


def test_a_missing_code_matches_by_value_and_one_that_is_overlooked_gets_a_note(run):
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    x[:12] = y[:12] = -999
    pd.DataFrame({"x": x, "y": y}).to_csv("coded.csv", index=False)
    command = "test coded.csv 'y ~ x' --json" + QUICK
    overlooked = run(command)
    assert re.search("note: column 'x': kept -999 .*--na-values -999\n", overlooked.err)
    assert "--na-values -999" in overlooked.json["notes"][0]
    for code in ("-999", "-9.99e+02", "-999,00"):
        outcome = run(f"{command} --na-values {code}")
        assert (outcome.json["n"], outcome.json["reject"], outcome.err) == (48, False, "")
    assert "warning: --na-values -99 matches no cell" in run(command + " --na-values -99").err


def test_a_screen_with_nothing_to_test_names_the_columns_and_the_reasons(run):
    table = {"id": "1-2-11", "city": list("abcd") * 5, "shop": list("vwxyz") * 4, "g": None}
    pd.DataFrame(table).to_csv("text.csv", index=False)
    cause = "no pair is left.*'id', line 2.*--date-order.*no order: 'city', 'shop'.*--order"
    assert_refused(run("pairs text.csv '~ . - g'"), cause)
    assert_refused(run("pairs text.csv '~ . - g - shop'"), "no pair is left.*'id', line 2")
    assert_refused(run("pairs text.csv --by g"), "20 rows without a group, where 'g' is missing")


def test_each_keyword_of_the_reader_has_a_flag():
    given = arguments.reading_options(arguments.parse_arguments(["pairs", "file"]))
    set_by_the_formula = {"source", "columns", "exclude", "labels"}
    assert set(given) == set(inspect.signature(localdep.read_table).parameters) - set_by_the_formula


def test_the_notes_on_dashes_and_on_several_answers_name_flags_that_work(run):
    table = {"cost": [" 361 ", " -   ", " 950 ", " 12 "], "uses": [1, 2, "1,2", "2,4"]}
    pd.concat([pd.DataFrame(table)] * 10).to_csv("survey.csv", index=False)
    command = "test survey.csv 'cost ~ uses' --json --n-resamples 0"
    said = run(command).err
    assert "--zero-values -" in said and "--nominal uses" in said
    outcome = run(f"{command} --zero-values - --nominal uses")
    assert outcome.json["n"] == 40 and "note:" not in outcome.err


def test_a_users_text_is_not_reworded(run):
    Path("odd.csv").write_text("y,x\n1,1\n2,2\n3,alpha=1 local_test\n4,4\n")
    assert_refused(run("test odd.csv 'y ~ x'"), "line 4: 'alpha=1 local_test' is among numbers")


@pytest.mark.parametrize(
    "backend", ["no such backend", pytest.param("TkAgg", marks=pytest.mark.slow)]
)
def test_a_figure_is_saved_whatever_the_backend(run, backend):
    command = ["-m", "localdep", "test", "engine.csv", "NOx ~ E", "--kind", "q", "--plot", "q.png"]
    run(f"test engine.csv 'NOx ~ E' {QUICK}")  # compiles, so that the other process says nothing
    done = python(*command, *QUICK.split(), env={**os.environ, "MPLBACKEND": backend})
    assert (done.returncode, done.stderr) == (0, b"")
    assert imread("q.png").std() > 0.05


def test_text_is_tested_as_classes_or_in_the_order_given(run):
    heat = np.repeat(["cold", "mild", "hot"], 20)
    pd.DataFrame({"heat": heat, "y": range(60)}).to_csv("heat.csv", index=False)
    assert "heat has 3 unordered classes" in run("test heat.csv 'y ~ heat'" + QUICK).out
    pd.DataFrame({"id": [f"S{i}" for i in range(60)], "y": range(60)}).to_csv("ids.csv")
    assert_refused(run("test ids.csv 'y ~ id'"), r"'id' has 60 distinct .* with --order\.")
    answer = run("test heat.csv 'y ~ heat' --order heat=cold,mild,hot --json" + QUICK).json
    assert [(r["sign"], r["x_low"], r["x_high"]) for r in answer["regions"]] == [(1, "cold", "hot")]


def test_json_is_strict_with_dates_and_infinities(run):
    days = pd.date_range("2020-01-01", periods=40)
    pd.DataFrame({"day": days, "y": [*range(39), np.inf]}).to_csv("days.csv", index=False)
    (region,) = run("test days.csv 'y ~ day' --json" + QUICK).json["regions"]
    assert (region["x_low"], region["y_high"]) == ("2020-01-01T00:00:00", "Infinity")


def test_a_warning_is_one_line(run):
    outcome = run("test engine.csv 'log(E - 0.6) ~ NOx'" + QUICK)
    assert outcome.status == 0
    assert re.fullmatch(r"localdep: warning: [^\n]*log\(E - 0.6\)[^\n]*\n", outcome.err)


def test_the_confidence_band_is_the_librarys(run):
    fires = load_danish_fire().head(200)
    fires.to_csv("fires.csv", index=False)
    command = "test fires.csv 'Contents ~ Building' --grid 4 --confidence-band 0.9" + QUICK
    answer = run(command + " --json").json
    test = localdep.local_test("Contents ~ Building", data=fires, grid=4, n_resamples=999)
    assert answer["confidence_band"]["low"] == test.confidence_band(0.9).low.tolist()
    assert answer["regions"] == test.regions(band=0.9).to_dict("records")
    assert f"between {answer['regions'][0]['q_low']:+.2f} and" in run(command).out


def test_a_saved_calibration_brings_its_grid_and_method(run):
    assert run("calibrate 88 --grid 5 --method multiscale --output n88.npz" + QUICK).status == 0
    answer = run("test engine.csv 'NOx ~ E' --calibration n88.npz --json").json
    assert answer["eta"] == localdep.Calibration.load("n88.npz").eta(0.05)
    assert answer["method"] == "multiscale"
    assert_refused(run("test engine.csv 'NOx ~ E' --calibration n88.npz --grid 7"), "alibration")
    assert_refused(run("test engine.csv 'NOx ~ E' --calibration engine.csv"), "engine.csv")


@pytest.mark.parametrize(
    ("options", "params"),
    [
        ("", {}),
        ("--correction fdr_bh 'NOx ~ .'", {"formula": "NOx ~ .", "correction": "fdr_bh"}),
        ("--by C --correction none", {"by": "C", "correction": None}),
        ("--method multiscale", {"method": "multiscale"}),
        ("--sort-by departure --min-strength 0.6", {"sort_by": "departure", "min_strength": 0.6}),
        ("--given E --n-resamples 0", {"given": "E", "n_resamples": 0}),
        ("--nominal C", {"nominal": "C"}),
    ],
)
def test_the_screen_is_the_librarys(run, options, params):
    rows = run(f"pairs engine.csv --json {QUICK} {options}").json
    assert rows == as_json(localdep.test_pairs(load_ethanol(), **{"n_resamples": 999} | params))


def test_the_report_of_a_screen_shows_how_strong_and_of_which_form(run):
    header, first = run("pairs engine.csv").out.split("\n\n")[1].splitlines()[:2]
    shown = dict(zip(header.split(), first.split(), strict=True))
    row = localdep.test_pairs(load_ethanol()).iloc[0]
    assert header.split()[:4] == ["x", "y", "n", "statistic"]
    assert shown["form"] == row["form"] == "hump"
    assert (shown["strength"], shown["departure"]) == (
        f"{row.strength:.2f}",
        f"{row.departure:.2f}",
    )


def test_odd_columns_do_not_stop_a_screen(run):
    engine = load_ethanol().assign(one=1, label=[f"run {chr(97 + i % 9)}" for i in range(88)])
    engine.to_csv("odd.csv", index=False)
    outcome = run("pairs odd.csv 'NOx ~ .' --json" + QUICK)
    assert [(row["x"], row["status"]) for row in outcome.json][::2] == [
        ("E", "ok"),
        ("one", "constant"),
    ]
    assert outcome.json[-1]["pvalue"] is None
    assert re.fullmatch(r"localdep: warning: .*'label'.*--order.*--by\.\n", outcome.err)
    report = run("pairs odd.csv 'NOx ~ .' --max-rows 1" + QUICK).out
    assert "1 of 2 tests" in report and "Not tested: 1" in report and "and 2 more" in report


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "required"),
        ("test engine.csv", "FORMULA"),
        ("test engine.csv NOx ~ E", "a formula goes in quotes"),
        ("test absent.csv 'y ~ x'", "absent.csv: cannot be read"),
        ("test . 'y ~ x'", "cannot be read"),
        ("test engine.csv 'NOx ~ nox'", "the same column"),
        ("test engine.csv 'NOz ~ E'", "did you mean NOx"),
        ("test engine.csv 'NOx ~ E**2'", r"I\(E\*\*2\)"),
        ("test engine.csv 'NOx ~ print(1)'", "print"),
        ("test engine.csv 'NOx ~ E + C'", "`localdep pairs`"),
        ("test engine.csv 'NOx ~ E | C'", "`localdep pairs`"),
        ("test engine.csv 'NOx ~ I(0 * E)'", "constant"),
        ("test engine.csv 'NOx ~ lag(E)' --nan-policy raise", "--nan-policy omit"),
        ("test engine.csv 'NOx ~ E' --alpha 5", "--alpha.*between 0 and 1"),
        ("test engine.csv 'NOx ~ E' --grid fine", "--grid.*balanced"),
        ("test engine.csv 'NOx ~ E' --grid 5000", "--grid 5000"),
        ("test engine.csv 'NOx ~ E' --n-jobs 0", "n.jobs"),
        ("test engine.csv 'NOx ~ E' --skip-lines 9-3", "--skip-lines"),
        ("test engine.csv 'NOx ~ E' --order heat=a,b", "no column 'heat'"),
        ("test engine.csv 'NOx ~ E' --kind q", "--plot"),
        ("test engine.csv 'NOx ~ E' --calibration absent.npz", "absent.npz"),
        ("test engine.csv 'NOx ~ E' --output absent/a.csv", "folder that does not exist"),
        ("test engine.csv 'NOx ~ E' --output .", "is a folder"),
        ("test engine.csv 'NOx ~ E' --output a.xls", "unknown ending.*xlsx"),
        ("test engine.csv 'NOx ~ E' --plot a.csv", "unknown ending.*png"),
        ("test engine.csv 'NOx ~ E' --plot a --output ./a", "also given to --output"),
        ("pairs engine.csv --sep ';'", "only the column.*--sep"),
        ("pairs engine.csv --given site", "no column 'site'"),
        ("pairs engine.csv --nominal site", "no column 'site'"),
        ("pairs engine.csv --min-strength 1", "--min-strength"),
        ("pairs engine.csv --top 3", "--plot"),
        ("pairs engine.csv --given C --sort-by departure", "--given: .*--sort-by strength"),
        ("test engine.csv 'NOx ~ E' --n-resamples -1", "--n-resamples"),
        ("test engine.csv 'NOx ~ E' --given C --confidence-band" + QUICK, "--given or --serial"),
        ("pairs engine.csv --by site", "no column 'site'"),
        ("calibrate 3 --output a.npz", "5"),
        ("calibrate 30 --output engine.csv", r"\.npz"),
        ("demo --output engine.csv", "cannot make the folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, command, cause):
    assert_refused(run(command), cause)
    assert os.listdir() == ["engine.csv"]


@pytest.mark.parametrize("alias", ["engine.csv", "./engine.csv", "soft.csv", "hard.csv"])
def test_the_input_is_never_overwritten(run, monkeypatch, alias):
    os.symlink("engine.csv", "soft.csv")
    os.link("engine.csv", "hard.csv")
    before = Path("engine.csv").read_bytes()
    assert_refused(run(f"test engine.csv 'NOx ~ E' --output {alias}"), "is the input")
    assert_refused(run(f"pairs engine.csv --plot {alias}"), "is the input")
    with open("engine.csv") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert_refused(run(f"pairs - --output {alias}"), "is the input")
    assert Path("engine.csv").read_bytes() == before


def test_a_failed_write_keeps_the_old_file_and_still_prints_the_result(run, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("old.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    outcome = run("test engine.csv 'NOx ~ E' --output old.csv" + QUICK)
    assert outcome.status == 2 and "cannot write old.csv: No space" in outcome.err
    assert "is rejected" in outcome.out
    assert Path("old.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["engine.csv", "old.csv"]


def test_a_replaced_file_keeps_its_permissions_and_its_link(run):
    Path("private.csv").touch(0o600)
    os.symlink("private.csv", "link.csv")
    run("test engine.csv 'NOx ~ E' --output link.csv" + QUICK)
    assert Path("link.csv").is_symlink() and len(pd.read_csv("private.csv")) == 2
    assert Path("private.csv").stat().st_mode & 0o777 == 0o600


def test_every_output_format_holds_the_result(run):
    outcomes = {
        ending: run(f"test engine.csv 'NOx ~ E' --output out.{ending}" + QUICK)
        for ending in ("csv", "tsv", "xlsx", "parquet", "json", "txt")
    }
    expected = pd.DataFrame(json.loads(Path("out.json").read_text())["regions"])
    assert expected["sign"].tolist() == [-1, 1]
    for table in (
        pd.read_csv("out.csv"),
        pd.read_table("out.tsv"),
        pd.read_excel("out.xlsx", engine="openpyxl"),
        pd.read_parquet("out.parquet"),
    ):
        pd.testing.assert_frame_equal(table, expected, check_dtype=False)
    assert Path("out.txt").read_text() == outcomes["txt"].out


def test_names_stay_text_in_a_spreadsheet(run):
    names = ["=1+1", "+a", "-b", "@é"]
    frame = pd.DataFrame(np.outer(range(30), [1, -1, 1, -1]), columns=names)
    frame.assign(**{"=g": "=h"}).to_csv("names.csv", index=False)
    for ending in ("csv", "xlsx"):
        assert run(f"pairs names.csv --by =g --output out.{ending}" + QUICK).status == 0

    header, *rows = csv.reader(io.StringIO(Path("out.csv").read_text("utf-8-sig")))
    cells = {header[0], *(cell for row in rows for cell in row[:3])}
    assert cells == {f"'{name}" for name in [*names, "=g", "=h"]}
    assert min(float(row[header.index("spearman")]) for row in rows) == pytest.approx(-1)
    cells = [cell for row in openpyxl.load_workbook("out.xlsx").active for cell in row[:3]]
    assert {cell.data_type for cell in cells} == {"s"}
    assert {cell.value for cell in cells} == {*names, "=g", "=h", "x", "y"}


def test_plots_are_saved_in_the_format_of_their_name(run):
    run("test engine.csv 'NOx ~ E' --plot q.SVG --kind q" + QUICK)
    run("pairs engine.csv --plot pairs.png" + QUICK)
    assert b"<svg" in Path("q.SVG").read_bytes()
    assert imread("pairs.png").std() > 0.05
    assert (flags.PLOT_KINDS, flags.SCREEN_KINDS) == (KINDS, plot.KINDS)
    assert run("pairs engine.csv --plot gallery.svg --kind gallery --top 1").status == 0
    assert b"<svg" in Path("gallery.svg").read_bytes()


def test_the_demo_prints_two_summaries_and_saves_two_figures(run):
    outcome = run("demo" + QUICK)
    assert (outcome.status, outcome.err) == (0, "")
    assert "n = 88" in outcome.out and "n = 517" in outcome.out
    assert outcome.out.count("Independence is rejected") == 2
    for name in ("ethanol", "danish-fire"):
        assert imread(f"demo-output/{name}.png").std() > 0.05
    assert "cultivar" in Path("demo-output/wine.html").read_text("utf-8")


def test_ctrl_c_leaves_no_traceback(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "read_bytes", interrupt)
    assert run("test engine.csv 'NOx ~ E'") == (130, "", "localdep: interrupted\n")


@pytest.mark.parametrize("command", ["--help", "test --help", "pairs --help", "--version"])
def test_help_loads_no_dependency(command):
    done = python("-X", "importtime", "-m", "localdep", *command.split(), text=True)
    assert done.returncode == 0 and "localdep" in done.stdout
    assert not re.search(r"\| +(numba|numpy|pandas|sklearn|matplotlib)$", done.stderr, re.M)


def test_a_file_past_a_limit_is_refused_before_the_statistics_load(tmp_path):
    (tmp_path / "wide.csv").write_text((",".join("1" * 100_000) + "\n") * 3)
    done = python("-X", "importtime", "-m", "localdep", "pairs", tmp_path / "wide.csv", text=True)
    assert done.returncode == 2 and "the limit is 65,536" in done.stderr
    assert not re.search(r"\| +(numba|sklearn)$", done.stderr, re.M)


@pytest.mark.slow
def test_a_pipe_works_even_where_the_terminal_knows_only_ascii():
    data = load_ethanol().rename(columns={"E": "Gemisch φ"})[["NOx", "Gemisch φ"]]
    done = python(
        *["-m", "localdep", "test", "-", "NOx ~ .", *QUICK.split()],
        input=data.to_csv(index=False).encode("utf-16"),
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"Gemisch \u03c6" in done.stdout


def test_the_manual_names_every_option(capsys):
    manual = MANUAL.read_text("utf-8") + MANUAL.with_name("reading-files.md").read_text("utf-8")
    for command in ("demo", "explore", "test", "pairs", "calibrate"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        options = set(re.findall(r"\[(--[\w-]+)", capsys.readouterr().out))
        assert options and [option for option in options if f"`{option}" not in manual] == []


def test_the_manuals_commands_run(run):
    commands = re.findall(r"^localdep ([a-z]+ .*)$", MANUAL.read_text("utf-8"), re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        outcome = run(command if command.startswith("explore") else command + QUICK)
        assert outcome.status == 0, outcome.err
