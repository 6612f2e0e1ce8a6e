"""Each package imports only from those above it, and no modules import each other in a circle."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import localdep

LAYERS = [
    {"runtime"},
    {"ranks"},
    {"statistic"},
    {"null"},
    {"calibration"},
    {"inference"},
    {"report", "plotting"},
    {"checks"},
    {"estimators"},
    {"formula"},
    {"screening"},
    {"io"},
    {"exploration"},
    {"cli"},
]

ROOT = Path(localdep.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.rglob("*.py"))
}


def package_of(module):
    return [*module.split("."), ""][1]


def imports_in(source, package):
    """Yield (module, name) for each import of ours, wherever it stands. None is a whole module."""
    for node in ast.walk(ast.parse(source)):
        found = []
        if isinstance(node, ast.Import):
            found = [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            found = [(module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("import_module", "__import__")
        ):
            # A name that is computed could be anything, so it counts as the whole of localdep.
            target = node.args[0]
            if isinstance(target, ast.Constant):
                found = [(resolve_name(target.value, package), None)]
            elif "localdep" in ast.unparse(target):
                found = [("localdep", None)]
        for module, name in found:
            if f"{module}.{name}" in MODULES:
                yield f"{module}.{name}", None
            elif module.partition(".")[0] == "localdep" and name != "__version__":
                yield module, name


@cache
def imports_of(module):
    path = MODULES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    return set(imports_in(path.read_text("utf-8"), package))


def imports_by(package):
    """List what a package takes from other packages, as (importer, module, name)."""
    return [
        (importer, module, name)
        for importer in MODULES
        if package_of(importer) == package
        for module, name in imports_of(importer)
        if package_of(module) != package
    ]


@pytest.mark.parametrize(
    "source",
    [
        "import localdep.cli",
        "import localdep.cli as front",
        "from localdep import cli",
        "from localdep.cli import main",
        "from ..cli import main",
        "from .. import cli",
        "def late():\n    from localdep.cli import main",
        "if TYPE_CHECKING:\n    from localdep.cli import main",
        "importlib.import_module('localdep.cli')",
    ],
)
def test_every_form_of_import_is_seen(source):
    assert [module for module, _ in imports_in(source, "localdep.ranks")] == ["localdep.cli"]


def test_every_package_has_its_place():
    placed = set().union(*LAYERS, {"", "__main__", "compat", "datasets"})
    assert {package_of(module) for module in MODULES} <= placed


@pytest.mark.parametrize("package", sorted(set().union(*LAYERS[:-1])))
def test_a_package_imports_only_from_those_above_it(package):
    depth = next(depth for depth, layer in enumerate(LAYERS) if package in layer)
    allowed = set().union(*LAYERS[: depth + 1])
    assert [found for found in imports_by(package) if package_of(found[1]) not in allowed] == []


def test_the_command_line_reaches_the_statistics_only_through_exported_names():
    def is_exported(module, name):
        if package_of(module) in ("runtime", "io"):
            return True
        if name is None:
            return module.count(".") <= 1
        return module.count(".") <= 1 and name in getattr(import_module(module), "__all__", ())

    assert [found for found in imports_by("cli") if not is_exported(*found[1:])] == []


def test_datasets_stand_alone():
    assert imports_by("datasets") == []


def test_only_the_root_knows_what_keeps_released_things_working():
    users = {module for module in MODULES if "localdep.compat" in dict(imports_of(module))}
    assert users == {"localdep"}


def test_no_modules_import_each_other_in_a_circle():
    graph = {
        module: {target for target, _ in imports_of(module)} - {module}
        for module in MODULES.keys() - {"localdep"}
    }
    assert set(graph) <= set(TopologicalSorter(graph).static_order())  # a circle raises, by name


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
