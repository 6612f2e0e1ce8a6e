"""The test of one pair of variables, as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from localdep.estimators.base import PairEstimator
from localdep.report import Result, Summary, regions_table, summarize
from localdep.report.regions import patches_table
from localdep.report.trends import trends_table
from localdep.runtime.errors import InputError, Option

if TYPE_CHECKING:
    from localdep.inference.band import ConfidenceBand
    from localdep.plotting import LocalDependenceDisplay


class LocalDependenceTest(PairEstimator):
    """Are two variables dependent, and if so, where and in which direction?

    Split x at its u-quantile and y at its v-quantile: phi is the correlation in the 2 × 2 table
    that results, and q(u, v) is the mean of phi over all ways to break ties. This is Ćmiel and
    Gibas's test, which averages q over k × k cells and flags those that cross a critical surface.

    q is cumulative, so a flag is about splitting all the rows there, not about the points inside
    the cell. The chance of any flag is held at ``alpha`` under complete independence (weak
    control); for claims about single cells whatever the dependence, see ``confidence_band``.

    Parameters
    ----------
    alpha : float, default 0.05
        The chance of flagging anything when the variables are independent.
    grid : "auto", "balanced", "full" or int, default "auto"
        The cells. "balanced" has about sqrt(n) a side; "auto" is that up to 2,500 rows and 50 a
        side beyond; an integer gives that many equal cells; "full" is the unsmoothed test.
    method : "posthoc", "multiscale" or "scan", default "posthoc"
        The paper's test; a more powerful one that tests larger regions beside the cells; or that
        one with counts in boxes and grids, which see clusters, holes and spikes. The scan takes
        "auto" resamples as 0, and cannot be combined with ``given`` or ``serial``.
    n_resamples : "auto" or int, default "auto"
        The number of simulated permutations; the test is valid however few. "auto" holds the
        level between 4% and 5.5%, with all permutations for tiny samples and the formula for long.
        0 simulates nothing: the p-value and the surfaces come from a formula, as in a screen.
    columns : pair of names or positions, optional
        The two variables, when X is wider. Integers are positions unless they are X's labels.
    nan_policy : "raise" or "omit", default "raise"
        Refuse missing values, or drop incomplete rows and report how many.
    calibration : Calibration, optional
        Use this in place of simulating one.
    random_state : int, Generator, RandomState or None, default 0
        Seeds the simulation. With an integer, the same data always give the same answer.
    n_jobs : int, optional
        The number of threads, as in joblib. It never changes the result.
    progress : "auto" or bool, default "auto"
        "auto" shows a bar in a terminal or a notebook once the work passes two seconds.
    given : names or positions of columns of X, or an array, Series or DataFrame, optional
        Test for dependence beyond what these covariates explain, by permuting within strata of
        rows that are alike in them. Numbers, dates and labels all serve. The level is exact for
        discrete covariates, such as a subject's label, and approximate for continuous ones.
    serial : bool, default False
        The rows are a series, in the order given, and each variable keeps its own memory under
        the null. The level is approximate. A trend or a season needs ``given`` or a difference.
    nominal : names or positions of columns, optional
        Treat these as unordered classes whatever their dtype, as text and unordered categories
        always are. Each of 3 to 50 levels, against the rest, takes the place of a split. Two
        variables that come separately also answer to "x" and "y".

    Attributes
    ----------
    reject_ : bool
        Whether independence is rejected: exactly when ``pvalue_ <= alpha``, and exactly when
        ``regions()`` has a row.
    pvalue_ : float
        The global p-value, never 0.
    pvalue_is_approximate_ : bool
        Whether it comes from a formula or an approximate null, not from a count of permutations.
    statistic_ : float
        The smallest local p-value (for the scan, ``pvalue_``), as a normal score.
    strength_ : float
        The largest abs(phi) over the splits, less what chance could add: 0 for noise, near 1 for
        a copy. With ``given``, phi is taken among rows that are alike in the covariates.
    departure_ : float
        The largest gap between phi and the phi of the best-fitting Gaussian copula, less what
        chance could add: 0 where one correlation tells the whole story. NaN with ``given``.
    form_ : str
        "none" (not rejected), "increasing", "decreasing", "u_shape", "hump", "spread",
        "upper_tail", "lower_tail", "both_tails", "wave" or "other".
    q_, lower_surface_, upper_surface_ : arrays of shape (k, k)
        The estimate and its critical values. Axis 0 is x and axis 1 is y, both ascending.
        Classes have a row or a column for each level, which is positive where that level goes
        with high values of the other variable.
    d_plus_, d_minus_ : boolean arrays of shape (k, k)
        The cells above the upper surface, and those below the lower one.
    cell_pvalues_ : array of shape (k, k)
        Adjusted for all cells: at most ``alpha`` exactly in the flagged ones.
    eta_ : float
        The level at which each cell is tested, as a fraction.
    edges_, x_edges_, y_edges_ : k+1 values
        The cell boundaries as quantiles, and in each variable's own values; or its classes.
    n_samples_, n_dropped_ : int
        The number of rows tested, and of incomplete rows left out.
    calibration_ : Calibration
        The null distribution that was used.
    result_ : Result
        All of the above as one plain object, which the reports and the plots read.
    n_features_in_ : int
        The number of columns in X.
    feature_names_in_ : array of str
        Their names, if all are strings.

    Notes
    -----
    Rows must be independent of each other, unless ``given`` or ``serial`` says how they are not;
    a warning tells when both variables have memory in the order given. Only ranks are used, so a
    column may be anything with an order. Tied rows get their mean score and the calibration
    permutes those scores, so the order of the rows matters only with ``serial``. A permutation
    costs O(n + k²).

    Examples
    --------
    >>> from localdep.datasets import load_ethanol
    >>> test = LocalDependenceTest(columns=("E", "NOx")).fit(load_ethanol())
    >>> test.reject_
    True
    >>> test.regions()["sign"].tolist()
    [-1, 1]
    """

    def _publish(self, result: Result) -> None:
        super()._publish(result)
        decision = result.decision
        self.reject_ = bool(decision.reject)
        self.pvalue_ = float(decision.pvalue)
        self.pvalue_is_approximate_ = bool(decision.pvalue_is_approximate)
        self.statistic_ = float(decision.statistic)
        self.cell_pvalues_ = decision.cell_pvalues
        self.d_plus_ = decision.d_plus
        self.d_minus_ = decision.d_minus

    def regions(self, band: bool | float = False) -> pd.DataFrame:
        """Where is the dependence? One row for each flagged region, strongest first.

        A region is a set of flagged cells of one sign that share sides, or a larger rectangle
        flagged by ``method="multiscale"``. Its bounds are the values at which the variables are
        split; they do not enclose the points responsible.

        Parameters
        ----------
        band : bool or float, default False
            Add ``q_low`` and ``q_high``, the limits for ``q`` from ``confidence_band`` at this
            level (True means 0.95).

        Returns
        -------
        DataFrame
            - ``sign`` (+1 or -1) and ``n_cells``.
            - ``x_low``, ``x_high``, ``y_low``, ``y_high``: the bounding box in data values, and
              ``u_low``, ``u_high``, ``v_low``, ``v_high``: the same in quantiles.
            - ``pvalue``: the smallest adjusted p-value in the region.
            - ``q`` at the peak, the cell furthest from zero (for a larger rectangle, its mean).
            - ``x_split``, ``y_split``: the split at the peak; ``observed_share`` of rows at or
              below both; ``expected_share`` under independence.
            - ``scale``: "cell", or "coarse", "band", "whole" or "contrast". The scan adds
              "box" and "grid", whose bounds do enclose rows: their sign is +1 if crowded, and their
              shares, ``q`` and ``phi`` are those of the rectangle. A grid is significant only as a
              whole, and shows its fullest and its emptiest cell.
            - ``finding``: counts from 0. The rectangles of a contrast share one, because they
              are significant only jointly.
            - ``phi``: the correlation of the 2 × 2 table at that split. Ties shrink q, not phi.
        """
        check_is_fitted(self)
        if isinstance(band, bool | np.bool_):
            return regions_table(self.result_, self.confidence_band() if band else None)
        return regions_table(self.result_, self.confidence_band(band))

    def trends(self, of: str = "level") -> pd.DataFrame:
        """Where does y rise with x, and where does it fall? One row for each stretch of x.

        The chance that any listed direction is false throughout its stretch is at most ``alpha``,
        whatever else is dependent. With ``given``, the trend and the values of y are those beyond
        the covariates. This is a search of its own, which may find a stretch although ``reject_``
        is false. It is refused for unordered classes.

        Parameters
        ----------
        of : "level" or "spread", default "level"
            Follow y's level, or its spread about that level. A spread counts only where it moves
            more than the level, because only that holds on every scale of y.

        Returns
        -------
        DataFrame
            - ``direction``: +1 or -1. The rows are in the order of x.
            - ``x_low``, ``x_high``, ``n``: the stretch in data values, ends included, and its rows.
            - ``y_start``, ``y_end``: y's median near each end. For two values it is the share of
              the higher, and with ``of="spread"`` the interquartile range.
            - ``pvalue``: adjusted for the whole search.

        Examples
        --------
        >>> from localdep.datasets import load_ethanol
        >>> test = LocalDependenceTest(columns=("E", "NOx")).fit(load_ethanol())
        >>> test.trends()["direction"].tolist()
        [1, -1]
        """
        check_is_fitted(self)
        return trends_table(self.result_, of)

    def patches(self) -> pd.DataFrame:
        """Where do rows crowd, and where are they missing? One row for each patch, surest first.

        A patch is a rectangle that holds more rows, or fewer, than independence gives. The chance
        that any listed sign is false is at most ``alpha``, whatever else is dependent. At most
        eight are listed: none overlaps another, or merely follows from those before it. This is
        a search of its own, which may find a patch although ``reject_`` is false; ``method="scan"``
        lets it count in the decision. It is refused after ``given`` or ``serial=True``.

        Returns
        -------
        DataFrame
            - ``sign``: +1 if crowded, -1 if rows are missing.
            - ``x_low``, ``x_high``, ``y_low``, ``y_high``: data values, ends included, or a class.
            - ``observed``: the rows inside. ``expected``: the product of its margins over n.
            - ``pvalue``: adjusted for the whole search.
        """
        check_is_fitted(self)
        self.result_.check_has_patches()
        return patches_table(self.result_)

    def summary(self) -> Summary:
        """What did the test find, in plain words? The result prints as text."""
        check_is_fitted(self)
        return summarize(self.result_)

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """What is the flag of the cell that each row falls in?

        Rows may be new; those outside the fitted range fall in the edge cells. Tied values go to
        the cell of their middle rank. The flag is the cell's: it does not make a row an outlier.

        Parameters
        ----------
        X : array, list or DataFrame
            The columns given to ``fit``. If the variables were given separately, as in
            ``local_test``: a table that holds both by name, or two columns. After a formula:
            a table with the columns that it names, on which its terms are computed anew.
        y : array, list or Series, optional
            The second variable, if X holds the first alone.

        Returns
        -------
        integer array of shape (rows,)
            +1 above the upper surface, -1 below the lower one, else 0. With
            ``nan_policy="omit"``, an incomplete row gets 0.
        """
        return self._place(X, y).read(self.result_.flags, fill=0)

    def confidence_band(self, level: float = 0.95) -> ConfidenceBand:
        """How strong is the dependence? Limits that cover q in all cells at once.

        Unlike the flags, these hold whatever the dependence, so a cell whose limits exclude zero
        is a claim about that cell. They come from a bootstrap, seeded by ``random_state``,
        which runs once for each fit and level.

        Returns
        -------
        low, high : arrays of shape (k, k)
            As a named tuple.
        """
        from localdep.inference.band import ConfidenceBand, confidence_band

        check_is_fitted(self)
        if self.result_.decision.adjusted is not None:
            raise InputError(
                "The confidence band cannot be combined with ",
                *(Option("given"), " or ", Option("serial", True)),
                ": it is for independent rows, and covers q with all that the covariates explain. "
                "Fit without them for the band.",
            )
        if not (self.result_.x.is_ordered and self.result_.y.is_ordered):
            raise InputError(
                "The confidence band cannot be combined with unordered classes (",
                Option("nominal"),
                "). Test one class against the rest, as in 'y ~ I(c == \"a\")', for its band.",
            )
        if not (isinstance(level, Real) and 0 < level < 1):
            raise ValueError(
                f"The confidence level must be between 0 and 1, such as 0.95, not {level!r}."
            )
        result, settings = self.result_, self._settings
        if (key := float(level)) not in result.bands:
            result.bands[key] = confidence_band(
                result.x.codes,
                result.y.codes,
                result.decision.partition,
                level=key,
                seed=settings.seed,
                n_jobs=settings.n_jobs,
                progress=settings.progress,
            )
        return ConfidenceBand(*(limits.copy() for limits in result.bands[key]))

    def plot(self, kind: str = "panels", ax: Any = None) -> LocalDependenceDisplay:
        """What does the dependence look like?

        Parameters
        ----------
        kind : str, default "panels"
            "panels" (the data, q, the flagged cells and the rows in them), or one of "q",
            "rejections", "points", "surfaces", "table", "band", "departure", "tails",
            "patches", "trends" and "finding" (what the headline tells).
        ax : matplotlib Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        LocalDependenceDisplay
            It holds ``figure_`` and ``axes_``.
        """
        check_is_fitted(self)
        from localdep.plotting import LocalDependenceDisplay

        return LocalDependenceDisplay.from_estimator(self, kind=kind, ax=ax)

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """Show the result in Jupyter once there is one, and until then scikit-learn's diagram."""
        if not hasattr(self, "result_"):
            return super()._repr_html_
        return self._result_html

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not hasattr(self, "result_"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": str(self.summary()), "text/html": self._result_html()}

    def _result_html(self) -> str:
        from localdep.report.html import result_html

        return result_html(self.result_)
