"""Compiling and its cache, on a package of one tiny kernel."""

import gc
import importlib
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import localdep
from localdep.runtime import cache, compiling

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

FILES = {
    "__init__": "",
    "constants": "OFFSET = 1\n",
    "tables": "import numpy as np\nTABLE = np.array([0, 10])\n",
    "shapes": "from collections import namedtuple\nPair = namedtuple('Pair', 'low high')\n",
    "callee": (
        "from localdep.runtime.compiling import inner\n"
        "from tiny.constants import OFFSET\n"
        "@inner\n"
        "def scaled(x):\n"
        "    return 100 * x + OFFSET\n"
    ),
    "caller": (
        "from localdep.runtime.compiling import kernel\n"
        "from tiny import tables\n"
        "from tiny.callee import scaled\n"
        "from tiny.shapes import Pair\n"
        "@kernel\n"
        "def answer(pair):\n"
        "    return scaled(pair.low) + scaled(0) + tables.TABLE[Pair(1, 1).low]\n"
    ),
}
ANSWER = 212


class Tiny:
    """A package of one kernel. `run` imports it afresh, as a new process would."""

    def __init__(self, root):
        self.root, self.folder = root, root / "tiny"
        self.folder.mkdir()
        for name, text in FILES.items():
            (self.folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("tiny.caller")

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def run(self, module=None):
        """Return the kernel's answer, and whether it had to be compiled."""
        module = module or self.load()
        return module.answer(module.Pair(2, 3)), bool(module.answer.stats.cache_misses)

    def entries(self):
        return sorted(path for path in self.root.rglob("*") if path.suffix == ".kernel")


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    package = Tiny(tmp_path)
    yield package
    package.forget()
    monkeypatch.undo()
    numba.config.reload_config()


def test_a_kernel_is_compiled_once_and_an_inner_function_has_no_entry(tiny):
    module = tiny.load()
    assert tiny.run(module) == (ANSWER, True)
    assert len(module.scaled.signatures) == 1  # not once more for the constant argument
    assert module.scaled(2) == 201
    assert tiny.run() == (ANSWER, False)
    assert [path.name.split("-")[0] for path in tiny.entries()] == ["caller.answer"]


def test_compiling_leaves_the_collector_running(tiny):
    assert tiny.run() == (ANSWER, True)
    assert gc.isenabled()
    tiny.edit("callee", "100", "'text'")
    with pytest.raises(numba.TypingError):
        tiny.run()
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"),
    [
        ("caller", "scaled(0)", "scaled(1)", 312),
        ("callee", "100", "200", 412),
        ("constants", "1", "2", 214),
        ("tables", "10", "20", 222),
        ("shapes", "low high", "high low", 312),
    ],
)
def test_an_edit_to_anything_that_a_kernel_uses_replaces_its_entry(tiny, name, old, new, answer):
    tiny.run()
    tiny.edit(name, old, new)
    assert tiny.run() == (answer, True)
    assert len(tiny.entries()) == 1


def test_the_fields_of_an_argument_count_even_if_the_kernel_never_names_its_class(tiny):
    tiny.edit("caller", "Pair(1, 1).low", "1")
    tiny.run()
    tiny.edit("shapes", "low high", "high low")
    assert tiny.run() == (312, True)


def test_other_edits_compile_nothing(tiny):
    tiny.run()
    tiny.edit("constants", "\n", "\nUNUSED = 5\n")
    assert tiny.run() == (ANSWER, False)


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_under_the_new_name(tiny):
    running = tiny.load()
    tiny.edit("callee", "100", "200")
    assert tiny.run(running) == (ANSWER, True)
    assert tiny.run() == (412, True)


def flip_a_late_bit(content):
    return content[:-500] + bytes([content[-500] ^ 1]) + content[-499:]


@pytest.mark.parametrize(
    "damage", [lambda content: b"", lambda content: content[:999], flip_a_late_bit]
)
def test_a_corrupt_entry_is_compiled_again_and_mended(tiny, damage):
    tiny.run()
    (entry,) = tiny.entries()
    entry.write_bytes(damage(entry.read_bytes()))
    assert tiny.run() == (ANSWER, True)
    assert tiny.run() == (ANSWER, False)


def test_a_full_disk_is_no_error(tiny, monkeypatch):
    def refuse(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", refuse)
    assert tiny.run() == tiny.run() == (ANSWER, True)
    assert not [path for path in (tiny.root / "cache").rglob("*") if path.is_file()]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved by XDG")
def test_a_cache_that_becomes_unwritable_is_no_error(tiny, monkeypatch):
    module = tiny.load()
    for folder in (tiny.root / "cache", tiny.folder / "__pycache__", tiny.root / "home"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.touch()  # unlike permissions, a file in the way also stops root
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny.root / "home"))
    assert tiny.run(module) == tiny.run() == (ANSWER, True)


def test_compiling_is_announced_once_and_loading_never(tiny, monkeypatch, capsys):
    monkeypatch.setattr(compiling, "_announced", False)
    tiny.run()
    tiny.edit("constants", "1", "2")
    tiny.run()
    assert capsys.readouterr() == ("", compiling.NOTICE + "\n")
    monkeypatch.setattr(compiling, "_announced", False)
    tiny.run()
    assert capsys.readouterr() == ("", "")


def test_a_new_version_clears_out_the_old_ones_entries(tiny, monkeypatch):
    tiny.run()
    (old,) = tiny.entries()
    for name in ("gone.kernel-0-0-0.1.9.kernel", "caller.answer-5.py311.nbi", "caller.pyc"):
        old.with_name(name).touch()
    monkeypatch.setattr(cache, "__version__", "9.0")
    assert tiny.run() == (ANSWER, True)
    assert {path.name[-11:] for path in old.parent.iterdir()} == {"-9.0.kernel", "caller.pyc"}


def test_a_kernel_travels_by_name_and_a_typing_error_reaches_the_caller(tiny):
    module = tiny.load()
    assert pickle.loads(pickle.dumps(module.answer)) is module.answer
    with pytest.raises(numba.TypingError, match="low"):
        module.answer(np.zeros(2))


def test_an_upgrade_in_place(tmp_path):
    """Only a callee's file changes, and keeps its size and time, as in an unpacked wheel."""
    installed = tmp_path / "localdep"
    source = Path(localdep.__file__).parent
    shutil.copytree(source / "runtime", installed / "runtime", ignore=lambda *_: ["__pycache__"])
    for name in ("__init__.py", "compat.py"):
        shutil.copy(source / name, installed)
    for name, text in FILES.items():
        if name != "__init__":
            (installed / f"{name}.py").write_text(text.replace("tiny", "localdep"))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": ""}

    def run():
        script = "from localdep.caller import *; print(answer(Pair(2, 3)))"
        command = [sys.executable, "-B", "-W", "error", "-c", script]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        return done.stdout.strip(), done.stderr.strip()

    assert run() == ("212", compiling.NOTICE)
    assert run() == ("212", "")
    callee = installed / "callee.py"
    before = callee.stat()
    callee.write_text(callee.read_text().replace("100", "200"))
    os.utime(callee, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run() == ("412", compiling.NOTICE)
    assert len(list(installed.rglob("*.kernel"))) == 1
