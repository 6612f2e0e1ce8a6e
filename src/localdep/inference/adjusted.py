"""What may make the level of a test with covariates, or of series, doubtful."""

from typing import NamedTuple

from localdep.null.adjusted import PairNull
from localdep.null.covariates import MOST_CONTINUOUS


class Doubts(NamedTuple):
    """Why a pair's level may not hold."""

    too_many: float = 0  # the number of covariates that are matched loosely, if it is too large
    misfit: bool = False  # the covariates act on both variables in a way that the fit misses
    memory: bool = False  # both keep a memory that the covariates do not explain
    trend: bool = False
    period: float = 0.0  # of a season that both have, in rows


def doubts_about(pair: PairNull) -> Doubts:
    """Check the two variables for what this null cannot absorb."""
    x, y, matching = pair.x, pair.y, pair.x.matching
    too_many = len(matching.loose) * (len(matching.loose) > MOST_CONTINUOUS)
    misfit = matching.shared_strata is None and bool(x.fit.misfit and y.fit.misfit)
    if not matching.serial:
        return Doubts(too_many, misfit, x.has_memory and y.has_memory)
    first, second = x.persistence, y.persistence
    shared = [c for c in first.seasons if any(abs(c - other) <= 1 for other in second.seasons)]
    period = matching.n / min(shared) if shared else 0.0  # the others are its harmonics
    return Doubts(too_many, misfit, False, first.trend and second.trend, period)
