"""Each region's map from its value to a local p-value, carried as a normal score z.

The maps are fixed before any replicate is drawn, so the test is exact whatever their accuracy;
accuracy only decides how evenly the regions share the error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from localdep.runtime.compiling import inner, kernel

EVERY_ATOM_UP_TO = 8.5  # beyond this z, a discrete tail keeps only some of its atoms


class Knots(NamedTuple):
    """Increasing piecewise-linear maps from a standardised value to z."""

    start: np.ndarray  # map i has the knots start[i], ..., start[i+1]-1
    values: np.ndarray
    z: np.ndarray
    discrete: np.ndarray  # the knots are the only possible values, so the map is a staircase

    def read(self, maps: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Look each of `values` up in its map; -1 stands for a map that is always 0."""
        out, maps = np.empty(values.size), np.broadcast_to(maps, values.shape).astype(np.int64)
        _read(self, maps.ravel(), values.ravel(), out)
        return out.reshape(values.shape)

    def n_up_to(self, z: np.ndarray | float) -> np.ndarray:
        """Count each map's knots that are at most `z`, which may be one number for each."""
        limits = np.repeat(z, np.diff(self.start)) if np.ndim(z) else z
        return np.add.reduceat(self.z <= limits, self.start[:-1], dtype=np.int64)

    def invert(self, z: np.ndarray | float) -> np.ndarray:
        """For each map, find the largest value whose score is at most `z`."""
        knot = self.start[:-1] + np.maximum(self.n_up_to(z) - 1, 0)
        following = np.minimum(knot + 1, self.start[1:] - 1)
        rise = self.z[following] - self.z[knot]
        slopes = (rise > 0) & ~(self.discrete & (self.z[knot] < EVERY_ATOM_UP_TO))
        share = np.divide(np.maximum(z - self.z[knot], 0), rise, np.zeros(knot.size), where=slopes)
        return self.values[knot] + share * (self.values[following] - self.values[knot])


def join(parts: Sequence[Knots]) -> Knots:
    """Put the maps of all `parts` one after the other."""
    lengths, values, z, discrete = (
        np.concatenate(field)
        for field in zip(*((np.diff(p.start), *p[1:]) for p in parts), strict=True)
    )
    return Knots(np.append(0, np.cumsum(lengths)), values, z, discrete)


def one_map(values: np.ndarray, z: np.ndarray, discrete: bool) -> Knots:
    """Hold a single map."""
    return Knots(np.array([0, values.size]), values, z, np.array([discrete]))


class TailTable(NamedTuple):  # a tuple, because pickles of 0.2.0 build it as one
    """The weighted maps of all regions of one pair."""

    std: np.ndarray  # (x functions, y functions): the unit of each region's value
    tail: np.ndarray  # (x functions, y functions, 2): the map above and below zero; -1 if untested
    knots: Knots
    tolerance: float  # values closer than this differ by rounding only

    def z(self, values: np.ndarray, slack: float = 1.0) -> np.ndarray:
        """Score tables of values, with their signs, each first moved `slack` tolerances inward."""
        sizes = np.abs(values) / np.where(self.std > 0, self.std, np.inf) - slack * self.tolerance
        maps = np.where(values < 0, self.tail[..., 1], self.tail[..., 0])
        return np.copysign(self.knots.read(maps, sizes), values)

    def largest(self, values: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest unsigned z of each table."""
        return np.abs(self.z(values)).max(axis=(1, 2))

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their table's critical one, else 0."""
        z = self.z(values)
        return np.sign(z) * (np.abs(z) > critical[:, None, None])

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each region that does not pass `z`."""
        distance = (self.knots.invert(z) + self.tolerance)[self.tail]
        return -distance[..., 1] * self.std, distance[..., 0] * self.std

    @property
    def centre(self) -> float:
        """The mean of every region's value."""
        return 0.0

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return 2 * (self.knots.z.nbytes + self.std.nbytes)


@inner
def interpolate(
    values: np.ndarray, z: np.ndarray, low: int, stop: int, discrete: bool, value: float
) -> float:
    """Read the z of `value` from the knots low, ..., stop-1."""
    if value <= values[low]:
        return z[low]
    if value >= values[stop - 1]:
        return z[stop - 1]
    length = stop - 1 - low
    while length > 1:  # a search without branches, as they could not be predicted
        half = length >> 1
        low += half * (values[np.uint64(low + half)] < value)
        length -= half
    if discrete and z[low] < EVERY_ATOM_UP_TO:
        return z[low + 1]
    share = (value - values[low]) / (values[low + 1] - values[low])
    return z[low] + share * (z[low + 1] - z[low])


@kernel
def _read(knots: Knots, maps: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    start, values, z, discrete = knots
    for i in range(out.size):
        own, out[i] = maps[i], 0.0
        if own >= 0:
            out[i] = interpolate(values, z, start[own], start[own + 1], discrete[own], wanted[i])


def rounding_tolerance(n: np.ndarray | int) -> np.ndarray:
    """Bound, with room to spare, the rounding error of a standardised value."""
    return 1e-11 * np.maximum(n, 10)


def normal_score(log_tail: np.ndarray) -> np.ndarray:
    """Return the z whose upper tail has this logarithm; tails of a half or more get 0."""
    return -ndtri_exp(np.minimum(log_tail, np.log(0.5))) + 0.0


def weighted(z: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """Return the normal score of a tail probability divided by `weight`."""
    if np.all(weight == 1):
        return z
    return np.where(weight == 1, z, normal_score(log_ndtr(-z) - np.log(weight)))
