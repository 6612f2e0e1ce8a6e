"""What the tests of the pictures share: quick fits, and ways to read a figure back."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

from localdep import LocalDependenceTest


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def fit(x, y, names=("x", "y"), **params):
    return LocalDependenceTest(**{"n_resamples": 999, **params}).fit_named(x, y, names)


def texts(artist):
    return [text.get_text() for text in artist.findobj(Text) if text.get_visible()]


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def with_gid(ax, gid):
    return [child for child in ax.get_children() if child.get_gid() == gid]


def colours_at(ax, points):
    """Render the figure, and return its RGB from 0 to 1 at these data coordinates."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    across, up = ax.transData.transform(points).astype(int).T
    return pixels[up, across]


def cell_points(edges, share=0.5):
    """Return one point of each cell, in the order of a flattened k × k matrix."""
    places = edges[:-1] + share * np.diff(edges)
    return np.stack(np.meshgrid(places, places, indexing="ij"), axis=-1).reshape(-1, 2)


def hue(colours):
    """Return +1 for a reddish colour, -1 for a bluish one and 0 for a grey."""
    lean = colours[:, 0] - colours[:, 2]
    return np.where(np.abs(lean) < 0.02, 0, np.sign(lean)).astype(int)


def assert_nothing_is_cut_off(figure):
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.y0 >= 0
    assert drawn.x1 <= figure.get_figwidth() and drawn.y1 <= figure.get_figheight()
