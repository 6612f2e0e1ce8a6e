"""Corrections for many tests."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from localdep.screening.correction import adjust

PVALUES = st.lists(st.floats(1e-6, 1), min_size=1, max_size=12).map(np.array)


@given(PVALUES)
def test_holm_matches_its_definition(pvalues):
    m = pvalues.size
    expected = [
        max(min(1, q * (m - np.sum(pvalues < q))) for q in pvalues[pvalues <= p]) for p in pvalues
    ]
    assert_allclose(adjust(pvalues, "holm"), expected)
