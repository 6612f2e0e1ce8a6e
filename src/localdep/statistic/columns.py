"""Many ranked columns in one array, and what two of them have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel


class Columns(NamedTuple):
    """Ranked columns of any lengths, end to end."""

    codes: np.ndarray  # int32 ranks from 0 within each column, equal for tied rows; -1 is missing
    start: np.ndarray
    n_levels: np.ndarray
    nominal: Sequence[int] = ()  # the columns whose codes number unordered classes

    def codes_of(self, column: int) -> np.ndarray:
        """Return the codes of one column."""
        return self.codes[self.start[column] : self.start[column + 1]]

    def standard_ranks(self, chosen: np.ndarray, example: int) -> np.ndarray:
        """Return the ranks of complete columns as long as `example`, scaled to unit vectors."""
        n = self.codes_of(example).size
        codes = self.codes[self.start[chosen, None] + np.arange(n)].astype(np.float32)
        codes -= codes.sum(axis=1, keepdims=True) / max(n, 1)
        return codes / np.linalg.norm(codes, axis=1, keepdims=True)

    def n_complete(self, pairs: np.ndarray) -> np.ndarray:
        """Count the rows in which both columns of each pair are present."""
        n = np.empty(len(pairs), np.int64)
        _count_complete(self.codes, self.start, np.ascontiguousarray(pairs, np.int64), n)
        return n

    def alike(self, own: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Group the columns `own` of some pairs, of `n` complete rows, by their tie blocks.

        A column keeps its blocks in every pair that drops none of its rows, and all untied columns
        of one length have the same blocks. Return an example of each group, and each pair's group.
        """
        used, inverse = np.unique(own, return_inverse=True)
        itself = np.column_stack([used, used])
        present, keys = self.n_complete(itself), used.copy()
        may_be_untied = (self.n_levels[used] == present) & (present > 0)
        untied = np.flatnonzero(may_be_untied & ~np.isin(used, self.nominal))
        if untied.size > 2:  # a single pair would spend more on this count than it saves
            counts, start = self.tie_blocks(itself[untied])
            untied = untied[np.minimum.reduceat(counts, start[:-1]) == 1]
            keys[untied] = self.n_levels.size + present[untied]
        keys = np.where(present[inverse] == n, keys[inverse], -1 - np.arange(n.size))
        _, examples, group = np.unique(keys, return_index=True, return_inverse=True)
        return examples, group

    def tie_blocks(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Count each level of each pair's first column, on the pair's complete rows.

        Return the counts end to end, and where those of each pair start.
        """
        start = np.append(0, np.cumsum(self.n_levels[pairs[:, 0]]))
        counts = np.zeros(start[-1], np.int64)
        _count_levels(self.codes, self.start, np.ascontiguousarray(pairs, np.int64), start, counts)
        return counts, start

    def n_classes(self, pairs: np.ndarray) -> np.ndarray:
        """Count the classes of both sides on each pair's complete rows; 0 for an ordered side."""
        found = np.zeros(pairs.shape, np.int64)
        for side, own in enumerate((pairs, pairs[:, ::-1])):
            rows = np.flatnonzero(np.isin(own[:, 0], self.nominal) & (self.n_levels[own[:, 0]] > 2))
            if rows.size:
                counts, start = self.tie_blocks(own[rows])
                found[rows, side] = np.add.reduceat(counts > 0, start[:-1], dtype=np.int64)
        return found * (found > 2)


def pack_columns(blocks: Sequence[np.ndarray], nominal: Sequence[int] = ()) -> Columns:
    """Join (columns, rows) blocks of codes. `nominal` counts the columns of all blocks."""
    lengths = [np.full(len(block), block.shape[1]) for block in blocks]
    start = np.cumsum(np.concatenate([[0], *lengths]), dtype=np.int64)
    codes = np.concatenate([block.ravel() for block in blocks], dtype=np.int32)
    highest = np.concatenate([block.max(axis=1, initial=-1) for block in blocks], dtype=np.int64)
    return Columns(codes, start, highest + 1, nominal)


def rerank(codes: np.ndarray) -> np.ndarray:
    """Renumber (columns, rows) codes that skip values, as those of a subset of the rows do."""
    order = np.argsort(codes, axis=1)
    rises = np.diff(np.take_along_axis(codes, order, axis=1), axis=1, prepend=-1) > 0
    dense = np.empty_like(codes)
    np.put_along_axis(dense, order, np.cumsum(rises, axis=1) - 1, axis=1)
    return dense


@kernel
def _count_complete(codes: np.ndarray, start: np.ndarray, pairs: np.ndarray, n: np.ndarray) -> None:
    for pair in range(n.size):
        x, y, count = start[pairs[pair, 0]], start[pairs[pair, 1]], 0
        for row in range(start[pairs[pair, 0] + 1] - x):
            count += (codes[np.uint64(x + row)] | codes[np.uint64(y + row)]) >= 0
        n[pair] = count


@kernel
def _count_levels(
    codes: np.ndarray, start: np.ndarray, pairs: np.ndarray, first: np.ndarray, counts: np.ndarray
) -> None:
    for pair in range(pairs.shape[0]):
        x, y, offset = start[pairs[pair, 0]], start[pairs[pair, 1]], first[pair]
        for row in range(start[pairs[pair, 0] + 1] - x):
            code = codes[np.uint64(x + row)]  # unsigned indices spare numba's check for negatives
            if (code | codes[np.uint64(y + row)]) >= 0:
                counts[np.uint64(offset + code)] += 1
