"""How many rows give an 80% chance of finding each kind of dependence? Prints the tutorial's table.

The sample size climbs a ladder, each step's power is simulated on the closed form, and the answer
is interpolated between the two steps around 80%.
"""

import argparse

import numpy as np
import pandas as pd
from paper.baselines import as_permutations
from paper.effort import stream
from paper.tables import markdown
from scipy import stats

from localdep import test_pairs

ALPHA, POWER, MANY_PAIRS = 0.05, 0.8, 1000
LADDER = np.round(15 * 1.3 ** np.arange(30)).astype(int)


def correlated(rho):
    def draw(rng, shape):
        x, noise = rng.normal(size=(2, *shape))
        return x, rho * x + np.sqrt(1 - rho**2) * noise

    return draw


def along_uniform(mean=lambda x: 0, spread=lambda x: 1):
    def draw(rng, shape):
        x = rng.random(shape)
        return x, mean(x) + spread(x) * rng.normal(size=shape)

    return draw


def parabola(explained):
    """(x - 1/2)² has variance 1/180."""
    return along_uniform(lambda x: (x - 0.5) ** 2 * np.sqrt(180 * explained / (1 - explained)))


def student(rng, shape):
    return rng.normal(size=(2, *shape)) / np.sqrt(rng.chisquare(3, shape))


MODELS = {
    "Normal, correlation 0.5": correlated(0.5),
    "Normal, correlation 0.3": correlated(0.3),
    "Normal, correlation 0.1": correlated(0.1),
    "A parabola that explains 25% of y's variance": parabola(0.25),
    "A parabola that explains 5%": parabola(0.05),
    "y's spread doubles from one end of x to the other": along_uniform(spread=lambda x: 1 + x),
    "y is one standard deviation higher in x's top tenth": along_uniform(lambda x: x > 0.9),
    "Shared extremes: uncorrelated Student t, 3 degrees of freedom": student,
}


def powers(name, n, n_samples):
    """Give each test's power at n rows. Ordered by x, all samples are columns of one screen."""
    permutations = as_permutations(*MODELS[name](stream("rows", name, n), (n_samples, n)))
    frame = pd.DataFrame(permutations.T).add_prefix("y").assign(x=np.arange(n))
    default, multiscale = (
        test_pairs(frame, "x ~ .", method=method, n_resamples=0, progress=False)
        for method in ("posthoc", "multiscale")
    )
    rho = default["spearman"].abs()
    spearman = 2 * stats.t.sf(rho * np.sqrt((n - 2) / (1 - rho**2)), n - 2)
    return {
        "Default": np.mean(default["pvalue"] <= ALPHA),
        "Multiscale": np.mean(multiscale["pvalue"] <= ALPHA),
        f"Default, among {MANY_PAIRS:,} pairs": np.mean(default["pvalue"] <= ALPHA / MANY_PAIRS),
        "Spearman's test": np.mean(spearman <= ALPHA),
    }


def rows_needed(name, n_samples):
    """Climb until our own tests have the power. Spearman's may never have it."""
    steps = {}
    for n in LADDER:
        steps[n] = powers(name, n, n_samples)
        if min(list(steps[n].values())[:-1]) >= POWER:
            break
    return pd.DataFrame(steps).T.apply(crossing)


def crossing(power):
    if power.max() < POWER:
        return f"over {power.index[-1]:,}"
    reached = np.argmax(power >= POWER)
    around = power.iloc[max(reached - 1, 0) : reached + 1]
    n = np.exp(np.interp(POWER, around, np.log(around.index)))
    return f"{float(f'{n:.2g}'):,.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="at each step; default 1000")
    n_samples = parser.parse_args().samples
    table = pd.DataFrame({name: rows_needed(name, n_samples) for name in MODELS}).T
    print(markdown(table.rename_axis("Dependence")))


if __name__ == "__main__":
    main()
