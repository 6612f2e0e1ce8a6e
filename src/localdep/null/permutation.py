"""Match the rows of two variables at random, eight permutations at a time.

A permutation fills a table of node pairs. A list of *steps*, each adding a multiple of one row or
column of that table to another, then turns it into the regions' values. Each replicate is reduced
at once, so memory does not grow with replicates × cells.
"""

from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.table import Knots, TailTable, interpolate
from localdep.runtime.compiling import inner, kernel
from localdep.runtime.lanes import LANES, add_corners, if_greater, load, splat, store, take_corners
from localdep.statistic import Axes, Regions
from localdep.statistic.regions import ScoreFunctions
from localdep.statistic.scores import FRACTION, NODE

# Replicates move inward by less than the observed value does, so that on an atom they count as
# at least as extreme, however the two were rounded.
REPLICATE_SLACK = 0.5
_ROWS_PER_DRAW = 128
_REGIONS_PER_GROUP = 16


def rows_permuted(axis: Axes) -> int:
    """Count the rows that a replicate must visit: a large tie block takes whatever is left over."""
    n, others = int(axis.n[0]), int(axis.n_off_mode[0])
    return others if 4 * others <= 3 * n else n


class _Side(NamedTuple):
    """One variable's part in the table."""

    node: np.ndarray  # of each block
    fraction: np.ndarray
    n_nodes: int
    steps: list[tuple[int, int, float]]  # target, source, multiple
    n_plain_steps: int  # the later ones make the wide functions
    place: np.ndarray  # where each function ends up
    heights: np.ndarray

    @property
    def size(self) -> int:
        """The number of rows or columns that it uses."""
        return 1 + max(self.n_nodes, self.place.max())

    def run(self, totals: np.ndarray) -> np.ndarray:
        """Apply the steps to (size, ...) totals of the nodes, and return the functions' sums."""
        for target, source, multiple in self.steps:
            totals[target] += multiple * totals[source]
        return totals[self.place]

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """Share out the blocks' `counts` among the nodes."""
        on_node = np.bincount(self.node, counts * self.fraction, self.size + 1)
        return on_node + np.bincount(self.node + 1, counts * (1 - self.fraction), self.size + 1)


def _side(axis: Axes, functions: ScoreFunctions) -> _Side:
    k, n_nodes, heights = axis.k, int(axis.n_nodes[0]), axis.heights[0]
    steps = [(int(t), int(s), m) for t, s, m in axis.transfers[0, : axis.n_transfers[0]].tolist()]
    steps += [(s + 1, s, 1.0) for s in range(k - 1) if axis.is_ordered]
    n_plain, wide = len(steps), functions.coefficients * heights
    steps += [(n_nodes + e, s, wide[e, s]) for e, s in np.argwhere(wide).tolist()]
    place = np.append(np.arange(k), n_nodes + np.arange(len(wide)))
    node, fraction = axis.blocks[:, NODE].astype(np.int64), axis.blocks[:, FRACTION].copy()
    heights = np.append(heights, [1] * len(wide))
    side = _Side(node, fraction, n_nodes, steps, n_plain, place, heights)
    if node.size > k:
        return side
    # With few values, it may be cheaper to give each a node and make each distinct function once.
    scores = side.run(np.column_stack([side.totals(one) for one in np.eye(node.size)]))
    scores -= scores[:, [axis.counts.argmax()]]
    scale = scores[np.arange(len(scores)), np.abs(scores).argmax(axis=1)]
    scores /= np.where(np.abs(scale) > 1e-12, scale, np.inf)[:, None]
    _, first, which = np.unique(scores.round(11) + 0.0, True, True, axis=0)
    n_nodes, distinct = node.size + 1, scores[first]
    steps = [(n_nodes + f, b, distinct[f, b]) for f, b in np.argwhere(distinct).tolist()]
    if len(steps) > len(side.steps):
        return side
    node, place = np.arange(node.size), n_nodes + which.ravel()
    return _Side(node, np.ones(node.size), n_nodes, steps, len(steps), place, side.heights * scale)


class _Rows(NamedTuple):
    """The rows of x that a replicate visits, and the tie blocks of y that they meet."""

    x_node: np.ndarray
    x_fraction: np.ndarray
    y_node: np.ndarray
    y_fraction: np.ndarray
    width: int  # of the table of node pairs


class _Plan(NamedTuple):
    """How the table of node pairs becomes the regions' standardised values, and bounds on z."""

    runs: np.ndarray  # the steps, through the flat table: target, source, length, stride
    multiples: np.ndarray
    regions: np.ndarray  # the place in the table, and the maps of the upper and the lower tail
    lines: np.ndarray  # a slope and an intercept each for the value, and its two tails' bounds


class _Buffers(NamedTuple):
    """What the replicates in the eight lanes work in."""

    orders: np.ndarray  # the block of y that each row meets
    state: np.ndarray  # of the generator
    picks: np.ndarray
    corners: np.ndarray
    table: np.ndarray
    values: np.ndarray  # each region's value, then its bound
    leaders: np.ndarray  # each group's highest bound, then the region with the highest


class Permutations:
    """The random matchings of one pair's rows, and the table of tails that judges them."""

    def __init__(self, x: Axes, y: Axes, regions: Regions, table: TailTable) -> None:
        x_functions, y_functions, std, tail = regions.x, regions.y, table.std, table.tail
        self.is_swapped = rows_permuted(y) < rows_permuted(x)  # only x's block can be skipped
        if self.is_swapped:
            x, y, x_functions, y_functions = y, x, y_functions, x_functions
            std, tail = std.T, tail.transpose(1, 0, 2)
        self.table, n, visited = table, int(x.n[0]), x.counts.copy()
        down, across = _side(x, x_functions), _side(y, y_functions)
        shifted, steps = x.counts.astype(float), down.steps
        if rows_permuted(x) < n:
            # Subtracting the block's scores from all rows' keeps covariances, and makes its own 0.
            skipped, spare = x.counts.argmax(), down.size
            visited[skipped], shifted[skipped] = 0, shifted[skipped] - n
            node, fraction = int(down.node[skipped]), down.fraction[skipped]
            gather = [(spare, source, 1.0) for source in range(down.n_nodes)]
            steps = [*gather, (node, spare, -fraction), (node + 1, spare, fraction - 1), *steps]
        x_means, y_means = down.run(down.totals(shifted)), across.run(across.totals(y.counts))

        s, t = np.nonzero(tail[..., 0] >= 0)
        width = across.size | 1  # an odd stride spreads a column over the cache
        scale = down.heights[s] * across.heights[t] / (std[s, t] * n)
        where = np.column_stack([down.place[s] * width + across.place[t], tail[s, t], scale > 0])
        kept = np.sort(np.unique(where, return_index=True, axis=0)[1])
        self.s, self.t, self.regions = s[kept], t[kept], where[kept, :3].astype(np.int64)
        self.affine = np.column_stack([scale, scale * x_means[s] * y_means[t] / n])[kept]

        # As runs through the flat table: target, source, length, stride.
        runs = [(to * width, of * width, across.n_nodes, 1) for to, of, _ in steps]
        multiples = [multiple for *_, multiple in steps]
        for i, (to, of, multiple) in enumerate(across.steps):
            users = s if i < across.n_plain_steps else s[across.place[t] == to]
            rows = np.unique(down.place[users])
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows.size else ():
                runs.append((run[0] * width + to, run[0] * width + of, run.size, width))
                multiples.append(multiple)
        self.runs, self.multiples = np.array(runs, np.int64).reshape(-1, 4), np.array(multiples)
        x_rows = down.node.repeat(visited), down.fraction.repeat(visited)
        self.rows = _Rows(*x_rows, across.node.astype(np.uint32), across.fraction, int(width))
        self.y_blocks = np.arange(y.counts.size, dtype=np.uint32).repeat(y.counts)
        self.n_node_pairs, self.n_y_nodes = (down.size + 1) * width, across.n_nodes

    def largest_z(self, lines: np.ndarray, ceiling: float, size: int, key: np.uint64) -> np.ndarray:
        """Return the largest z of each of `size` replicates.

        `lines` has a slope and an intercept for each map, which bound it up to `ceiling`. They are
        evaluated for all regions, and only those that could be the largest are looked up.
        """
        return self._run(lines, ceiling, size, key, 0)[0]

    def values_beyond(
        self, floors: np.ndarray, size: int, key: np.uint64
    ) -> tuple[np.ndarray, np.ndarray]:
        """Collect the standardised values above their map's floor, and return the maps and them."""
        lines = np.column_stack([np.ones(floors.size), -floors])
        capacity = size * (len(self.regions) // 8 + 1)  # four times what is expected
        found = self._run(lines, 0.0, size, key, capacity)[1]
        return found[0].astype(np.int16), found[1].copy()

    def _run(
        self, lines: np.ndarray, ceiling: float, size: int, key: np.uint64, room: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the maxima, the collected values, and the last orders with their values."""
        above, below = lines[self.regions[:, 1]], lines[self.regions[:, 2]] * [-1, 1]
        all_lines = np.column_stack([self.affine, above, below])
        plan = _Plan(self.runs, self.multiples, self.regions, all_lines)
        buffers = _Buffers(
            orders=self.y_blocks.repeat(LANES),
            state=np.array([key]),
            picks=np.empty(_ROWS_PER_DRAW * LANES, np.uint32),
            corners=_aligned_rows(4 * self.n_y_nodes),
            table=_aligned_rows(self.n_node_pairs),
            values=_aligned_rows(2 * len(self.regions)),
            leaders=_aligned_rows(len(self.regions) // _REGIONS_PER_GROUP + 2),
        )
        maxima, found = np.empty(size), np.empty((2, room))
        knots, slack = self.table.knots, REPLICATE_SLACK * self.table.tolerance
        n_found = _replicate(self.rows, plan, buffers, knots, slack, ceiling, maxima, found)
        return maxima, found[:, :n_found], buffers.orders.reshape(-1, LANES), buffers.values[::2]


def _aligned_rows(n_rows: int) -> np.ndarray:
    """Return (n_rows, LANES) zeros in which no row straddles two cache lines."""
    flat = np.zeros((n_rows + 1) * LANES)
    start = -flat.ctypes.data // 8 % LANES
    return flat[start : start + n_rows * LANES].reshape(n_rows, LANES)


@inner
def draw_places(picks: np.ndarray, state: np.ndarray, first: int, n_rows: int, n: int) -> None:
    """For each lane of these rows, pick a place from that row on.

    The generator is SplitMix64 (Steele, Lea and Flood 2014). A pick takes 32 bits, so no row's
    chance is off by more than a share of n / 2**32.
    """
    half, low_half, counter = np.uint64(32), np.uint64(0xFFFFFFFF), state[0]
    for i in range(n_rows * LANES // 2):
        counter += np.uint64(0x9E3779B97F4A7C15)
        word = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        word, row = word ^ (word >> np.uint64(31)), np.uint64(first + i // (LANES // 2))
        left = (np.uint64(n) - row) & low_half
        picks[np.uint64(2 * i)] = row + (((word >> half) * left) >> half)
        picks[np.uint64(2 * i + 1)] = row + (((word & low_half) * left) >> half)
    state[0] = counter


@kernel
def _replicate(
    rows: _Rows,
    plan: _Plan,
    buffers: _Buffers,
    knots: Knots,
    slack: float,
    ceiling: float,
    maxima: np.ndarray,
    found: np.ndarray,
) -> int:
    """Draw the largest z of each replicate, or else fill `found` and count its entries."""
    x_node, x_fraction, y_node, y_fraction, width = rows
    runs, multiples, regions, lines = plan
    orders, state, picks, corners, table, values, leaders = buffers
    start, knot_values, knot_z, discrete = knots
    n_rows, n_regions, n_found = x_node.size, len(regions), 0
    n_groups, zero = (n_regions - 1) // _REGIONS_PER_GROUP + 1, splat(0.0)
    for batch in range((maxima.size - 1) // LANES + 1):
        # Each lane is a Fisher-Yates shuffle. The pairs of one node of x gather in `corners`, and
        # then move into two rows of the table.
        for row in range(n_rows):
            drawn = row & (_ROWS_PER_DRAW - 1)
            if drawn == 0:
                count = n_rows - row if n_rows - row < _ROWS_PER_DRAW else _ROWS_PER_DRAW
                draw_places(picks, state, row, count, orders.size // LANES)
            fraction, node = x_fraction[row], x_node[row]
            for lane in range(LANES):  # unsigned indices spare numba's check for negative ones
                here = np.uint64(row * LANES + lane)
                there = np.uint64(np.int64(picks[np.uint64(drawn * LANES + lane)]) * LANES + lane)
                block = orders[there]
                orders[there] = orders[here]
                orders[here] = block
                add_corners(
                    corners, np.int64(y_node[block]) * LANES + lane, fraction, y_fraction[block]
                )
            if row + 1 == n_rows or x_node[row + 1] != node:
                to_this = to_next = zero
                for column in range(len(corners) // 4):
                    at = node * width + column
                    both, only_x, only_y, neither = take_corners(corners, column)
                    store(table, at, load(table, at) + both + to_this)
                    store(table, at + width, load(table, at + width) + only_y + to_next)
                    to_this, to_next = only_x, neither
        for run in range(multiples.size):
            target, source, stride = runs[run, 0], runs[run, 1], runs[run, 3]
            multiple = splat(multiples[run])
            for _ in range(runs[run, 2]):
                store(table, target, load(table, target) + multiple * load(table, source))
                target, source = target + stride, source + stride

        # Standardise each value, bound its z by the lines, and note the highest bound.
        highest, leader, position = splat(-np.inf), zero, zero
        for group in range(n_groups):
            own_highest, own_leader = splat(-np.inf), zero
            stop = (group + 1) * _REGIONS_PER_GROUP if group + 1 < n_groups else n_regions
            for region in range(group * _REGIONS_PER_GROUP, stop):
                i = np.uint64(region)
                value = load(table, regions[i, 0]) * splat(lines[i, 0]) - splat(lines[i, 1])
                above = value * splat(lines[i, 2]) + splat(lines[i, 3])
                below = value * splat(lines[i, 4]) + splat(lines[i, 5])
                bound = if_greater(above, below, above, below)
                store(values, 2 * region, value)
                store(values, 2 * region + 1, bound)
                own_leader = if_greater(bound, own_highest, position, own_leader)
                own_highest = if_greater(bound, own_highest, bound, own_highest)
                position = position + splat(1.0)
            store(leaders, group, own_highest)
            leader = if_greater(own_highest, highest, own_leader, leader)
            highest = if_greater(own_highest, highest, own_highest, highest)
        store(leaders, n_groups, leader)
        for at in range(len(table)):
            store(table, at, zero)

        for lane in range(LANES):
            first, best, bar = int(leaders[n_groups, lane]), 0.0, 0.0
            for group in range(-1 if found.size == 0 else 0, n_groups):
                begin, stop = first, first + 1  # the highest bound goes first, to rule out others
                if group >= 0:
                    if not leaders[np.uint64(group), lane] > bar:
                        continue
                    begin = group * _REGIONS_PER_GROUP
                    stop = begin + _REGIONS_PER_GROUP if group + 1 < n_groups else n_regions
                for region in range(begin, stop):
                    if group < 0 or values[np.uint64(2 * region + 1), lane] > bar:
                        size = values[np.uint64(2 * region), lane]
                        own, size = regions[region, 1 + (size < 0)], abs(size)
                        if 2 * n_found < found.size:
                            found[0, n_found], found[1, n_found] = own, size
                            n_found += 1
                        elif group < 0 or region != first:
                            low, high = start[own], start[own + 1]
                            z = interpolate(
                                knot_values, knot_z, low, high, discrete[own], size - slack
                            )
                            best = z if z > best else best
                            bar = best if best < ceiling else ceiling
            if batch * LANES + lane < maxima.size:
                maxima[batch * LANES + lane] = best
    return n_found
