"""Draw the paper's figures from results that are already computed."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator, PercentFormatter
from scipy.stats import norm

from paper import published
from paper.null_study import POINTS, REUSE_RANGES
from paper.published import ALPHA

RED, BLUE, GREY = "#c5322f", "#2a6fb0", "#777777"
FLAG_COLOURS = {-1: "#b3d3e8", 0: "#ffffff", 1: "#f6bfa6"}


def null_distributions(values):
    """Draw the distribution function of q at two points, before and after smoothing."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots(2, 2, sharex="row", sharey=True)
    for (u, smoothed), q in values.items():
        ax = axes[POINTS.index(u), int(smoothed)]
        grid = np.linspace(*((-0.2, 0.6) if u == POINTS[0] else (-0.4, 0.4)), 2000)
        ax.plot(grid, np.searchsorted(np.sort(q), grid) / len(q), color=BLUE, label="q")
        normal = norm.cdf(grid, scale=q.std())
        ax.plot(grid, normal, ":", color=GREY, label="normal with the same variance")
        ax.set_title(f"{'Cell mean' if smoothed else 'Unsmoothed'} at ({u}, {u})")
    figure.suptitle("q under independence, n = 100")
    figure.supxlabel("value of q", fontsize="medium")
    figure.supylabel("share of samples at or below it", fontsize="medium")
    axes[0, 0].legend(loc="lower right", frameon=False)
    return figure


def surfaces(tests):
    """Draw the upper and lower critical surface of each fitted test, on one scale."""
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    axes = figure.subplots(1, len(tests), subplot_kw={"projection": "3d"})
    for ax, test in zip(axes, tests, strict=True):
        middles = (test.edges_[:-1] + test.edges_[1:]) / 2
        u, v = np.meshgrid(middles, middles, indexing="ij")
        for name, colour in (("upper", RED), ("lower", BLUE)):
            heights = getattr(test, f"{name}_surface_")
            style = {"color": colour, "edgecolor": colour, "alpha": 0.4, "linewidth": 0.4}
            ax.plot_surface(u, v, heights, shade=False, **style)
        ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(-0.65, 0.65), xlabel="u", ylabel="v", zlabel="q")
        ax.set(xticks=[0, 0.5, 1], yticks=[0.5, 1], zticks=[-0.6, -0.3, 0, 0.3, 0.6])
        ax.set_title(f"n = {test.n_samples_}, k = {len(middles)}", y=0.97)
        ax.view_init(elev=12, azim=-56)
        ax.set_box_aspect((1, 1, 1), zoom=0.9)
    keys = {"upper surface": RED, "lower surface": BLUE}
    handles = [Patch(color=colour, alpha=0.5, label=name) for name, colour in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure


def eta_curve(table):
    """Draw eta against n, with the paper's fitted curve and its printed values."""
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax = figure.subplots()
    ax.plot(table["eta"], ".", color=BLUE, markersize=4, label="localdep")
    sizes = np.geomspace(10, 520, 300)
    ax.plot(sizes, published.eta_curve(sizes), color=GREY, label="the paper's fitted curve")
    printed = list(published.ETA), list(published.ETA.values())
    ax.plot(*printed, "D", color=RED, markersize=5, label="the paper's printed values")
    ax.set(xscale="log", yscale="log", xlabel="sample size n", ylabel="local level eta")
    ticks, shares = [10, 20, 50, 100, 200, 500], [0.0003, 0.001, 0.003, 0.01, 0.03]
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_yticks(shares, [f"{100 * share:g}%" for share in shares])
    ax.set_title("The local level that gives an overall level of 5%")
    ax.legend(frameon=False)
    return figure


def reuse_levels(table, n_samples):
    """Draw the level at each n when the last calibration made serves as long as it may."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    error = 2 * np.sqrt(ALPHA * (1 - ALPHA) / n_samples)
    for ax, sizes in zip(figure.subplots(1, 2, sharey=True), REUSE_RANGES, strict=True):
        part = table.loc[sizes.start : sizes.stop]
        ax.axhspan(ALPHA - 0.01, ALPHA + 0.01, color="#eeeeee", label="5% ± 1%")
        ax.axhspan(ALPHA - error, ALPHA + error, color="#d4d4d4", label="5% ± 2 standard errors")
        for _, run in part.groupby("calibrated for"):
            (line,) = ax.plot(run["level"], ".-", color=BLUE, linewidth=0.8)
        line.set_label("calibration reused")
        fresh = part["level"][part.index == part["calibrated for"]]
        ax.plot(fresh, "D", color=RED, markersize=5, label="calibrated for this n")
        ax.set_xlabel("sample size n")
    ax.yaxis.set_major_locator(MultipleLocator(0.005))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    figure.axes[0].set_ylabel("independent samples rejected")
    figure.suptitle("The level when a smaller sample's calibration is reused")
    legend = ax.get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    return figure


def ethanol(procedures):
    """Write each procedure's limits in its cells, and colour those that the data cross."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    colours = ListedColormap(list(FLAG_COLOURS.values()))
    for ax, (name, tests) in zip(figure.subplots(1, 2), procedures.items(), strict=True):
        style = {"cmap": colours, "vmin": -1, "vmax": 1, "edgecolor": "#bbbbbb", "linewidth": 0.5}
        ax.pcolormesh(tests.edges, tests.edges, tests.flags.T, **style)
        middles = (tests.edges[:-1] + tests.edges[1:]) / 2
        for s, t in np.ndindex(tests.flags.shape):
            limits = f"{tests.upper[s, t]:+.2f}\n{tests.lower[s, t]:+.2f}".replace("-", "−")
            ax.text(middles[s], middles[t], limits, ha="center", va="center", fontsize=8)
        ax.set(aspect=1, xlabel="quantile of E", ylabel="quantile of NOx")
        ax.set_title(f"{name}\nfalse alarm in {tests.false_alarms:.1%} of independent samples")
    keys = {1: "q above the upper limit", -1: "q below the lower limit"}
    handles = [Patch(color=FLAG_COLOURS[flag], label=label) for flag, label in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
