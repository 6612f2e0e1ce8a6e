"""Unordered classes in the test of one pair."""

from itertools import permutations

import naive
import numpy as np
import pandas as pd
import pytest
import real_tables
from simulate import standard_error
from sklearn.base import clone

from localdep import LocalDependenceTest, SurfaceCalibrator, calibrate, local_test

pytestmark = pytest.mark.filterwarnings("ignore:In the order given")


def class_scores(labels):
    """Each level against the rest, with the level on the high side of the split."""
    member = (np.asarray(labels) == np.unique(labels)[:, None]).astype(float)
    return (member.mean(axis=1, keepdims=True) - member) / member.std(axis=1, keepdims=True)


@pytest.fixture(scope="module")
def penguins():
    return real_tables.load("penguins").dropna()


def test_q_follows_the_definition(penguins):
    species, island, mass = (penguins[c].to_numpy() for c in ("species", "island", "body_mass_g"))
    expected = class_scores(species) @ naive.scores(mass).T / len(mass)
    test = local_test(species, mass, n_resamples=0)
    np.testing.assert_allclose(test.q_, expected, atol=1e-12)
    np.testing.assert_allclose(local_test(mass, species, n_resamples=0).q_, expected.T, atol=1e-12)
    assert list(test.x_edges_) == ["Adelie", "Chinstrap", "Gentoo"]
    assert test.d_plus_[2].any() and not test.d_minus_[2].any()  # Gentoo penguins are heavy
    phi = class_scores(species) @ class_scores(island).T / len(mass)
    np.testing.assert_allclose(local_test(species, island, n_resamples=0).q_, phi, atol=1e-12)


def test_a_tiny_sample_gets_the_exact_p_value():
    kind, y = np.array(list("aabbccc")), np.array([1, 2, 7, 6, 3, 5, 4])
    null = class_scores(kind) @ naive.scores(y).T[list(permutations(range(7)))] / 7
    ranked = np.sort(null.reshape(len(null), -1), axis=0)
    tails = [
        np.minimum(np.searchsorted(o, v + 1e-9), len(o) - np.searchsorted(o, v - 1e-9))
        for o, v in zip(ranked.T, null.reshape(len(null), -1).T, strict=True)
    ]
    smallest = np.min(tails, axis=0)
    assert local_test(kind, y).pvalue_ == pytest.approx(np.mean(smallest <= smallest[0]))


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize("n_resamples", [0, 4_999])
@pytest.mark.parametrize("other", ["y", "site"])
def test_renaming_and_reordering_the_levels_changes_nothing(method, n_resamples, other):
    rng = np.random.default_rng(0)
    code = rng.permutation(np.repeat(np.arange(5), [60, 40, 40, 15, 4]))
    frame = pd.DataFrame({"y": (rng.normal(size=159) + (code == 1)).round(1)})
    frame["site"] = np.array(list("pqr"))[(rng.integers(2, size=159) + (code == 1)) % 3]
    options = {"method": method, "n_resamples": n_resamples, "nominal": "kind"}
    first = local_test(f"{other} ~ kind", frame.assign(kind=code), **options)
    new = np.array([3, 0, 4, 1, 2])
    for kind in (new[code], np.array(list("vwxyz"))[new[code]]):
        second = local_test(f"{other} ~ kind", frame.assign(kind=kind), **options)
        assert second.pvalue_ == pytest.approx(first.pvalue_, rel=1e-9)
        np.testing.assert_allclose(second.cell_pvalues_[new], first.cell_pvalues_, rtol=1e-9)
        np.testing.assert_allclose(second.upper_surface_[new], first.upper_surface_, rtol=1e-9)
        np.testing.assert_array_equal(second.d_plus_[new], first.d_plus_)


@pytest.mark.parametrize("sizes", [[3, 3, 4, 5], [3, 30, 100]])
def test_the_simulated_surfaces_hold_the_level(sizes):
    kind = np.repeat(np.arange(len(sizes)), sizes)
    y = np.random.default_rng(0).normal(size=len(kind)).round(1)
    test, size = local_test(kind, y, nominal="x"), 20_000
    q = class_scores(kind) @ naive.scores(y).T[naive.random_orders(len(y), size, 0)] / len(y)
    crosses = (q < test.lower_surface_ - 1e-9) | (q > test.upper_surface_ + 1e-9)
    assert 0.025 < crosses.any(axis=(1, 2)).mean() <= 0.05 + 3 * standard_error(0.05, size)


def test_nominal_takes_labels_positions_and_the_names_x_and_y(penguins):
    frame = penguins[["year", "body_mass_g"]]
    year, mass = frame["year"], frame["body_mass_g"]
    fits = [
        local_test(year, mass, nominal="year", n_resamples=0),
        local_test(year, mass, nominal=["x"], n_resamples=0),
        local_test(year.to_numpy(), mass.to_numpy(), nominal=0, n_resamples=0),
        local_test("body_mass_g ~ year", penguins, nominal=["year", "sex"], n_resamples=0),
        local_test("body_mass_g ~ nominal(year)", penguins, n_resamples=0),
        clone(LocalDependenceTest(nominal=["year"], n_resamples=0)).fit(frame),
        LocalDependenceTest(nominal="year", n_resamples=0).fit(frame[["year"]], mass),
    ]
    assert {(fit.q_.shape, fit.pvalue_) for fit in fits} == {((3, 18), fits[0].pvalue_)}
    assert local_test(year, mass, nominal=True, n_resamples=0).q_.shape == (18, 18)
    with pytest.raises(ValueError, match=r"nominal asks for 'yaer'.*Did you mean 'year'"):
        local_test(year, mass, nominal="yaer")


def test_new_rows_get_the_flag_of_their_class(penguins):
    test = local_test("body_mass_g ~ species", penguins, n_resamples=0)
    new = pd.DataFrame({"species": ["Gentoo", "Adelie", None], "body_mass_g": 4_500})
    assert test.predict(new).tolist() == [1, -1, 0]
    with pytest.raises(ValueError, match=r"'Emperor'.*fit on rows that include it"):
        test.predict(new.assign(species="Emperor"))
    features = SurfaceCalibrator(n_resamples=0).fit_transform(penguins[["species", "body_mass_g"]])
    assert np.isnan(features[:, 0]).all() and np.isfinite(features[:, 1:]).all()
    years = local_test(penguins["year"], penguins["body_mass_g"], nominal="x", n_resamples=0)
    with pytest.raises(ValueError, match=r"2007\.5, which has no place"):
        years.predict([2007.5], [4_500])


def test_what_has_no_meaning_for_classes_is_refused_by_name(penguins, tmp_path):
    test = local_test("body_mass_g ~ species", penguins, n_resamples=0)
    for call in (
        test.confidence_band,
        lambda: test.surfaces_at(0.5, 0.5),
        lambda: test.calibration_.save(tmp_path / "null.npz"),
        lambda: local_test(
            "body_mass_g ~ species", penguins, calibration=calibrate(333, n_resamples=0)
        ),
    ):
        with pytest.raises(ValueError, match="classes"):
            call()


def test_fifty_levels_are_the_limit():
    y = np.random.default_rng(0).normal(size=204)
    assert local_test(np.arange(204) % 50, y, nominal="x", n_resamples=0).q_.shape[0] == 50
    for labels in (np.arange(204) % 51, [f"id{i % 51}" for i in range(204)]):
        with pytest.raises(ValueError, match=r"'x' has 51 distinct.*at most 50.*Merge the rare"):
            local_test(labels, y, nominal="x")
