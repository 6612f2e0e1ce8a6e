"""The 22 generators draw from the distributions that their definitions state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

from localdep.datasets.models import dependence_models, make_dependence

N = 40_000
# By the Dvoretzky-Kiefer-Wolfowitz bound, a correct sample strays further once in 100,000 times.
KS_LIMIT = np.sqrt(np.log(2e5) / (2 * N))
NORMAL, UNIFORM = stats.norm(), stats.uniform()

# Law of X, then the mean and variance of the normal Y given X.
REGRESSIONS = {
    "SR1": (UNIFORM, lambda x: (2 + x, 1)),
    "SR2": (UNIFORM, lambda x: (x**0.25, 0.25)),
    "SR3": (UNIFORM, lambda x: (x >= 0.5, 2)),
    "SR4": (NORMAL, lambda x: (np.log(1 + abs(x)), 1)),
    "SR5": (UNIFORM, lambda x: (4 * ((2 * x - 1) ** 2 - 0.5) ** 2, 0.5)),
    "HR1": (stats.expon(scale=10), lambda x: (0, 1 + x**-2)),
    "HR2": (stats.uniform(1, 15), lambda x: (0, x)),
    "RE1": (UNIFORM, lambda x: (2 + x, 4 * x**2 + 1)),
    "RE2": (NORMAL, lambda x: (0, (2 + x + x**2) ** 2 + 1)),
    "RE3": (NORMAL, lambda x: (0, x**-2 + 2)),
    "BM1": (NORMAL, lambda x: (0.3 * x, 0.91)),
    "BM4": (NORMAL, lambda x: (-x * (abs(x) > 1.96), 1)),
}
DISTRIBUTION_FUNCTIONS = {
    "BM5": lambda u, v: min(u**0.9, v**0.05) * min(u**0.1, v**0.95),
    "BM6": lambda x, y: 1 - np.exp(-x) - np.exp(-y) + np.exp(-x - y - x * y / 3),
    "BM7": lambda u, v: np.exp(-(((-np.log(u)) ** 1.2 + (-np.log(v)) ** 1.2) ** (1 / 1.2))),
}


def normal(s, t, variance=1.0, covariance=0.0):
    return np.exp(-(variance * (s**2 + t**2) + 2 * covariance * s * t) / 2)


def cauchy(s, t):
    return np.exp(-np.hypot(s, t))


def student_mixture(given_w, degrees):
    mixing = stats.invgamma(degrees / 2, scale=degrees / 2)
    return integrate.quad_vec(lambda w: given_w(w) * mixing.pdf(w), 0, np.inf, epsabs=1e-4)[0]


def heavy_tailed_effect(s, t):
    over_z = integrate.quad(lambda z: cauchy(s, t * z) * NORMAL.pdf(z), -8, 8)[0]
    return over_z * np.exp(-(t**2) / 2)


CHARACTERISTIC_FUNCTIONS = {
    "RE4": heavy_tailed_effect,
    "BM2": lambda s, t: 0.9 * normal(s, t) + 0.1 * normal(s, t, 6, 5),
    "BM3": lambda s, t: 0.7 * normal(s, t) + 0.3 * cauchy(s, t),
    "BM8": cauchy,
    "BM9": lambda s, t: student_mixture(lambda w: normal(s, t, w), 2),
    "BM10": lambda s, t: student_mixture(
        lambda w: np.exp(0.7j * (s - t) * w) * normal(s, t, w, 0.3 * w), 5
    ),
    "BM11": lambda s, t: np.exp(-(((s**2 + t**2 + 0.2 * s * t) / 2) ** 0.75)),
}


def draw(name):
    return make_dependence(name, N, random_state=1).to_numpy().T


def test_every_model_is_checked_here_and_six_are_approximate():
    models = dependence_models()
    assert set(models.index) == {*REGRESSIONS, *DISTRIBUTION_FUNCTIONS, *CHARACTERISTIC_FUNCTIONS}
    assert len(models) == 22
    approximate = [name for name in models.index if make_dependence(name).attrs["approximate"]]
    assert approximate == ["RE2", "RE3", "RE4", "BM5", "BM6", "BM8"]


@pytest.mark.parametrize("name", REGRESSIONS)
def test_regressions_leave_standard_normal_residuals(name):
    law, moments = REGRESSIONS[name]
    x, y = draw(name)
    mean, variance = moments(x)
    residuals = (y - mean) / np.sqrt(variance)
    assert stats.kstest(x, law.cdf).statistic < KS_LIMIT
    for quarter in np.split(residuals[np.argsort(x)], 4):
        assert stats.kstest(quarter, "norm").statistic < 2 * KS_LIMIT


@pytest.mark.parametrize("name", DISTRIBUTION_FUNCTIONS)
def test_distribution_functions(name):
    x, y = draw(name)
    for a, b in np.random.default_rng(0).uniform(0.05, 1, (20, 2)):
        expected = DISTRIBUTION_FUNCTIONS[name](a, b)
        error = np.sqrt(expected * (1 - expected) / N)
        assert np.mean((x <= a) & (y <= b)) == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize("name", CHARACTERISTIC_FUNCTIONS)
def test_characteristic_functions(name):
    x, y = draw(name)
    for s, t in [(0.5, 0), (0, 1), (0.5, 0.5), (0.5, -0.5), (1, -1)]:
        observed = np.exp(1j * (s * x + t * y)).mean()
        assert_allclose(observed, CHARACTERISTIC_FUNCTIONS[name](s, t), atol=3 / np.sqrt(N))


@pytest.mark.parametrize("name", dependence_models().index)
def test_samples_are_seeded_finite_and_free_of_ties(name):
    sample = make_dependence(name, 500, 3)
    assert_frame_equal(sample, make_dependence(name.lower(), 500, np.random.default_rng(3)))
    assert not sample.equals(make_dependence(name, 500, 4))
    assert np.isfinite(sample.to_numpy()).all()
    assert sample.nunique().to_dict() == {"x": 500, "y": 500}


def test_a_random_state_is_advanced_and_none_is_fresh():
    state = np.random.RandomState(0)
    first = make_dependence("SR1", 5, state)
    assert not first.equals(make_dependence("SR1", 5, state))
    assert_frame_equal(first, make_dependence("SR1", 5, np.random.RandomState(0)))
    assert not make_dependence("SR1", 5, None).equals(make_dependence("SR1", 5, None))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("SR6",), "no model 'SR6'.*SR1, SR2"),
        (("gausian",), "Did you mean 'BM1'"),
        ((100,), "no model 100"),
        (("SR1", 0), "n must be"),
        (("SR1", 2.5), "n must be"),
        (("SR1", True), "n must be"),
        (("SR1", 10, -1), "random_state must be"),
        (("SR1", 10, "seed"), "random_state must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_dependence(*arguments)
