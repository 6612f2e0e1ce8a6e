"""Regenerate the tables and figures of Ćmiel and Gibas's paper with localdep.

Writes each part's tables (Markdown, and CSV at full precision) and figures (PNG) to one folder, and
prints the tables. The results are seeded and do not depend on the number of cores.
"""

import argparse
import time
from pathlib import Path

import matplotlib
from joblib import parallel_config
from paper import figures, null_study, power, real_data, tables
from paper.effort import FULL, QUICK


def save(figure, name, options):
    figure.savefig(options.output / f"{name}.png", dpi=100)


def power_part(effort, options):
    rates = power.paper_models(effort)
    rates.to_csv(options.output / "power.csv")
    yield "## Table 1: power at n = 100"
    yield (
        f"{effort.samples:,} samples of each model, {effort.band_samples:,} for the band. The "
        "paper's figures are in brackets; bold marks a difference above 0.06."
    )
    yield tables.power_table(rates)
    yield "On the 16 reliable models:"
    yield tables.power_facts(rates)


def held_out_part(effort, options):
    rates = power.held_out_models(effort)
    rates.to_csv(options.output / "held-out.csv")
    yield "## Power on the held-out models"
    yield f"{effort.held_out:,} samples of each model, {effort.held_out_band:,} for the band."
    yield tables.held_out_table(rates)
    band = rates["band"].drop(power.INDEPENDENT, level="model").groupby("n").mean()
    yield f"The band's mean power is {', '.join(map('{:.2f}'.format, band))} at these sizes."


def local_part(effort, options):
    rates = power.local_power(effort)
    rates.to_csv(options.output / "local.csv")
    yield "## Power on the local models"
    yield f"{effort.held_out:,} samples of each model."
    yield tables.local_table(rates)


def surfaces_part(effort, options):
    eta, surfaces = null_study.eta_table(effort), null_study.surface_table(effort)
    eta.to_csv(options.output / "eta.csv")
    surfaces.to_csv(options.output / "surfaces.csv")
    tests = [null_study.fit_untied(n, n_resamples=effort.replicates) for n in (25, 100, 400)]
    save(figures.surfaces(tests), "critical-surfaces", options)
    distributions = null_study.null_distributions(effort)
    save(figures.null_distributions(distributions), "null-distribution", options)
    yield "## The local level"
    yield tables.eta_table(eta)
    yield "## Table 2: the critical surfaces"
    yield tables.markdown(surfaces.map("{:.4f}".format))


def curves_part(effort, options):
    curve, reuse = null_study.eta_curve(effort), null_study.reuse_levels(effort)
    curve.to_csv(options.output / "eta-curve.csv")
    reuse.to_csv(options.output / "reuse.csv")
    save(figures.eta_curve(curve), "eta-curve", options)
    save(figures.reuse_levels(reuse, effort.reuse_samples), "reuse-level", options)
    low, middle, high = (curve["eta"] / curve["curve"]).quantile([0.05, 0.5, 0.95])
    reused = reuse["level"][reuse.index != reuse["calibrated for"]]
    yield "## eta against n, and reuse"
    yield (
        f"- Our eta is {middle:.2f} times the paper's curve at the median n, and {low:.2f} to "
        f"{high:.2f} times at nine sizes in ten.\n"
        f"- At {len(reused)} sizes that reused a calibration, the level was "
        f"{reused.min():.2%} to {reused.max():.2%}."
    )


def ethanol_part(effort, options):
    procedures = real_data.ethanol(effort)
    save(figures.ethanol(procedures), "ethanol-acceptance-regions", options)
    yield "## Ethanol"
    yield tables.ethanol_table(procedures)


def covid_part(effort, options):
    yield "## COVID-19"
    if options.countries is None:
        yield "Not run: give a country-level table with --covid."
        return
    test, pvalues = real_data.covid(options.countries, effort)
    pvalues.to_csv(options.output / "covid-pvalues.csv")
    save(test.plot().figure_, "covid", options)
    yield "These are other data than the paper's 73 countries, so other numbers than the paper's."
    yield tables.markdown(pvalues.map("{:.2g}".format).to_frame())
    yield f"```text\n{test.summary()}\n```"


PARTS = {
    "power": power_part,
    "held-out": held_out_part,
    "local": local_part,
    "surfaces": surfaces_part,
    "curves": curves_part,
    "ethanol": ethanol_part,
    "covid": covid_part,
}


def parse(arguments):
    """Read the options, and refuse bad ones before anything is simulated."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="few samples: checks the command, not the paper")
    add("--output", type=Path, default="build/paper", metavar="DIR", help="default: %(default)s")
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="run only these parts")
    add("--jobs", type=int, default=-1, metavar="N", help="processes; default: one for each core")
    add("--covid", type=Path, metavar="CSV", help="a table with one row for each country")
    add("--density", default="population_density", metavar="COLUMN", help="default: %(default)s")
    add("--infected", default="pct_infected", metavar="COLUMN", help="default: %(default)s")
    options = parser.parse_args(arguments)
    if options.jobs == 0:
        parser.error("--jobs must be 1 or more, or -1 for all cores.")
    try:
        columns = options.density, options.infected
        options.countries = options.covid and real_data.read_countries(options.covid, *columns)
    except ValueError as error:
        parser.error(f"--covid: {error}")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--output must be a folder that can be written: {error}")
    return options


def main(arguments=None):
    options = parse(arguments)
    matplotlib.use("Agg")
    effort, start = QUICK if options.quick else FULL, time.perf_counter()
    caveat = ["Quick mode: too few samples to compare with the paper."] if options.quick else []
    with parallel_config(backend="loky", n_jobs=options.jobs):
        for name in options.only:
            text = "\n\n".join([*PARTS[name](effort, options), *caveat]) + "\n"
            (options.output / f"{name}.md").write_text(text, encoding="utf-8")
            print(text, flush=True)
    print(f"Written to {options.output} in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
