"""When a calibration serves other data."""

import pytest
from simulate import crossing_rate, decided, two_columns

from localdep.calibration import calibrate
from localdep.inference import decide
from localdep.null import Settings


@pytest.mark.parametrize(
    ("made", "n", "options", "reason"),
    [
        ({"n": 100}, 400, {}, "11 cells a side.*have 21"),
        ({"n": 100, "grid": 5}, 200, {"grid": 5}, "sizes may differ by 25%"),
        ({"n": 20, "grid": 5}, 21, {"grid": 5}, "needs 70 rows"),
        ({"n": 500}, 505, {"alpha": 0.3}, "alpha of 0.1 or less"),
        ({"n": 100}, 100, {"method": "multiscale"}, "method='posthoc'"),
        ({"n": 88, "grid": 9}, 88, {}, "grid=9"),
    ],
)
def test_an_unfit_calibration_is_refused_with_the_reason(made, n, options, reason):
    calibration = calibrate(**made, n_resamples=99)
    with pytest.raises(ValueError, match=reason):
        decide(*two_columns(n, "continuous"), Settings.checked(**options), calibration)


def test_a_closed_form_for_a_nearby_size_is_made_again():
    decision = decided(*two_columns(505, "continuous"), calibrate(500, n_resamples=0))
    assert decision.calibration is calibrate(505, n_resamples=0)


def test_a_tied_calibration_serves_only_its_ties():
    x, y = two_columns(60, "rounded")
    settings = Settings.checked(n_resamples=99)
    calibration = decide(x, y, settings).calibration
    assert decide(x, y[::-1], settings, calibration).calibration is calibration
    with pytest.raises(ValueError, match="ties of another data set"):
        decide(y, x, settings, calibration)


@pytest.mark.parametrize("alpha", [0.05, 0.1])
@pytest.mark.parametrize(("made_for", "n", "grid"), [(74, 90, "auto"), (70, 87, 5), (100, 80, 10)])
def test_level_of_a_reused_calibration(made_for, n, grid, alpha):
    x, y = two_columns(n, "continuous")
    decision = decided(x, y, calibrate(made_for, grid=grid), grid=grid, alpha=alpha)
    assert decision.calibration.n == n
    rate = crossing_rate(
        x, y, decision.lower, decision.upper, 60_000, "balanced" if grid == "auto" else grid
    )
    assert rate == pytest.approx(alpha, abs=0.01)
