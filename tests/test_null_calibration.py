"""Calibrations as objects: parameters, cache, files, reuse, threads."""

import dataclasses
import io
import os
import pickle
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulate import dense, two_columns

from localdep.calibration import Calibration, calibrate, clear_cache, routes
from localdep.inference import decide
from localdep.null import Settings
from localdep.runtime.parallel import run_blocks

FIXTURES = Path(__file__).parent / "fixtures"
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
    ("name", "value"),
    [
        *[("alpha", value) for value in (0, 1, 5, float("nan"), "0.05", None)],
        *[("grid", value) for value in (0, 2.5, True, "fine", [3])],
        *[("n_resamples", value) for value in (0, 1e4, None, 10**12)],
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


@pytest.mark.parametrize(("n", "kind"), [(60, "continuous"), (300, "rounded"), (26_000, "binary")])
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
    monkeypatch.setattr(routes, "CACHE_ENTRIES", 2)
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


@pytest.mark.parametrize(
    ("n", "options"),
    [(6, {}), (40, {"grid": "full"}), (40, {"grid": 4}), (60, {"method": "multiscale"})],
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
        ({"format_version": 2}, "format version 2.*Upgrade"),
        ({"format": "weights"}, "holds other arrays"),
        ({"k": 50}, "labels"),
        ({"tail": np.full((5, 5, 2), 10**6, np.int32)}, "regions"),
        ({"start": np.array([0, 10**9])}, "margins"),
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


def test_a_tied_calibration_serves_only_its_ties():
    x, y = two_columns(60, "rounded")
    settings = Settings.checked(n_resamples=99)
    calibration = decide(x, y, settings).calibration
    assert decide(x, y[::-1], settings, calibration).calibration is calibration
    with pytest.raises(ValueError, match="ties of another data set"):
        decide(y, x, settings, calibration)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), ("auto", False)])
def test_the_progress_bar_goes_to_stderr_when_wanted(capsys, progress, shown):
    assert run_blocks(abs, [-1, -2], n_jobs=2, progress=progress, label="Work") == [1, 2]
    captured = capsys.readouterr()
    assert captured.out == "" and ("Work: 100%" in captured.err) == shown


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(n_jobs):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from localdep import calibrate; calibrate(2000, n_resamples=8)\n"
        f"calibrate(2000, n_resamples=10**8, n_jobs={n_jobs}, progress=True)"
    )  # many minutes of work
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            seen = b""
            while seen.count(b"Calibrating") < 3 and process.poll() is None:
                seen += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_kernels_run_where_no_cache_can_be_written():
    # numba can cache nothing for a function that has no source file.
    namespace = {}
    exec(
        "from localdep.runtime.compiling import kernel\ntwice = kernel(lambda a: 2 * a)", namespace
    )
    assert namespace["twice"](21) == 42
