"""The one place that asks which kind of null a call needs."""

from collections.abc import Sequence

from localdep.null.base import Null
from localdep.null.covariates import Covariate
from localdep.null.free import FreePermutation
from localdep.null.series import Rotation, SeriesWithinStrata
from localdep.null.stratified import WithinStrata


def choose_null(covariates: Sequence[Covariate], serial: bool, n_rows: int) -> Null:
    """Return the null that `given` and `serial` ask for, on all rows of a table."""
    if covariates:
        return (SeriesWithinStrata if serial else WithinStrata)(covariates, n_rows)
    return Rotation((), n_rows) if serial else FreePermutation()
