"""The regions and weights of the multiscale test, at any k."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from localdep.statistic import make_partition, make_regions


@pytest.mark.parametrize("k", [*range(1, 34), 50, 51, 99, 1000])
def test_the_design_is_symmetric_and_tests_no_region_twice(k):
    regions = make_regions(make_partition(5 * k + 1, k), "multiscale")
    weights = regions.weights
    functions = [regions.x.spans(index) for index in range(len(weights))]
    assert len(regions.x.wide) <= 6
    assert len(set(functions)) == len(functions)
    assert all(0 <= span.start < span.stop <= k for spans in functions for span in spans)
    assert all(len(spans) == 1 or spans[0].stop <= spans[1].start for spans in functions)

    covered = [frozenset((span.start, span.stop) for span in spans) for spans in functions]
    position = {cells: index for index, cells in enumerate(covered)}
    mirror = [position[frozenset((k - b, k - a) for a, b in cells)] for cells in covered]
    assert_array_equal(weights, weights.T)
    assert_array_equal(weights, weights[mirror])
    assert ((weights == 0) | (weights >= 1)).all()
    assert (weights[1 : k - 1, :k] == 1).all()
    assert weights.any(axis=1).all()


def test_the_weights_at_100_rows_are_the_documented_ones():
    regions = make_regions(make_partition(100), "multiscale")
    low, middle, high, whole, halves, tails = range(11, 17)
    assert [regions.x.spans(third) for third in (low, middle, high)] == [
        ((0, 4, 1),),
        ((4, 7, 1),),
        ((7, 11, 1),),
    ]
    assert regions.x.spans(halves) == ((0, 5, 1), (6, 11, -1))
    assert regions.x.spans(tails) == ((0, 1, 1), (10, 11, -1))
    pairs = [(whole, whole), (tails, tails), (halves, whole), (0, 10), (low, middle), (low, 3)]
    shares = [regions.weights[pair] / 11**1.5 for pair in pairs]
    assert_allclose(shares, [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 0])


def test_changing_one_designs_weights_leaves_the_next_alone():
    make_regions(make_partition(100), "multiscale").weights[:] = 0
    assert make_regions(make_partition(100), "multiscale").weights[5, 5] == 1
