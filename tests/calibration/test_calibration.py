"""Calibrations as objects: parameters, cache, threads."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulate import dense, two_columns

from localdep.calibration import cache, calibrate, clear_cache
from localdep.inference import decide
from localdep.null import Settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("alpha", value) for value in (0, 1, 5, float("nan"), "0.05", None)],
        *[("grid", value) for value in (0, 2.5, True, "fine", [3])],
        *[("n_resamples", value) for value in (-1, 1e4, None, 10**12)],
        *[("random_state", value) for value in (-1, 0.5, "seed")],
        ("method", "fast"),
        ("n_jobs", 0),
        ("progress", "yes"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        Settings.checked(**{name: value})


@pytest.mark.parametrize(
    ("n", "grid", "message"),
    [
        (4, "auto", "at least 5"),
        (100.0, "auto", "n must be an integer"),
        (200_000, "full", "GB of memory.*Use grid='auto'"),
        (200_000, 50_000, "GB of memory"),
        (10**13, "auto", "GB of memory"),
    ],
)
def test_an_impossible_request_is_refused(n, grid, message):
    with pytest.raises(ValueError, match=message):
        calibrate(n, grid=grid)


@pytest.mark.parametrize(("n", "kind"), [(60, "continuous"), (300, "rounded"), (5_000, "binary")])
def test_threads_do_not_change_the_result(n, kind):
    state, decisions = np.random.get_state()[1].copy(), []  # noqa: NPY002
    for n_jobs in (1, 2):
        clear_cache()
        settings = Settings.checked(n_resamples=70_000 if n < 1000 else "auto", n_jobs=n_jobs)
        decisions.append(decide(*two_columns(n, kind), settings))
    assert decisions[0].calibration is not decisions[1].calibration
    assert_array_equal(*(decision.calibration.null.maxima for decision in decisions))
    assert_array_equal(*(decision.upper for decision in decisions))
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_the_random_state_decides_the_replicates(make):
    first, again, other = (calibrate(120, n_resamples=999, random_state=make(s)) for s in (1, 1, 2))
    assert first.eta() == again.eta() != other.eta()


def test_the_cache_is_used_and_bounded(monkeypatch):
    first = calibrate(120, n_resamples=99)
    assert calibrate(120, n_resamples=99, n_jobs=2, grid="balanced") is first
    monkeypatch.setattr(cache, "CACHE_ENTRIES", 2)
    calibrate(121, n_resamples=99), calibrate(122, n_resamples=99)
    assert calibrate(120, n_resamples=99) is not first


def test_a_calibration_cannot_be_changed():
    calibration = calibrate(30, n_resamples=499)
    with pytest.raises(dataclasses.FrozenInstanceError):
        calibration.n = 31
    calibration.surfaces()[1][:] = 0
    assert calibration.surfaces()[1].min() > 0


def test_one_calibration_serves_every_alpha():
    calibration = calibrate(100)
    etas = [calibration.eta(alpha) for alpha in (1e-8, 0.001, 0.01, 0.05, 0.5)]
    assert etas == sorted(set(etas))
    assert_allclose(calibration.surfaces(eta=etas[2]), calibration.surfaces(alpha=0.01), atol=1e-9)
    lower, upper = calibration.surfaces()
    assert_array_equal(upper, upper.T)
    assert_allclose(lower, -upper[::-1], atol=1e-12)
    with pytest.raises(ValueError, match="not both"):
        calibration.surfaces(alpha=0.05, eta=0.001)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(-2, 2)), min_size=5, max_size=50),
    st.sampled_from([0.01, 0.05, 0.3]),
    st.sampled_from(["auto", "full", 2]),
    st.sampled_from(["posthoc", "multiscale"]),
)
def test_flags_are_exactly_the_crossings_of_the_calibrations_surfaces(rows, alpha, grid, method):
    x, noise = np.array([*rows, (-9, 0), (19, 0)]).T
    settings = Settings.checked(alpha=alpha, grid=grid, method=method, n_resamples=199)
    decision = decide(dense(x), dense(x + 3 * noise), settings)
    lower, upper = decision.calibration.surfaces(alpha)
    assert_array_equal(decision.d_plus, decision.q > upper)
    assert_array_equal(decision.d_minus, decision.q < lower)
    flagged = decision.d_plus.any() or decision.d_minus.any() or bool(decision.wide_regions)
    assert decision.reject == flagged and 0 < decision.pvalue <= 1
