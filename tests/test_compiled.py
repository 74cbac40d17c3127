"""Compiled code is reused from disk, and only while nothing that was compiled into it has changed."""

import gc
import importlib
import pickle
import subprocess
import sys
import weakref

import numba
import numpy as np
import pytest

SOURCES = {
    "__init__": "",
    "forces": """
from typing import NamedTuple
from railcoast.pipeline.compiled import compiled, formula

GRAVITY = 10.0

class Load(NamedTuple):
    mass: float
    extra: float

@formula
def weight(mass):
    return mass * GRAVITY

@compiled
def doubled(value):
    return 2 * value
""",
    "entry": """
from railcoast.pipeline.compiled import compiled
from toy.forces import doubled, weight

@compiled
def force(load):
    return doubled(weight(load.mass))

@compiled
def largest(values):
    return max(values[0], values[1], values[2])  # numba tries the form for two first, and keeps that error
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package whose entry point uses a function, a constant and a class of another file."""
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / f"toy/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield tmp_path / "toy"
    forget()


def forget():
    for name in ("toy", "toy.entry", "toy.forces"):
        sys.modules.pop(name, None)


def start_anew(load_class="Load"):
    """The force on 3 kg after a fresh import, and whether the code came from disk."""
    forget()
    force = importlib.import_module("toy.entry").force
    load = getattr(sys.modules["toy.forces"], load_class)(mass=3.0, extra=1.0)
    return force(load), bool(force.stats.cache_hits)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_code_is_reused_until_something_in_another_file_changes(toy):
    assert start_anew() == (60, False)
    assert start_anew() == (60, True)
    edit(toy / "forces.py", "10.0", "9.0")
    assert start_anew() == (54, False)
    edit(toy / "forces.py", "2 * value", "2 + value")
    assert start_anew() == (29, False)
    edit(toy / "forces.py", "mass * GRAVITY", "mass + GRAVITY")
    assert start_anew() == (14, False)
    edit(toy / "forces.py", "Load", "Cargo")
    assert start_anew("Cargo") == (14, False)
    assert start_anew("Cargo") == (14, True)


def test_an_install_works_where_no_cache_can_be_written(toy, monkeypatch):
    # A file in the place of each cache folder stops the superuser too, which permissions do not.
    (blocked := toy / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert start_anew() == (60, False)
    assert start_anew() == (60, False)


def test_a_callee_can_also_be_called_from_python_and_sent_to_a_worker(toy):
    start_anew()
    doubled = sys.modules["toy.forces"].doubled
    assert doubled(np.float64(4)) == 8
    assert pickle.loads(pickle.dumps(doubled)) is doubled


def test_of_two_processes_only_one_compiles(toy):
    script = """
from toy.entry import force
from toy.forces import Load
print(flush=True)
input()
print(force(Load(3.0, 1.0)), bool(force.stats.cache_hits))
"""
    options = {"cwd": toy.parent, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    processes = [subprocess.Popen([sys.executable, "-c", script], **options) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write("\n")
    assert sorted(process.communicate()[0] for process in processes) == ["60.0 False\n", "60.0 True\n"]


def test_compiling_does_not_keep_the_callers_data(toy):
    def unit():
        fixes = np.arange(3.0)
        assert largest(fixes) == 2
        return weakref.ref(fixes)

    largest = importlib.import_module("toy.entry").largest
    gc.disable()  # in railcoast's own processes, the collector seldom runs
    try:
        assert unit()() is None
    finally:
        gc.enable()
