import ast
import subprocess
import sys
from pathlib import Path

import pytest

import localdep

LAYERS = [
    ["ranks"],
    ["statistic"],
    ["null"],
    ["report", "plotting"],
    ["estimators"],
    ["formula", "screening"],
    ["cli"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported_layers(layer):
    for path in (Path(localdep.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("localdep."):
                yield node.module.split(".")[1]


@pytest.mark.parametrize("layer", DEPTH)
def test_a_layer_imports_only_from_those_above_it(layer):
    assert all(DEPTH.get(other, 0) <= DEPTH[layer] for other in imported_layers(layer))


def test_datasets_stand_alone():
    assert set(imported_layers("datasets")) <= {"datasets"}


def test_importing_loads_no_dependency_and_the_public_names_compile_and_draw_nothing():
    script = (
        "import sys, localdep\n"
        "assert not {'numba', 'numpy', 'matplotlib'} & set(sys.modules)\n"
        "from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    from localdep import *\n"
        "assert not compiled.buffer and 'matplotlib' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
