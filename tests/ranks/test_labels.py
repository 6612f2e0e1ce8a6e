"""Two labels take the order in which a person would put them, whichever comes first."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localdep.ranks import natural_ranks, rank_column

RISING = (
    "Day 7|Day 14, Low|High, pre|post, 5|10, -10|-5, 0.25|0.5, 0,25|0,5, 500|1,000, T2|T10, "
    "week-2|week-10, 5 mg|10 mg, Before|After, pretest|posttest, pre-op|post-op, small|large, "
    "low dose|high dose, dose_low|dose_high, No|yes, nein|ja, niedrig|hoch, avant|après, "
    "-|+, CD4-|CD4+, <5|5+, <=50K|>50K, <10|10-20, under 18|over 18, under 65|65+, "
    "unexposed|exposed, not cured|cured, placebo|drug, Stage V|Stage IX, Jan|Feb, none|5 mg, "
    "untreated|treated, underweight|overweight, female|male, F|M, apple|Banana, A|A1, cold|dog, "
    "500 mg|1 g, 7 days|2 weeks, Day 10|Week 2, 6 months|1 year, Dec 2019|Jan 2020, 2e-3|1e-2, "
    ".5|1, very low|low, high|very high, strongly disagree|agree, низкий|высокий, 小|大"
)
CONTAINERS = {
    "list": list,
    "category": lambda labels: pd.Series(labels, dtype="category"),
    "arrow dictionary": lambda labels: pa.array(labels).dictionary_encode(),
    "polars Categorical": lambda labels: pl.Series(labels, dtype=pl.Categorical),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_two_labels_rise_naturally_in_any_row_order(make):
    for low, high in (pair.split("|") for pair in RISING.split(", ")):
        assert rank_column(make([low, high, high])).levels.tolist() == [low, high]
        assert rank_column(make([high, low, high])).codes.tolist() == [1, 0, 1]


def test_a_declared_order_outranks_the_natural_one():
    ordered = pd.Categorical(["low", "high"], ["high", "low"], ordered=True)
    listed = pd.Categorical(["no", "yes"], ["yes", "no"])
    assert rank_column(ordered).codes.tolist() == rank_column(listed).codes.tolist() == [1, 0]


@given(st.lists(st.text("0123,.-+<= ano٣"), min_size=2, max_size=2, unique=True))
def test_any_two_labels_have_one_order(labels):
    assert sorted(natural_ranks(labels)) == [0, 1]
    assert natural_ranks(labels).tolist() == natural_ranks(labels[::-1]).tolist()[::-1]
