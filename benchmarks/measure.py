"""Timing, memory and reporting for the bench_*.py scripts."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from localdep.calibration import clear_cache

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for its real tables


def real_table(name):
    """Read a table that a package of the `bench` extra installs."""
    import real_tables

    return real_tables.load(name)


def seconds(function, repeats=3):
    """Return the best wall time of `function`, each run starting without calibrations."""
    times = []
    for _ in range(repeats):
        clear_cache()
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(function, *args):
    """Return the peak resident memory of a new process that calls `function`."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_own_peak, function, *args).result()


def _own_peak(function, *args):
    function(*args)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that is higher
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 1024


def report(what, value, *, at_least=None, at_most=None, detail=""):
    """Print one figure, beside its target if it has one."""
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target <= {at_most}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:<62}{value:>9,.2f}  {verdict:<24}{detail}", flush=True)
