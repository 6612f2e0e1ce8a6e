"""Measure the tails of a small tie-free sample, whose atoms a saddlepoint smooths over.

The pilot has its own fixed stream, so the tails depend on nothing but n and the regions.
"""

import numpy as np
from scipy.special import ndtri

from localdep.null.cell_tails.table import TailTable, join, one_map
from localdep.null.permutation import Permutations
from localdep.null.settings import Settings, stream_key
from localdep.runtime.parallel import run_blocks

BELOW_ROWS, MOST_CELLS = 100, 12
_BLOCKS, _BLOCK_SIZE = 16, 16_384
_KEPT_FROM_Z = 2.2
_FEWEST_DRAWS = 100  # rarer values keep their saddlepoint tail
_RISER = 1e-7  # the width of the jump just above an atom


def refine_by_pilot(permutations: Permutations, table: TailTable, settings: Settings) -> TailTable:
    """Replace the part of each tail where critical values fall by its simulated frequencies."""
    knots = table.knots
    floors = knots.invert(_KEPT_FROM_Z) + table.tolerance

    def block(index: int) -> tuple[np.ndarray, np.ndarray]:
        key = stream_key(0, 1, index)  # a longer name than any stream of replicates has
        return permutations.values_beyond(floors, _BLOCK_SIZE, key)

    parts = run_blocks(block, range(_BLOCKS), n_jobs=settings.n_jobs, progress=False, label="")
    maps, found = (np.concatenate(part) for part in zip(*parts, strict=True))
    ends = np.cumsum(np.bincount(maps, minlength=floors.size))
    draws = np.bincount(table.tail[table.tail >= 0]) * _BLOCKS * _BLOCK_SIZE

    refined = []
    for i, beyond in enumerate(np.split(found[np.argsort(maps, kind="stable")], ends[:-1])):
        own = slice(knots.start[i], knots.start[i + 1])
        values, z = knots.values[own], knots.z[own]
        if not knots.discrete[i] and beyond.size > _FEWEST_DRAWS:
            values, z = _splice(values, z, np.sort(beyond), draws[i])
        refined.append(one_map(values, z, knots.discrete[i]))
    return table._replace(knots=join(refined))


def _splice(
    values: np.ndarray, z: np.ndarray, beyond: np.ndarray, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """Take knots every 8% of the tail, each with a second one that shows the mass of its atom."""
    steps = np.arange(np.log(beyond.size / _FEWEST_DRAWS) // 0.08 + 1)
    rungs = beyond[-np.round(beyond.size * np.exp(-0.08 * steps)).astype(int)]
    rungs = rungs[(np.diff(rungs, prepend=0) > 2 * _RISER) & (rungs < values[-1] - 2 * _RISER)]
    if not rungs.size:
        return values, z
    new_values = np.column_stack([rungs, rungs + _RISER]).ravel()
    at_least = beyond.size - np.searchsorted(beyond, new_values - _RISER / 2)
    new_z = np.minimum(-ndtri(at_least / draws), z[-1])
    before = (values < new_values[0] - _RISER) & (z < new_z[0])
    after = (values > new_values[-1] + _RISER) & (z >= new_z[-1])
    return (
        np.concatenate([values[before], new_values, values[after]]),
        np.concatenate([z[before], new_z, z[after]]),
    )
