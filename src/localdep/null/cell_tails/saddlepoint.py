"""The upper tail of one region's value under independence, without simulation.

The value is ``sum(a[i] * b[perm[i]])``, scaled to variance 1. If a and b took few distinct
levels, it would be the linear-by-linear statistic of a small contingency table with fixed margins,
whose tail the double saddlepoint approximation gives closely (Skovgaard 1987). So each score is
replaced by its Gauss quadrature, a few levels with the same first moments. With two levels each,
the table is 2 × 2 and the tail is exactly hypergeometric.

A tail is returned as knots: values, and the normal scores of P(value or more).
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel

N_NODES = 4
MAX_KNOTS = 256
EVERY_ATOM_UP_TO = 8.5  # beyond this score, a discrete tail keeps only some of its atoms
_WIDEST_HYPERGEOMETRIC = 15.0  # standard deviation of the count


class Shape(NamedTuple):
    """The distribution of one standardised score over the rows."""

    levels: np.ndarray  # descending
    counts: np.ndarray
    nodes: np.ndarray  # its Gauss quadrature
    masses: np.ndarray


@kernel
def log_normal_tail(z: float) -> float:
    """Return log P(Z > z), also where that probability underflows."""
    if z < 30:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(z * math.sqrt(2 * math.pi)) + math.log1p(-1 / z**2 + 3 / z**4)


@kernel
def normal_score(log_tail: float) -> float:
    """Invert `log_normal_tail`; tails of a half or more get 0."""
    if log_tail >= math.log(0.5):
        return 0.0
    z = math.sqrt(-2 * log_tail)
    for _ in range(50):
        current = log_normal_tail(z)
        hazard = math.exp(-z * z / 2 - current) / math.sqrt(2 * math.pi)
        step = (current - log_tail) / hazard
        z += step
        if abs(step) < 1e-7:
            break
    return z


@kernel
def make_shape(scores: np.ndarray, sizes: np.ndarray) -> Shape:
    """Describe standardised `scores`, each held by `sizes` rows."""
    levels, counts = _merge_equal(scores, sizes)
    for i in range(1, levels.size):
        if levels[i] > levels[i - 1]:  # only the scores of a contrast do not fall with the rank
            order = np.argsort(-levels)
            levels, counts = _merge_equal(levels[order], counts[order])
            break
    if levels.size <= N_NODES:
        return Shape(levels, counts, levels, counts)

    # Golub-Welsch: the nodes are the eigenvalues of the orthogonal polynomials' recurrence.
    n = counts.sum()
    recurrence = np.zeros((N_NODES, N_NODES))
    previous, current, coupling = np.zeros(levels.size), np.sqrt(counts / n), 0.0
    size = 0
    while True:
        centre = 0.0
        for i in range(levels.size):
            centre += levels[i] * current[i] ** 2
        recurrence[size, size] = centre
        size += 1
        norm = 0.0
        for i in range(levels.size):
            previous[i] = (levels[i] - centre) * current[i] - coupling * previous[i]
            norm += previous[i] ** 2
        coupling = math.sqrt(norm)
        if size == N_NODES or coupling < 1e-5:
            break
        recurrence[size, size - 1] = recurrence[size - 1, size] = coupling
        previous, current = current, previous / coupling
    nodes, vectors = np.linalg.eigh(recurrence[:size, :size].copy())
    return Shape(levels, counts, nodes[::-1].copy(), n * vectors[0, ::-1] ** 2)


@kernel
def mirror(shape: Shape) -> Shape:
    """Describe the negated score."""
    levels, counts, nodes, masses = shape
    return Shape(-levels[::-1], counts[::-1].copy(), -nodes[::-1], masses[::-1].copy())


@kernel
def _merge_equal(scores: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    levels, counts, last = np.empty(scores.size), np.zeros(scores.size), -1
    for i in range(scores.size):
        if last < 0 or abs(scores[i] - levels[last]) > 1e-9:
            last += 1
            levels[last] = scores[i]
        counts[last] += sizes[i]
    return levels[: last + 1].copy(), counts[: last + 1].copy()


@kernel
def upper_tail(
    a: Shape, b: Shape, as_far_as: float, values: np.ndarray, scores: np.ndarray
) -> tuple[int, bool]:
    """Write the knots, at least up to the value `as_far_as`; return their number and whether the
    distribution has nothing between them."""
    values[0] = scores[0] = 0.0
    n = a.counts.sum()
    if a.levels.size == b.levels.size == 2:
        variance = a.counts[0] * a.counts[1] * b.counts[0] * b.counts[1] / (n * n * (n - 1))
        if variance <= _WIDEST_HYPERGEOMETRIC**2:
            rows, columns = round(a.counts[0]), round(b.counts[0])
            return _hypergeometric(round(n), rows, columns, variance, values, scores), True
    top_value, top_score = _largest_value(a, b)
    end = min(as_far_as, top_value)
    count = _follow_tilt(a, b, _continuity_shift(a, b), end, values, scores)
    while count > 1 and (values[count - 1] >= top_value or scores[count - 1] >= top_score):
        count -= 1
    run, rise = top_value - values[count - 1], top_score - scores[count - 1]
    if rise > 1 and rise > 8 * run:
        # Two nearly equal levels: once the main count is at its limit, the tail stays almost flat
        # and falls only at the very end. A straight line would make it far too small.
        values[count], scores[count] = top_value - 0.01 * run, top_score - 0.85 * rise
        count += 1
    values[count], scores[count] = top_value, top_score
    return count + 1, False


@kernel
def _hypergeometric(
    n: int, rows: int, columns: int, variance: float, values: np.ndarray, scores: np.ndarray
) -> int:
    first, top = rows * columns // n + 1, min(rows, columns)
    log_tails = np.empty(top - first + 1)
    log_mass = _log_choose(max(rows, columns), top) - _log_choose(n, top)
    tail_over_mass = 1.0
    for count in range(top, first - 1, -1):
        log_tails[count - first] = log_mass + math.log(tail_over_mass)
        ratio = (rows - count + 1) * (columns - count + 1) / (count * (n - rows - columns + count))
        log_mass -= math.log(ratio)
        tail_over_mass = 1 + ratio * tail_over_mass
    knot, count = 0, first - 1
    while count < top:
        dense = scores[knot] < EVERY_ATOM_UP_TO and knot < MAX_KNOTS - 64
        count = min(top, count + (1 if dense else 1 + (count - first) // 4))
        knot += 1
        values[knot] = (count - rows * columns / n) / math.sqrt(variance)
        scores[knot] = normal_score(log_tails[count - first])
    return knot + 1


@kernel
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@kernel
def _largest_value(a: Shape, b: Shape) -> tuple[float, float]:
    """Return the value when both scores are in the same order, and the score of that event."""
    n = a.counts.sum()
    log_chance = -math.lgamma(n + 1)
    for count in a.counts:
        log_chance += math.lgamma(count + 1)
    for count in b.counts:
        log_chance += math.lgamma(count + 1)
    total, i, j, a_left, b_left = 0.0, 0, 0, a.counts[0], b.counts[0]
    while a_left > 0:
        paired = min(a_left, b_left)
        total += paired * a.levels[i] * b.levels[j]
        log_chance -= math.lgamma(paired + 1)
        a_left, b_left = a_left - paired, b_left - paired
        if a_left == 0 and i + 1 < a.counts.size:
            i, a_left = i + 1, a.counts[i + 1]
        if b_left == 0 and j + 1 < b.counts.size:
            j, b_left = j + 1, b.counts[j + 1]
    return total * math.sqrt(n - 1) / n, normal_score(log_chance)


@kernel
def _continuity_shift(a: Shape, b: Shape) -> float:
    """Return half a step where the value lies on a lattice, and less as it is blurred."""
    n = a.counts.sum()
    step, blur = math.sqrt(n - 1) / n, 0.0
    for shape in (a, b):
        high, low = shape.levels[0], shape.levels[-1]
        step *= high - low
        for i in range(shape.levels.size):
            blur += shape.counts[i] / n * min(high - shape.levels[i], shape.levels[i] - low) ** 2
    if blur > 0.2:  # a corner cell: one large step is possible, but most are small
        return 0.0
    return step / 2 * math.exp(-2 * math.pi**2 * blur / step**2)


@kernel
def _follow_tilt(
    a: Shape, b: Shape, shift: float, end: float, values: np.ndarray, scores: np.ndarray
) -> int:
    """Raise the association theta step by step; each fitted table gives a value and its r*."""
    n, free = a.masses.sum(), b.nodes.size - 1
    effects = np.log(b.masses / n)
    null_likelihood, null_log_determinant = (b.masses * effects).sum(), effects.sum()
    null_log_determinant += free * math.log(n)
    # Columns 0..free-1 are the free column effects, then theta, then the gradient.
    system, chances = np.empty((free + 1, free + 2)), np.empty(free + 1)
    drift = np.zeros(free)
    theta, root, variance, count = 0.0, 0.0, n, 1
    while count < 100 and values[count - 1] < end:
        stride = max(0.3, 0.2 * root - 1.0)
        step = (
            stride / math.sqrt(n) if root == 0 else min(stride * root / (theta * variance), theta)
        )
        step = min(step, 1.5 / ((a.nodes[0] - a.nodes[-1]) * (b.nodes[0] - b.nodes[-1])) + theta)
        theta += step
        for j in range(free):
            effects[j] -= step * drift[j]
        likelihood, total, converged = 0.0, 0.0, False
        for _ in range(40):
            likelihood, total = _table_system(a, b, theta, effects, system, chances)
            decrement = _eliminate(system, free)
            if not decrement >= 0:
                return count
            if decrement < 1e-13 * (1 + root * root):
                converged = True
                break
            largest = 0.0
            for j in range(free):
                largest = max(largest, abs(system[j, free + 1] / system[j, j]))
            for j in range(free):
                effects[j] += system[j, free + 1] / system[j, j] / max(1.0, largest / 2)
        variance = system[free, free]
        if not (converged and variance > 1e-9 * n and likelihood > null_likelihood):
            return count
        log_determinant = math.log(variance) - null_log_determinant
        for j in range(free):
            log_determinant += math.log(system[j, j])
            drift[j] = system[j, free] / system[j, j]
        previous_root, root = root, math.sqrt(2 * (likelihood - null_likelihood))
        value = total * math.sqrt(n - 1) / n + shift
        score = root + (math.log(theta / root) + log_determinant / 2) / root
        if value > values[count - 1] and score > scores[count - 1]:
            values[count], scores[count] = value, score
            count += 1
        elif count > 1 or root <= previous_root:
            break  # r* turns back close to the largest value
    return count


@kernel
def _table_system(
    a: Shape, b: Shape, theta: float, effects: np.ndarray, system: np.ndarray, chances: np.ndarray
) -> tuple[float, float]:
    """Fill in the information and gradient of P(j | i) ∝ exp(effects[j] + theta a[i] b[j]).

    Return the log-likelihood of the fitted table, and its statistic.
    """
    free = b.nodes.size - 1
    system[:] = 0.0
    likelihood = total = 0.0
    for j in range(free + 1):
        likelihood += b.masses[j] * effects[j]
        system[j, free + 1] = b.masses[j]
    for i in range(a.nodes.size):
        level, mass = a.nodes[i], a.masses[i]
        top = -np.inf
        for j in range(free + 1):
            chances[j] = effects[j] + theta * level * b.nodes[j]
            top = max(top, chances[j])
        norm = mean = 0.0
        for j in range(free + 1):
            chances[j] = math.exp(chances[j] - top)
            norm += chances[j]
        for j in range(free + 1):
            chances[j] /= norm
            mean += chances[j] * level * b.nodes[j]
        likelihood -= mass * (top + math.log(norm))
        total += mass * mean
        for j in range(free + 1):
            expected, deviation = mass * chances[j], level * b.nodes[j] - mean
            system[free, free] += expected * deviation**2
            if j < free:
                system[j, free + 1] -= expected
                system[j, free] += expected * deviation
                system[free, j] += expected * deviation
                system[j, j] += expected
                for other in range(free):
                    system[j, other] -= expected * chances[other]
    return likelihood + theta * total, total


@kernel
def _eliminate(system: np.ndarray, free: int) -> float:
    """Gauss-Jordan on the first `free` pivots. Return the Newton decrement, or -1 if singular."""
    decrement = 0.0
    for pivot in range(free):
        if not system[pivot, pivot] > 0:
            return -1.0
        decrement += system[pivot, free + 1] ** 2 / system[pivot, pivot]
        for row in range(free + 1):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, free + 2):
                    system[row, column] -= factor * system[pivot, column]
    return decrement
