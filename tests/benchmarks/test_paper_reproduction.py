"""The command that reproduces the paper: its shortcuts, its input and its output."""

import numpy as np
import pandas as pd
import pytest
import reproduce_paper
from numpy.testing import assert_allclose
from paper import baselines, null_study, power, published, real_data, tables
from paper.effort import QUICK

from localdep import LocalDependenceTest, calibrate
from localdep.datasets import make_dependence


@pytest.mark.parametrize("n", [25, 72, 88, 100, 132, 517])
def test_the_batched_q_equals_the_librarys(n):
    x, y = make_dependence("SR5", n).to_numpy().T
    test = LocalDependenceTest(n_resamples=99).fit(np.column_stack([x, y]))
    scores = null_study.cell_scores(n, test.edges_)
    (q,) = null_study.q_of(baselines.as_permutations(x[None], y[None]), scores)
    assert_allclose(q, test.q_, atol=1e-12)


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_screening_all_samples_at_once_equals_fitting_each(method):
    calibration = calibrate(100, method=method, n_resamples=QUICK.replicates)
    test = LocalDependenceTest(method=method, calibration=calibration)
    samples = make_dependence("BM2", 100 * 60).to_numpy().reshape(60, 100, 2)
    decisions = [test.fit(sample).reject_ for sample in samples]
    permutations = baselines.as_permutations(samples[..., 0], samples[..., 1])
    assert list(power.screened(permutations, calibration)) == decisions
    assert 0 < np.mean(decisions) < 1
    if method == "posthoc":
        q = null_study.q_of(permutations, null_study.cell_scores(100, test.edges_))
        assert list(null_study.crosses(q, calibration.surfaces(0.05))) == decisions


def test_the_power_table_labels_approximate_models_and_marks_differences():
    rates = published.POWER.assign(band=0.5)
    rates.loc["SR1", "dCov"] += 0.07
    rates.loc[power.INDEPENDENT] = 0.05
    text = tables.power_table(rates)
    assert text.count("(approximate)") == 6
    assert text.count("** (") == 1
    assert "**0.820** (0.750)" in text
    assert "| **Mean of the 16** | 0.534 (0.534) | 0.622 (0.622) |" in text


def test_ties_are_not_broken_by_position():
    constant_runs = pd.DataFrame({"x": np.zeros(400), "y": np.zeros(400)})
    assert baselines.spearman(real_data.untied_permutation(constant_runs)) < 3.5 / np.sqrt(399)


def test_any_country_table_is_tested_and_its_gaps_are_reported(tmp_path, capsys):
    countries = make_dependence("SR2", 150).set_axis(["people", "cases"], axis=1)
    countries["cases"] += 3 * countries["people"]
    countries.loc[:4, "cases"] = np.nan
    countries.to_csv(tmp_path / "countries.csv", index=False)
    options = ["--quick", "--only", "covid", "--density", "people", "--infected", "cases"]
    reproduce_paper.main(
        [*options, "--covid", str(tmp_path / "countries.csv"), "--output", str(tmp_path / "out")]
    )
    pvalues = pd.read_csv(tmp_path / "out" / "covid-pvalues.csv", index_col="test")["p-value"]
    assert_allclose(pvalues[["dCov", "Max BET"]], 1 / (QUICK.null_samples + 1))
    assert pvalues["posthoc"] < 0.001
    assert (tmp_path / "out" / "covid.png").exists()
    printed = capsys.readouterr().out
    assert "n = 145" in printed
    assert "other numbers than the paper's" in printed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("", "cannot read"),
        ("a,b\n1,2\n", "no column 'population_density'. Use --density"),
        ("population_density,pct_infected\n1,2\n3,few\n", "'few' in data row 2"),
        ("population_density,pct_infected\n1,2\n3,4\n", "rows"),
    ],
)
def test_a_bad_country_table_is_refused_before_any_work(tmp_path, capsys, content, message):
    path = tmp_path / "countries.csv"
    if content is not None:
        path.write_text(content)
    with pytest.raises(SystemExit, match="2"):
        reproduce_paper.main(["--covid", str(path), "--output", str(tmp_path / "out")])
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_an_output_that_is_a_file_is_refused(tmp_path, capsys):
    (tmp_path / "taken").write_text("kept")
    with pytest.raises(SystemExit, match="2"):
        reproduce_paper.main(["--output", str(tmp_path / "taken")])
    assert "--output must be a folder" in capsys.readouterr().err
    assert (tmp_path / "taken").read_text() == "kept"
