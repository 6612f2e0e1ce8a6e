"""The 22 dependent pairs of the paper's power study, as seeded generators.

Ćmiel and Gibas name these models without defining them, so the definitions are reconstructions.
Sixteen of them reproduce the powers that the paper prints. The other six are marked approximate.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator, RandomState
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Pair = tuple[Floats, Floats]
Sampler = Callable[[Generator, int], Pair]


class _Model(NamedTuple):
    title: str
    definition: str
    approximate: bool
    draw: Sampler


_MODELS: dict[str, _Model] = {}


def _model(
    name: str, title: str, definition: str, *, approximate: bool = False
) -> Callable[[Sampler], Sampler]:
    def register(draw: Sampler) -> Sampler:
        _MODELS[name] = _Model(title, definition, approximate, draw)
        return draw

    return register


def make_dependence(
    name: str, n: int = 100, random_state: int | Generator | RandomState | None = 0
) -> pd.DataFrame:
    """What does a sample from one of the paper's 22 models of dependence look like?

    Parameters
    ----------
    name : str
        The paper's label, in either letter case: ``"SR1"`` to ``"SR5"`` (simple regression),
        ``"HR1"`` and ``"HR2"`` (changing spread), ``"RE1"`` to ``"RE4"`` (random effects) or
        ``"BM1"`` to ``"BM11"`` (bivariate distributions). `dependence_models` defines each.
    n : int
        The number of independent rows.
    random_state : int, Generator, RandomState or None
        The same integer gives the same sample. None gives a fresh one.

    Returns
    -------
    DataFrame
        Float columns ``x`` and ``y``. Its ``attrs`` hold ``model``, ``title``, ``definition``
        and ``approximate``.

    Notes
    -----
    RE2, RE3, RE4, BM5, BM6 and BM8 are approximate: they resemble the paper's models of those
    names, but do not reproduce its powers.

    Examples
    --------
    >>> sample = make_dependence("HR2", n=200, random_state=1)
    >>> sample.shape, sample.attrs["approximate"]
    ((200, 2), False)
    """
    label = _checked_name(name)
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise ValueError(f"n must be a whole number of rows, at least 1; got {n!r}.")
    model = _MODELS[label]
    x, y = model.draw(_generator(random_state), int(n))
    sample = pd.DataFrame({"x": x, "y": y})
    sample.attrs.update(
        model=label, title=model.title, definition=model.definition, approximate=model.approximate
    )
    return sample


def dependence_models() -> pd.DataFrame:
    """Which models can `make_dependence` draw from?

    Returns
    -------
    DataFrame
        One row per model, indexed by name in the paper's order, with its ``title``, its
        ``definition`` and whether it is only ``approximate``. In the definitions Z and Z' are
        independent standard normals, and N(0, s) has variance s.

    Examples
    --------
    >>> models = dependence_models()
    >>> list(models.index[models["approximate"]])
    ['RE2', 'RE3', 'RE4', 'BM5', 'BM6', 'BM8']
    """
    return pd.DataFrame(
        [(model.title, model.definition, model.approximate) for model in _MODELS.values()],
        index=pd.Index(list(_MODELS), name="model"),
        columns=["title", "definition", "approximate"],
    )


def _checked_name(name: object) -> str:
    if isinstance(name, str) and name.upper() in _MODELS:
        return name.upper()
    titles = {model.title.lower(): label for label, model in _MODELS.items()}
    close = difflib.get_close_matches(str(name).lower(), titles, n=1)
    hint = f" Did you mean {titles[close[0]]!r} ({close[0]})?" if close else ""
    raise ValueError(f"There is no model {name!r}.{hint} Choose from {', '.join(_MODELS)}.")


def _generator(random_state: object) -> Generator:
    if isinstance(random_state, RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if random_state is None or isinstance(random_state, Generator):
        return np.random.default_rng(random_state)
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return np.random.default_rng(random_state)
    raise ValueError(
        "random_state must be a non-negative integer, a Generator, a RandomState or None; "
        f"got {random_state!r}."
    )


def _normal_pair(rng: Generator, n: int, correlation: float = 0.0) -> Pair:
    x, z = rng.standard_normal((2, n))
    return x, correlation * x + np.sqrt(1 - correlation**2) * z


def _student_pair(rng: Generator, n: int, degrees: int) -> Pair:
    x, y = _normal_pair(rng, n)
    scale = np.sqrt(degrees / rng.chisquare(degrees, n))
    return scale * x, scale * y


def _positive_stable(rng: Generator, n: int, index: float) -> Floats:
    """Draw A with E exp(-sA) = exp(-s^index), by Kanter's representation."""
    angle = np.pi * (1 - rng.random(n))
    ratio = np.sin((1 - index) * angle) / rng.exponential(size=n)
    return np.sin(index * angle) / np.sin(angle) ** (1 / index) * ratio ** ((1 - index) / index)


def _contaminated(rng: Generator, share: float, outliers: Pair) -> Pair:
    n = len(outliers[0])
    x, y = np.where(rng.random(n) < share, outliers, _normal_pair(rng, n))
    return x, y


@_model("SR1", "Linear", "X ~ U(0, 1); Y = 2 + X + Z")
def _linear(rng: Generator, n: int) -> Pair:
    x = rng.random(n)
    return x, 2 + x + rng.standard_normal(n)


@_model("SR2", "Root", "X ~ U(0, 1); Y = X^(1/4) + N(0, 0.25)")
def _root(rng: Generator, n: int) -> Pair:
    x = rng.random(n)
    return x, x**0.25 + 0.5 * rng.standard_normal(n)


@_model("SR3", "Step", "X ~ U(0, 1); Y = 1(X >= 0.5) + N(0, 2)")
def _step(rng: Generator, n: int) -> Pair:
    x = rng.random(n)
    return x, (x >= 0.5) + np.sqrt(2) * rng.standard_normal(n)


@_model("SR4", "Logarithmic", "X ~ N(0, 1); Y = log(1 + abs X) + Z")
def _logarithmic(rng: Generator, n: int) -> Pair:
    x, z = _normal_pair(rng, n)
    return x, np.log1p(np.abs(x)) + z


@_model("SR5", "W shape", "X ~ U(0, 1); Y = 4((2X - 1)² - 0.5)² + N(0, 0.5)")
def _w_shape(rng: Generator, n: int) -> Pair:
    x = rng.random(n)
    return x, 4 * ((2 * x - 1) ** 2 - 0.5) ** 2 + np.sqrt(0.5) * rng.standard_normal(n)


@_model("HR1", "Reciprocal spread", "X ~ Exp(rate 0.1); Y = Z sqrt(1 + 1/X²)")
def _reciprocal_spread(rng: Generator, n: int) -> Pair:
    x = rng.exponential(10, n)
    return x, rng.standard_normal(n) * np.sqrt(1 + 1 / x**2)


@_model("HR2", "Linear spread", "X ~ U(1, 16); Y = Z sqrt(X)")
def _linear_spread(rng: Generator, n: int) -> Pair:
    x = rng.uniform(1, 16, n)
    return x, rng.standard_normal(n) * np.sqrt(x)


@_model("RE1", "Random slope", "X ~ U(0, 1); Y = 2 + X + X N(0, 4) + Z")
def _random_slope(rng: Generator, n: int) -> Pair:
    x = rng.random(n)
    effect, z = _normal_pair(rng, n)
    return x, 2 + x + 2 * effect * x + z


@_model("RE2", "Random quadratic", "X ~ N(0, 1); Y = Z(2 + X + X²) + Z'", approximate=True)
def _random_quadratic(rng: Generator, n: int) -> Pair:
    x, effect, z = rng.standard_normal((3, n))
    return x, effect * (2 + x + x**2) + z


@_model("RE3", "Random reciprocal", "X ~ N(0, 1); Y = Z/X + N(0, 2)", approximate=True)
def _random_reciprocal(rng: Generator, n: int) -> Pair:
    x, effect, z = rng.standard_normal((3, n))
    return x, effect / x + np.sqrt(2) * z


@_model("RE4", "Heavy-tailed effect", "(X, Y0) bivariate Cauchy; Y = Z Y0 + Z'", approximate=True)
def _heavy_tailed_effect(rng: Generator, n: int) -> Pair:
    x, y = _student_pair(rng, n, 1)
    effect, z = _normal_pair(rng, n)
    return x, effect * y + z


@_model("BM1", "Gaussian", "bivariate normal, correlation 0.3")
def _gaussian(rng: Generator, n: int) -> Pair:
    return _normal_pair(rng, n, 0.3)


@_model("BM2", "Normal mixture", "0.9 N(0, I) + 0.1 N(0, [[6, 5], [5, 6]])")
def _normal_mixture(rng: Generator, n: int) -> Pair:
    x, y = _normal_pair(rng, n, 5 / 6)
    return _contaminated(rng, 0.1, (np.sqrt(6) * x, np.sqrt(6) * y))


@_model("BM3", "Cauchy mixture", "0.7 N(0, I) + 0.3 bivariate Cauchy")
def _cauchy_mixture(rng: Generator, n: int) -> Pair:
    return _contaminated(rng, 0.3, _student_pair(rng, n, 1))


@_model("BM4", "Switched regression", "X ~ N(0, 1); Y = Z - X 1(abs X > 1.96)")
def _switched_regression(rng: Generator, n: int) -> Pair:
    x, z = _normal_pair(rng, n)
    return x, z - x * (np.abs(x) > 1.96)


@_model("BM5", "Mai-Scherer", "copula min(u^0.9, v^0.05) min(u^0.1, v^0.95)", approximate=True)
def _mai_scherer(rng: Generator, n: int) -> Pair:
    first, second = rng.random((2, n))
    x, y = (np.maximum(first ** (1 / a), second ** (1 / (1 - a))) for a in (0.9, 0.05))
    return x, y


@_model("BM6", "Gumbel exponential", "survival function exp(-x - y - xy/3)", approximate=True)
def _gumbel_exponential(rng: Generator, n: int) -> Pair:
    x = rng.exponential(size=n)
    # Given x, y is gamma with this rate: of shape 2 with chance 1 / (3 rate), else of shape 1.
    rate = 1 + x / 3
    shape = 1 + (rng.random(n) < 1 / (3 * rate))
    return x, rng.standard_gamma(shape) / rate


@_model("BM7", "Gumbel-Hougaard", "Gumbel-Hougaard copula, theta = 1.2")
def _gumbel_hougaard(rng: Generator, n: int) -> Pair:
    frailty = _positive_stable(rng, n, 1 / 1.2)
    x, y = np.exp(-((rng.exponential(size=(2, n)) / frailty) ** (1 / 1.2)))
    return x, y


@_model("BM8", "Cauchy", "(Z, Z') / sqrt(chi²(1))", approximate=True)
def _cauchy(rng: Generator, n: int) -> Pair:
    return _student_pair(rng, n, 1)


@_model("BM9", "Symmetric Student", "(Z, Z') / sqrt(chi²(2)/2)")
def _symmetric_student(rng: Generator, n: int) -> Pair:
    return _student_pair(rng, n, 2)


@_model(
    "BM10",
    "Skew Student",
    "(0.7, -0.7) W + sqrt(W) × normal pair of correlation 0.3; W = 5/chi²(5)",
)
def _skew_student(rng: Generator, n: int) -> Pair:
    x, y = _normal_pair(rng, n, 0.3)
    mixing = 5 / rng.chisquare(5, n)
    return 0.7 * mixing + np.sqrt(mixing) * x, -0.7 * mixing + np.sqrt(mixing) * y


@_model(
    "BM11",
    "Sub-Gaussian",
    "sqrt(A) × normal pair of correlation 0.1; A positive stable, E exp(-sA) = exp(-s^0.75)",
)
def _sub_gaussian(rng: Generator, n: int) -> Pair:
    x, y = _normal_pair(rng, n, 0.1)
    scale = np.sqrt(_positive_stable(rng, n, 0.75))
    return scale * x, scale * y
