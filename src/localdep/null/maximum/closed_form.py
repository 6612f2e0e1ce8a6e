"""The distribution of the largest z, without simulation.

Neighbouring cells cross a level together, so what is counted is clumps of crossings. Along one
axis a cell opens a new clump if its predecessor stays below, which makes M(z) clumps in all; the
two axes multiply. Cells that cannot reach z are taken off. The result is the number N(z) of
independent tests that the regions amount to, and

    p = 1 - (1 - 2 Ψ(z)) ** N(z)

with Ψ the normal upper tail.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from localdep.null.cell_tails import hypergeometric
from localdep.null.cell_tails.table import EVERY_ATOM_UP_TO
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO
from localdep.null.maximum.overlap import Overlap, overlap_of
from localdep.null.maximum.rule import SMALLEST_PVALUE, MaximumDistribution, local_z
from localdep.null.model import NullModel
from localdep.null.moments import OFF_HIGH, OFF_LOW, START, STOP, ScoreDistributions
from localdep.runtime.compiling import kernel
from localdep.statistic import Axes

# benchmarks/closed_form_accuracy.py shows the error on either side of these limits.
FEWEST_ROWS, FEWEST_OFF_MODE, NARROWEST_CELL = 60, 10, 4
# The same script tries other values of these. A clump may dip below z and come back, which looking
# at one predecessor misses. So a share of the count is kept, and a smaller one on a fine grid.
_KEPT, _FEW_CLUMPS, _POWER = 0.96, 30.0, 0.93

_KNOTS_PER_UNIT = 16  # log N is computed at these values of z, and joined by lines
_LAST_KNOT = 37 * _KNOTS_PER_UNIT
_STEADY_BELOW = 1.5  # N is held at its value there, so that p never rises with z
_FALLS_BELOW = 0.3  # above this p-value, a heavy region can make p rise with z
REACH_ALLOWANCE = 1.08  # for those lines, and for the approximate chance of an empty quadrant
_BothAxes = tuple[np.ndarray, np.ndarray]


def fewest_tied_rows(n_values: np.ndarray) -> np.ndarray:
    """From how many rows does the formula serve a tied pair, whose coarser column has these values?

    Pairs without ties share one simulation, but each tied pair would need its own. So the formula
    takes over sooner, though a little later for few values, where it errs more on the large side.
    """
    return np.where(n_values < 7, 21, 17)


def applies(x: Axes, y: Axes, which: np.ndarray) -> np.ndarray:
    """Which pairs are large and full enough for the closed form? It asks only their ties."""
    i, j = which.T
    n, n_values = x.n[i], np.minimum(x.n_distinct[i], y.n_distinct[j])
    is_full = np.minimum(x.n_off_mode[i], y.n_off_mode[j]) >= np.minimum(FEWEST_OFF_MODE, n / 3)
    is_two_by_two = (x.n_distinct[i] == 2) & (y.n_distinct[j] == 2)
    is_full &= n >= np.where(n_values < n, fewest_tied_rows(n_values), FEWEST_ROWS)
    is_full &= n >= max(NARROWEST_CELL * a.k * a.is_ordered for a in (x, y))
    return np.where(is_two_by_two, x.n[i] > ENUMERATE_UP_TO, is_full)


@dataclass(frozen=True, eq=False)
class ClosedForm(MaximumDistribution):
    """The closed form for one pair, at any number of z, or for several pairs, at one z each."""

    x_cells: np.ndarray  # (variables, 3, k): spacing to the next cell, rows off the two extremes
    y_cells: np.ndarray
    pairs: np.ndarray  # rows of (x variable, y variable, n)
    is_exact: np.ndarray  # the pair is one 2 × 2 table with a hypergeometric tail
    overlap: Overlap | None = None
    extra_weight: float = 0.0  # of larger regions that are added as if they were unrelated
    route = "closed-form"

    @classmethod
    def of(cls, model: NullModel) -> "ClosedForm":
        """Collect what it needs of each variable."""

        def cells(functions: ScoreDistributions) -> tuple[np.ndarray, np.ndarray]:
            own = functions.moments[:, : functions.spacing.shape[1] + 1]
            out = np.full((len(own), 3, own.shape[1]), np.inf)
            out[:, 0, :-1] = functions.spacing
            out[:, 1], out[:, 2] = own[..., OFF_HIGH], own[..., OFF_LOW]
            if np.isinf(functions.spacing).all():  # classes, whose order must not show in a sum
                out.sort(axis=2)
            is_binary = (own[:, 0, STOP] - own[:, 0, START] == 2) & ~functions.spacing.any(axis=1)
            return out, np.where(is_binary, own[:, 0, OFF_LOW], np.nan)

        (x, rows), (y, columns), (i, j) = cells(model.x), cells(model.y), model.which.T
        is_exact = hypergeometric.count_std(model.n, rows[i], columns[j]) <= hypergeometric.WIDEST
        overlap = overlap_of(model)
        pairs = np.column_stack([model.which, model.n])
        return cls(x, y, pairs, is_exact & (overlap is None), overlap)

    @classmethod
    def of_spacings(
        cls, x_spacing: np.ndarray, y_spacing: np.ndarray, extra_weight: float = 0.0
    ) -> "ClosedForm":
        """Serve pairs whose cells can all reach any z, from their (pairs, k-1) spacings."""
        x, y = (np.full((len(s), 3, s.shape[1] + 1), np.inf) for s in (x_spacing, y_spacing))
        x[:, 0, :-1], y[:, 0, :-1], each = x_spacing, y_spacing, np.arange(len(x))
        pairs = np.column_stack([each, each, 0 * each])
        return cls(x, y, pairs, np.zeros(len(x), bool), extra_weight=extra_weight)

    def is_approximate(self, z: np.ndarray) -> np.ndarray:
        """All are, except those of Fisher's exact test."""
        return ~self.is_exact | (z > EVERY_ATOM_UP_TO)

    def lowest_z(self, ceilings: np.ndarray) -> np.ndarray:
        """Solve the formula where it surely falls with z, which rules out many more pairs."""
        if ceilings.max() > _FALLS_BELOW:
            return local_z(ceilings)
        levels = np.maximum(
            ceilings if len(self.pairs) > 1 else ceilings.max(keepdims=True), 1e-250
        )
        return np.maximum(self.critical_z(levels) - 1e-6, local_z(ceilings))

    def critical_z(self, levels: np.ndarray) -> np.ndarray:
        """Solve the formula for z: first for its two knots, then between them."""
        pair, target = self._pair_of(levels), np.log(-np.log1p(-levels))
        knots = np.tile([0, _LAST_KNOT], (levels.size, 1))
        log_n, latest = np.zeros(knots.shape), np.full(levels.size, 5.0)
        while (open_ := np.flatnonzero(knots[:, 1] - knots[:, 0] > 1)).size:
            guess = -ndtri(-np.expm1(-np.exp(target[open_] - latest[open_])) / 2) * _KNOTS_PER_UNIT
            knot = np.clip(np.round(guess), knots[open_, 0] + 1, knots[open_, 1] - 1).astype(int)
            latest[open_] = self._log_n(pair[open_], knot)
            end = (_log_rate(knot / _KNOTS_PER_UNIT) + latest[open_] <= target[open_]).astype(int)
            knots[open_, end], log_n[open_, end] = knot, latest[open_]
        log_n = np.where((knots == 0) | (knots == _LAST_KNOT), latest[:, None], log_n)
        low, rise = knots[:, 0] / _KNOTS_PER_UNIT, np.diff(log_n)[:, 0] * _KNOTS_PER_UNIT
        z = low + 0.5 / _KNOTS_PER_UNIT
        slope = (_log_rate(z + 1e-3) - _log_rate(z - 1e-3)) / 2e-3 + rise
        for _ in range(7):
            error = _log_rate(z) + log_n[:, 0] + rise * (z - low) - target
            z = np.maximum(z - error / slope, 1e-9)
        return np.where(levels < SMALLEST_PVALUE, np.inf, z)

    def _tail(self, z: np.ndarray) -> np.ndarray:
        place = np.clip(np.nan_to_num(z) * _KNOTS_PER_UNIT, 1, _LAST_KNOT - 1)
        knot, span = place.astype(int), _LAST_KNOT + 1
        ends = np.maximum([knot, knot + 1], int(_STEADY_BELOW * _KNOTS_PER_UNIT))
        keys, inverse = np.unique((self._pair_of(z) * span + ends).ravel(), return_inverse=True)
        low, high = self._log_n(*np.divmod(keys, span))[inverse].reshape(2, -1)
        log_n = low + (place - knot) * (high - low)
        return -np.expm1(-np.exp(log_n + _log_rate(np.maximum(z, 1e-9))))

    def _pair_of(self, values: np.ndarray) -> np.ndarray:
        return np.arange(values.size) if len(self.pairs) > 1 else np.zeros(values.size, int)

    def _log_n(self, pair: np.ndarray, knot: np.ndarray) -> np.ndarray:
        """Return the logarithm of the number of independent tests."""
        z = np.maximum(knot / _KNOTS_PER_UNIT, _STEADY_BELOW)
        log_tail, clumps = log_ndtr(-z), np.empty(z.size)
        hazard = np.exp(-z * z / 2 - log_tail) / math.sqrt(2 * math.pi)
        levels = np.column_stack([hazard / math.sqrt(2), -log_tail / REACH_ALLOWANCE])
        opens = np.empty(self.x_cells.shape[2]), np.empty(self.y_cells.shape[2])
        _count_clumps((self.x_cells, self.y_cells), self.pairs[pair], levels, opens, clumps)
        clumps = np.maximum(clumps, 1e-9)
        if self.x_cells[0, 0].min() < np.inf > self.y_cells[0, 0].min():
            clumps = _KEPT * np.minimum(clumps, _FEW_CLUMPS * (clumps / _FEW_CLUMPS) ** _POWER)
        if self.overlap is not None:
            clumps = self.overlap.n_tests(pair, z, clumps, REACH_ALLOWANCE)
        return np.log(np.maximum(clumps + self.extra_weight, 1))


def _log_rate(z: np.ndarray) -> np.ndarray:
    """Return log(-log(1 - 2 Ψ(z))), also where Ψ underflows."""
    near = np.log(-np.log1p(-2 * ndtr(-np.minimum(z, 10))))
    return np.where(z < 10, near, math.log(2) + log_ndtr(-z))


@kernel
def _count_clumps(
    cells: _BothAxes, pairs: np.ndarray, levels: np.ndarray, opens: _BothAxes, out: np.ndarray
) -> None:
    """Count the clumps on each side of zero, and average.

    A cell's chance to open one is 2 T(z, spacing) / Ψ(z) with Owen's T, which the error function
    of the hazard times the spacing matches to 1%.
    """
    (x, y), (x_opens, y_opens) = cells, opens
    for row in range(out.size):
        i, j, n = pairs[row, 0], pairs[row, 1], pairs[row, 2]
        limit = levels[row, 1] * levels[row, 1]
        x_clumps = y_clumps = lost = 0.0
        for s in range(x_opens.size):
            x_opens[s] = math.erf(levels[row, 0] * x[i, 0, s])
            x_clumps += x_opens[s]
        for t in range(y_opens.size):
            y_opens[t] = math.erf(levels[row, 0] * y[j, 0, t])
            y_clumps += y_opens[t]
        # A cell's value is largest when none of a rows of x meets any of b rows of y. That has a
        # log chance of about -ab / sqrt((n-a)(n-b)); if it is above Ψ(z), z is out of reach. Such
        # cells fill the four corners, and each is measured against its neighbour away from it.
        for corner in range(4):
            x_end, y_end, fewest = corner >> 1, corner & 1, math.inf
            for t in range(y_opens.size):
                fewest = y[j, 1 + y_end, t] if y[j, 1 + y_end, t] < fewest else fewest
            for s in range(x_opens.size):
                a = x[i, 1 + x_end, s]
                room = limit * (n - a) / (a * a)
                if x_opens[s - 1 + x_end] > 0 and fewest * fewest < room * (n - fewest):
                    for t in range(y_opens.size):
                        b = y[j, 1 + y_end, t]
                        if b * b < room * (n - b) and a + b + x_end <= n:
                            lost += x_opens[s - 1 + x_end] * y_opens[t - 1 + y_end]
        out[row] = x_clumps * y_clumps - lost / 2
