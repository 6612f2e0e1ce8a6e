"""What chance alone gives. Arrays in, arrays out."""

from collections.abc import Sequence

from localdep.null.base import Null
from localdep.null.covariates import Covariate
from localdep.null.free import FreePermutation
from localdep.null.series import RotatedPair, SeriesPair
from localdep.null.settings import MIN_ROWS, Settings
from localdep.null.stratified import MatchedPair, WithinStrata

__all__ = ["MIN_ROWS", "Settings", "choose_null"]


def choose_null(covariates: Sequence[Covariate], serial: bool, n_rows: int) -> Null:
    """Return the null that `given` and `serial` ask for. No other place asks which it is."""
    if covariates:
        return WithinStrata(covariates, n_rows, SeriesPair if serial else MatchedPair)
    return WithinStrata((), n_rows, RotatedPair) if serial else FreePermutation()
