"""The calibration file."""

import io
import os
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from simulate import decided, dense

from localdep.calibration import Calibration, calibrate
from localdep.inference import decide
from localdep.null import Settings

FIXTURES = Path(__file__).parents[1] / "fixtures"
# eta, the sum of the upper surface, a statistic and its p-value, as the writing release gave them
VERSION_1_RESULTS = {
    "posthoc": (0.00517162635, 8.95120451, 5.29819326, 2.91941548e-06),
    "multiscale": (0.00214100045, 9.45101163, 6.47340069, 6.6240286e-09),
}


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "null.npz"
    calibrate(30, n_resamples=499).save(path)
    return path


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (6, {}),
        (40, {"grid": "full"}),
        (40, {"grid": 4}),
        (60, {"method": "multiscale"}),
        (90, {"n_resamples": 0}),
        (90, {"n_resamples": 0, "grid": 7, "method": "multiscale"}),
    ],
)
def test_save_and_load_lose_nothing(tmp_path, n, options):
    calibration, statistics = calibrate(n, **options), np.linspace(0, 9, 50)
    calibration.save(tmp_path / "no suffix")
    assert [path.name for path in tmp_path.iterdir()] == ["no suffix"]
    for copy in (Calibration.load(tmp_path / "no suffix"), pickle.loads(pickle.dumps(calibration))):
        assert repr(copy) == repr(calibration)
        assert_array_equal(copy.surfaces(0.01), calibration.surfaces(0.01))
        assert_array_equal(copy.pvalue(statistics), calibration.pvalue(statistics))


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_format_version_1_still_opens_and_decides_as_it_did(method):
    calibration = Calibration.load(FIXTURES / f"calibration-v1-{method}.npz")
    x = np.arange(30)
    decision = decide(x, dense(abs(x - 12.3)), Settings.checked(method=method), calibration)
    found = (
        calibration.eta(0.05),
        calibration.surfaces()[1].sum(),
        decision.statistic,
        decision.pvalue,
    )
    assert (calibration.n, calibration.k, calibration.n_resamples) == (30, 5, 499)
    assert found == pytest.approx(VERSION_1_RESULTS[method], rel=1e-6)


def rounded_parabola():
    x = np.arange(80)
    return x // 2, dense((abs(x - 33.3) + 31 * (x * 7 % 5) / 4).round())


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_format_version_2_still_opens_and_serves_its_ties(method):
    """It holds no result, only what the closed form is made from."""
    calibration = Calibration.load(FIXTURES / f"calibration-v2-{method}.npz")
    assert (calibration.n, calibration.k, calibration.route) == (80, 9, "closed-form")
    x, y = rounded_parabola()
    loaded = decided(x, y, calibration, method=method)
    fresh = decided(x, y, method=method, n_resamples=0)
    assert loaded.calibration is calibration and loaded.reject
    assert_array_equal(loaded.cell_pvalues, fresh.cell_pvalues)
    assert_array_equal(loaded.upper, fresh.upper)
    with pytest.raises(ValueError, match="ties of another data set"):
        decided(y, x, calibration, method=method)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x_ties": np.array([40, 41])}, "ties"),
        ({"x_ties": np.array([81, -1])}, "ties"),
        ({"x_ties": np.array([80])}, "ties"),
        ({"x_ties": np.array([40, 40])}, "labels"),
        ({"y_ties": np.array([0.5])}, "wrong type"),
        ({"k": 10}, "labels"),
        ({"route": "simulation"}, "labels"),
        ({"format_version": 1}, "damaged"),
    ],
)
def test_an_altered_closed_form_is_refused(tmp_path, change, message):
    with np.load(FIXTURES / "calibration-v2-posthoc.npz") as entries:
        np.savez(tmp_path / "null.npz", **(dict(entries) | change))
    with pytest.raises(ValueError, match=message):
        Calibration.load(tmp_path / "null.npz")


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    before = saved.read_bytes()

    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        calibrate(31, n_resamples=99).save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "format version 3.*Upgrade"),
        ({"format": "weights"}, "holds other arrays"),
        ({"k": 50}, "labels"),
        ({"tail": np.full((5, 5, 2), 10**6, np.int32)}, "regions"),
        ({"start": np.array([0, 10**9])}, "tails"),
        ({"maxima": np.array([2.0, 1.0])}, "replicates"),
        ({"maxima": np.array([np.nan])}, "not finite"),
        ({"scores": np.array([{}], dtype=object)}, "pickle"),
    ],
)
def test_an_altered_file_is_refused(saved, change, message):
    np.savez(saved, **(dict(np.load(saved)) | change))
    with pytest.raises(ValueError, match=message):
        Calibration.load(saved)


def test_a_foreign_or_cut_file_is_refused(saved):
    whole, array, other = saved.read_bytes(), io.BytesIO(), io.BytesIO()
    np.save(array, np.arange(3))
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("sheet.xml", "<x/>")
    for content in (
        b"",
        b"x,y\n1,2\n",
        array.getvalue(),
        other.getvalue(),
        whole[: len(whole) // 2],
    ):
        saved.write_bytes(content)
        with pytest.raises(ValueError, match=r"null\.npz is damaged or is not a localdep"):
            Calibration.load(saved)


def test_a_flipped_byte_is_refused_or_harmless(saved):
    whole, surfaces, n_refused = saved.read_bytes(), Calibration.load(saved).surfaces(), 0
    for place in np.random.default_rng(0).integers(len(whole), size=150):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert_array_equal(Calibration.load(saved).surfaces(), surfaces)
        except ValueError as error:
            n_refused += "damaged" in str(error)
    assert n_refused > 100
