"""The kernel that turns random pairings of two variables into tables of q, eight at a time."""

from typing import NamedTuple

import numpy as np

from localdep.null.lanes import LANES, load, splat, store
from localdep.statistic.compiled import kernel
from localdep.statistic.scores import Axis


class Deck(NamedTuple):
    """What one worker needs to deal y's rows to x's, with its scratch space."""

    x: Axis
    y: Axis
    heights: np.ndarray
    mixing: np.ndarray
    has_wide_columns: np.ndarray  # rows of q whose entries past the k cells are wanted
    skipped: int  # a large tie block of x that takes whatever is left over, or -1
    seat_row: np.ndarray  # for each other row of x, where its node's row starts in `table`
    seat_fraction: np.ndarray
    cards: np.ndarray  # the block of each row of y, shuffled in place
    y_totals: np.ndarray
    state: np.ndarray  # of the random stream
    table: np.ndarray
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
    skipped = np.argmax(x.counts) if n_seats < n else -1
    seat_row, seat_fraction = np.empty(n_seats, np.uint32), np.empty(n_seats)
    seat = 0
    for block in range(x.counts.size):
        for _ in range(0 if block == skipped else x.counts[block]):
            seat_row[seat], seat_fraction[seat] = x.node[block] * y.n_nodes, x.fraction[block]
            seat += 1
    cards, y_totals = np.empty(n, np.uint32), np.zeros(y.n_nodes)
    card = 0
    for block in range(y.counts.size):
        y_totals[y.node[block]] += y.counts[block] * y.fraction[block]
        y_totals[y.node[block] + 1] += y.counts[block] * (1 - y.fraction[block])
        for _ in range(y.counts[block]):
            cards[card] = block
            card += 1
    has_wide_columns = np.zeros(len(weights), np.bool_)
    for row in range(len(weights)):
        for column in range(k, len(weights)):
            has_wide_columns[row] |= weights[row, column] > 0
    state = np.full(1, key, np.uint64)
    table, q = aligned_rows(x.n_nodes * y.n_nodes), aligned_rows(weights.size)
    return Deck(
        x, y, heights, mixing, has_wide_columns, skipped,
        seat_row, seat_fraction, cards, y_totals, state, table, q,
    )  # fmt: skip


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
def deal(deck: Deck) -> None:
    """Fill ``deck.q`` with the regions' values under LANES independent random pairings."""
    for lane in range(LANES):
        deal_lane(deck, lane)
    finish_tables(deck)


@kernel
def deal_lane(deck: Deck, lane: int) -> None:
    """Shuffle (Fisher-Yates) and add each pair to one lane of the table of nodes."""
    cards, y_node, y_fraction = deck.cards, deck.y.node, deck.y.fraction
    seat_row, seat_fraction = deck.seat_row, deck.seat_fraction
    table = deck.table.reshape(-1)
    # Unsigned indices spare numba's check for negative ones.
    n, width, own = np.uint64(cards.size), np.uint64(LANES), np.uint64(lane)
    below = np.uint64(deck.y.n_nodes) * width
    state, word, half = deck.state[0], np.uint64(0), np.uint64(32)
    for i in range(seat_row.size):
        seat = np.uint64(i)
        if i & 1:
            word = word << half
        else:
            state = next_state(state)
            word = random_word(state)
        # 32 bits an index: no row's chance is off by more than a share of n / 2**32.
        pick = seat + (((word >> half) * (n - seat)) >> half)
        card = cards[pick]
        cards[pick] = cards[seat]
        cards[seat] = card
        a, b = seat_fraction[seat], y_fraction[card]
        at = (np.uint64(seat_row[seat]) + np.uint64(np.uint32(y_node[card]))) * width + own
        both = a * b
        table[at] += both
        table[at + width] += a - both
        table[at + below] += b - both
        table[at + below + width] += (1 - a) - (b - both)
    deck.state[0] = state


@kernel
def finish_tables(deck: Deck) -> None:
    """Turn the table of nodes into ``deck.q``, as `cell_means` does, and clear it."""
    x, y, table, q, heights = deck.x, deck.y, deck.table, deck.q, deck.heights
    k, width, n = heights.size, y.n_nodes, deck.cards.size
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
    for s in range(k + 1):
        row = s * width
        for i in range(y.source.size):
            moved = splat(y.share[i]) * load(table, row + y.source[i])
            store(table, row + y.target[i], load(table, row + y.target[i]) + moved)
        running = splat(0.0)
        for t in range(k + 1):
            running = running + load(table, row + t)
            store(table, row + t, running + load(table, row - width + t) if s else running)
    for s in range(k):
        x_mean, height = splat(table[s * width + k, 0] / n), splat(heights[s] / n)
        for t in range(k):
            centred = load(table, s * width + t) - x_mean * load(table, k * width + t)
            store(q, s * m + t, centred * height * splat(heights[t]))
    table[:] = 0.0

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
