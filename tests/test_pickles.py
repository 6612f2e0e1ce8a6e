"""Each release's pickles load and answer as they did, and new ones name only what is public."""

import doctest
import io
import json
import os
import pickle
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pickled
import pytest
from sklearn.base import clone

import localdep
from localdep import LocalDependenceTest, compat, local_test
from localdep.null import free
from localdep.null.stratified import MatchedPair

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # scikit-learn's, on its version


def unpacked(path):
    with tarfile.open(path) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


FIXTURES = {
    path.name.removeprefix("pickles-").removesuffix(".tar.xz"): unpacked(path)
    for path in sorted((Path(__file__).parent / "fixtures").glob("pickles-*.tar.xz"))
}
FILES = [
    (each, name) for each, files in FIXTURES.items() for name in files if name != "answers.json"
]
PUBLIC = {f"localdep.{name}" for name in localdep.__all__} | {
    "localdep.null.band.ConfidenceBand",
    "localdep.report.Result",
    "localdep.report.Summary",
}


def load(release, name):
    content = FIXTURES[release][name]
    return pickle.loads(content) if name.endswith(".pickle") else joblib.load(io.BytesIO(content))


def forbid_simulations(monkeypatch):
    monkeypatch.setattr(free.ByCount, "distribution", None)
    monkeypatch.setattr(MatchedPair, "maxima", None)


def assert_same(found, expected):
    for name, values in expected.items():
        if values and isinstance(values[0], float):
            values = pytest.approx(values, rel=1e-7, abs=1e-9, nan_ok=True)
        assert found[name] == values, name


def our_names_in(content):
    names = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(content)).load()
    return {name for name in names if name.startswith("localdep")}


@pytest.mark.parametrize(("release", "name"), FILES)
def test_a_released_pickle_answers_as_it_did_and_pickles_again(release, name, monkeypatch):
    if not name.startswith("unfitted"):
        forbid_simulations(monkeypatch)
    expected = json.loads(FIXTURES[release]["answers.json"])[Path(name).stem]
    found = load(release, name)
    again = pickle.dumps(found)
    assert our_names_in(again) <= PUBLIC
    for each in (found, pickle.loads(again)):
        assert_same(pickled.answers(each), expected)


@pytest.mark.parametrize("release", FIXTURES)
def test_a_released_fit_gains_what_is_new(release):
    old = load(release, "test.pickle")
    new = clone(old).fit(pickled.table())
    assert old.get_params() == LocalDependenceTest(columns=("x", "y"), **pickled.QUICK).get_params()
    assert (old.strength_, old.form_) == (new.strength_, new.form_)
    assert set(old.regions()["sign"]) == {-1, 1}
    assert old.summary().headline == new.summary().headline and old.patches().equals(new.patches())
    supplied = local_test("y ~ x", pickled.table(), grid=4, calibration=old.calibration_)
    assert supplied.pvalue_ == pytest.approx(old.pvalue_)


@pytest.mark.parametrize("name", ["given", "given in closed form", "serial", "warned", "classes"])
def test_a_released_fit_with_options_is_told_as_a_new_one(name, objects):
    old, new = load("0.2.0", f"{name}.pickle"), objects[name]
    assert (old.strength_, old.form_) == (pytest.approx(new.strength_), new.form_)
    assert old.summary().headline == new.summary().headline
    assert len(old.result_.warnings) >= (name == "warned")


@pytest.fixture(scope="module")
def objects():
    return pickled.objects() | {"scan": local_test("y ~ x", pickled.table(), method="scan")}


def test_a_new_pickle_has_public_names_only_and_loses_nothing(objects, monkeypatch):
    fitted = {name: each for name, each in objects.items() if not name.startswith("unfitted")}
    forbid_simulations(monkeypatch)
    for name, found in fitted.items():
        content = pickle.dumps(found)
        assert our_names_in(content) <= PUBLIC, name
        copy = pickle.loads(content)
        assert_same(pickled.answers(copy), pickled.answers(found))
        if isinstance(found, LocalDependenceTest):
            assert str(copy.summary()) == str(found.summary())
            assert copy.calibration_ is copy.result_.decision.calibration
    band = objects["band"]
    assert list(pickle.loads(pickle.dumps(band)).result_.bands) == [0.95]
    parts = band.result_, band.summary(), band.confidence_band()
    assert our_names_in(pickle.dumps(parts)) <= PUBLIC


def test_a_pickle_from_a_later_format_is_refused(objects, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(compat, "FORMAT_VERSION", 99)
        content = pickle.dumps(objects["test"])
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        pickle.loads(content)


class Tagged(LocalDependenceTest):
    pass


def test_a_subclass_keeps_its_own_attributes():
    test = Tagged(n_resamples=0).fit(np.arange(90), np.arange(90) % 7)
    test.margins = {"kind": [1, (2,)]}
    copy = Tagged.__new__(Tagged)
    copy.__setstate__(test.__getstate__())
    assert vars(copy).keys() == vars(test).keys() and copy.margins == test.margins


def test_a_new_process_loads_pickles_before_it_imports_anything(objects):
    contents = [FIXTURES["0.1.0"]["simulation.pickle"]]
    contents.append(pickle.dumps(objects["formula"]))
    script = "import pickle, sys\nfor _ in range(2): print(type(pickle.load(sys.stdin.buffer)))"
    environment = os.environ | {"PYTHONWARNINGS": "ignore"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=b"".join(contents),
        capture_output=True,
        env=environment,
    )
    assert done.stdout.split()[1::2] == [
        b"'localdep.Calibration'>",
        b"'localdep.LocalDependenceTest'>",
    ], done.stderr


def test_every_moved_name_is_found_and_no_other():
    for path, names in compat._MOVED.items():
        module = import_module(f"localdep.{path}")
        assert all(callable(getattr(module, name)) for name in names)
        assert not hasattr(module, "nothing")
    with pytest.raises(ModuleNotFoundError):
        import_module("localdep.null.nothing")


def test_the_examples_of_public_objects_are_still_collected():
    module = sys.modules[localdep.local_dependence_scores.__globals__["__name__"]]
    found = {test.name.split(".")[-1] for test in doctest.DocTestFinder().find(module)}
    assert {"local_dependence_scores", "local_dependence_classif"} <= found
