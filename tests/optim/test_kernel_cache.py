"""The cache of compiled kernels, tried in fresh processes on toy kernels."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

INNER = """
from ma_dfrc.optim.compiler import inline, kernel

STEP = {}

@inline
def linked(x: int) -> int:
    return x + STEP

@kernel
def apart(x: int) -> int:
    return x + STEP

@kernel
def unreached(x: int) -> int:
    return object()  # numba cannot compile this
"""
OUTER = """
from ma_dfrc.optim.compiler import kernel
from .inner import (
    apart,
    linked as other_name,
    unreached,
)

@kernel
def outer(x: int) -> int:
    return 100 * other_name(x) + apart(x) if x > 0 else unreached(x)
"""
CALL = """
from toys.outer import outer
print(outer(1), sum(outer.for_python.stats.cache_hits.values()))
"""


@pytest.fixture
def toys(tmp_path):
    folder = tmp_path / "toys"
    folder.mkdir()
    (folder / "inner.py").write_text(INNER.format(1))
    (folder / "outer.py").write_text(OUTER)
    return folder


def call(toys):
    """The outer kernel's result in a new process, and whether it came from the cache."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(toys.parent / "cache")}
    command = [sys.executable, "-B", "-c", CALL]
    result, hits = subprocess.check_output(command, cwd=toys.parent, env=env, text=True).split()
    return int(result), hits == "1"


def test_an_edit_to_an_imported_kernel_renews_the_cache_and_a_comment_does_not(toys):
    assert call(toys) == (202, False)
    (toys / "inner.py").write_text("# a comment\n" + INNER.format(1))
    assert call(toys) == (202, True)
    (toys / "inner.py").write_text(INNER.format(2))
    assert call(toys) == (303, False)


def zeros_inside(content):
    middle = len(content) // 2
    return content[:middle] + bytes(512) + content[middle + 512 :]


@pytest.mark.parametrize("damage", [lambda c: b"", lambda c: c[: len(c) // 2], zeros_inside])
def test_a_damaged_cache_is_rebuilt(toys, damage):
    call(toys)
    for path in (toys.parent / "cache").rglob("*.kernel"):
        path.write_bytes(damage(path.read_bytes()))
    assert call(toys) == (202, False)
    assert call(toys) == (202, True)


def test_processes_that_start_together_compile_a_kernel_once(toys):
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(call, [toys] * 3)) == [(202, False), (202, True), (202, True)]


def test_kernels_run_where_nothing_is_writable(toys):
    (toys.parent / "cache").touch()  # a file in its place stops root too; permissions would not
    assert call(toys) == (202, False)


AHEAD = """
import pathlib, time
from ma_dfrc.optim.compiler.ahead import compile_ahead
from toys.outer import outer

with open("runs", "a") as runs:
    runs.write("run")
compile_ahead(outer, (1,))
while not list(pathlib.Path("cache").rglob("apart-*.kernel")):
    time.sleep(0.05)
"""


def test_a_side_process_compiles_what_a_call_reaches_without_running_the_script_again(toys):
    folder = toys.parent
    (folder / "script.py").write_text(AHEAD)
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-B", "script.py"], cwd=folder, env=env, check=True, timeout=99)
    assert (folder / "runs").read_text() == "run"
    assert not list(folder.rglob("unreached-*"))
    assert call(toys) == (202, False)


@pytest.mark.skipif(sys.platform != "linux", reason="the XDG rules are Linux's")
def test_an_empty_cache_home_counts_as_unset(toys):
    folder = toys.parent
    env = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "", "HOME": str(folder / "home")}
    subprocess.run([sys.executable, "-B", "-c", CALL], cwd=folder, env=env, check=True)
    assert list((folder / "home/.cache/ma_dfrc").glob("outer-*.kernel"))
    assert not (folder / "ma_dfrc").exists()
