"""Which rows are matched, for which covariates."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from localdep.null.covariates import Covariate, Matching

N = 300


def ranks(values):
    return np.unique(values, return_inverse=True)[1]


def matching(*columns):
    covariates = [Covariate(i, ranks(c), c.dtype.kind != "U") for i, c in enumerate(columns)]
    return Matching(covariates, len(columns[0]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_repeating_values_are_matched_exactly(rng):
    visits = np.repeat(np.arange(N), rng.integers(1, 4, N))[:N]
    site = rng.integers(5, size=N).astype(str)
    for columns in (
        [visits],
        [np.arange(N) // 2],
        [rng.poisson(3, N)],
        [site, rng.random(N) > 0.5],
    ):
        found = matching(*columns)
        assert found.is_exact
        labels, expected = found.shared_strata.labels, ranks(np.rec.fromarrays(columns))
        assert_array_equal(labels[:, None] == labels, expected[:, None] == expected)


@pytest.mark.parametrize("zeros", [0, 0.5, 0.9])
def test_a_continuous_covariate_is_cut_into_runs_that_keep_ties_together(rng, zeros):
    z = rng.random(N) * (rng.random(N) > zeros)
    found = matching(z)
    labels = found.shared_strata.labels
    assert not found.is_exact
    assert (np.diff(labels[np.argsort(z)]) >= 0).all()
    assert np.unique(labels[z == 0]).size <= 1
    sizes = found.shared_strata.sizes[1:]
    assert sizes.min() >= 3 and sizes.max() <= 24  # half of the intended 16 more at most


def test_many_labels_are_never_mixed(rng):
    subject, z, w = (np.arange(N) // 10).astype(str), *rng.normal(size=(2, N))
    found = matching(z, subject, w)
    x, y = (found.fit(ranks(z + w + rng.normal(size=N)), True) for _ in range(2))
    strata = found.strata(x, y)
    assert len(set(zip(strata.labels, subject, strict=True))) == strata.sizes.size
    assert strata.sizes.min() >= 3


def test_numbered_subjects_are_recognised_and_a_rounded_measurement_is_not(rng):
    number, z = np.arange(N) // 10, rng.normal(size=N)
    found = matching(z, number)
    for effect, expected in ((rng.normal(size=N)[number], {1}), (number / 10, set())):
        fit = found.fit(ranks(effect + z + rng.normal(size=N)), True)
        assert found.label_like(fit) == expected


@pytest.mark.parametrize("ordered", [True, False])
def test_several_covariates_are_matched_on_what_they_predict(rng, ordered):
    z = rng.normal(size=(3, 2_000))
    index = z.sum(axis=0)
    found = matching(*z)
    noisy = index + rng.normal(size=(2, 2_000))
    codes = map(ranks, noisy) if ordered else np.array([2, 0, 3, 1])[np.digitize(noisy, [-1, 0, 1])]
    strata = found.strata(*(found.fit(each, ordered) for each in codes))
    # Cubes of the covariates themselves, with as many rows, would leave a tenth of the variance.
    assert strata.residuals(index[:, None]).var() < (0.02 if ordered else 0.1) * index.var()


def test_the_fit_follows_curves_jumps_and_an_unknown_transform(rng):
    z = rng.normal(size=(3, 2_000))
    signal = np.exp(z[0]) + 2 * (z[1] > 0.3) + z[2] ** 2
    found = matching(*z)
    fit = found.fit(ranks(signal + rng.normal(size=2_000)), True)
    assert np.corrcoef(ranks(fit.axes[0][found.pattern]), ranks(signal))[0, 1] > 0.98
    assert not fit.misfit
    assert found.fit(ranks(2 * np.sin(2 * z.sum(axis=0)) + rng.normal(size=2_000)), True).misfit
