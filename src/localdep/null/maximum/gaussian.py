"""The large-sample route: the largest z in the Gaussian limit, at a cost free of n.

Only the dependence between regions is taken from the limit, where it is exactly a Kronecker
product. The tails stay the saddlepoint ones, as normal tails would be far too liberal.
"""

import math

import numpy as np

from localdep.null.cell_tails.table import weighted
from localdep.null.model import NullModel
from localdep.null.moments import KURTOSIS, SKEWNESS, correlations
from localdep.null.settings import Settings, stream_key
from localdep.runtime.parallel import run_blocks
from localdep.statistic.regions import ScoreFunctions
from localdep.statistic.scores import Axes, group_scores

FROM_ROWS = 25_001
# Both limits leave a little room above the corner cell of the smallest tie-free sample.
_LARGEST_SKEWNESS = 0.75
_FEWEST_EFFECTIVE_ROWS = 100
_DRAWS, _TURNS = 64, 32


def is_safe(model: NullModel) -> bool:
    """Is every region close enough to normal? A column of nearly one value is not."""
    x, y, n = model.x.moments[0], model.y.moments[0], model.n[0]
    skewness = np.abs(x[:, SKEWNESS]).max() * np.abs(y[:, SKEWNESS]).max() / math.sqrt(n)
    effective_rows = n / max(x[:, KURTOSIS].max(), y[:, KURTOSIS].max())
    return bool(
        n >= FROM_ROWS
        and skewness <= _LARGEST_SKEWNESS
        and effective_rows >= _FEWEST_EFFECTIVE_ROWS
    )


def gaussian_maxima(
    x: Axes, y: Axes, model: NullModel, n_resamples: int, settings: Settings
) -> np.ndarray:
    """Return the largest weighted |Z| of `n_resamples` Gaussian fields."""
    left = _factor(x, model.regions.x)
    right = left if y is x else _factor(y, model.regions.y)
    weights = model.weights[0]
    ordinary = (weights == 1).astype(np.float32)
    heavy = [(weight, *np.nonzero(weights == weight)) for weight in np.unique(weights[weights > 1])]

    def block(index: int) -> np.ndarray:
        rng = np.random.default_rng(stream_key(settings.seed, index))
        noise = rng.standard_normal((_DRAWS, left.shape[1], right.shape[1]), np.float32)
        tops = np.empty((1 + len(heavy), _TURNS, _DRAWS), np.float32)
        # Drawing costs more than multiplying, so each draw is used in many random orientations.
        # Every field has exactly the right distribution, and two of them are uncorrelated.
        for turn in range(_TURNS):
            fields = _turned(left, rng) @ noise @ _turned(right, rng).T.copy()
            np.abs(fields, out=fields)
            for top, (_, s, t) in zip(tops[1:], heavy, strict=True):
                top[turn] = fields[:, s, t].max(axis=1)
            if heavy:
                fields *= ordinary
            tops[0, turn] = fields.max(axis=(1, 2))
        scores = [weighted(top, weight) for top, (weight, *_) in zip(tops[1:], heavy, strict=True)]
        return np.max([tops[0], *scores], axis=0).astype(float).ravel()

    blocks = range(math.ceil(n_resamples / (_DRAWS * _TURNS)))
    parts = run_blocks(
        block, blocks, n_jobs=settings.n_jobs, progress=settings.progress, label="Calibrating"
    )
    return np.concatenate(parts)[:n_resamples]


def _factor(axis: Axes, functions: ScoreFunctions) -> np.ndarray:
    """Return L such that L @ L.T is the correlation of the score functions."""
    coefficients = np.vstack([np.eye(axis.k), functions.coefficients])
    groups = group_scores(axis, np.zeros(1, int), coefficients)
    eigenvalues, vectors = np.linalg.eigh(correlations(*groups)[0])
    kept = eigenvalues > 1e-9
    factor = vectors[:, kept] * np.sqrt(eigenvalues[kept])
    # An eigenvector's sign is arbitrary and may turn on rounding; the seed alone should decide.
    signs = np.sign(np.cos(np.arange(len(factor))) @ factor)
    return (factor * np.where(signs, signs, 1)).astype(np.float32)


def _turned(factor: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    signs = rng.integers(2, size=factor.shape[1]).astype(np.float32) * 2 - 1
    return np.ascontiguousarray(factor[:, rng.permutation(factor.shape[1])] * signs)
