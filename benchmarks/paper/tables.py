"""Lay the results out as Markdown tables, ours beside the paper's."""

import pandas as pd

from localdep.datasets import dependence_models
from paper import local_models, published
from paper.power import INDEPENDENT

TOLERANCE = 0.06  # a larger difference from the paper is set in bold
MEAN = "Mean of the 16"


def markdown(table):
    """Write a frame of strings, with its index, as a Markdown table."""
    n_labels, flat = table.index.nlevels, table.reset_index().astype(str)
    rows = [flat.columns, ["---"] * n_labels + ["---:"] * table.shape[1], *flat.to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _with_mean(table):
    """Put the reliable models first, then their mean, the approximate ones and the rest."""
    models = dependence_models()
    reliable, approximate = (models.index[models["approximate"] == kind] for kind in (False, True))
    labels = {name: f"{name} {title}" for name, title in models["title"].items()}
    labels |= {name: f"{labels[name]} (approximate)" for name in approximate}
    parts = (
        table.loc[reliable],
        table.loc[reliable].mean().to_frame(MEAN).T,
        table.loc[approximate],
        table.drop(models.index),
    )
    return pd.concat(parts).rename(labels).rename(index={MEAN: f"**{MEAN}**"}).rename_axis("Model")


def power_table(power):
    """Give Table 1: each of our powers, with the paper's in brackets where it prints one."""
    ours, theirs = _with_mean(power), _with_mean(published.POWER)
    text = ours.map("{:.3f}".format)
    text["band"] = ours["band"].map("{:.2f}".format)
    for (model, test), printed in theirs.stack().items():
        mark = "**" if abs(ours.loc[model, test] - printed) > TOLERANCE else ""
        text.loc[model, test] = f"{mark}{text.loc[model, test]}{mark} ({printed:.3f})"
    return markdown(text)


def power_facts(power):
    """State what Table 1 shows on the 16 reliable models."""
    reliable = power.loc[dependence_models().query("not approximate").index]
    gaps = reliable[published.POWER.columns] - published.POWER.loc[reliable.index]
    facts = [
        f"{test}: the largest difference from the paper is {gap[model]:+.3f}, on {model}."
        for test, gap in gaps.items()
        for model in [gap.abs().idxmax()]
    ]
    for test, other in (("multiscale", "our eta"), ("scan", "multiscale")):
        gain = reliable[test] - reliable[other]
        facts.append(
            f"{test} minus {other}: {gain.mean():+.3f} on average, from {gain.min():+.3f} on "
            f"{gain.idxmin()} to {gain.max():+.3f} on {gain.idxmax()}."
        )
    return "\n".join(f"- {fact}" for fact in facts)


def _best_in_bold(power):
    power = power.drop(columns="band", errors="ignore").rename(columns={"our eta": "posthoc"})
    is_best = power.eq(power.max(axis=1), axis=0)
    is_best.loc[power.index.get_level_values(-1) == INDEPENDENT] = False
    text = power.map("{:.2f}".format)
    return markdown(text.mask(is_best, "**" + text + "**"))


def held_out_table(power):
    """Give the power on each held-out model, and the means for each sample size."""
    means = power.drop(INDEPENDENT, level="model").groupby("n").mean()
    return f"{_best_in_bold(power)}\n\nThe means of the ten:\n\n{_best_in_bold(means)}"


def local_table(power):
    """Give the power on the local models, with the means of the tuning and the unseen ones."""
    parts = []
    for name, models in (("tuning", local_models.TUNING), ("unseen", local_models.UNSEEN)):
        own = power.loc[list(models)]
        parts += [own, own.mean().to_frame(f"**Mean, {name}**").T]
    return _best_in_bold(pd.concat([*parts, power.loc[[INDEPENDENT]]]).rename_axis("Model"))


def eta_table(table):
    """Give eta to three significant figures, and the levels as percentages."""
    text = table.astype(str)
    for name in table.columns.drop("k"):
        layout = "{:.2f}%" if name.startswith("level") else "{:#.3g}%"
        text[name] = (100 * table[name]).map(layout.format)
    return markdown(text)


def ethanol_table(procedures):
    """Count the cells that each procedure flags, beside its overall false-alarm rate."""
    rows = {
        name: {
            "cells": tests.flags.size,
            "above": (tests.flags > 0).sum(),
            "below": (tests.flags < 0).sum(),
            "independent samples with any flag": f"{tests.false_alarms:.1%}",
        }
        for name, tests in procedures.items()
    }
    return markdown(pd.DataFrame(rows).T.rename_axis("Procedure"))
