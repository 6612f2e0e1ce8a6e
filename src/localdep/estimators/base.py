"""What the test and the transformer share: their parameters, fitting, and placing rows in cells."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from localdep.calibration import Calibration, check_calibration
from localdep.checks import Table, check_rows
from localdep.estimators import inputs
from localdep.estimators.covariates import checked_serial, covariates_from, rank_covariate, warn_of
from localdep.inference import decide
from localdep.null import Settings, choose_null
from localdep.null.covariates import Covariate
from localdep.ranks import as_series, row_labels
from localdep.report import Result
from localdep.report.adjustment import doubt_notes

# Computes the two variables from a table; None if it has none of the columns that they need.
Terms = Callable[[pd.DataFrame], tuple[pd.Series, pd.Series] | None]


class Placement(NamedTuple):
    """Where rows fall on the fitted map. A row with a missing value is not ``complete``."""

    u: np.ndarray
    v: np.ndarray
    cells: tuple[np.ndarray, np.ndarray]
    complete: np.ndarray

    def read(self, matrix: np.ndarray, fill: float) -> np.ndarray:
        """Return each row's entry of a k × k matrix, or ``fill`` for an incomplete row."""
        return np.where(self.complete, matrix[self.cells], fill)


class PairEstimator(BaseEstimator):
    """An estimator that fits the critical surfaces of one pair of variables."""

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        grid: str | int = "auto",
        method: str = "posthoc",
        n_resamples: str | int = "auto",
        columns: Sequence[Hashable] | None = None,
        nan_policy: str = "raise",
        calibration: Calibration | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
        progress: str | bool = "auto",
        given: Any = None,
        serial: bool = False,
        nominal: Any = None,
    ) -> None:
        self.alpha = alpha
        self.grid = grid
        self.method = method
        self.n_resamples = n_resamples
        self.columns = columns
        self.nan_policy = nan_policy
        self.calibration = calibration
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.given = given
        self.serial = serial
        self.nominal = nominal

    def fit(self, X: Any, y: Any = None) -> Self:
        """Where are the two variables dependent? Estimate q and find its critical surfaces.

        Parameters
        ----------
        X : array, list or DataFrame (pandas or polars)
            Two columns; or more, of which ``columns`` picks two; or the first variable alone.
            Columns named in ``given`` do not count.
        y : array, list or Series, optional
            The second variable if X has one column. Otherwise ignored, as in a Pipeline.

        Returns
        -------
        self
        """
        frame = inputs.checked_frame(X)
        labels, given = frame.columns.tolist(), []
        if inputs.names_columns(self.given, labels):
            given = inputs.columns_named("given", self.given, labels)
            covariates = [rank_covariate(frame.iloc[:, at], labels[at]) for at in given]
        else:
            covariates = covariates_from(self.given, len(frame), row_labels(X, y))
        positions = inputs.column_positions(frame, self.columns, y is not None, given)
        first, nominal = frame.iloc[:, positions[0]], None
        if len(positions) == 2:
            second = frame.iloc[:, positions[1]]
            names = labels[positions[0]], labels[positions[1]]
            declared = inputs.nominal_positions(self.nominal, labels)
            nominal = positions[0] in declared, positions[1] in declared
            covariates = inputs.as_nominal(covariates, [labels[at] for at in declared])
        else:
            names = first.name if given else inputs.name_of(X, "x"), inputs.name_of(y, "y")
            second = as_series(y, names[1])
            inputs.check_same_rows(X, y, (len(first), len(second)))
        pair = first.reset_index(drop=True), second.reset_index(drop=True)
        self.fit_named(*pair, names, (), covariates, nominal, None, frame)
        self._remember_layout(frame.columns, positions if len(positions) == 2 else None)
        return self

    def fit_named(
        self,
        x: Any,
        y: Any,
        names: tuple[Hashable, Hashable],
        notes: Sequence[str] = (),
        covariates: Sequence[Covariate] | None = None,
        nominal: tuple[bool, bool] | None = None,
        terms: Terms | None = None,
        frame: pd.DataFrame | None = None,
    ) -> Self:
        """Fit two separate columns under the given names, which may be equal.

        ``fit`` and front ends such as ``local_test`` all come here. The summary repeats ``notes``,
        ``covariates`` and ``nominal`` take the place of the estimator's ``given`` and ``nominal``,
        and ``predict`` uses ``terms`` to compute the two from a new table. The checks on the rows
        also read ``frame``, in which the index of x gives the position of each row.
        """
        settings = self._checked_settings()
        if self.columns is not None and frame is None:
            raise ValueError(
                f"columns={self.columns!r} picks two variables from a table, but they are already "
                "given separately. Leave it out."
            )
        first, second = inputs.paired_series(x, y, names)
        if covariates is None:
            covariates = covariates_from(self.given, len(first), row_labels(x, y))
        if nominal is None:
            nominal, covariates = inputs.nominal_pair(self.nominal, names, covariates)
        serial = checked_serial(self.serial, covariates, self.calibration, settings.method)
        x, y, complete = inputs.complete_pair(
            first, second, names, self.nan_policy, covariates, nominal
        )
        null = choose_null(covariates, serial, len(first)).on(complete)
        ordered = x.is_ordered, y.is_ordered
        decision = decide(x.codes, y.codes, settings, self.calibration, ordered, null)

        classes = [side for side in (0, 1) if not ordered[side]]
        rows = None if frame is None else first.index[complete].to_numpy()
        doubts = check_rows(
            Table(np.stack([x.codes, y.codes]), names, classes, frame, rows),
            is_plain=not (covariates or serial),
            serial=serial,
            doubts=doubt_notes(decision.doubts, names),
        )
        warn_of(doubts)
        if self.calibration is not None and self.calibration.n != len(x.codes):
            notes = *notes, f"The supplied calibration is for {self.calibration.n} rows, rescaled."
        self._settings, n_dropped = settings, len(first) - len(x.codes)
        self._publish(Result(decision, x, y, n_dropped, tuple(notes), tuple(doubts.values())))
        self._remember_layout(pd.Index(list(names), tupleize_cols=False), None, terms)
        return self

    def surfaces_at(self, u: ArrayLike, v: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """What are the lower and the upper critical value of q at these points?

        ``u`` and ``v`` are quantiles from 0 to 1, and are broadcast together. A point gets the
        values of its cell, or with ``grid="full"`` those of the paper's off-grid formula.
        """
        return self._fitted_result().decision.surfaces_at(u, v)

    # Measured when first asked for, so that a fit does not pay for them.
    @property
    def strength_(self) -> float:
        """The largest abs(phi) over the splits, less what chance could add."""
        return self._fitted_result().effect.strength

    @property
    def departure_(self) -> float:
        """The largest gap from the phi of one correlation, less what chance could add."""
        return self._fitted_result().effect.departure

    @property
    def form_(self) -> str:
        """The name of the dependence's shape; "none" if independence is not rejected."""
        return self._fitted_result().effect.form

    def _fitted_result(self) -> Result:
        check_is_fitted(self)
        return self.result_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        # scikit-learn's validation refuses NaN and infinity together or not at all, so it cannot
        # describe nan_policy="raise", under which an infinity is still an ordinary extreme.
        tags.no_validation = not tags.input_tags.allow_nan
        return tags

    def _checked_settings(self) -> Settings:
        inputs.check_nan_policy(self.nan_policy)
        check_calibration(self.calibration)
        shared = "alpha", "grid", "method", "n_resamples", "random_state", "n_jobs", "progress"
        return Settings.checked(**{name: getattr(self, name) for name in shared})

    def _publish(self, result: Result) -> None:
        """Set the fitted attributes."""
        decision = result.decision
        self.result_ = result
        self.eta_ = decision.eta
        self.q_ = decision.q
        self.lower_surface_ = decision.lower
        self.upper_surface_ = decision.upper
        self.calibration_ = decision.calibration
        self.edges_ = decision.partition.edges
        self.x_edges_ = _as_array(result.edges(result.x))
        self.y_edges_ = _as_array(result.edges(result.y))
        self.n_samples_ = result.n
        self.n_dropped_ = result.n_dropped

    def _remember_layout(
        self, labels: pd.Index, positions: tuple[int, ...] | None, terms: Terms | None = None
    ) -> None:
        """Record X's columns, and where the two variables were: None if they came separately."""
        self._labels, self._positions, self._terms = labels, positions, terms
        validate_data(self, _header(labels), skip_check_array=True)

    def _place(self, X: Any, y: Any) -> Placement:
        """Find the quantiles and the cells of any rows."""
        result = self._fitted_result()
        names = result.x.name, result.y.name
        frame = inputs.checked_frame(X)
        # Only a fit of (X, y) with covariates in X had several columns but no second variable.
        beside_given = self._positions is None and len(self._labels) > 1
        beside_given &= self._labels.tolist() != list(names)
        if y is not None and (frame.shape[1] == 1 or beside_given):
            if frame.shape[1] > 1:
                self._check_layout(frame, X)
            at = self._labels.get_loc(names[0]) if frame.shape[1] > 1 else 0
            first, second = frame.iloc[:, at], as_series(y, names[1])
            inputs.check_same_rows(X, y, (len(first), len(second)))
        elif self._positions is not None:
            self._check_layout(frame, X)
            first, second = (frame.iloc[:, at] for at in self._positions)
        elif self._terms and not set(names) <= set(frame.columns) and (pair := self._terms(frame)):
            first, second = pair
        else:
            first, second = (frame.iloc[:, at] for at in _find_by_name(frame.columns, names))
        u, x_cells = result.locate(result.x, first)
        v, y_cells = result.locate(result.y, second)
        if self.nan_policy == "raise":
            for name, cells in zip(names, (x_cells, y_cells), strict=True):
                inputs.refuse_missing(name, cells < 0, "leave such rows unflagged")
        return Placement(u, v, (x_cells, y_cells), (x_cells >= 0) & (y_cells >= 0))

    def _check_layout(self, frame: pd.DataFrame, X: Any) -> None:
        if frame.shape[1] == 1 and np.ndim(X) == 1:
            raise ValueError(
                f"X is one-dimensional, but needs the {len(self._labels)} columns it had in fit. "
                "Reshape your data, with [X] if it is a single row."
            )
        validate_data(self, _header(frame.columns), skip_check_array=True, reset=False)
        labelled = not (_are_positions(frame.columns) or _are_positions(self._labels))
        if labelled and not frame.columns.equals(self._labels):
            raise ValueError(
                f"X has the columns {frame.columns.tolist()}, but had {self._labels.tolist()} in "
                "fit. Pass the same columns in the same order."
            )


def _header(labels: pd.Index) -> pd.DataFrame | np.ndarray:
    """Return a stand-in for X for scikit-learn's bookkeeping, which refuses mixed labels."""
    blank = np.zeros((1, len(labels)))
    if labels.is_unique and all(isinstance(label, str) for label in labels):
        return pd.DataFrame(blank, columns=[str(label) for label in labels])
    return blank


def _are_positions(labels: pd.Index) -> bool:
    return labels.tolist() == list(range(len(labels)))


def _find_by_name(labels: pd.Index, names: tuple[Hashable, Hashable]) -> tuple[int, ...]:
    """Find, in one table, two variables that were fitted as separate columns."""
    found = labels.tolist()
    distinct = names[0] != names[1]
    if distinct and all(name in found for name in names):
        return tuple(found.index(name) for name in names)
    if len(found) == 2 and (_are_positions(labels) or names == ("x", "y") or not distinct):
        return 0, 1
    raise ValueError(
        f"A row's cell depends on both {names[0]!r} and {names[1]!r}, but X has the columns "
        f"{found[:10]}. Pass a table with those two names, an array of two columns, or the two "
        "variables as two arguments."
    )


def _as_array(values: pd.Index) -> Any:
    """Return numbers as a NumPy array; keep the Index where NumPy would lose a zone or an order."""
    if values.dtype.kind in "biuf":
        return values.to_numpy(dtype=getattr(values.dtype, "numpy_dtype", values.dtype))
    return values
