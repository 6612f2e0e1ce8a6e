"""A lag or a diff that takes the wrong row is reported, and an ordinary one is not."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import real_tables

from localdep import FormulaError, local_test
from localdep.cli import main
from localdep.formula import resolve


def prices(tickers=("A",), n=120):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(len(tickers), n))
    frame = {
        "date": np.tile(pd.date_range("2024-01-01", periods=n), len(tickers)),
        "ticker": np.repeat(tickers, n),
        "signal": signal.ravel(),
        "ret": (np.roll(signal, 1, axis=1) + rng.normal(size=signal.shape)).ravel(),
    }
    return pd.DataFrame(frame)


SERIES, STACKED = prices(), prices(list("ABC"))
NEWEST_FIRST, INTERLEAVED = SERIES[::-1], STACKED.sort_values(["date", "ticker"])


def said(formula, data):
    design = resolve(formula, data)
    remarks = [each for one in design.variables + design.covariates for each in one.remarks]
    return " ".join(each.sentence() for each in remarks if not each.expected)


@pytest.mark.parametrize("term", ["lag(signal)", "diff(signal, 2)", "signal + given(lag(ret))"])
@pytest.mark.parametrize(
    ("data", "how"),
    [
        (NEWEST_FIRST, "sort_values('date')"),
        (NEWEST_FIRST.set_index("date"), "sort_index()"),
        (NEWEST_FIRST.set_index("date").rename_axis(None).to_period("D"), "sort_index()"),
        (dict(NEWEST_FIRST.set_index("date").items()), "sort_index()"),
        (NEWEST_FIRST.astype({"date": str}), "sort_values('date')"),
        (pl.DataFrame(NEWEST_FIRST.to_dict("list")), "sort_values('date')"),
        (SERIES[["signal", "ret"]].assign(year=2020 - np.arange(120)), "sort_values('year')"),
        (SERIES.sample(frac=1, random_state=0), "sort_values('date')"),
        (STACKED[::-1], "sort_values('date')"),
    ],
)
def test_rows_against_time_are_reported_with_the_way_to_sort_them(term, data, how):
    assert f"Sort them oldest first, as with df.{how}" in said(f"ret ~ {term}", data)


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("ret ~ lag(signal) + given(ticker)", INTERLEAVED),
        ("ret ~ diff(signal)", INTERLEAVED),
        ("ret ~ lag(signal) + given(ticker)", INTERLEAVED.drop(columns="date")),
        ("ret ~ lag(signal)", INTERLEAVED.set_index(["date", "ticker"])),
        ("ret ~ lag(signal) + given(ticker)", prices(range(50), n=4).drop(columns="date")),
    ],
)
def test_a_shift_across_series_is_reported(formula, data):
    assert "takes the value of another ticker" in said(formula, data)


RANDOM = np.random.default_rng(1).integers(3, size=120)


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("ret ~ lag(signal)", SERIES),
        ("ret ~ signal", NEWEST_FIRST),
        ("ret ~ lag(signal)", SERIES.assign(born=NEWEST_FIRST["date"].to_numpy())),
        ("ret ~ lag(signal) + given(desk)", SERIES.assign(desk=np.arange(120) % 5)),
        ("ret ~ lag(signal) + given(month)", SERIES.iloc[:, 2:].assign(month=np.arange(120) % 12)),
        ("ret ~ lag(signal) + given(task)", SERIES.iloc[:, 2:].assign(task=RANDOM)),
        ("ret ~ lag(signal) + given(ticker)", STACKED),
        ("ret ~ lag(signal) | ticker", INTERLEAVED),
        ("ret ~ lag(signal, by=ticker) + given(ticker)", INTERLEAVED),
        ("unemploy ~ diff(pce)", "economics"),
        ("infl ~ lag(unemp) + given(quarter)", "macrodata"),
        ("temp ~ lag(dewp) + given(origin)", "weather"),
        ("sales ~ lag(listings) | city", "txhousing"),
    ],
)
def test_an_ordinary_shift_is_not(formula, data):
    assert said(formula, real_tables.load(data) if isinstance(data, str) else data) == ""


@pytest.mark.parametrize("function", ["lag", "diff"])
def test_by_shifts_within_each_series(function):
    data = INTERLEAVED.assign(ticker=INTERLEAVED["ticker"].mask(np.arange(360) % 50 == 7))
    within = data.groupby("ticker")["signal"]
    expected = within.shift(2) if function == "lag" else within.diff(2)
    found = resolve(f"ret ~ {function}(signal, 2, by=ticker)", data).variables[0].values
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "term", ["lag(ret, by=1)", "lag(1, by=ret)", "lag(ret, 1, 2)", "lag(ret, by=ret, 1)"]
)
def test_a_wrong_by_is_refused(term):
    with pytest.raises(FormulaError):
        resolve(f"signal ~ {term}", SERIES)


def test_a_fit_warns_and_its_summary_repeats_it():
    with pytest.warns(UserWarning, match="newest first by date") as caught:
        fit = local_test("ret ~ lag(signal)", NEWEST_FIRST, n_resamples=0)
    assert str(caught[0].message) in fit.summary().facts
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert local_test("ret ~ lag(signal, by=ticker)", INTERLEAVED, n_resamples=0).pvalue_ < 1e-9


def test_the_command_line_sees_a_date_column_that_the_formula_does_not_name(tmp_path, capsys):
    NEWEST_FIRST.to_csv(tmp_path / "prices.csv", index=False)
    main(["pairs", str(tmp_path / "prices.csv"), "ret ~ lag(signal)"])
    assert "newest first by date" in capsys.readouterr().err
