import dataclasses
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import pytest

TOYS = Path(__file__).parent / "toys"


@pytest.fixture
def toys(monkeypatch):
    """The module of toy optimizers, importable here and in any process started from here."""
    monkeypatch.syspath_prepend(TOYS)
    monkeypatch.setenv("PYTHONPATH", str(TOYS), prepend=os.pathsep)
    return import_module("toy_methods")


@pytest.fixture
def numbers():
    """A run's rows without their timings."""
    return lambda results: [dataclasses.replace(row, seconds=None) for row in results.rows()]


@pytest.fixture
def no_report(monkeypatch):
    """Saves the time that a run takes to draw its plot."""
    monkeypatch.setattr("ma_dfrc.studies.Results._write_report", lambda results: None)


@pytest.fixture
def unbroken(toys, numbers, tmp_path_factory):
    """The rows of the toy study when nothing goes wrong."""
    return numbers(toys.study(tmp_path_factory.mktemp("unbroken"), None, jobs=0))


@pytest.fixture
def wait_for():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)
        return value

    return wait


@pytest.fixture
def start_python():
    """Starts Python with some arguments. Whatever still runs is killed after the test."""
    started = []

    def start(*arguments, **options):
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
