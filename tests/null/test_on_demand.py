"""Tails that are computed only where they matter, against tails computed for every region."""

from functools import cache

import closed_form_accuracy as study
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tie_patterns import KINDS, synthetic

from localdep.null.cell_tails import bounds
from localdep.null.cell_tails.on_demand import TailsOnDemand
from localdep.statistic import METHODS

SMOOTH = [("continuous", "continuous", 100), ("rounded", "rounded", 1_000)]
TIED = [
    *((kind, kind, 400) for kind in KINDS),
    ("continuous", "rare flag", 400),
    ("rounded", "60% zeros", 60),
    ("counts", "counts", 100),
    ("five points", "90% zeros", 200),
]
CASES = pytest.mark.parametrize("case", SMOOTH + TIED, ids=str)
# Both read a tail between knots, but not between the same knots.
KNOTS = 0.03
pytestmark = pytest.mark.parametrize("method", METHODS)


class Samples:
    """Tables from no dependence to a strong one, with each region's z from its whole tail."""

    def __init__(self, case, method):
        pattern = synthetic(*case)
        self.model = model = study.null_of(pattern, method)[1]
        strengths = np.linspace(-6, 6, 60) / np.sqrt(len(pattern.x))
        self.values = study.tables_of(pattern, model.regions, strengths)
        self.whole, self.lazy = study.whole_tails(model), TailsOnDemand(model)
        self.z = np.abs(self.whole.z(self.values))
        self.bounds = found = bounds.candidates(model.repeated(60), self.values, bounds.ALL)[0]
        self.own_z = self.z[found.pair, found.s, found.t]
        self.held_z = np.clip(self.own_z, found.low, found.high)


samples = cache(Samples)


@CASES
def test_no_z_lies_below_its_lower_bound(case, method):
    own = samples(case, method)
    assert own.bounds.pair.size >= 60 and own.own_z.max() > 3
    assert (own.own_z >= own.bounds.low - 1e-6).all()


@pytest.mark.parametrize("case", SMOOTH, ids=str)
def test_with_few_ties_no_z_lies_above_its_upper_bound(case, method):
    own = samples(case, method)
    assert (own.own_z <= own.bounds.high + 1e-6).all()


@CASES
def test_the_largest_z_is_that_of_scoring_every_region(case, method):
    own, expected = samples(case, method), np.zeros(60)
    np.maximum.at(expected, own.bounds.pair, own.held_z)
    assert_allclose(own.lazy.largest(own.values), expected, atol=KNOTS)


@CASES
def test_the_flags_are_those_of_scoring_every_region(case, method):
    own, critical = samples(case, method), np.resize([2.5, 3.4, 4.6], 60)
    flags, (pair, s, t, *_) = own.lazy.flags(own.values, critical), own.bounds
    clear = np.abs(own.held_z - critical[pair]) > KNOTS
    expected = np.sign(own.values[pair, s, t]) * (own.held_z > critical[pair])
    assert_array_equal(np.sign(flags[pair, s, t])[clear], expected[clear])
    for row in range(0, 60, 7):  # a flag stands for all the cells that ties make equal
        z = own.lazy.z(own.values[row])
        assert flags[row].sum() == (np.sign(z) * (np.abs(z) > critical[row])).sum()


def test_holding_z_below_its_upper_bound_adds_no_finding_and_loses_hardly_any(method):
    """Beside an empty quadrant of tied columns, a whole tail can pass the upper bound."""
    all_samples = [samples(case, method) for case in TIED]
    whole = np.concatenate([own.whole.largest(own.values) for own in all_samples])
    lazy = np.concatenate([own.lazy.largest(own.values) for own in all_samples])
    assert (lazy <= whole + KNOTS).all() and np.mean(lazy >= whole - KNOTS) > 0.99
    flagged = [(np.sum(own.held_z > 3.5), np.sum(own.own_z > 3.5)) for own in all_samples]
    kept, due = np.sum(flagged, axis=0)
    assert 0.99 * due < kept <= due


@CASES
def test_the_critical_values_are_those_of_the_whole_tails(case, method):
    own = samples(case, method)
    cells = own.model.regions.cells
    for lazy, whole in zip(*(t.critical_values(3.5) for t in (own.lazy, own.whole)), strict=True):
        assert_allclose((lazy - whole)[cells] / own.whole.std[cells], 0, atol=KNOTS)
