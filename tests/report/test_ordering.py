"""Related columns side by side."""

import numpy as np
import pytest

from localdep.report.ordering import related_order


@pytest.mark.parametrize("size", [12, 400])
def test_each_module_is_one_run_and_unrelated_columns_come_last(size):
    rng = np.random.default_rng(size)
    module = rng.permutation(size) % 4
    matrix = np.where(module == module[:, None], rng.uniform(0.4, 0.9, (size, size)), np.nan)
    matrix[module == 3] = np.nan
    order = related_order(np.triu(-matrix))
    assert sorted(order) == list(range(size))
    assert np.count_nonzero(np.diff(module[order])) == 3
    assert order[-size // 4 :].tolist() == np.flatnonzero(module == 3).tolist()


@pytest.mark.parametrize("size", [0, 1, 3])
def test_columns_without_relations_keep_their_order(size):
    assert related_order(np.full((size, size), np.nan)).tolist() == list(range(size))
