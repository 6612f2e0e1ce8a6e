"""A first fit and a first screen with nothing compiled, against the same in a later process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from operator import itemgetter


def first_steps():
    """Do what a new user does, and print the seconds of each step and of each compiled function."""
    marks = [time.perf_counter()]
    from numba.core import event
    from sklearn.datasets import load_diabetes

    from localdep import local_test, test_pairs
    from localdep.datasets import load_ethanol

    marks.append(time.perf_counter())
    with event.install_recorder("numba:compile") as recorder:
        local_test("NOx ~ E", data=load_ethanol()).summary()
        marks.append(time.perf_counter())
        test_pairs(load_diabetes(as_frame=True, scaled=False).frame)  # ties in every column
        marks.append(time.perf_counter())
    steps = [end - start for start, end in pairwise(marks)]
    print(json.dumps({"steps": steps, "functions": own_seconds(recorder.buffer)}))


def own_seconds(events):
    """Give each function's compile time, with that of the numba code it calls but not of ours."""
    seconds, stack, last = Counter(), [], 0.0
    for now, event in events:
        if stack:
            seconds[stack[-1]] += now - last
        last = now
        if event.is_end:
            stack.pop()
            continue
        function = event.data["dispatcher"].py_func
        name = f"{function.__module__}.{function.__name__}"
        is_ours = name.startswith("localdep.") and "<" not in name
        stack.append(name.removeprefix("localdep.") if is_ours or not stack else stack[-1])
    return seconds.most_common()


def new_process(folder, kernels):
    """Python's own bytecode is always kept, as it is after `pip install`."""
    environment = os.environ | {
        "NUMBA_CACHE_DIR": os.path.join(folder, kernels),
        "PYTHONPYCACHEPREFIX": os.path.join(folder, "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    command, start = [sys.executable, __file__, "--child"], time.perf_counter()
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return {"total": time.perf_counter() - start, **json.loads(done.stdout)}


def main():
    from measure import report

    with tempfile.TemporaryDirectory() as folder:
        new_process(folder, "rehearsal")
        rounds = [[new_process(folder, f"kernels{i}") for _ in range(2)] for i in range(3)]
    first, later = (min(runs, key=itemgetter("total")) for runs in zip(*rounds, strict=True))
    assert not later["functions"], f"a later process compiled {later['functions']}"

    detail = f"{first['total']:.1f} s against {later['total']:.1f} s"
    ratio = first["total"] / later["total"]
    report("First process: times a later one's time", ratio, at_most=4, detail=detail)
    steps = zip(("imports", "fit", "screen"), first["steps"], later["steps"], strict=True)
    for step, cold, warm in steps:
        report(f"  {step}, seconds", cold, detail=f"later {warm:.2f} s")
    functions = first["functions"]
    report(f"Compiling {len(functions)} functions, seconds", sum(s for _, s in functions))
    for name, seconds in functions:
        report(f"  {name}", seconds)


if __name__ == "__main__":
    first_steps() if "--child" in sys.argv else main()
