"""Ten models that played no part in choosing the multiscale regions and weights.

Each has one strength s, which shrinks as n grows so that power stays informative:
``s = strength * sqrt(200 / n)``; a share stops at 1. The strengths were set with T_n and dCov
alone, so that the better of the two has a power near 0.6 at n = 200. Z is a standard normal and U
is uniform on (0, 1).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Model(NamedTuple):
    definition: str
    strength: float
    draw: Callable


def _regression(signal):
    def draw(rng, shape, s):
        x = rng.random(shape)
        return x, s * signal(x) + rng.standard_normal(shape)

    return draw


def _mixture(structured, background):
    def draw(rng, shape, s):
        chosen = rng.random(shape) < s
        return np.where(chosen, structured(rng, shape), background(rng, shape))

    return draw


def _uniform_pair(rng, shape):
    return rng.random((2, *shape))


def _ring(rng, shape):
    angle = 2 * np.pi * rng.random(shape)
    return np.array([np.cos(angle), np.sin(angle)]) + 0.1 * rng.standard_normal((2, *shape))


def _ring_margins(rng, shape):
    return _ring(rng, shape)[0], _ring(rng, shape)[1]


def _blob(rng, shape):
    x, y = 0.03 * rng.standard_normal((2, *shape))
    return 0.3 + x, 0.65 + y


def _checkerboard(rng, shape):
    column = rng.integers(3, size=shape)
    row = np.where(column == 1, 1, 2 * rng.integers(2, size=shape))
    return (np.array([column, row]) + _uniform_pair(rng, shape)) / 3


def _clayton(rng, shape, s):
    u, w = _uniform_pair(rng, shape)
    return u, (u**-s * (w ** (-s / (1 + s)) - 1) + 1) ** (-1 / s)


def _frank(rng, shape, s):
    u, w = _uniform_pair(rng, shape)
    return u, -np.log1p(w * np.expm1(-s) / (w + (1 - w) * np.exp(-s * u))) / s


def _waist(rng, shape, s):
    x = rng.random(shape)
    return x, np.exp(-s * np.sin(np.pi * x)) * rng.standard_normal(shape)


HELD_OUT = {
    "Slow wave": Model("Y = s sin(4πU) + Z", 0.52, _regression(lambda x: np.sin(4 * np.pi * x))),
    "Fast wave": Model("Y = s sin(10πU) + Z", 1.2, _regression(lambda x: np.sin(10 * np.pi * x))),
    "Ring": Model(
        "a share s on a noisy circle, the rest independent with the same margins",
        0.55,
        _mixture(_ring, _ring_margins),
    ),
    "Threshold": Model("Y = s 1(U > 0.85) + Z", 0.6, _regression(lambda x: x > 0.85)),
    "Clayton": Model("Clayton copula, theta = s", 0.225, _clayton),
    "Frank": Model("Frank copula, theta = s", 1.0, _frank),
    "Bump": Model(
        "Y = s exp(-((U - 0.4)/0.07)²) + Z",
        1.75,
        _regression(lambda x: np.exp(-(((x - 0.4) / 0.07) ** 2))),
    ),
    "Cluster": Model(
        "a share s in a tight cluster at (0.3, 0.65), the rest uniform",
        0.18,
        _mixture(_blob, _uniform_pair),
    ),
    "Checkerboard": Model(
        "a share s on the five dark squares of a 3 × 3 board, the rest uniform",
        0.63,
        _mixture(_checkerboard, _uniform_pair),
    ),
    "Waist": Model("Y = Z exp(-s sin(πU))", 0.84, _waist),
}


def draw_held_out(name, n, n_samples, rng):
    """Draw x and y from a held-out model, each of shape (n_samples, n)."""
    model = HELD_OUT[name]
    x, y = model.draw(rng, (n_samples, n), model.strength * np.sqrt(200 / n))
    return x, y
