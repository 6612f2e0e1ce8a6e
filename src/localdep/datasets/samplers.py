"""How each model of `models.py` draws n pairs (x, y) from a generator."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

# It returns x and y, as two arrays or as the two rows of one.
Sampler = Callable[[Generator, int], tuple[np.ndarray, np.ndarray] | np.ndarray]
_UNIFORM, _NORMAL = Generator.random, Generator.standard_normal
_EXPONENTIAL = partial(Generator.exponential, scale=10)


def _regression(draw_x: Callable, response: Callable, n_noises: int = 1) -> Sampler:
    """Make a sampler whose y is the `response` to x and to independent standard normals."""

    def draw(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
        x = draw_x(rng, size=n)
        return x, response(x, *rng.standard_normal((n_noises, n)))

    return draw


def _normal_pair(rng: Generator, n: int, correlation: float = 0.0) -> np.ndarray:
    x, z = rng.standard_normal((2, n))
    return np.array([x, correlation * x + np.sqrt(1 - correlation**2) * z])


def _student_pair(rng: Generator, n: int, degrees: int) -> np.ndarray:
    return _normal_pair(rng, n) * np.sqrt(degrees / rng.chisquare(degrees, n))


def _positive_stable(rng: Generator, n: int, index: float) -> np.ndarray:
    """Draw A with E exp(-sA) = exp(-s^index), by Kanter's representation."""
    angle = np.pi * (1 - rng.random(n))
    ratio = np.sin((1 - index) * angle) / rng.exponential(size=n)
    return np.sin(index * angle) / np.sin(angle) ** (1 / index) * ratio ** ((1 - index) / index)


def _contaminated(rng: Generator, share: float, outliers: np.ndarray) -> np.ndarray:
    n = outliers.shape[1]
    return np.where(rng.random(n) < share, outliers, _normal_pair(rng, n))


def _heavy_tailed_effect(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    x, y = _student_pair(rng, n, 1)
    effect, z = _normal_pair(rng, n)
    return x, effect * y + z


def _mai_scherer(rng: Generator, n: int) -> np.ndarray:
    first, second = rng.random((2, n))
    return np.array([np.maximum(first ** (1 / a), second ** (1 / (1 - a))) for a in (0.9, 0.05)])


def _gumbel_exponential(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    x = rng.exponential(size=n)
    # Given x, y is gamma with this rate: of shape 2 with chance 1 / (3 rate), else of shape 1.
    rate = 1 + x / 3
    shape = 1 + (rng.random(n) < 1 / (3 * rate))
    return x, rng.standard_gamma(shape) / rate


def _gumbel_hougaard(rng: Generator, n: int) -> np.ndarray:
    frailty = _positive_stable(rng, n, 1 / 1.2)
    return np.exp(-((rng.exponential(size=(2, n)) / frailty) ** (1 / 1.2)))


def _skew_student(rng: Generator, n: int) -> np.ndarray:
    pair = _normal_pair(rng, n, 0.3)
    mixing = 5 / rng.chisquare(5, n)
    return np.outer([0.7, -0.7], mixing) + np.sqrt(mixing) * pair


SAMPLERS: dict[str, Sampler] = {
    "SR1": _regression(_UNIFORM, lambda x, z: 2 + x + z),
    "SR2": _regression(_UNIFORM, lambda x, z: x**0.25 + 0.5 * z),
    "SR3": _regression(_UNIFORM, lambda x, z: (x >= 0.5) + np.sqrt(2) * z),
    "SR4": _regression(_NORMAL, lambda x, z: np.log1p(np.abs(x)) + z),
    "SR5": _regression(_UNIFORM, lambda x, z: 4 * ((2 * x - 1) ** 2 - 0.5) ** 2 + np.sqrt(0.5) * z),
    "HR1": _regression(_EXPONENTIAL, lambda x, z: z * np.sqrt(1 + 1 / x**2)),
    "HR2": _regression(partial(Generator.uniform, low=1, high=16), lambda x, z: z * np.sqrt(x)),
    "RE1": _regression(_UNIFORM, lambda x, effect, z: 2 + x + 2 * effect * x + z, n_noises=2),
    "RE2": _regression(_NORMAL, lambda x, effect, z: effect * (2 + x + x**2) + z, n_noises=2),
    "RE3": _regression(_NORMAL, lambda x, effect, z: effect / x + np.sqrt(2) * z, n_noises=2),
    "RE4": _heavy_tailed_effect,
    "BM1": lambda rng, n: _normal_pair(rng, n, 0.3),
    "BM2": lambda rng, n: _contaminated(rng, 0.1, np.sqrt(6) * _normal_pair(rng, n, 5 / 6)),
    "BM3": lambda rng, n: _contaminated(rng, 0.3, _student_pair(rng, n, 1)),
    "BM4": _regression(_NORMAL, lambda x, z: z - x * (np.abs(x) > 1.96)),
    "BM5": _mai_scherer,
    "BM6": _gumbel_exponential,
    "BM7": _gumbel_hougaard,
    "BM8": lambda rng, n: _student_pair(rng, n, 1),
    "BM9": lambda rng, n: _student_pair(rng, n, 2),
    "BM10": _skew_student,
    "BM11": lambda rng, n: _normal_pair(rng, n, 0.1) * np.sqrt(_positive_stable(rng, n, 0.75)),
}
