"""`localdep explore` gives what `explore` gives."""

from pathlib import Path

import pytest
import real_tables

from localdep import explore
from localdep.cli import main
from localdep.datasets import load_ethanol


@pytest.fixture(autouse=True)
def _engine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load_ethanol().to_csv("engine.csv", index=False)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--top 1", {"top": 1}),
        ("--target NOx --given E --alpha 0.1", {"target": "NOx", "given": "E", "alpha": 0.1}),
    ],
)
def test_the_command_prints_the_findings_and_saves_the_page(flags, options, capsys):
    assert main(f"explore engine.csv --output page.html {flags}".split()) == 0
    report = explore("engine.csv", **options)
    assert capsys.readouterr() == (f"{report}\n", "")
    assert Path("page.html").read_text("utf-8") == report.to_html()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target NO2", "NO2"),
        ("--output engine.csv", "is the input"),
        ("--output page.pdf", "end its name with .html"),
        ("--skip-lines 3-89", "1 row"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(flags, message, capsys):
    assert main(f"explore engine.csv {flags}".split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err and err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["engine.csv"]


def test_a_note_names_flags(capsys):
    real_tables.load("penguins").to_csv("penguins.csv", index=False)
    assert main(["explore", "penguins.csv", "--top", "1"]) == 0
    out, err = capsys.readouterr()
    assert "--given" in out and "given=" not in out and err == ""
