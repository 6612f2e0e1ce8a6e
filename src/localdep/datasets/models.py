"""The 22 dependent pairs of the paper's power study, as seeded generators.

Ćmiel and Gibas name these models without defining them, so the definitions are reconstructions.
Sixteen of them reproduce the powers that the paper prints. The other six are marked approximate.
"""

import difflib
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.random import Generator, RandomState

from localdep.datasets.samplers import SAMPLERS

# Each model's title and definition.
_MODELS = {
    "SR1": ("Linear", "X ~ U(0, 1); Y = 2 + X + Z"),
    "SR2": ("Root", "X ~ U(0, 1); Y = X^(1/4) + N(0, 0.25)"),
    "SR3": ("Step", "X ~ U(0, 1); Y = 1(X >= 0.5) + N(0, 2)"),
    "SR4": ("Logarithmic", "X ~ N(0, 1); Y = log(1 + abs X) + Z"),
    "SR5": ("W shape", "X ~ U(0, 1); Y = 4((2X - 1)² - 0.5)² + N(0, 0.5)"),
    "HR1": ("Reciprocal spread", "X ~ Exp(rate 0.1); Y = Z sqrt(1 + 1/X²)"),
    "HR2": ("Linear spread", "X ~ U(1, 16); Y = Z sqrt(X)"),
    "RE1": ("Random slope", "X ~ U(0, 1); Y = 2 + X + X N(0, 4) + Z"),
    "RE2": ("Random quadratic", "X ~ N(0, 1); Y = Z(2 + X + X²) + Z'"),
    "RE3": ("Random reciprocal", "X ~ N(0, 1); Y = Z/X + N(0, 2)"),
    "RE4": ("Heavy-tailed effect", "(X, Y0) bivariate Cauchy; Y = Z Y0 + Z'"),
    "BM1": ("Gaussian", "bivariate normal, correlation 0.3"),
    "BM2": ("Normal mixture", "0.9 N(0, I) + 0.1 N(0, [[6, 5], [5, 6]])"),
    "BM3": ("Cauchy mixture", "0.7 N(0, I) + 0.3 bivariate Cauchy"),
    "BM4": ("Switched regression", "X ~ N(0, 1); Y = Z - X 1(abs X > 1.96)"),
    "BM5": ("Mai-Scherer", "copula min(u^0.9, v^0.05) min(u^0.1, v^0.95)"),
    "BM6": ("Gumbel exponential", "survival function exp(-x - y - xy/3)"),
    "BM7": ("Gumbel-Hougaard", "Gumbel-Hougaard copula, theta = 1.2"),
    "BM8": ("Cauchy", "(Z, Z') / sqrt(chi²(1))"),
    "BM9": ("Symmetric Student", "(Z, Z') / sqrt(chi²(2)/2)"),
    "BM10": (
        "Skew Student",
        "(0.7, -0.7) W + sqrt(W) × normal pair of correlation 0.3; W = 5/chi²(5)",
    ),
    "BM11": (
        "Sub-Gaussian",
        "sqrt(A) × normal pair of correlation 0.1; A positive stable, E exp(-sA) = exp(-s^0.75)",
    ),
}
_APPROXIMATE = ("RE2", "RE3", "RE4", "BM5", "BM6", "BM8")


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
    x, y = SAMPLERS[label](_generator(random_state), int(n))
    sample = pd.DataFrame({"x": x, "y": y})
    sample.attrs = {"model": label} | _description(label)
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
    return pd.DataFrame(map(_description, _MODELS), pd.Index(list(_MODELS), name="model"))


def _description(label: str) -> dict[str, object]:
    title, definition = _MODELS[label]
    return {"title": title, "definition": definition, "approximate": label in _APPROXIMATE}


def _checked_name(name: object) -> str:
    if isinstance(name, str) and name.upper() in _MODELS:
        return name.upper()
    titles = {title.lower(): label for label, (title, _) in _MODELS.items()}
    close = difflib.get_close_matches(str(name).lower(), titles, n=1)
    hint = f" Did you mean {titles[close[0]]!r} ({close[0]})?" if close else ""
    raise ValueError(f"There is no model {name!r}.{hint} Choose from {', '.join(_MODELS)}.")


def _generator(random_state: int | Generator | RandomState | None) -> Generator:
    if isinstance(random_state, RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    is_seed = isinstance(random_state, int | np.integer) and random_state >= 0
    if is_seed or isinstance(random_state, Generator | None):
        return np.random.default_rng(random_state)
    raise ValueError(
        "random_state must be a non-negative integer, a Generator, a RandomState or None; "
        f"got {random_state!r}."
    )
