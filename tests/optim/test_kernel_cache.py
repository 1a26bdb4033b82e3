"""The cache of compiled kernels, tried in fresh processes on two toy kernels."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

INNER = """
from ma_dfrc.optim.kernels.jit import kernel

@kernel
def inner(x):
    return x + {}
"""
OUTER = """
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.toy_inner import inner

@kernel
def outer(x):
    return 10 * inner(x)
"""
CALL = """
import ma_dfrc.optim.kernels
ma_dfrc.optim.kernels.__path__.append("toys")
from ma_dfrc.optim.kernels.toy_outer import outer
print(outer(1), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def toys(tmp_path):
    folder = tmp_path / "toys"
    folder.mkdir()
    (folder / "toy_inner.py").write_text(INNER.format(1))
    (folder / "toy_outer.py").write_text(OUTER)
    return folder


def call(toys):
    """The outer kernel's result in a new process, and whether it came from the cache."""
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(toys.parent / "home"))
    command = [sys.executable, "-B", "-c", CALL]
    result, hits = subprocess.check_output(command, cwd=toys.parent, env=env, text=True).split()
    return int(result), hits == "1"


def test_an_edit_to_an_imported_kernel_renews_the_cache(toys):
    assert call(toys) == (20, False)
    assert call(toys) == (20, True)
    (toys / "toy_inner.py").write_text(INNER.format(2))
    assert call(toys) == (30, False)


def test_kernels_run_where_nothing_is_writable(toys):
    # A file in place of each cache folder stops root too, which permissions would not.
    (toys / "__pycache__").touch()
    (toys.parent / "home").touch()
    assert call(toys) == (20, False)
    assert not list(toys.parent.rglob("*.nbi"))


def test_kernel_modules_import_one_another_in_the_form_that_the_cache_follows():
    modules = list(Path(__file__).parents[2].glob("*/kernels/*.py"))
    lines = [line for module in modules for line in module.read_text("utf-8").splitlines()]
    links = [line for line in lines if re.match(r"\s*(from|import) .*\bkernels\b", line)]
    assert links
    assert [x for x in links if not re.match(r"from ma_dfrc\.\w+\.kernels\.\w+ import", x)] == []
