"""How often the checks on rows speak, on ordinary and on faulty tables, and what they cost."""

from functools import partial

import numpy as np
import pandas as pd
from measure import report, seconds
from scipy.signal import lfilter

from localdep import test_pairs
from localdep.checks import Table, check_rows
from localdep.ranks import rank_column


def notes_on(values):
    frame = pd.DataFrame(values)
    return check_rows(table_of(frame))


def table_of(frame):
    codes = np.array([rank_column(column).codes for _, column in frame.items()])
    return Table(codes, frame.columns.tolist(), frame=frame)


def linked(rng, n, width, correlation):
    shared = np.sqrt(correlation) * rng.normal(size=(n, 1))
    return shared + np.sqrt(1 - correlation) * rng.normal(size=(n, width))


def ratings(rng, n, width, correlation=0.6):
    return np.digitize(linked(rng, n, width, correlation), [-1.2, -0.4, 0.4, 1.2])


def with_total(items):
    return np.column_stack([items, items.sum(axis=1)])


def one_answer_throughout(rng, n, width):
    return np.where(rng.random((n, 1)) < 0.2, rng.integers(5, size=(n, 1)), ratings(rng, n, width))


def in_two_units(rng, n, width):
    celsius = rng.normal(15, 8, (n, width // 2)).round(1)
    return np.hstack([celsius, (1.8 * celsius + 32).round(1)])


ORDINARY = {
    "ratings": ratings,
    "closely linked ratings": partial(ratings, correlation=0.95),
    "ratings and their total": lambda *shape: with_total(ratings(*shape)),
    "ratings, some all alike": one_answer_throughout,
    "rare symptoms": lambda *shape: linked(*shape, 0.5) > 1.3,
    "counts": lambda rng, *shape: rng.poisson(np.exp(linked(rng, *shape, 0.7))),
    "rounded measurements": lambda *shape: linked(*shape, 0.5).round(1),
    "rounded and closely linked": lambda *shape: linked(*shape, 0.99).round(1),
    "finely rounded and closely linked": lambda *shape: linked(*shape, 0.999).round(2),
    "mostly zero": lambda rng, n, width: linked(rng, n, width, 0.3) * (rng.random((n, 1)) < 0.4),
    "in two units": in_two_units,
    "with gaps": lambda rng, *shape: np.where(
        rng.random(shape) < 0.3, np.nan, ratings(rng, *shape)
    ),
}
SHAPES = [(n, width) for n in (30, 200, 2_000) for width in (2, 3, 5, 12)]


def resampled(rng, rows):
    return rows[rng.integers(len(rows), size=3 * len(rows))]


def sorted_by_first(values):
    return values[values[:, 0].argsort()]


FAULTY = {
    "resampled": lambda rng: resampled(rng, rng.normal(size=(100, 8))),
    "a resampled pair": lambda rng: resampled(rng, rng.normal(size=(100, 2))),
    "resampled ratings": lambda rng: resampled(rng, ratings(rng, 100, 8)),
    "three ratings, twice": lambda rng: np.tile(ratings(rng, 200, 3), (2, 1)),
    "5% appended": lambda rng: rng.normal(size=(200, 4)).round(2)[np.r_[:200, :10]],
    "series": lambda rng: lfilter([1], [1, -0.5], rng.normal(size=(500, 2)), axis=0),
    "sorted": lambda rng: sorted_by_first(linked(rng, 500, 3, 0.7)),
}


def main():
    rng = np.random.default_rng(0)
    for name, draw in ORDINARY.items():
        spoke = [bool(notes_on(draw(rng, *shape))) for shape in SHAPES for _ in range(25)]
        report(f"{name}: share of {len(spoke)} tables with a note", np.mean(spoke), at_most=0.02)
    for name, draw in FAULTY.items():
        missed = [not notes_on(draw(rng)) for _ in range(100)]
        report(f"{name}: share of 100 tables without a note", np.mean(missed), at_most=0.05)

    for name, values, formula in [
        ("measurements", rng.normal(size=(1_000_000, 3)), None),
        ("ratings", ratings(rng, 1_000_000, 3), None),
        ("measurements", rng.normal(size=(1_000, 100)), None),
        ("one against all", rng.normal(size=(100, 20_000)), "`0` ~ ."),
        ("counts, one against all", rng.poisson(2, size=(100, 20_000)), "`0` ~ ."),
    ]:
        frame = pd.DataFrame(values)
        cost = seconds(partial(check_rows, table_of(frame)))
        share = cost / seconds(partial(test_pairs, frame, formula), repeats=2)
        report(
            "{}, {:,} x {:,}: share of the screen".format(name, *frame.shape), share, at_most=0.1
        )


if __name__ == "__main__":
    main()
