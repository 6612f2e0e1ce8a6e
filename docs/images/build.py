"""Redraw the pictures in this folder: python docs/images/build.py"""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from PIL import Image
from sklearn.datasets import load_diabetes

from localdep import local_test, plot_pairs, test_pairs
from localdep.datasets import load_danish_fire, load_ethanol


def save(figure, name, dpi=90):
    """Write a PNG of 256 colours, which takes a third of the space."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    pyplot.close(figure)
    picture = Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    picture.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def planted_frame():
    """Make 60 columns of noise, among them a U shape, a fan, a trend and a shared heavy tail."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(800, 60))).add_prefix("v")
    frame["v21"] += 0.5 * frame["v3"] ** 2
    frame["v40"] *= np.exp(0.6 * frame["v12"])
    frame["v55"] -= 0.4 * frame["v30"]
    frame[["v8", "v47"]] /= np.sqrt(rng.chisquare(1, size=(800, 1)))
    return frame


def main():
    ethanol = local_test("NOx ~ E", data=load_ethanol())
    save(ethanol.plot().figure_, "ethanol")

    figure = pyplot.figure(figsize=(12, 5.8), layout="constrained")
    ethanol.plot("surfaces", ax=figure.add_subplot(121, projection="3d"))
    ethanol.plot("table", ax=figure.add_subplot(122))
    save(figure, "surfaces-and-table")

    fires = local_test("Contents ~ Building", data=load_danish_fire())
    save(fires.plot("band").figure_, "band", dpi=80)

    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    fan = pd.DataFrame({"x": x, "y": noise * np.exp(0.3 * x)})
    save(local_test("y ~ x", data=fan, method="multiscale").plot().figure_, "multiscale", dpi=72)

    patients = load_diabetes(as_frame=True, scaled=False).data[["age", "sex", "bmi", "bp", "s3"]]
    table = test_pairs(patients, n_resamples=9999)
    save(plot_pairs(table, patients).figure_, "pairs-matrix", dpi=80)

    frame = planted_frame()
    save(plot_pairs(test_pairs(frame), frame, top=4).figure_, "pairs-heatmap", dpi=80)


if __name__ == "__main__":
    pyplot.switch_backend("Agg")
    main()
