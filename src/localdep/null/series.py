"""The nulls of two series, under which each keeps its own memory."""

import numpy as np

from localdep.null import shifts
from localdep.null.base import Doubts
from localdep.null.inflation import memory_inflation
from localdep.null.matched import MatchedColumn
from localdep.null.stratified import MatchedPair, Resampler


class SeriesPair(MatchedPair):
    """Two series given covariates.

    A rotation would part the rows from their covariates. So permutations within the strata give
    the distribution of the largest z, and the memory widens the tails that score the data.
    """

    serial = True

    def __init__(self, x: MatchedColumn, y: MatchedColumn, weights: np.ndarray) -> None:
        super().__init__(x, y, weights)
        first, second = (side.spectra for side in self.within)
        inflation = shifts.variance_inflation(first, second)
        widened = shifts.across_breaks(inflation, first.breaks)
        self.tails = self.tails.with_memory(widened, shifts.wave_kurtosis(first, second))
        self.neighbours = [
            (inflation.mean(axis=1), first.cross @ second.typical),
            (inflation.mean(axis=0), second.cross @ first.typical),
        ]

    def doubts_of_order(self) -> Doubts:
        """Look for a trend or a season that both series have."""
        first, second = self.x.persistence, self.y.persistence
        shared = [c for c in first.seasons if any(abs(c - other) <= 1 for other in second.seasons)]
        period = self.matching.n / min(shared) if shared else 0.0  # the others are its harmonics
        return Doubts(trend=first.trend and second.trend, period=period)

    def inflation(self) -> float:
        """Return the factor by which memory multiplies the pair's sampling variance."""
        x, y = self.x, self.y
        strata = self.strata if self.matching.names else None
        return memory_inflation(x.codes, y.codes, strata, (x.ordered, y.ordered))


class RotatedPair(SeriesPair):
    """Two series without covariates, one of which is rotated against the other."""

    route = "rotation"

    def __init__(self, x: MatchedColumn, y: MatchedColumn, weights: np.ndarray) -> None:
        super().__init__(x, y, weights)
        self.replicate_tails = self.tails  # a rotation keeps the memory

    def resampler(self, n_resamples: int, seed: int) -> tuple[int, Resampler]:
        """Choose distinct rotations, of which there are n - 1."""
        n = self.matching.n
        chosen = 1 + np.random.default_rng(seed).choice(n - 1, min(n_resamples, n - 1), False)

        def draw(first: int, size: int) -> np.ndarray:
            return shifts.rotations(n, chosen[first : first + size])

        return chosen.size, (self.x.scores, self.y.scores, draw)
