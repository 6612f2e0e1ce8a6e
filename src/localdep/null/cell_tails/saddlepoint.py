"""The upper tail of one region's value under independence, without simulation.

The value is ``sum(a[i] * b[perm[i]])``, scaled to variance 1. If a and b took few distinct
levels, it would be the linear-by-linear statistic of a small contingency table with fixed margins,
whose tail the double saddlepoint approximation gives closely (Skovgaard 1987). So each score is
replaced by its Gauss quadrature, a few levels with the same first moments. With two levels each,
the table is 2 × 2 and the tail is exactly hypergeometric.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.hypergeometric import WIDEST, count_std, hypergeometric_tails
from localdep.null.cell_tails.quadrature import N_NODES, gauss_quadrature
from localdep.null.cell_tails.table import Knots, join, normal_score
from localdep.null.model import NullModel
from localdep.null.moments import BLUR, HIGH, LOW, OFF_HIGH, OFF_LOW, SKEWNESS, START, STOP
from localdep.runtime.compiling import inner, kernel

_MAX_STEPS = 100
_FREE = N_NODES - 1
# Where two levels nearly coincide, the tail levels off once the main count is at its limit, and
# falls again on the tiny scale of their difference. The quadrature cannot place so steep a fall, so
# the tail is kept flat up to the largest value.
_STEEPEST = 8.0
# The columns of a plan.
_N, _SHIFT, _SPAN, _TOP_VALUE, _TOP_Z, _JUMP, _END_VALUE, _END_Z = range(8)
_Nodes = tuple[np.ndarray, np.ndarray]  # the quadratures of x and of y


class Sides(NamedTuple):
    """Some tails: above (`sign` 1) or below (-1) zero in the region (`s`, `t`) of a `pair`."""

    pair: np.ndarray
    s: np.ndarray
    t: np.ndarray
    sign: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Sides":
        """Choose some of them."""
        return Sides(*(field[which] for field in self))


def tails(
    model: NullModel,
    sides: Sides,
    near_value: np.ndarray | None = None,
    near_z: np.ndarray | None = None,
) -> tuple[Knots, np.ndarray]:
    """Return knots for each of `sides`, and the position of its map among them.

    Given a value or a z for each, the knots may cover only its neighbourhood. Given both,
    they lead up to the value, but end early if they pass the z.
    """
    x_of, y_of = model.which[sides.pair].T
    a, b, n = model.x.moments[x_of, sides.s], model.y.moments[y_of, sides.t], model.x.n[x_of]
    rows, columns = a[:, OFF_LOW], np.where(sides.sign > 0, b[:, OFF_LOW], b[:, OFF_HIGH])
    is_count = (a[:, STOP] - a[:, START] == 2) & (b[:, STOP] - b[:, START] == 2)
    is_count &= count_std(n, rows, columns) <= WIDEST
    parts, rest = [], ~is_count
    if rest.any():
        sign, a, b = sides.sign[rest], a[rest], b[rest]
        x_nodes = gauss_quadrature(model.x, (x_of * model.x.moments.shape[1] + sides.s)[rest])
        y_nodes = gauss_quadrature(model.y, (y_of * model.y.moments.shape[1] + sides.t)[rest])
        y_nodes[:, 0] *= sign[:, None]
        plan = np.full((sign.size, _END_Z + 1), np.inf)
        plan[:, _N], plan[:, _JUMP] = n[rest], 0
        plan[:, _SHIFT] = _continuity_shift(a, b, plan[:, _N])
        plan[:, _SPAN] = np.ptp(x_nodes[:, 0], axis=1) * np.ptp(y_nodes[:, 0], axis=1)
        spans = np.column_stack([a[:, START], a[:, STOP], b[:, START], b[:, STOP], sign])
        _largest_values(model.x.levels, model.y.levels, spans.astype(np.int64), plan)
        plan[:, _TOP_Z] = normal_score(plan[:, _TOP_Z])
        skewness = sign * a[:, SKEWNESS] * b[:, SKEWNESS] / np.sqrt(plan[:, _N])
        if near_z is not None:
            plan[:, _END_Z] = z = near_z[rest]
            guess = z + plan[:, _SHIFT] + np.minimum(skewness * (z**2 - 1) / 8, z)
            plan[:, _JUMP] = _tilt_before(guess, skewness, plan)
        if near_value is not None:
            plan[:, _END_VALUE] = near_value[rest]
            plan[:, _JUMP] = _tilt_before(near_value[rest], skewness, plan)
        start = np.zeros(sign.size + 1, np.int64)
        knots = np.empty((2, sign.size * (_MAX_STEPS + 3)))
        _follow_tilts((x_nodes, y_nodes), plan, np.empty((N_NODES + 3, N_NODES + 1)), start, knots)
        values, z = knots[:, : start[-1]]
        parts.append(Knots(start, values, z, np.zeros(sign.size, bool)))
    if is_count.any():
        parts.append(hypergeometric_tails(n[is_count], rows[is_count], columns[is_count]))
    return join(parts), np.where(rest, np.cumsum(rest), rest.sum() + np.cumsum(is_count)) - 1


def _continuity_shift(a: np.ndarray, b: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return half a step where the value lies on a lattice, and less as it is blurred."""
    step = (a[:, HIGH] - a[:, LOW]) * (b[:, HIGH] - b[:, LOW]) * np.sqrt(n - 1) / n
    blur = a[:, BLUR] + b[:, BLUR]
    # Past 0.2 it is a corner cell: one large step is possible, but most are small.
    return np.where(blur > 0.2, 0.0, step / 2 * np.exp(-2 * np.pi**2 * blur / step**2))


def _tilt_before(value: np.ndarray, skewness: np.ndarray, plan: np.ndarray) -> np.ndarray:
    """Guess, as for a Poisson count, an association whose knot falls just short of `value`."""
    value = np.maximum(np.minimum(value - 0.15, 0.8 * plan[:, _TOP_VALUE]) - plan[:, _SHIFT], 0)
    growth = np.maximum(skewness * value, -0.7)
    slowing = np.divide(np.log1p(growth), growth, out=np.ones(value.size), where=growth != 0)
    return value * slowing / np.sqrt(plan[:, _N])


@kernel
def _largest_values(a: np.ndarray, b: np.ndarray, spans: np.ndarray, plan: np.ndarray) -> None:
    """Find the value when both scores are in the same order, and the log chance of that."""
    for row in range(len(spans)):
        n, sign = plan[row, _N], spans[row, 4]
        i, j = spans[row, 0] - 1, spans[row, 2] - 1 if sign > 0 else spans[row, 3]
        total, log_chance, left, a_left, b_left = 0.0, -math.lgamma(n + 1), n, 0.0, 0.0
        while left > 0:
            if a_left == 0:
                i, a_left = i + 1, a[i + 1, 1]
                log_chance += math.lgamma(a_left + 1) if a_left > 1 else 0.0
            if b_left == 0:
                j, b_left = j + sign, b[j + sign, 1]
                log_chance += math.lgamma(b_left + 1) if b_left > 1 else 0.0
            paired = a_left if a_left < b_left else b_left
            total += paired * a[i, 0] * b[j, 0]
            log_chance -= math.lgamma(paired + 1) if paired > 1 else 0.0
            left, a_left, b_left = left - paired, a_left - paired, b_left - paired
        plan[row, _TOP_VALUE], plan[row, _TOP_Z] = sign * total * math.sqrt(n - 1) / n, log_chance


# The rows of `work` after the linear system, whose columns are the free column effects, then
# theta, then the gradient.
_EFFECTS, _CHANCES, _DRIFT = range(N_NODES, N_NODES + 3)


@kernel
def _follow_tilts(
    nodes: _Nodes, plan: np.ndarray, work: np.ndarray, start: np.ndarray, knots: np.ndarray
) -> None:
    """Raise the association theta step by step; each fitted table gives a value and its r*."""
    a, b = nodes
    for row in range(len(plan)):
        n, shift, jump = plan[row, _N], plan[row, _SHIFT], plan[row, _JUMP]
        top_value, top_z = plan[row, _TOP_VALUE], plan[row, _TOP_Z]
        free = _FREE
        while b[row, 1, free] == 0:
            free -= 1
        last, latest_value, latest_z, is_past = start[row], 0.0, 0.0, False
        knots[0, last] = knots[1, last] = 0.0
        theta = root = variance = null_likelihood = null_log_determinant = 0.0
        is_top = plan[row, _END_VALUE] < math.inf and plan[row, _END_VALUE] > top_value - 3e-11 * n
        for _ in range(0 if is_top else _MAX_STEPS):
            if theta == 0:
                null_likelihood, null_log_determinant = 0.0, free * math.log(n)
                for j in range(free + 1):
                    work[_EFFECTS, j], work[_DRIFT, j] = math.log(b[row, 1, j] / n), 0.0
                    null_likelihood += b[row, 1, j] * work[_EFFECTS, j]
                    null_log_determinant += work[_EFFECTS, j]
                step, jump = 0.3 / math.sqrt(n), jump if jump * math.sqrt(n) > 0.5 else 0.0
            else:
                step = (0.3 if root < 6.5 else 0.2 * root - 1) * root / (theta * variance)
                step = step if step < theta else theta
            step = step if step < 1.5 / plan[row, _SPAN] + theta else 1.5 / plan[row, _SPAN] + theta
            step = jump if jump else step
            theta += step
            for j in range(free):
                work[_EFFECTS, j] -= step * work[_DRIFT, j]
            likelihood, total = _fit_table(a, b, row, free, theta, 1e-13 * (1 + root * root), work)

            variance = work[free, free]
            is_fitted = likelihood > null_likelihood and variance > 1e-9 * n
            previous_root, value, z = root, 0.0, 0.0
            if is_fitted:
                determinant, root = variance, math.sqrt(2 * (likelihood - null_likelihood))
                for j in range(free):
                    determinant *= work[j, j]
                    work[_DRIFT, j] = work[j, free] / work[j, j]
                value = total * math.sqrt(n - 1) / n
                # The lattice's step may be larger than what room is left below the top.
                rise = top_z - latest_z
                is_cramped = rise > 1 and rise > 2 * (top_value - latest_value)
                is_cramped &= 2 * shift > top_value - value
                value += (top_value - value) / 2 if is_cramped else shift
                z = math.log(theta * math.sqrt(determinant) / root) - null_log_determinant / 2
                z = root + z / root
            is_inside = value < top_value and z < top_z
            is_knot = is_inside and value > latest_value and z > latest_z
            is_knot &= z - latest_z < _STEEPEST * (value - latest_value) or latest_z > 9
            is_past = is_knot and (value >= plan[row, _END_VALUE] or z > plan[row, _END_Z])
            if jump and (is_past or not is_knot):
                theta, root, jump = 0.0, 0.0, 0.7 * jump
            elif is_knot:
                last, latest_value, latest_z, jump = last + 1, value, z, 0.0
                knots[0, last], knots[1, last] = value, z
                if is_past:
                    break
            elif not (is_fitted and is_inside and latest_z == 0 and root > previous_root):
                break  # r* turns back close to the largest value
        if not is_past:
            run, rise = top_value - latest_value, top_z - latest_z
            if rise > 0.3 and rise > _STEEPEST * run:
                last += 1
                knots[0, last], knots[1, last] = top_value - 1e-3 * run, latest_z + 1e-3
            last += 1
            knots[0, last], knots[1, last] = top_value, top_z
        start[row + 1] = last + 1


@inner
def _fit_table(
    a: np.ndarray, b: np.ndarray, row: int, free: int, theta: float, slack: float, work: np.ndarray
) -> tuple[float, float]:
    """Fit P(j | i) ∝ exp(effects[j] + theta a[i] b[j]) to the margins, by Newton's method.

    Return the table's log-likelihood (-inf on failure) and its statistic, and leave its
    information matrix, eliminated on the first `free` pivots, in `work`.
    """
    gradient = free + 1
    for _ in range(40):
        likelihood = total = decrement = largest = 0.0
        for j in range(free + 1):
            likelihood += b[row, 1, j] * work[_EFFECTS, j]
            for other in range(N_NODES + 1):
                work[j, other] = b[row, 1, j] if other == gradient else 0.0
        for i in range(N_NODES):
            level, mass, top, norm, mean = a[row, 0, i], a[row, 1, i], -math.inf, 0.0, 0.0
            if mass == 0:
                break
            for j in range(free + 1):
                work[_CHANCES, j] = exponent = work[_EFFECTS, j] + theta * level * b[row, 0, j]
                top = exponent if exponent > top else top
            for j in range(free + 1):
                work[_CHANCES, j] = chance = math.exp(work[_CHANCES, j] - top)
                norm, mean = norm + chance, mean + chance * level * b[row, 0, j]
            likelihood -= mass * (top + math.log(norm))
            norm = 1 / norm
            total += mass * mean * norm
            for j in range(free + 1):
                expected, gap = mass * work[_CHANCES, j] * norm, level * b[row, 0, j] - mean * norm
                work[free, free] += expected * gap * gap
                if j < free:
                    work[j, gradient] -= expected
                    work[j, free] += expected * gap
                    work[free, j] += expected * gap
                    work[j, j] += expected
                    for other in range(free):
                        work[j, other] -= expected * norm * work[_CHANCES, other]
        for pivot in range(free):  # Gauss-Jordan
            if not work[pivot, pivot] > 0:
                return -math.inf, 0.0
            inverse = 1 / work[pivot, pivot]
            decrement += work[pivot, gradient] * work[pivot, gradient] * inverse
            for j in range(free + 1):
                factor = work[j, pivot] * inverse if j != pivot else 0.0
                for other in range(N_NODES + 1):
                    work[j, other] -= factor * work[pivot, other]
        if decrement < slack:
            return likelihood + theta * total, total
        for j in range(free):
            work[_CHANCES, j] = move = work[j, gradient] / work[j, j]
            largest = abs(move) if abs(move) > largest else largest
        for j in range(free):
            work[_EFFECTS, j] += work[_CHANCES, j] * (2 / largest if largest > 2 else 1.0)
    return -math.inf, 0.0
