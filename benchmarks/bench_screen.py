"""Wide frames: test_pairs against pandas and pingouin, with ties and gaps, and at 1,000 columns."""

import numpy as np
import pandas as pd
from measure import peak_megabytes, report, seconds

from localdep import test_pairs

ROWS = 1_000


def noise(n_columns):
    values = np.random.default_rng(0).normal(size=(ROWS, n_columns))
    return pd.DataFrame(values).add_prefix("c")


def screen(frame, **params):
    return test_pairs(frame, n_jobs=2, progress=False, **params)


def screen_noise(n_columns):
    screen(noise(n_columns))


def main():
    from pingouin import pairwise_corr

    clean = noise(300)
    gaps = clean.mask(np.random.default_rng(1).random(clean.shape) < 0.05)
    screen(clean.iloc[:, :40].round(1))  # compiles

    ours = seconds(lambda: screen(clean))
    kendall = seconds(lambda: clean.corr("kendall"), repeats=1)
    detail = f"{kendall:.1f} s against {ours:.2f} s"
    report(
        "300 columns: times faster than df.corr('kendall')",
        kendall / ours,
        at_least=3,
        detail=detail,
    )
    # pingouin's time is proportional to the pairs, and 44,850 of them would take minutes.
    pingouin = seconds(lambda: pairwise_corr(clean.iloc[:, :50]), repeats=1) * 44_850 / 1_225
    detail = f"{pingouin:.0f} s, scaled up from 50 columns"
    report("300 columns: times faster than pairwise_corr", pingouin / ours, detail=detail)

    for name, frame, params, target in [
        ("rounded to one decimal", clean.round(1), {}, 10),
        ("5% gaps", gaps, {}, 10),
        ("rounded and gaps", gaps.round(1), {}, None),
        ("multiscale", clean, {"method": "multiscale"}, 1.5),
    ]:
        time = seconds(lambda frame=frame, params=params: screen(frame, **params), repeats=2)
        report(
            f"300 columns, {name}: times the clean time",
            time / ours,
            at_most=target,
            detail=f"{time:.2f} s",
        )

    wide = noise(1_000)
    time = seconds(lambda: screen(wide), repeats=1)
    ratio = (time / 499_500) / (ours / 44_850)
    report(
        "1,000 columns: time a pair, against 300 columns", ratio, at_most=1, detail=f"{time:.1f} s"
    )
    report("1,000 columns: peak memory, MB", peak_megabytes(screen_noise, 1_000), at_most=1000)


if __name__ == "__main__":
    main()
