"""Tails that are computed only where they matter, against tails computed for every region."""

from functools import cache

import closed_form_accuracy as study
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulate import METHODS
from tie_patterns import KINDS, synthetic

from localdep.null.cell_tails import bounds
from localdep.null.cell_tails.on_demand import TailsOnDemand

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


class EveryRegion(TailsOnDemand):
    """Its `z` computes every tail, and is not capped by the search for the largest."""

    def largest(self, values):
        return np.inf


class Samples:
    """Tables from no dependence to a strong one, with the z of every region."""

    def __init__(self, case, method):
        pattern = synthetic(*case)
        self.model = model = study.null_of(pattern, method)[1]
        strengths = np.linspace(-6, 6, 60) / np.sqrt(len(pattern.x))
        self.values = study.tables_of(pattern, model.regions, strengths)
        self.whole, self.lazy = study.whole_tails(model), TailsOnDemand(model)
        self.z = np.array([EveryRegion(model).z(table) for table in self.values])
        self.bounds = found = bounds.candidates(model.repeated(60), self.values, bounds.ALL)[0]
        self.whole_z = np.abs(self.whole.z(self.values))[found.pair, found.s, found.t]


samples = cache(Samples)


@CASES
def test_no_z_lies_below_its_lower_bound(case, method):
    own = samples(case, method)
    assert own.bounds.pair.size >= 60 and own.whole_z.max() > 2.5
    assert (own.whole_z >= own.bounds.low - 1e-6).all()


def test_with_many_ties_a_z_up_to_6_seldom_lies_above_its_upper_bound(method):
    tied = [samples(case, method) for case in TIED]
    excess = np.concatenate([(own.whole_z - own.bounds.high)[own.whole_z <= 6] for own in tied])
    assert np.mean(excess > 1e-6) < 0.001


@pytest.mark.parametrize("case", SMOOTH, ids=str)
def test_with_few_ties_no_z_up_to_6_lies_above_its_upper_bound(case, method):
    own = samples(case, method)
    assert (own.whole_z <= own.bounds.high + 1e-6)[own.whole_z <= 6].all()


@CASES
def test_the_largest_z_is_that_of_scoring_every_region(case, method):
    own = samples(case, method)
    assert_allclose(own.lazy.largest(own.values), np.abs(own.z).max(axis=(1, 2)), atol=1e-9)


@CASES
def test_the_flags_are_those_of_scoring_every_region(case, method):
    own, critical = samples(case, method), np.resize([2.5, 3.4, 4.6], 60)
    flags, (pair, s, t, *_) = own.lazy.flags(own.values, critical), own.bounds
    expected = np.sign(own.z) * (np.abs(own.z) > critical[:, None, None])
    assert_array_equal(np.sign(flags[pair, s, t]), expected[pair, s, t])
    # A flag stands for all the cells that ties make equal.
    assert_array_equal(np.abs(flags).sum(axis=(1, 2)), np.abs(expected).sum(axis=(1, 2)))


def test_the_answers_are_nearly_always_those_of_the_whole_tails(method):
    """They differ beside an empty quadrant, where a whole tail can pass the upper bound."""
    gaps, n_flags, surface_gaps = [], np.zeros(2), []
    for own in (samples(case, method) for case in SMOOTH + TIED):
        gaps += [*(own.lazy.largest(own.values) - own.whole.largest(own.values))]
        n_flags += [np.sum(np.abs(z) > 3.5) for z in (own.z, own.whole.z(own.values))]
        cells = own.model.regions.cells
        whole = np.array(own.whole.critical_values(3.5))[:, *cells]
        surface_gaps += [*((own.lazy.critical_values(3.5) - whole) / own.whole.std[cells]).ravel()]
    assert max(gaps) < KNOTS and np.mean(np.abs(gaps) < KNOTS) > 0.99
    assert n_flags[0] == pytest.approx(n_flags[1], rel=0.01)
    assert np.mean(np.abs(surface_gaps) < KNOTS) > 0.99
