"""The pictures of one fitted test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from localdep.null.settings import check_level
from localdep.runtime.errors import InputError, Option

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from localdep.report import Result

_NEED_ORDER = ("surfaces", "band", "departure", "tails", "trends")
KINDS = ("panels", "q", "rejections", "points", "table", "patches", "finding", *_NEED_ORDER)


class LocalDependenceDisplay:
    """Where are two variables dependent, in a picture?

    Usually made by ``LocalDependenceTest.plot`` or by `from_estimator`. A display draws what was
    fitted and never fits again. It leaves ``show()`` and global styles to the caller.

    Parameters
    ----------
    result : Result
        The ``result_`` of a fitted test.
    band : pair of (k, k) arrays, optional
        The limits from ``confidence_band``, which ``kind="band"`` draws.
    level : float, optional
        The coverage of that band, for its title, and of the one in ``kind="tails"``.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure of the last `plot`.
    axes_ : ndarray of matplotlib.axes.Axes
        Its panels in reading order, always one-dimensional.
    ax_ : matplotlib.axes.Axes
        The first of them.

    Examples
    --------
    >>> from localdep import LocalDependenceDisplay, LocalDependenceTest
    >>> from localdep.datasets import load_ethanol
    >>> test = LocalDependenceTest(n_resamples=999).fit(load_ethanol()[["E", "NOx"]])
    >>> display = LocalDependenceDisplay.from_estimator(test, kind="q")
    >>> display.ax_.get_xlabel(), display.ax_.get_ylabel()
    ('E', 'NOx')
    """

    figure_: Figure
    axes_: np.ndarray
    ax_: Axes

    def __init__(
        self,
        result: Result,
        band: tuple[np.ndarray, np.ndarray] | None = None,
        *,
        level: float | None = None,
    ) -> None:
        self.result = result
        self.band = band
        self.level = level

    @classmethod
    def from_estimator(
        cls, estimator: Any, kind: str = "panels", ax: Any = None, *, level: float = 0.95
    ) -> Self:
        """What does this fitted test look like?

        Parameters
        ----------
        estimator : LocalDependenceTest or SurfaceCalibrator
            Already fitted. Of a pipeline, the last step is drawn.
        kind, ax
            As for `plot`.
        level : float
            The coverage of the band, for ``kind="band"`` and ``kind="tails"``.
        """
        from sklearn.pipeline import Pipeline
        from sklearn.utils.validation import check_is_fitted

        check_kind(kind, KINDS)
        while isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        if hasattr(estimator, "fit"):
            check_is_fitted(estimator)
        if not hasattr(estimator, "confidence_band" if kind == "band" else "result_"):
            raise TypeError(
                f"kind={kind!r} needs a fitted LocalDependenceTest, but estimator is a "
                f"{type(estimator).__name__}. Fit one, or use plot_pairs for a screen's table."
            )
        _check_meaning(kind, estimator.result_)
        band = estimator.confidence_band(level=level) if kind == "band" else None
        return cls(estimator.result_, band, level=level).plot(kind, ax)

    def plot(self, kind: str = "panels", ax: Any = None) -> Self:
        """Draw the result.

        Parameters
        ----------
        kind : str
            - ``"panels"``: the data, then ``"q"``, ``"rejections"`` and ``"points"``.
            - ``"q"``: the estimate in each cell, with the flagged regions outlined.
            - ``"rejections"``: the cells that cross a critical surface.
            - ``"points"``: the rows, coloured by the flag of their cell.
            - ``"surfaces"``: both critical surfaces in three dimensions.
            - ``"table"``: the critical values written in each cell, crossings coloured.
            - ``"band"``: the confidence band's two limits, and the one nearer zero.
            - ``"departure"``: the gap between phi and the best-fitting Gaussian copula's phi.
            - ``"tails"``: both tail-dependence curves, with a band and that copula's curves.
            - ``"patches"``: the rows, with the rectangles where they crowd or are missing.
            - ``"trends"``: the rows, y's median and quartiles along x, and the stretches.
            - ``"finding"``: the trend, patch or split that the headline tells.
        ax : Axes, array of Axes or empty Figure, optional
            Where to draw; by default in a new figure. ``"panels"`` takes four axes, or divides
            one, and ``"tails"`` two. ``"band"`` takes three, or draws its last map on one.

        Returns
        -------
        LocalDependenceDisplay
            This display, with `figure_` and `axes_` set.
        """
        check_kind(kind, KINDS)
        _check_meaning(kind, self.result)
        options: dict[str, Any] = {}
        if kind == "band":
            shape = self.result.decision.q.shape
            if self.band is None or np.shape(self.band) != (2, *shape):
                raise ValueError(
                    f"kind='band' needs the two limits of this test's band, each of shape {shape}. "
                    "Call test.plot(kind='band'), or give the display band=test.confidence_band()."
                )
            options = {"band": np.asarray(self.band, dtype=float), "level": self.level}
        elif kind == "tails":
            options = {"level": check_level("level", 0.95 if self.level is None else self.level)}

        from localdep.plotting import fonts, kinds

        self.figure_, axes = fonts.with_fonts(kinds.draw, kind, self.result, ax, options)
        self.axes_, self.ax_ = np.array(axes, dtype=object), axes[0]
        return self


def _check_meaning(kind: str, result: Result) -> None:
    if kind == "patches":
        result.check_has_patches()
    classes = [column.name for column in (result.x, result.y) if not column.is_ordered]
    if classes and kind in _NEED_ORDER:
        raise InputError(
            Option("kind", kind),
            f" needs two ordered variables, but {classes[0]!r} holds unordered classes. Use "
            "'finding', 'panels', 'q', 'rejections', 'points' or 'table'.",
        )
    if result.given and kind in ("departure", "tails"):
        raise InputError(
            Option("kind", kind),
            " cannot be combined with ",
            Option("given"),
            ": it would show the dependence that the covariates may explain. Use ",
            Option("kind", "q"),
            ", or fit without them.",
        )


def check_kind(kind: object, kinds: tuple[str, ...]) -> None:
    """Refuse a kind of plot that is not among `kinds`."""
    if not isinstance(kind, str) or kind not in kinds:
        names = ", ".join(map(repr, kinds))
        raise ValueError(f"kind={kind!r:.60} is not a plot. Use one of {names}.")
