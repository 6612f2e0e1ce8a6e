"""The fitted map as a scikit-learn transformer."""

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from localdep.estimators.base import PairEstimator

OUTPUT_COLUMNS = ("u", "v", "q", "lower", "upper", "region")


class SurfaceCalibrator(TransformerMixin, PairEstimator):
    """Where does each row stand on the dependence map of two variables?

    ``fit`` learns the two margins, q and its critical surfaces, exactly as
    ``LocalDependenceTest`` does and with the same parameters. ``transform`` turns rows into
    features. q is cumulative: a row's features describe splitting the fitted data at that row.

    Attributes
    ----------
    calibration_ : Calibration
        The null distribution. A test that is given it simulates nothing.
    q_, lower_surface_, upper_surface_, eta_, edges_, x_edges_, y_edges_
        The map, as in ``LocalDependenceTest``.
    strength_, departure_, form_, n_samples_, n_dropped_, n_features_in_, feature_names_in_, result_
        As in ``LocalDependenceTest``.

    Examples
    --------
    >>> from localdep.datasets import load_ethanol
    >>> calibrator = SurfaceCalibrator(columns=("E", "NOx")).set_output(transform="pandas")
    >>> features = calibrator.fit_transform(load_ethanol())
    >>> features.shape, features.columns.tolist()
    ((88, 6), ['u', 'v', 'q', 'lower', 'upper', 'region'])
    """

    def transform(self, X: Any, y: Any = None) -> np.ndarray:
        """What are each row's quantiles, and its cell's estimate, critical values and flag?

        Rows may be new; those outside the fitted range fall in the edge cells.

        Parameters
        ----------
        X : array, list or DataFrame
            The columns given to ``fit``.
        y : array, list or Series, optional
            The second variable, if X holds the first alone.

        Returns
        -------
        float array of shape (rows, 6)
            ``u`` and ``v``, the shares of fitted rows below this one, with equal rows counted
            half; ``q``, ``lower`` and ``upper``; and ``region`` (+1, -1 or 0). With
            ``nan_policy="omit"``, an incomplete row has region 0 and NaN for what is unknown.
            Classes have no quantile, so their ``u`` or ``v`` is NaN.
        """
        rows = self._place(X, y)
        surfaces = (self.q_, self.lower_surface_, self.upper_surface_)
        values = [rows.read(matrix, fill=np.nan) for matrix in surfaces]
        return np.column_stack([rows.u, rows.v, *values, rows.read(self.result_.flags, fill=0)])

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and transform the same rows. ``y`` is the second variable if X has only one."""
        return self.fit(X, y).transform(X, y)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the six output columns.

        ``input_features``, if given, must agree with the columns seen in ``fit``.
        """
        check_is_fitted(self)
        # scikit-learn's public way to validate input_features; the names it returns are not ours.
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(OUTPUT_COLUMNS, dtype=object)
