"""Objects that users pickle, and the answers that they give.

tests/fixtures/pickles-VERSION.tar.xz holds them as each release pickled them. To make one, install
the oldest supported dependencies (`.ci/oldest.py`), whose pickles the newer ones can read, and run

    PYTHONPATH=path/to/release/src python tests/pickled.py tests/fixtures
"""

import io
import json
import pickle
import sys
import tarfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline, make_pipeline

import localdep
from localdep import Calibration, LocalDependenceTest, SurfaceCalibrator, calibrate, local_test

QUICK = {"n_resamples": 199, "grid": 4, "random_state": 3}
ALSO_BY_JOBLIB = "selector", "formula", "transformer"
ATTRIBUTES = (
    "reject_ pvalue_ pvalue_is_approximate_ statistic_ eta_ q_ lower_surface_ upper_surface_ "
    "cell_pvalues_ d_plus_ d_minus_ edges_ x_edges_ y_edges_ n_samples_ n_dropped_ "
    "n_features_in_ feature_names_in_"
)
REGION_COLUMNS = "sign n_cells x_low x_high y_low y_high pvalue q x_split y_split scale finding"


def table():
    """Return 90 rows from formulas, so that no generator's stream has to stay the same."""
    t = np.arange(90)
    x, noise, z = (t * step % 1 for step in (2**0.5, 3**0.5, 5**0.5))
    y = 16 * (x - 0.5) ** 2 + noise + z / 2
    return pd.DataFrame({"x": x, "y": y, "z": z, "w": (t * t * 7**0.5 % 1)}).assign(
        steps=(5 * x).round(),
        gaps=np.where(t % 11 == 0, np.nan, y),
        group=(3 * z).astype(int),
        size=pd.Categorical.from_codes((3 * x).astype(int), ["S", "M", "L"], ordered=True),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta((1000 * x).round(), "D"),
        slow=np.sin(t / 5) + noise / 4,
        slower=np.sin(t / 5 + 0.3) + z / 4,
    )


def objects():
    """Return what version 0.1.0 could make, and what later ones added."""
    # Coarse grids and few replicates keep the files small.
    data, pair, scores = table(), ("x", "y"), localdep.local_dependence_scores
    features, fit = data[["x", "z", "w"]], partial(local_test, data=data, **QUICK)
    banded, calibration = fit("y ~ x"), calibrate(90, **QUICK)
    banded.confidence_band()
    transformer = SurfaceCalibrator(columns=pair, **QUICK).set_output(transform="pandas")
    found = {
        "unfitted test": LocalDependenceTest(0.01, columns=pair, **QUICK),
        "unfitted transformer": SurfaceCalibrator(columns=pair, grid=4, calibration=calibration),
        "test": LocalDependenceTest(columns=pair, **QUICK).fit(data),
        "transformer": transformer.fit(data),
        "formula": fit("log(y + 1) ~ I(x * 2)"),
        "formula with a bare side": fit("y ~ sqrt(x)"),
        "tied": fit("gaps ~ steps"),
        "labels and dates": fit("day ~ size"),
        "independent": fit("w ~ x"),
        "multiscale": fit("y ~ steps", method="multiscale", grid=8),
        "band": banded,
        "supplied calibration": fit("y ~ x", subset=data.index > 3, calibration=calibration),
        "simulation": calibration,
        "exact": calibrate(6),
        "large-sample": calibrate(100_000, grid=2),
        "selector": make_pipeline(SelectKBest(scores, k=1), Ridge()).fit(features, data["y"]),
        "unfitted selector": make_pipeline(SelectKBest(partial(scores, **QUICK), k=1), Ridge()),
    }
    if localdep.__version__ == "0.1.0":
        return found
    classif = SelectKBest(localdep.local_dependence_classif, k=1)
    found["band"].strength_  # noqa: B018 (a fit keeps its effect sizes once they are read)
    return found | {
        "closed-form": calibrate(90, n_resamples=0),
        "closed form with ties": fit("y ~ steps", n_resamples=0, method="multiscale", grid=8),
        "given": fit("y ~ x + given(group)"),
        "given in closed form": fit("y ~ x", given=["z", "w"], n_resamples=0),
        "serial": fit("slow ~ slower", serial=True),
        "warned": fit("slow ~ slower"),
        "classes": fit("y ~ nominal(steps)"),
        "classes in closed form": fit("y ~ nominal(size)", n_resamples=0),
        "classifier": make_pipeline(classif, Ridge()).fit(features, data["steps"]),
    }


def answers(found):
    """Ask an object all that must never change. One that is not fitted is fitted first."""
    data = table()
    if isinstance(found, Calibration):
        z = np.array([1.0, 2.5, 3.0, 7.0])
        levels = found.eta(0.1), *found.pvalue(z), *found.is_approximate(z)
        return plain({"repr": repr(found), "levels": levels, "surfaces": found.surfaces(0.1)})
    if isinstance(found, Pipeline):
        features = data[["x", "z", "w"]]
        if not hasattr(found[0], "scores_"):
            found.fit(features, data["y"])
        return plain({"scores": found[0].scores_, "predict": found.predict(features)})
    if not hasattr(found, "result_"):
        found.fit(data)
    out = {name: getattr(found, name) for name in ATTRIBUTES.split() if hasattr(found, name)}
    out |= {f"calibration {name}": value for name, value in answers(found.calibration_).items()}
    if isinstance(found, SurfaceCalibrator):
        features = found.transform(data)
        return plain(out | {"transform": features, "type": type(features).__name__})
    with suppress(ValueError):  # 0.1.0 cannot compute a formula's terms on new rows
        out["predict"] = found.predict(data)
    with suppress(ValueError):  # there is no band with covariates, series or classes
        out["band"] = found.confidence_band()
    regions = found.regions()
    return plain(out | {f"region {name}": regions[name] for name in REGION_COLUMNS.split()})


def plain(named):
    """Turn each answer into a flat list of floats or of texts."""
    arrays = {name: np.ravel(values) for name, values in named.items()}
    return {
        name: array.astype(float).tolist()
        if array.dtype.kind in "biuf"
        else [str(value)[:10] if array.dtype.kind == "M" else str(value) for value in array]
        for name, array in arrays.items()
    }


def write(folder):
    """Pickle this release's objects, and then record their answers."""
    for name, module in list(sys.modules.items()):
        if name.startswith("localdep.") and hasattr(module, "REPLICATES_WHEN_COSTLY"):
            module.REPLICATES_WHEN_COSTLY = 500  # keeps the large-sample calibration small
    files, recorded = {}, {}
    for name, found in objects().items():
        files[f"{name}.pickle"] = pickle.dumps(found)
        if name in ALSO_BY_JOBLIB:
            joblib.dump(found, dumped := io.BytesIO())
            files[f"{name}.joblib"] = dumped.getvalue()
        recorded[name] = answers(found)
    files["answers.json"] = json.dumps(recorded).encode()
    with tarfile.open(Path(folder, f"pickles-{localdep.__version__}.tar.xz"), "w:xz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write(sys.argv[1])
