"""Models whose dependence is confined to a small part of the plane, or alternates quickly.

The scan's shares of the error were chosen on TUNING and on the paper's models. UNSEEN had no part
in that, and its strengths were set with the baseline tests alone. All are meant for n = 300. U is
uniform on (0, 1), and Z is a standard normal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

N = 300


class Model(NamedTuple):
    definition: str
    draw: Callable


def _mixed(share, structured):
    """Put a share of the rows on a structure, and spread the rest evenly over the unit square."""
    return lambda rng, shape: np.where(
        rng.random(shape) < share, structured(rng, shape), rng.random((2, *shape))
    )


def _outside(is_excluded):
    def draw(rng, shape):
        points = rng.random((2, *shape))
        while (again := is_excluded(*points)).any():
            points[:, again] = rng.random((2, again.sum()))
        return points

    return draw


def _regression(mean=lambda x: 0, spread=lambda x: 1):
    def draw(rng, shape):
        x = rng.random(shape)
        return x, mean(x) + spread(x) * rng.standard_normal(shape)

    return draw


def _clusters(spread, *centres):
    def draw(rng, shape):
        chosen = np.array(centres).T[:, rng.integers(len(centres), size=shape)]
        return chosen + spread * rng.standard_normal((2, *shape))

    return draw


def _window(rng, shape):
    x, y = rng.random((2, *shape))
    inside = (abs(x - 0.55) < 0.2) & (abs(y - 0.45) < 0.2)
    return x, np.where(inside, x - 0.1 + 0.03 * rng.standard_normal(shape), y)


def _spiral(rng, shape):
    turn = np.sqrt(rng.random(shape))
    arm = 0.5 * turn * np.array([np.cos(5 * np.pi * turn), np.sin(5 * np.pi * turn)])
    return 0.5 + arm + 0.01 * rng.standard_normal((2, *shape))


def _segment(rng, shape):
    along = rng.random(shape)
    return 0.15 + 0.25 * along, 0.7 - 0.25 * along + 0.005 * rng.standard_normal(shape)


_BOARD = _outside(lambda u, v: (np.floor(8 * u) + np.floor(8 * v)) % 2 == 1)
_STRIPES = _outside(lambda u, v: (5 * (u + v)) % 1 < 0.5)

TUNING = {
    "Small cluster": Model(
        "6% of rows near (0.4, 0.6)", _mixed(0.06, _clusters(0.012, (0.4, 0.6)))
    ),
    "Hole": Model(
        "no row within 0.17 of the centre", _outside(lambda u, v: np.hypot(u - 0.5, v - 0.5) < 0.17)
    ),
    "Window": Model("a line inside one square of side 0.4", _window),
    "Spike": Model(
        "Y = 2 · 1(0.47 < U < 0.51) + Z", _regression(lambda x: 2 * (abs(x - 0.49) < 0.02))
    ),
    "Fine board": Model("65% of rows on the dark squares of an 8 × 8 board", _mixed(0.65, _BOARD)),
}
UNSEEN = {
    "Three clusters": Model(
        "3% of rows in each of three tight clusters",
        _mixed(0.09, _clusters(0.012, (0.2, 0.45), (0.55, 0.8), (0.7, 0.25))),
    ),
    "Slot": Model(
        "no row in a rectangle of 0.35 × 0.16",
        _outside(lambda u, v: (abs(u - 0.45) < 0.175) & (abs(v - 0.62) < 0.08)),
    ),
    "Segment": Model("9% of rows on a short line", _mixed(0.09, _segment)),
    "Quiet spell": Model(
        "Y = Z, shrunk to a tenth for 0.6 < U < 0.66",
        _regression(spread=lambda x: np.where(abs(x - 0.63) < 0.03, 0.1, 1)),
    ),
    "Ripple": Model("Y = 0.6 sin(24πU) + Z", _regression(lambda x: 0.6 * np.sin(24 * np.pi * x))),
    "Spiral": Model("45% of rows on a spiral", _mixed(0.45, _spiral)),
    "Stripes": Model("80% of rows on ten diagonal stripes", _mixed(0.8, _STRIPES)),
}
LOCAL = TUNING | UNSEEN
