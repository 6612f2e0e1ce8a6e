"""`explore` takes what it can, and tells findings that are true and distinct."""

import html
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sklearn.datasets import load_wine

import localdep
from localdep import explore
from localdep.exploration import sample
from localdep.exploration.variables import take_columns


def noise(n, names, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, len(names))), columns=[*names])


def pairs_of(report):
    return [{x, y} for x, y in zip(report.findings["x"], report.findings["y"], strict=True)]


def finding(report, *pair):
    return report.findings.iloc[pairs_of(report).index(set(pair))]


@pytest.fixture(scope="module")
def mixed():
    """A table with a column of each kind, of which most go with `size`."""
    rng, n = np.random.default_rng(0), 400
    size = rng.normal(size=n)

    def following(labels):
        return np.array(labels)[pd.qcut(size + rng.normal(size=n), len(labels), labels=False)]

    days = pd.date_range("2020-01-01", periods=100).strftime("%d/%m/%Y")
    return pd.DataFrame(
        {
            "size": size,
            "serial": rng.permutation(n) + 5000,
            "customer_id": rng.integers(200, size=n),
            "year": rng.permutation(n) + 1600,
            "one": 1,
            "nothing": np.nan,
            "comment": [f"text {i}" for i in range(n)],
            "lists": [[i] for i in range(n)],
            "day": following(days),
            "rating": following(["Strongly disagree", "Disagree", "Agree", "Strongly agree"]),
            "cluster": following([1, 0, 2]),
            "town": np.where(rng.random(n) < 0.2, rng.integers(99, size=n), following([*"abc"])),
            "amount": [" ", *(f"{v:.2f}" for v in 100 + 9 * (size + rng.normal(size=n))[1:])],
            "income": np.where(size + rng.normal(size=n) > 1, np.nan, rng.normal(size=n)),
        }
    )


def test_every_column_is_taken_or_set_aside_with_a_reason(mixed):
    before = mixed.copy()
    report = explore(mixed, "size")
    assert_frame_equal(mixed, before)
    columns = report.columns.set_index("column")
    assert columns.index.tolist() == mixed.columns.tolist()
    aside = columns["taken_as"] == "set aside"
    assert columns.loc[~aside, "taken_as"].to_dict() == {
        **dict.fromkeys(["size", "year", "amount", "income"], "numbers"),
        **dict.fromkeys(["cluster", "town"], "classes"),
        **{"day": "dates", "rating": "ordered labels"},
    }
    reasons = {"serial": "an id", "customer_id": "an id", "one": "constant", "nothing": "empty"}
    for name, reason in (reasons | {"comment": "free text", "lists": "neither"}).items():
        assert reason in columns.loc[name, "note"] and name in str(report)
    expected = {"day", "rating", "cluster", "town", "amount", "missing(income)"}
    assert set(report.findings["x"]) == expected and set(report.findings["y"]) == {"size"}
    assert report.findings["strength"].is_monotonic_decreasing


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", [{"target": "size"}, {"given": "day", "alpha": 0.01, "top": 3}])
def test_the_code_on_the_page_gives_each_finding_again(mixed, options):
    report = explore(mixed, **options)
    blocks = re.findall(r"<pre><code>(.*?)</code>", report.to_html(), re.S)
    assert len(blocks) == len(report.findings) > 0
    for block, row in zip(blocks, report.findings.itertuples(), strict=True):
        names = {"df": mixed, "localdep": localdep, "pandas": pd}
        test, *leads = (eval(line, names) for line in html.unescape(block).splitlines())
        assert test.reject_ and row.sentence.startswith(test.summary().headline)
        assert len(leads) == (row.explained_by is not None)


def test_copies_are_one_line_and_speak_through_one_member():
    data = noise(500, "abcde")
    data["b"] += data["a"]
    data["kind"] = pd.cut(data["c"] + data["d"], 4, labels=[*"pqrs"]).astype(str)
    data = data.drop(columns="d").assign(
        exact=-np.exp(data["a"]),
        near=data["a"] + 0.05 * data["e"],
        relabelled=data["kind"].map(dict(zip("pqrs", "zxwy", strict=True))),
    )
    report = explore(data)
    assert sorted(map(sorted, pairs_of(report)[:2])) == [["a", "b"], ["c", "kind"]]
    assert {frozenset(pair) for pair in finding(report, "a", "b")["similar"]} == {
        frozenset(["b", "exact"]),
        frozenset(["b", "near"]),
    }
    near, exact = report.findings["sentence"][2:]
    assert near.startswith("a, exact and near are near copies")
    assert exact == "kind and relabelled are copies of each other."
    assert explore(data, top=2).copies == [near[: near.index(".") + 1], exact]
    about_a = explore(data, "a")
    assert about_a.findings["x"].tolist() == ["near", "b"] and "exact" in about_a.copies[0]


def test_no_column_or_split_fills_the_list_and_a_bend_is_not_crowded_out():
    data = noise(1500, [*(f"f{i}" for i in range(12)), *(f"g{i}" for i in range(6)), *"huvpq"])
    for i in range(12):
        data[f"f{i}"] += 1.5 * data["h"]
    has_garage = np.random.default_rng(1).random(len(data)) > 0.1
    for i in range(6):
        data[f"g{i}"] = np.exp(data[f"g{i}"]) * has_garage
    data["v"] += 0.7 * data["u"] ** 2
    data["q"] += 0.4 * data["p"]
    found = pairs_of(report := explore(data))
    assert {"u", "v"} in found[:6] and {"p", "q"} in found
    assert max(Counter(name for pair in found for name in pair).values()) <= 3
    assert sum(all(name.startswith("g") for name in pair) for pair in found) == 1
    assert report.copies == ["g0, g1, g2, g3, g4 and g5 each mark off much the same group of rows."]


def test_a_small_cluster_in_noise_is_a_finding():
    data = pd.DataFrame(np.random.default_rng(0).random((1000, 5)), columns=[*"abcde"])
    data.loc[:69, ["b", "d"]] = [0.3, 0.6] + 0.01 * noise(70, "xy").to_numpy()
    assert pairs_of(explore(data)) == [{"b", "d"}]


def test_the_wines_bend_is_a_mixture_of_cultivars():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        report = explore(load_wine(as_frame=True).frame)
    assert finding(report, "flavanoids", "color_intensity")["explained_by"] == "target"
    assert len(report.notes) == 1  # the wines come sorted
    assert str(report).count("a lead, not a cause") == 1


def test_the_penguins_bills_reverse_within_species():
    bills = finding(explore(real_tables.load("penguins")), "bill_length_mm", "bill_depth_mm")
    assert bills["explained_by"] == "species" and "species reverses" in bills["sentence"]


def confounded(n, seed):
    data = noise(n, "xyz", seed)
    return data.assign(x=data["x"] + data["z"], y=data["y"] + data["z"])


def with_noisy_copy(n, seed, of, blur, curve=lambda x: 0.5 * x):
    data = noise(n, "xyz", seed)
    data["y"] += curve(data["x"])
    return data.assign(z=data[of] + blur * data["z"])


def lead(data):
    return explore(data, "y").findings.set_index("x")["explained_by"].get("x")


def test_a_common_cause_explains_and_a_noisy_copy_does_not():
    assert lead(confounded(600, 0)) == "z"
    for of in "xy":
        data = with_noisy_copy(300, 0, of, 0.25)
        assert not localdep.local_test("y ~ x + given(z)", data, n_resamples=0).strength_ > 0.1
        assert lead(data) is None


@pytest.mark.parametrize("blur", [0.5, 1])
def test_a_pair_is_not_hidden_behind_its_common_cause(blur):
    data = noise(600, "xyz")
    data[["x", "y"]] = blur * data[["x", "y"]] + data[["z"]].to_numpy()
    assert finding(explore(data), "x", "y")["explained_by"] == "z"


def test_a_lead_speaks_through_the_first_of_its_copies():
    data = confounded(600, 0)
    data["w"] = data["z"]
    data["z"] += 0.1 * noise(600, "e", 1)["e"]
    assert lead(data) == "z"


def test_given_leaves_only_what_the_covariate_cannot_explain():
    data = confounded(600, 0).join(noise(600, "uv", 1))
    data["v"] += data["u"]
    report = explore(data, given="z")
    assert pairs_of(report) == [{"u", "v"}] and "beyond what z" in str(report)


@pytest.mark.slow
@pytest.mark.parametrize("n", [150, 1000])
def test_a_loss_of_power_seldom_passes_for_an_explanation(n):
    claims = [
        lead(with_noisy_copy(n, seed, of, blur, curve)) == "z"
        for seed in range(10)
        for of in "xy"
        for blur in (0.25, 0.5, 1)
        for curve in (lambda x: 0.5 * x, lambda x: 0.5 * x * x)
    ]
    assert np.mean(claims) <= 0.05
    assert np.mean([lead(confounded(1000, seed)) == "z" for seed in range(10)]) >= 0.9


@pytest.mark.slow
def test_a_table_of_noise_seldom_has_a_finding():
    def has_finding(seed):
        data = noise(150, "abcdef", seed)
        data = data.assign(
            b=data["b"].round(),
            c=pd.cut(data["c"], 4, labels=False).map(dict(enumerate("qpsr"))),
            d=data["d"].mask(data.pop("e") > 1),
        )
        return len(explore(data).findings) > 0

    runs = 300
    assert np.mean([*map(has_finding, range(runs))]) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / runs)


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(1, 6))
def test_findings_are_rejected_pairs_whatever_the_order_of_the_rows(seed, top):
    data = noise(120, range(5), seed).cumsum(axis=1).round(1)
    report = explore(data, top=top)
    rejected = report.pairs[report.pairs["reject"]]
    pvalues = {frozenset((row.x, row.y)): row.pvalue_adjusted for row in rejected.itertuples()}
    told = [frozenset(pair) for pair in pairs_of(report)]
    assert 0 < len(told) <= top
    assert [pvalues[pair] for pair in told] == report.findings["pvalue_adjusted"].tolist()
    told += [frozenset(pair) for similar in report.findings["similar"] for pair in similar]
    assert len(set(told)) == len(told) and set(told) <= set(pvalues)
    shuffled = explore(data.sample(frac=1, random_state=seed), top=top, n_jobs=2)
    assert_frame_equal(shuffled.findings, report.findings)


def test_a_long_table_is_sampled_alike_in_any_order(monkeypatch):
    monkeypatch.setattr(sample, "MOST_ROWS", 500)
    data = (noise(5000, "ab") > [0, 1]).astype(int)
    drawn = [
        each.iloc[sample.Sample(take_columns(each, None, None, {})).rows].to_numpy()
        for each in (data, data.sort_values("b"))
    ]
    np.testing.assert_array_equal(*drawn)
    np.testing.assert_allclose(drawn[0].mean(axis=0), data.mean(), atol=3 * 0.5 / 500**0.5)


def test_a_doubt_about_the_rows_is_noted_once():
    (note,) = explore(noise(300, "abc").cumsum(), "a", top=1).notes
    assert "memory" in note and note.endswith("explore cannot.")


def test_a_wide_table_keeps_its_surest_pairs(monkeypatch):
    data = confounded(200, 0).join(noise(200, "uvw", 1))
    whole = explore(data, top=1)
    monkeypatch.setattr("localdep.exploration.steps.MOST_PAIRS", 2)
    report = explore(data, top=1)
    assert "at least 2 of 15 pairs" in str(report) and pairs_of(report) == pairs_of(whole)


def test_a_file_is_read_and_its_unreadable_column_is_listed(tmp_path):
    data = confounded(100, 0).assign(ticket=[*range(70), *(f"A/{i}x" for i in range(30))])
    data.to_csv(tmp_path / "trips.csv", index=False)
    report = explore(tmp_path / "trips.csv", top=1)
    assert report.title == "trips.csv" and len(report.findings) == 1
    assert report.columns["taken_as"].tolist() == [*["numbers"] * 3, "set aside"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (noise(1, "ab"), {}, "1 row"),
        (pd.DataFrame(), {}, "0 rows"),
        (noise(20, "a").assign(b=1), {}, r"1 column to test.*b \(constant\)"),
        (noise(20, "aab"), {}, "several columns named 'a'"),
        (noise(20, ["price", "b"]), {"target": "prize"}, "Did you mean 'price'"),
        (noise(20, "ab").assign(c=1), {"target": "c"}, "target 'c' cannot be tested: constant"),
        (noise(20, "abc"), {"target": "a", "given": "a"}, "both the target and given"),
        (noise(20, "ab"), {"top": 0}, "top=0"),
        (noise(20, "ab"), {"alpha": 5}, "alpha"),
    ],
)
def test_bad_input_is_refused_by_its_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        explore(data, **options)


def test_a_table_without_findings_says_so():
    report = explore(noise(50, "abc"))
    assert report.findings.empty and report.findings.columns[0] == "x"
    for text in (" ".join(str(report).split()), report.to_html()):
        assert (
            "none of 3 pairs" in text and "does not show that the columns are independent" in text
        )


def test_explore_stays_the_function_once_its_package_is_loaded():
    assert localdep.explore is localdep.exploration.explore
