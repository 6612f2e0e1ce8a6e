"""The cell scores of one variable, in the form that makes a k × k table cost O(n + k²).

Read across the cells, a rank's scores are 0, ..., 0, a fraction, 1, ..., 1 (times each cell's
height). They are therefore a mixture of two neighbouring *nodes*, where node j is the vector that
is 1 from cell j on. A table of node pairs takes four additions a row, and running sums turn it into
the table of cells.

A tie block gets the mean scores of its ranks. Inside one cell that is again such a mixture. A block
that crosses a boundary gets a node of its own, after the k+1 plain ones, and a short list of
*transfers* says how that node is shared out among the plain ones.
"""

from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel


class Axis(NamedTuple):
    """One variable's tie blocks, ascending, as mixtures of nodes."""

    counts: np.ndarray  # rows in each block
    node: np.ndarray  # the block has `fraction` on this node and the rest on the next
    fraction: np.ndarray
    n_nodes: int
    source: np.ndarray  # transfer i adds share[i] of node source[i] to plain node target[i]
    target: np.ndarray
    share: np.ndarray


@kernel
def place_blocks(counts: np.ndarray, cell: np.ndarray, fraction: np.ndarray, k: int) -> Axis:
    """Average the tie-free ramps (`cell`, `fraction`) over blocks of `counts` ranks."""
    node = np.empty(counts.size, np.int32)
    block_fraction = np.empty(counts.size)
    source = np.empty(3 * k, np.int32)
    target = np.empty(3 * k, np.int32)
    share = np.zeros(3 * k)
    next_node, n_transfers, start = k + 1, 0, 0
    for block in range(counts.size):
        stop = start + counts[block]
        first, last = cell[start], cell[stop - 1]
        if first == last:
            total = 0.0
            for rank in range(start, stop):
                total += fraction[rank]
            node[block], block_fraction[block] = first, total / counts[block]
        else:
            for rank in range(start, stop):
                slot = n_transfers + cell[rank] - first
                share[slot] += fraction[rank]
                share[slot + 1] += 1 - fraction[rank]
            for plain in range(first, last + 2):
                source[n_transfers], target[n_transfers] = next_node, plain
                share[n_transfers] /= counts[block]
                n_transfers += 1
            node[block], block_fraction[block] = next_node, 1.0
            next_node += 1
        start = stop
    # A block's own node has a neighbour too, which receives nothing.
    n_nodes = next_node + 1 if n_transfers else next_node
    used = slice(0, n_transfers)
    return Axis(counts, node, block_fraction, n_nodes, source[used], target[used], share[used])


@kernel
def score_profile(
    axis: Axis, heights: np.ndarray, mixing: np.ndarray, resolution: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return group sizes, and the (groups, functions) matrix of scores, of one variable.

    The functions are the k cell scores followed by the rows of `mixing` applied to them.
    Neighbouring blocks of one cell are merged up to 1/`resolution` of the rows, which keeps the
    means exact and bounds the cost; a sample smaller than twice `resolution` is not touched.
    """
    k, largest = heights.size, axis.counts.sum() // resolution
    capacity = min(axis.counts.size, 4 * resolution + 2 * k + 2)
    sizes, totals = np.zeros(capacity), np.zeros(capacity)
    nodes = np.empty(capacity, np.int32)
    group = -1
    for block in range(axis.counts.size):
        count, node = axis.counts[block], axis.node[block]
        if group < 0 or node != nodes[group] or sizes[group] + count > largest:
            group += 1
            nodes[group] = node
        sizes[group] += count
        totals[group] += count * axis.fraction[block]
    n_groups = group + 1

    at_nodes = np.zeros((axis.n_nodes, k + len(mixing)))
    for node in range(k):
        for s in range(node, k):
            at_nodes[node, s] = heights[s]
    for extra in range(len(mixing)):
        running = 0.0
        for node in range(k - 1, -1, -1):
            running += mixing[extra, node] * heights[node]
            at_nodes[node, k + extra] = running
    for i in range(axis.source.size):
        own, plain = at_nodes[axis.source[i]], at_nodes[axis.target[i]]
        for function in range(own.size):
            own[function] += axis.share[i] * plain[function]

    scores = np.empty((n_groups, at_nodes.shape[1]))
    for group in range(n_groups):
        mix = totals[group] / sizes[group]
        this, following, out = at_nodes[nodes[group]], at_nodes[nodes[group] + 1], scores[group]
        for function in range(out.size):
            out[function] = following[function] + mix * (this[function] - following[function])
    return sizes[:n_groups], scores
