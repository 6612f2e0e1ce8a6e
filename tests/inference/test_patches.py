"""patches(): its counts, its choice of rectangles, and its error rate."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import close_figures  # noqa: F401
from scan_level import fan, line_elsewhere
from simulate import KINDS, dense, standard_error

from localdep import LocalDependenceTest
from localdep.inference.patches import find_patches, pair_tables

pytestmark = pytest.mark.filterwarnings("ignore:In the order given")


def fitted(data, **options):
    return LocalDependenceTest(n_resamples=0, **options).fit(data)


def with_clusters(n, *centres, size=60):
    rng = np.random.default_rng(0)
    clusters = [centre + 0.01 * rng.normal(size=(size, 2)) for centre in centres]
    return rng.permutation(np.concatenate([rng.random((n, 2)), *clusters]))


def holds(patch, x, y):
    return patch.x_low <= x <= patch.x_high and patch.y_low <= y <= patch.y_high


def test_clusters_come_first_and_cast_few_shadows():
    first, second, *shadows = (
        fitted(with_clusters(1_000, (0.3, 0.6), (0.8, 0.2))).patches().itertuples()
    )
    first, second = sorted([first, second], key=lambda patch: patch.x_low)
    assert holds(first, 0.3, 0.6)
    assert holds(second, 0.8, 0.2)
    assert (first.sign, second.sign) == (1, 1)
    assert len(shadows) <= 1


def test_a_hole_is_one_empty_patch():
    points = np.random.default_rng(1).random((1_500, 2))
    (patch,) = fitted(points[np.hypot(*(points - 0.5).T) > 0.15]).patches().itertuples()
    assert patch.sign == -1
    assert holds(patch, 0.5, 0.5)


@pytest.mark.parametrize(
    ("table", "x", "y"),
    [
        ("penguins", "bill_depth_mm", "bill_length_mm"),
        ("penguins", "species", "body_mass_g"),
        ("penguins", "body_mass_g", "sex"),
        ("mpg", "class", "manufacturer"),
        ("diamonds", "cut", "depth"),
    ],
)
def test_patches_count_the_rows_between_their_ends_and_do_not_overlap(table, x, y):
    data = real_tables.load(table)[[x, y]].dropna()
    patches = fitted(data).patches()
    assert 1 <= len(patches) <= 8
    assert patches["pvalue"].is_monotonic_increasing
    assert patches["pvalue"].between(0, 0.05, inclusive="right").all()
    sides = [
        (data[x].between(p.x_low, p.x_high), data[y].between(p.y_low, p.y_high))
        for p in patches.itertuples()
    ]
    for patch, (in_x, in_y) in zip(patches.itertuples(), sides, strict=True):
        assert patch.observed == (in_x & in_y).sum()
        assert patch.expected == pytest.approx(in_x.sum() * in_y.sum() / len(data))
        assert patch.sign == np.sign(patch.observed - patch.expected)
    for one, other in combinations(sides, 2):
        assert not ((one[0] & other[0]).any() and (one[1] & other[1]).any())
    pd.testing.assert_frame_equal(fitted(data.sample(frac=1, random_state=0)).patches(), patches)


def test_a_flag_is_described_by_its_rarer_value():
    rng = np.random.default_rng(2)
    x = rng.random(3_000)
    patches = fitted(pd.DataFrame({"x": x, "ok": rng.random(3_000) > 0.1 * (x > 0.3)})).patches()
    assert patches[["sign", "y_low", "y_high"]].iloc[0].tolist() == [-1, False, False]


def test_noise_gives_an_empty_table_with_the_same_columns_and_types():
    empty, full = (fitted(with_clusters(300, *at)).patches() for at in ([], [(0.5, 0.5)]))
    assert empty.empty
    assert list(full) == "sign x_low x_high y_low y_high observed expected pvalue".split()  # noqa: SIM905
    pd.testing.assert_series_equal(empty.dtypes, full.dtypes)


@pytest.mark.parametrize(
    ("options", "name"), [({"serial": True}, "serial=True"), ({"given": [2]}, "given=")]
)
def test_patches_are_refused_by_name_after_an_adjustment(options, name):
    data = np.random.default_rng(3).normal(size=(200, 3))
    test = fitted(data, columns=(0, 1), **options)
    assert test.result_.patches == []
    for ask in (test.patches, lambda: test.plot("patches")):
        with pytest.raises(ValueError, match=f"Patches cannot be combined with {name}"):
            ask()


def test_the_plot_outlines_exactly_the_rows_of_each_patch():
    points = with_clusters(1_000, (0.3, 0.6), (0.8, 0.2))
    test = fitted(points)
    ax = test.plot("patches").ax_
    outlines = [shape.get_bbox() for shape in ax.patches if shape.get_gid() == "patch"]
    assert [box.count_contains(points) for box in outlines] == test.patches()["observed"].tolist()
    assert [text.get_text() for text in ax.texts[:2]] == ["1", "2"]


def _tied(kind):
    return lambda rng, n: tuple(KINDS[kind](z) for z in rng.normal(size=(2, n)))


@pytest.mark.slow
@pytest.mark.parametrize("draw", [line_elsewhere, fan, *map(_tied, KINDS)])
def test_a_false_sign_is_as_rare_as_alpha(draw):
    rng, samples, false = np.random.default_rng(4), 300, 0
    all_x, all_y = draw(rng, 100_000)
    for _ in range(samples):
        x, y = draw(rng, 300)
        codes, (xs, ys) = (dense(x), dense(y)), map(np.unique, (x, y))
        counts = tuple(map(np.bincount, codes))
        errors = []
        for patch in find_patches(pair_tables(*codes, (True, True)), counts, 0.05):
            in_x = (xs[patch.x_low] <= all_x) & (all_x <= xs[patch.x_high])
            in_y = (ys[patch.y_low] <= all_y) & (all_y <= ys[patch.y_high])
            # In the population the sign must stand clear of its own simulation error.
            errors.append(patch.sign * np.corrcoef(in_x, in_y)[0, 1] < 3 / 100_000**0.5)
        false += any(errors)
    assert false / samples <= 0.05 + 2 * standard_error(0.05, samples)
