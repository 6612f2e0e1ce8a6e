"""Every kernel gives the same answer as plain Python, which is also how coverage sees its lines."""

import pkgutil
from importlib import import_module

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import localdep
from localdep import local_test, test_pairs
from localdep.calibration import clear_cache
from localdep.inference import bootstrap
from localdep.inference.scan import count_log_pvalues
from localdep.null import Settings
from localdep.null.free import FreePermutation
from localdep.runtime import compiling
from localdep.statistic import make_partition, pack_columns


def small_table():
    z, a, b, c = np.random.default_rng(0).normal(size=(4, 64))
    columns = {"x": z + a, "y": ((z + a) ** 2 + b).round(), "flag": b > 0, "late": c + z > 0}
    return pd.DataFrame(columns | {"z": z, "w": c, "zeros": np.maximum(a, 0)})


def numbers_of(formula, **options):
    fit = local_test(formula, small_table(), grid=4, **options)
    return [fit.statistic_, fit.pvalue_, fit.strength_, *fit.q_.flat, *fit.upper_surface_.flat]


def screen():
    table = small_table()[["x", "y", "flag", "late", "zeros"]]
    table = test_pairs(table.assign(x=table["x"].shift()), correction=None)
    return table.select_dtypes("number").to_numpy(float).ravel()


def resamples():
    codes = np.unique(small_table()[["x", "y"]], return_inverse=True)[1].reshape(-1, 2).T
    rows = bootstrap.Rows(*codes, make_partition(64, 4))
    return next(bootstrap.resampled_q(rows, np.random.default_rng(0), 2))


def boxes_and_grids():
    x, y = (np.unique(small_table()[name], return_inverse=True)[1] for name in "xy")
    return count_log_pvalues(pack_columns([np.array([x, y, y > 2])]), np.array([[0, 1], [0, 2]]))


def quick_bound():
    codes = np.array([np.unique(own, return_inverse=True)[1] for _, own in small_table().items()])
    pairs = np.column_stack(np.triu_indices(len(codes), 1))
    return FreePermutation().may_pass(pack_columns([codes]), pairs, 1e-3, Settings.checked())


WORK = {
    "wide screen": quick_bound,
    "scan": boxes_and_grids,
    "band": resamples,
    "simulation": lambda: numbers_of("y ~ x", n_resamples=40),
    "simulation, multiscale": lambda: numbers_of("y ~ zeros", n_resamples=16, method="multiscale"),
    "closed form, multiscale": lambda: numbers_of("y ~ zeros", n_resamples=0, method="multiscale"),
    "screen": screen,
    "covariates": lambda: numbers_of("y ~ x + given(z, w)", n_resamples=19),
    "strata": lambda: numbers_of("y ~ x + given(late)", n_resamples=0),
    "series": lambda: numbers_of("y ~ x", serial=True),
}


def answers():
    clear_cache()
    return {name: work() for name, work in WORK.items()}


def all_kernels():
    modules = (m.name for m in pkgutil.walk_packages(localdep.__path__, "localdep."))
    members = (vars(import_module(name)).values() for name in modules if "__main__" not in name)
    return {each.py_func for own in members for each in own if isinstance(each, compiling._Kernel)}


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_every_kernel_runs_as_python_and_gives_the_compiled_answer(monkeypatch):
    compiled, seen = answers(), set()

    def interpret(kernel, *args):
        seen.add(kernel.py_func)
        with np.errstate(all="ignore"):
            return kernel.py_func(*args)

    monkeypatch.setattr(compiling._Kernel, "__call__", interpret)
    for name, found in answers().items():
        assert_allclose(found, compiled[name], atol=1e-6, err_msg=name)
    assert {kernel.__name__ for kernel in all_kernels() - seen} == set()


def test_the_small_runs_give_valid_pvalues_with_or_without_the_jit():
    found = answers()
    fits = WORK.keys() - {"screen", "wide screen", "band", "scan"}
    assert all(0 < found[name][1] <= 1 for name in fits)
    assert found["simulation"][1] < 0.05
