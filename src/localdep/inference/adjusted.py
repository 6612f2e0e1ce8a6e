"""What a pair shows beyond its covariates and its memory, and what may make that doubtful."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.inference.effects import Effects, effect_sizes
from localdep.inference.forms import DECREASING, HUMP, INCREASING, OTHER, SPREAD, U_SHAPE
from localdep.inference.quadrants import split_in_cell
from localdep.null.adjusted import Adjusted, PairNull
from localdep.null.covariates import MOST_CONTINUOUS
from localdep.statistic import Partition, pack_columns

CHANCE_LEVEL = 0.05  # the strength is less what chance adds in all but this share of samples
_QUANTILES = 1_024  # to which a rank within a stratum is rounded
_CONTRARY = 2.5  # a z of the other sign that keeps a dependence from being called monotone


class Evidence(NamedTuple):
    """What an adjusted test saw of one pair. The matrices are (x cells, y cells)."""

    codes: tuple[np.ndarray, np.ndarray]  # of the complete rows; they may skip values
    is_ordered: tuple[bool, bool]
    partition: Partition
    adjusted: Adjusted
    q: np.ndarray
    z: np.ndarray
    std: np.ndarray  # of q under the null
    critical: float  # the z at CHANCE_LEVEL

    def cells(self, regions: np.ndarray) -> np.ndarray:
        """Keep the cells of a matrix over all regions."""
        return regions[: self.q.shape[0], : self.q.shape[1]]

    @property
    def inflation(self) -> float:
        """The largest factor by which the memory of two series multiplies a cell's variance."""
        ratios = self.cells(self.std) / np.maximum(self.cells(self.adjusted.spread), 1e-12)
        return max(float(ratios.max()) ** 2 * (self.partition.n - 1), 1.0)


def adjusted_effects(pairs: Sequence[Evidence]) -> Effects:
    """How strong is each pair's dependence beyond its null, and what is its form?

    All pairs are adjusted alike. Two series are measured as any pair is, with a wider allowance for
    chance. Given covariates, there is no departure and the form is a sign; where both signs stand
    out, the ranks within the strata may name a bend or a spread.
    """
    if not pairs[0].adjusted.given:
        is_ordered = np.ravel([pair.is_ordered for pair in pairs])
        # No gap counts where the test itself, which knows each cell's law, sees only chance.
        inflation = [p.inflation if np.abs(p.z).max() > p.critical else 1e12 for p in pairs]
        blocks = [np.array(pair.codes) for pair in pairs]
        columns = pack_columns(blocks, np.flatnonzero(~is_ordered).tolist())
        return effect_sizes(columns, _in_turn(blocks), np.array(inflation))

    found, turning, blocks = Effects.missing(len(pairs)), [], []
    for i, pair in enumerate(pairs):
        found.strength[i], found.x_code[i], found.y_code[i], found.form[i] = _strongest(pair)
        if found.form[i] == OTHER and found.strength[i] > 0 and all(pair.is_ordered):
            ranks = _ranks_within(pair)
            if ranks.size and np.ptp(ranks, axis=1).all():
                turning.append(i)
                blocks.append(ranks)
    if turning:
        within = effect_sizes(pack_columns(blocks), _in_turn(blocks))
        is_turn = np.isin(within.form, (U_SHAPE, HUMP, SPREAD))
        found.form[turning] = np.where(is_turn, within.form, OTHER)
        found.subject[turning], found.direction[turning] = within.subject, within.direction
    return found._replace(strongest_x=found.x_code, strongest_y=found.y_code)


def _in_turn(blocks: list[np.ndarray]) -> np.ndarray:
    return np.arange(2 * len(blocks)).reshape(-1, 2)


def _strongest(pair: Evidence) -> tuple[float, int, int, int]:
    """Find the largest phi within the strata, less what chance could add; its split; its form.

    Of a phi, that share counts by which the z of its cell exceeds the critical one.
    """
    adjusted, size = pair.adjusted, np.abs(pair.z)
    shares = np.maximum(1 - pair.critical / np.maximum(size, 1e-12), 0)
    distance = np.abs(pair.q - pair.cells(adjusted.centre))
    strengths = shares * distance / np.maximum(pair.cells(adjusted.spread), 1e-12)
    # Rounded, so that the last bit cannot choose between cells that ties make equal.
    cell = divmod(int((strengths if shares.any() else size).round(9).argmax()), size.shape[1])
    sign = 1 if pair.z[cell] > 0 else -1
    split = split_in_cell(pair.codes, pair.is_ordered, pair.partition, cell, sign, adjusted.strata)
    is_mixed = (-sign * pair.z).max() > min(_CONTRARY, pair.critical) or not all(pair.is_ordered)
    form = OTHER if is_mixed else INCREASING if sign > 0 else DECREASING
    return abs(split.phi) * shares[cell], split.x_code, split.y_code, form


def _ranks_within(pair: Evidence) -> np.ndarray:
    """Code both variables by each row's middle quantile in its stratum, where that has room."""
    strata, ranks = pair.adjusted.strata, []
    first, size = (np.repeat(values, strata.sizes) for values in (strata.start[:-1], strata.sizes))
    for codes in pair.codes:
        keys = first * (int(codes.max()) + 1) + codes[strata.order]
        order = np.argsort(keys)  # which moves no row out of its stratum
        ends = np.flatnonzero(np.diff(keys[order], append=-1)) + 1
        counts, own = np.diff(ends, prepend=0), np.empty(keys.size, np.int32)
        own[order] = np.rint((np.repeat(ends - counts / 2, counts) - first) * _QUANTILES / size)
        ranks.append(own[size > 2])
    return np.array(ranks)


class Doubts(NamedTuple):
    """Why a pair's level may not hold."""

    too_many: float = 0  # the number of covariates that are matched loosely, if it is too large
    misfit: bool = False  # the covariates act on both variables in a way that the fit misses
    memory: bool = False  # both keep a memory that the covariates do not explain
    trend: bool = False
    period: float = 0.0  # of a season that both have, in rows


def doubts_about(pair: PairNull) -> Doubts:
    """Check the two variables for what this null cannot absorb."""
    x, y, matching = pair.x, pair.y, pair.x.matching
    too_many = len(matching.loose) * (len(matching.loose) > MOST_CONTINUOUS)
    misfit = matching.shared_strata is None and bool(x.fit.misfit and y.fit.misfit)
    if not matching.serial:
        return Doubts(too_many, misfit, x.has_memory and y.has_memory)
    first, second = x.persistence, y.persistence
    shared = [c for c in first.seasons if any(abs(c - other) <= 1 for other in second.seasons)]
    period = matching.n / min(shared) if shared else 0.0  # the others are its harmonics
    return Doubts(too_many, misfit, False, first.trend and second.trend, period)
