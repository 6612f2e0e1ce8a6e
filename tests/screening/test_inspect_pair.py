"""`inspect_pair` gives the very test that a row of a screen reports."""

import pickle

import numpy as np
import pytest
import real_tables
from numpy.testing import assert_array_equal

from localdep import calibrate, inspect_pair, local_test, test_pairs
from localdep.calibration import clear_cache
from localdep.screening import pair_columns

pytestmark = pytest.mark.filterwarnings("ignore::localdep.runtime.errors.InputWarning")

PENGUINS = real_tables.load("penguins").sample(frac=1, random_state=0)
BILLS = "bill_length_mm ~ bill_depth_mm + log(body_mass_g)"


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (BILLS, {}),
        (BILLS, {"given": ["species", "sex"]}),
        (BILLS + " + given(I(flipper_length_mm / 2))", {"method": "multiscale"}),
        (BILLS + " | species", {"given": "sex", "alpha": 0.2}),
        ("bill_length_mm ~ lag(bill_depth_mm)", {"by": "island", "serial": True}),
        (BILLS, {"n_resamples": 199, "random_state": None, "grid": 6}),
        ("~ species + year + bill_depth_mm + sex", {"nominal": "year", "method": "scan"}),
        (None, {"limit": 3, "sort_by": "departure"}),
    ],
)
def test_the_fit_has_the_pvalue_strength_and_form_of_its_row(formula, options):
    table = test_pairs(PENGUINS, formula, correction=None, **options)
    for label, row in table[::-1].iterrows():
        test = inspect_pair(table[::-1], PENGUINS, label)
        assert (test.result_.x.name, test.result_.y.name) == (row["x"], row["y"])
        assert test.pvalue_ == pytest.approx(row["pvalue"], rel=1e-9)
        assert test.strength_ == pytest.approx(row["strength"], abs=1e-12)
        assert (test.n_samples_, test.reject_, test.form_) == (row["n"], row["reject"], row["form"])


def test_the_fit_computes_its_terms_on_new_rows_and_can_be_pickled():
    table = test_pairs(PENGUINS, "bill_length_mm ~ log(body_mass_g)")
    test, alone = (
        inspect_pair(table, PENGUINS),
        local_test(table.attrs["formula"], PENGUINS, n_resamples=0),
    )
    assert_array_equal(pickle.loads(pickle.dumps(test)).predict(PENGUINS), alone.predict(PENGUINS))


def test_a_supplied_calibration_is_used_again_or_its_loss_is_named():
    values = np.random.default_rng(0).normal(size=(80, 3))
    table = test_pairs(values, calibration=calibrate(80, n_resamples=99))
    assert inspect_pair(table, values).pvalue_ == table["pvalue"][0]
    clear_cache()
    with pytest.raises(ValueError, match="supplied calibration"):
        inspect_pair(table, values)


def test_the_bare_columns_of_an_adjusted_screen_come_with_a_warning():
    table = test_pairs(PENGUINS, BILLS, given="species")
    with pytest.warns(UserWarning, match="adjusted for species.*inspect_pair"):
        pair_columns(table, PENGUINS)


def test_other_data_an_unknown_row_and_a_bare_table_are_refused():
    table = test_pairs(PENGUINS, BILLS)
    with pytest.raises(ValueError, match="Pass the data that were screened"):
        inspect_pair(table, PENGUINS.head(200))
    with pytest.raises(ValueError, match=r"no row labelled 0.*table.index\[0\]"):
        inspect_pair(table[1:], PENGUINS)
    with pytest.raises(TypeError, match=r"inspect_pair\(test_pairs"):
        inspect_pair(PENGUINS, table)
