"""How close the p-values of n_resamples=0 are to those of permutations, and what its constants do.

Without a flag, it compares them with 100,000 permutations on synthetic and real patterns of ties.
"""

import argparse
from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config
from measure import real_table
from tie_patterns import KINDS, Pattern, real_patterns, synthetic, synthetic_patterns

from localdep import calibrate, test_pairs
from localdep.datasets import dependence_models, make_dependence
from localdep.inference import decide
from localdep.null import Settings
from localdep.null.cell_tails import bounds
from localdep.null.cell_tails.table import TailTable
from localdep.null.cell_tails.tabulate import tabulate, with_weights
from localdep.null.maximum import closed_form, counted
from localdep.null.maximum.rule import Z_TOLERANCE
from localdep.null.maximum.simulated import simulate_maxima
from localdep.null.model import make_model
from localdep.statistic import (
    estimate_pairs,
    make_axis,
    make_partition,
    make_regions,
    pack_columns,
)

LEVELS, TINY_LEVELS = (0.2, 0.05, 0.01, 0.001), (1e-4, 1e-5, 1e-6)
PERMUTATIONS = 100_000
FRESH = Settings.checked(random_state=99, progress=False)  # streams that no default fit uses


def null_of(pattern, method="posthoc", grid="auto"):
    """Return a pattern's axes and its model under independence."""
    partition = make_partition(len(pattern.x), grid)
    axes = [make_axis(np.bincount(codes), partition) for codes in pattern[1:]]
    return axes, make_model(make_regions(partition, method), *axes)


def whole_tails(model):
    """Tabulate every region's tail from end to end, with no bounds and no pilot."""
    return with_weights(tabulate(model, FRESH), model.weights[0])


def calibration_of(pattern, method="posthoc", grid="auto", n_resamples=0):
    settings = Settings.checked(method=method, grid=grid, n_resamples=n_resamples, progress=False)
    return decide(pattern.x, pattern.y, settings).calibration


def true_tail(pattern, method, grid="auto", levels=LEVELS, size=PERMUTATIONS, tails=None):
    """Find a statistic at each level, and the share of `size` permutations that reach it.

    Few values make that share jump. A level that none comes close to is left out.
    """
    axes, model = null_of(pattern, method, grid)
    tails = tails if isinstance(tails, TailTable) else whole_tails(model)
    maxima = np.sort(simulate_maxima(*axes, model.regions, tails, size, FRESH))
    z = maxima[-np.round(np.multiply(levels, size)).astype(int)]
    truth = 1 - np.searchsorted(maxima, z - Z_TOLERANCE) / size
    rows = pd.DataFrame({"level": levels, "z": z, "truth": truth})
    rows = rows[truth < np.minimum(0.25, np.multiply(levels, 5))].drop_duplicates("z")
    return rows.assign(pattern=pattern.name, n=len(pattern.x), method=method, draws=size)


def ratios(pattern, method="posthoc", grid="auto", n_resamples=0, **effort):
    """Set the library's p-values against the truth. `error` is the ratio's relative error."""
    calibration = calibration_of(pattern, method, grid, n_resamples)
    rows = true_tail(pattern, method, grid, tails=calibration.tails, **effort)
    is_counted = ~calibration.is_approximate(rows["z"]) & (calibration.route == "simulation")
    inverse_draws = 1 / rows["draws"] + is_counted / max(calibration.n_resamples, 1)
    return rows.assign(
        route=calibration.route,
        ratio=calibration.pvalue(rows["z"]) / rows["truth"],
        error=np.sqrt((1 / rows["truth"] - 1) * inverse_draws),
    )


def forced_ratios(pattern, method, truth, grid="auto"):
    """Give the closed form's ratios, whether or not its rule would choose it."""
    formula = closed_form.ClosedForm.of(null_of(pattern, method, grid)[1])
    return truth.assign(ratio=formula.pvalue(truth["z"].to_numpy()) / truth["truth"])


def within_the_rule(patterns):
    return [p for p in patterns if closed_form.applies(*null_of(p)[0], np.zeros((1, 2), int))[0]]


def summary(rows, by):
    ratio = rows.groupby(by, sort=False)["ratio"]
    columns = {"cases": ratio.size(), "smallest": ratio.min(), "median": ratio.median()}
    return pd.DataFrame(
        columns | {"nine in ten under": ratio.quantile(0.9), "largest": ratio.max()}
    )


def each(function, cases):
    return Parallel()(delayed(function)(*case) for case in cases)


def accuracy(methods):
    tables = "diamonds", "flights", "mpg", "penguins", "fair"
    patterns = synthetic_patterns() + real_patterns([(name, real_table(name)) for name in tables])
    rows = pd.concat(each(ratios, product(patterns, methods)), ignore_index=True)
    closed = rows[rows["route"] == "closed-form"]
    yield f"p / true p on {len(patterns)} patterns of ties", summary(rows, ["method", "route"])
    yield "The closed form, by level", summary(closed, ["method", "level"])
    sizes = pd.cut(closed["n"], [0, 99, 499, 10**4], labels=["to 99", "to 499", "more"])
    yield "By the number of rows", summary(closed, ["method", sizes.astype(str)])
    yield "Its lowest", closed.nsmallest(8, "ratio")
    yield "Its highest", closed.nlargest(8, "ratio")


def rule(methods):
    """force the closed form on both sides of each limit of its rule"""

    def off_mode(count, n, other, is_flag):
        y = np.maximum(np.arange(n) - (n - 1 - count), 0)
        x = y if other is None else synthetic(other, other, n).x
        return Pattern.of(f"{count} off the mode", x, y > 0 if is_flag else y)

    def study(method, value, pattern, grid="auto"):
        rows = forced_ratios(pattern, method, true_tail(pattern, method, grid), grid)
        return rows.assign(value=value)

    def is_full(pattern):
        fewest = min(len(codes) - np.bincount(codes).max() for codes in pattern[1:])
        return fewest >= closed_form.FEWEST_OFF_MODE

    sparse = list(product((100, 1_000), (None, "continuous", "five points"), (False, True)))
    kinds = list(KINDS)[:5]
    cases = {
        "FEWEST_ROWS": [
            (len(p.x), p) for p in synthetic_patterns((20, 30, 40, 50, 60, 80)) if is_full(p)
        ],
        "FEWEST_OFF_MODE": [(m, off_mode(m, *c)) for m in (2, 3, 5, 7, 10, 20) for c in sparse],
        "NARROWEST_CELL": [
            (width, synthetic(kind, kind, n), (n - 1) // width)
            for width, n, kind in product((1, 2, 3, 4, 8), (73, 145), kinds)
        ],
    }
    for name, own in cases.items():
        title = f"{name} = {getattr(closed_form, name)}"
        rows = pd.concat(each(study, [(method, *case) for method in methods for case in own]))
        yield title, summary(rows, ["method", "value"])


def constants(methods):
    """try other values of the closed form's constants"""
    patterns = within_the_rule(synthetic_patterns((60, 200, 1_000)))
    cases = list(product(patterns, methods))
    truths = each(true_tail, cases)
    rows = []
    for name, factors in {
        "_KEPT": (0.9, 1, 1 / closed_form._KEPT),
        "_FEW_CLUMPS": (0.5, 2),
        "_POWER": (0.95, 1 / closed_form._POWER),
        "REACH_ALLOWANCE": (1 / closed_form.REACH_ALLOWANCE, 1.2),
    }.items():
        for factor in factors:
            value = factor * getattr(closed_form, name)
            label = "as they are" if factor == 1 else f"{name} = {value:.3g}"
            with mock.patch.object(closed_form, name, value):
                found = [forced_ratios(*case, own) for case, own in zip(cases, truths, strict=True)]
                rows.append(pd.concat(found).assign(constants=label))
    yield (
        f"p / true p on {len(patterns)} patterns",
        summary(pd.concat(rows), ["method", "constants"]),
    )


TINY_CASES = [
    ("continuous", "continuous", 100, "posthoc"),
    ("continuous", "continuous", 100, "multiscale"),
    ("five points", "five points", 100, "posthoc"),
    ("60% zeros", "60% zeros", 100, "posthoc"),
    ("60% zeros", "60% zeros", 100, "multiscale"),
    ("binary", "rounded", 100, "posthoc"),
    ("counts", "90% zeros", 200, "posthoc"),
    ("rounded", "rounded", 400, "posthoc"),
]


def tiny(methods):
    """compare p-values from 1e-4 to 1e-6 with 50 million permutations"""

    def study(x_kind, y_kind, n, method):
        pattern = synthetic(x_kind, y_kind, n)
        rows = true_tail(pattern, method, levels=TINY_LEVELS, size=50_000_000)
        simulated = calibration_of(pattern, method, n_resamples="auto")
        rows["closed form"] = calibration_of(pattern, method).pvalue(rows["z"]) / rows["truth"]
        rows["default fit"] = simulated.pvalue(rows["z"]) / rows["truth"]
        with mock.patch.object(counted, "_SAFETY", 1.0):
            rows["its bound with _SAFETY = 1"] = (
                np.exp(simulated.null.bound.log(rows["z"].to_numpy())) / rows["truth"]
            )
        return rows.drop(columns=["draws", "z"]).set_index(["pattern", "n", "method", "level"])

    yield "p / true p", pd.concat(each(study, [c for c in TINY_CASES if c[-1] in methods]))


def tables_of(pattern, regions, strengths, seed=0):
    """Return the regions' values when the rows are matched by a normal copula of each strength."""
    rng, n = np.random.default_rng(seed), len(pattern.x)
    rho, noise = np.array(strengths)[:, None], rng.normal(size=(len(strengths), n))
    latent = rho * np.sort(rng.normal(size=n)) + np.sqrt(1 - rho**2) * noise
    partners = np.sort(pattern.y)[latent.argsort().argsort()]
    columns = pack_columns([np.sort(pattern.x)[None], partners])
    pairs = np.column_stack([np.zeros(rho.size, int), 1 + np.arange(rho.size)])
    return regions.values(estimate_pairs(columns, pairs, regions).q)


def bound_misses(pattern, method, strengths):
    """Give each region's z from its whole tail, and how far that lies past each cheap bound."""
    model = null_of(pattern, method)[1]
    values, tails = tables_of(pattern, model.regions, strengths), whole_tails(model)
    found, _ = bounds.candidates(model.repeated(len(values)), values, bounds.ALL)
    z = np.abs(tails.z(values))[found.pair, found.s, found.t]
    return pd.DataFrame({"z": z, "below": found.low - z, "above": z - found.high})


def check_bounds(methods):
    """check that each region's z lies within its cheap bounds"""
    patterns = within_the_rule(synthetic_patterns((60, 100, 300, 1_000)) + real_patterns())
    strengths = np.sin(np.linspace(-1, 1, 21) * np.pi / 2) ** 3
    rows = pd.concat(each(bound_misses, product(patterns, methods, [strengths])))
    groups = rows.groupby(pd.cut(rows["z"], [0, 1, 2, 3, 4, 5, 6, 8, 12, np.inf]), observed=True)
    table = {"regions": groups.size()}
    for side in ("below", "above"):
        table[f"share {side}"] = groups[side].agg(lambda miss: (miss > 1e-6).mean())
        table[f"furthest {side}"] = groups[side].max().clip(lower=0)
    yield f"The bounds on {len(patterns)} patterns", pd.DataFrame(table)


def noise_pvalues(kind, n, n_columns, method="posthoc", seed=0):
    """Screen independent columns of one kind. The tests of two pairs are independent."""
    values = KINDS[kind](np.random.default_rng([seed, n]).normal(size=(n, n_columns)))
    table = test_pairs(values, method=method, correction=None, progress=False)
    return table["pvalue"].dropna().to_numpy()


def level(methods):
    """count a screen's rejections on noise of each kind"""
    cases = list(product(KINDS, [200], [400], methods))
    rows = [
        [100 * np.mean(p <= alpha) for alpha in (0.05, 0.001)] for p in each(noise_pvalues, cases)
    ]
    index = pd.MultiIndex.from_tuples(cases).droplevel([1, 2])
    table = pd.DataFrame(rows, index, ["at 5%", "at 0.1%"]).unstack(sort=False)
    yield "Percent rejected of 79,800 pairs of 200 rows", table

    cases = list(product(("rounded", "five points"), (22, 40), [400], methods))
    levels = 0.05, 0.001, 0.0001
    rows = [[np.mean(p <= alpha) / alpha for alpha in levels] for p in each(noise_pvalues, cases)]
    yield "Few tied rows: the share rejected over alpha", pd.DataFrame(rows, cases, levels)


def powers(model, method, n_samples, n=100):
    """Give the power of the closed form and of the simulated test, on the same samples."""
    samples = make_dependence(model, n * n_samples, 0).assign(g=np.arange(n * n_samples) // n)
    options = {"by": "g", "correction": None, "method": method, "progress": False}
    simulated = calibrate(n, method=method, progress=False)
    return [
        test_pairs(samples, calibration=calibration, **options)["reject"].mean()
        for calibration in (None, simulated)
    ]


def power(methods):
    """compare a screen's power with the simulated test's, on the paper's models"""
    cases = list(product(dependence_models().index, methods, [4_000]))
    index = pd.MultiIndex.from_tuples(cases).droplevel(2)
    table = pd.DataFrame(each(powers, cases), index, ["closed form", "simulated"])
    table["difference"] = table["closed form"] - table["simulated"]
    table = table.unstack(sort=False)
    yield "Power at n = 100", pd.concat([table, table.agg(["mean", "min", "max"])])


STUDIES = {
    "rule": rule,
    "constants": constants,
    "tiny": tiny,
    "bounds": check_bounds,
    "level": level,
    "power": power,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, study in STUDIES.items():
        parser.add_argument(f"--{name}", action="store_true", help=study.__doc__)
    methods = ("posthoc", "multiscale")
    parser.add_argument("--method", nargs="+", choices=methods, default=methods)
    parser.add_argument("--jobs", type=int, default=-1, help="processes; default: all cores")
    options = parser.parse_args()
    with parallel_config(backend="loky", n_jobs=options.jobs):
        for study in [s for name, s in STUDIES.items() if getattr(options, name)] or [accuracy]:
            for title, table in study(options.method):
                print(f"{title}\n{table.to_string(float_format='{:.3g}'.format)}\n", flush=True)


if __name__ == "__main__":
    main()
