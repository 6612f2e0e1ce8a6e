"""The kernel that turns random pairings of two variables into tables of q, eight at a time."""

from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.runtime.lanes import LANES, add_corners, load, splat, store, take_corners
from localdep.statistic.scores import Axis

_SEATS_PER_DRAW = 128


class Deck(NamedTuple):
    """What one worker needs to deal y's rows to x's, with its scratch space."""

    x: Axis
    y: Axis
    heights: np.ndarray
    mixing: np.ndarray
    has_wide_columns: np.ndarray  # rows of q whose entries past the k cells are wanted
    skipped: int  # a large tie block of x that takes whatever is left over, or -1
    seat_node: np.ndarray  # of each other row of x
    seat_fraction: np.ndarray
    cards: np.ndarray  # (n, LANES): the block of each row of y, shuffled in place
    y_totals: np.ndarray  # of each node
    x_means: np.ndarray  # of each cell's scores
    y_means: np.ndarray
    state: np.ndarray  # of the random stream
    picks: np.ndarray
    corners: np.ndarray
    table: np.ndarray
    columns: np.ndarray
    q: np.ndarray  # (functions * functions, LANES): the result of the last deal


@kernel
def aligned_rows(n_rows: int) -> np.ndarray:
    """Return (n_rows, LANES) zeros in which no row straddles two cache lines."""
    flat = np.zeros((n_rows + 1) * LANES)
    start = (LANES - np.int64(flat.ctypes.data) // 8 % LANES) % LANES
    return flat[start : start + n_rows * LANES].reshape(n_rows, LANES)


@kernel
def rows_dealt(counts: np.ndarray) -> int:
    """Count the rows that a replicate must deal, when x has these tie blocks."""
    n, largest = counts.sum(), counts.max()
    return n - largest if 4 * largest >= n else n


@kernel
def new_deck(
    x: Axis, y: Axis, heights: np.ndarray, mixing: np.ndarray, weights: np.ndarray, key: np.uint64
) -> Deck:
    """Lay out the rows, with the random stream started from `key`."""
    n, k, n_seats = x.counts.sum(), heights.size, rows_dealt(x.counts)
    skipped, seat = -1, 0
    seat_node, seat_fraction = np.empty(n_seats, np.int32), np.empty(n_seats)
    for block in range(x.counts.size):
        if skipped < 0 and x.counts[block] == n - n_seats:
            skipped = block
            continue
        for _ in range(x.counts[block]):
            seat_node[seat], seat_fraction[seat] = x.node[block], x.fraction[block]
            seat += 1
    cards, card = np.empty((n, LANES), np.uint32), 0
    for block in range(y.counts.size):
        for _ in range(y.counts[block]):
            for lane in range(LANES):
                cards[card, lane] = block
            card += 1
    x_means = _totals_and_means(x, heights)[1]
    y_totals, y_means = _totals_and_means(y, heights)
    has_wide_columns = np.zeros(len(weights), np.bool_)
    for row in range(len(weights)):
        for column in range(k, len(weights)):
            has_wide_columns[row] |= weights[row, column] > 0
    state, picks = np.empty(1, np.uint64), np.empty(_SEATS_PER_DRAW * LANES, np.uint32)
    state[0] = key
    return Deck(
        x, y, heights, mixing, has_wide_columns, skipped, seat_node, seat_fraction, cards,
        y_totals, x_means, y_means, state, picks, aligned_rows(4 * y.n_nodes),
        aligned_rows(x.n_nodes * y.n_nodes), aligned_rows(k), aligned_rows(weights.size),
    )  # fmt: skip


@kernel
def _totals_and_means(axis: Axis, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals, n = np.zeros(axis.n_nodes), axis.counts.sum()
    for block in range(axis.counts.size):
        totals[axis.node[block]] += axis.counts[block] * axis.fraction[block]
        totals[axis.node[block] + 1] += axis.counts[block] * (1 - axis.fraction[block])
    means, running = totals.copy(), 0.0
    for i in range(axis.source.size):
        means[axis.target[i]] += axis.share[i] * totals[axis.source[i]]
    for s in range(heights.size):
        running += means[s]
        means[s] = running * heights[s] / n
    return totals, means


@kernel
def next_state(state: np.uint64) -> np.uint64:
    """Advance the SplitMix64 generator (Steele, Lea and Flood 2014)."""
    return np.uint64(state + np.uint64(0x9E3779B97F4A7C15))


@kernel
def random_word(state: np.uint64) -> np.uint64:
    """Return the 64 random bits of one SplitMix64 state."""
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _draw(picks: np.ndarray, state: np.uint64, first: int, n_seats: int, n: int) -> np.uint64:
    """For each lane of these seats, pick a place in `cards` from that seat on. Return the state.

    A pick takes 32 bits, so no row's chance is off by more than a share of n / 2**32.
    """
    half, low_half = np.uint64(32), np.uint64(0xFFFFFFFF)
    for i in range(n_seats * LANES // 2):
        state = next_state(state)
        word, seat = random_word(state), np.uint64(first + i // (LANES // 2))
        left = (np.uint64(n) - seat) & low_half
        picks[np.uint64(2 * i)] = seat + (((word >> half) * left) >> half)
        picks[np.uint64(2 * i + 1)] = seat + (((word & low_half) * left) >> half)
    return state


@kernel
def deal(deck: Deck) -> None:
    """Fill ``deck.q`` with the regions' values under LANES independent random pairings.

    Each lane is a Fisher-Yates shuffle. The pairs of one node of x gather in `corners`, and then
    move into two rows of the table of nodes.
    """
    y_node, y_fraction, width = deck.y.node, deck.y.fraction, deck.y.n_nodes
    seat_node, seat_fraction, n_seats = deck.seat_node, deck.seat_fraction, deck.seat_node.size
    cards, picks, corners, table = deck.cards.reshape(-1), deck.picks, deck.corners, deck.table
    lanes = np.uint64(LANES)  # unsigned indices spare numba's check for negative ones
    for first in range(0, n_seats, _SEATS_PER_DRAW):
        count = min(_SEATS_PER_DRAW, n_seats - first)
        deck.state[0] = _draw(picks, deck.state[0], first, count, len(deck.cards))
        for i in range(count):
            seat = np.uint64(first + i)
            fraction, node = seat_fraction[seat], seat_node[seat]
            for each in range(LANES):
                lane = np.uint64(each)
                here = seat * lanes + lane
                there = np.uint64(picks[np.uint64(i) * lanes + lane]) * lanes + lane
                card = cards[there]
                cards[there] = cards[here]
                cards[here] = card
                slot = np.uint64(np.uint32(y_node[card])) * lanes + lane
                add_corners(corners, slot, fraction, y_fraction[card])
            if first + i + 1 == n_seats or seat_node[seat + np.uint64(1)] != node:
                to_this = to_next = splat(0.0)
                for at in range(node * width, (node + 1) * width):
                    both, only_x, only_y, neither = take_corners(corners, at - node * width)
                    store(table, at, load(table, at) + both + to_this)
                    store(table, at + width, load(table, at + width) + only_y + to_next)
                    to_this, to_next = only_x, neither
    _finish(deck)


@kernel
def _finish(deck: Deck) -> None:
    """Turn the table of nodes into ``deck.q``, as `cell_means` does, and clear it."""
    x, y, table, q, heights = deck.x, deck.y, deck.table, deck.q, deck.heights
    columns, x_means, y_means = deck.columns, deck.x_means, deck.y_means
    k, width, n = heights.size, y.n_nodes, len(deck.cards)
    m = k + len(deck.mixing)
    if deck.skipped >= 0:
        row, a = x.node[deck.skipped] * width, x.fraction[deck.skipped]
        for t in range(width):
            rest = splat(deck.y_totals[t])
            for s in range(x.n_nodes):
                rest = rest - load(table, s * width + t)
            store(table, row + t, load(table, row + t) + splat(a) * rest)
            store(table, row + width + t, load(table, row + width + t) + splat(1 - a) * rest)
    for i in range(x.source.size):
        source, target, share = x.source[i] * width, x.target[i] * width, splat(x.share[i])
        for t in range(width):
            store(table, target + t, load(table, target + t) + share * load(table, source + t))
    for t in range(k):
        store(columns, t, splat(0.0))
    for s in range(k):
        row, x_mean, height = s * width, splat(x_means[s]), splat(heights[s] / n)
        for i in range(y.source.size):
            moved = splat(y.share[i]) * load(table, row + y.source[i])
            store(table, row + y.target[i], load(table, row + y.target[i]) + moved)
        running = splat(0.0)
        for t in range(k):
            running = running + load(table, row + t)
            total = load(columns, t) + running
            store(columns, t, total)
            mean_product = total * height * splat(heights[t])
            store(q, s * m + t, mean_product - x_mean * splat(y_means[t]))
    for at in range(len(table)):
        store(table, at, splat(0.0))

    for extra in range(m - k):
        for t in range(k):
            store(q, (k + extra) * m + t, splat(0.0))
        for s in range(k):
            if deck.mixing[extra, s] != 0:
                share = splat(deck.mixing[extra, s])
                for t in range(k):
                    at = (k + extra) * m + t
                    store(q, at, load(q, at) + share * load(q, s * m + t))
    for s in range(m):
        for extra in range(m - k if deck.has_wide_columns[s] else 0):
            total = splat(0.0)
            for t in range(k):
                total = total + splat(deck.mixing[extra, t]) * load(q, s * m + t)
            store(q, s * m + k + extra, total)
