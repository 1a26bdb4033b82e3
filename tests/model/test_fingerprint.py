"""A fingerprint changes with all that can change a result, and with nothing else."""

import importlib
import os
import subprocess
import sys

import pytest

from ma_dfrc.fingerprint import fingerprint

SOURCE = """
import dataclasses, functools, logging, re, threading
from numpy.random import rand
import numpy as np
import mine_settings
from ma_dfrc import Scenario

STATIC, TABLE, WEIGHTS = 5, {"a": [1, {2.5, "x", "y"}]}, np.zeros(5000)
SCENE = Scenario().sample(0)
LOCK, LOG, PATTERN = threading.Lock(), logging.getLogger("mine"), re.compile("a+")

@functools.cache
def helper(x):
    return x + 11

class Base:
    GAIN = 12
    @staticmethod
    def twice(x):
        return 13 * x
    @property
    def offset(self):
        return 14

@dataclasses.dataclass
class Policy(Base):
    speed: float
    def __call__(self, x, *, scale=15):
        return self.speed * x

def closure(bound):
    return lambda: bound

POLICY, INNER, BOUND = Policy(16), closure([17]), functools.partial(max, 18)
METHOD = Policy(19).__call__

def function(x):
    from mine_late import LATE
    with LOCK:
        LOG.debug(PATTERN, rand, SCENE)
    return [STATIC for _ in TABLE], WEIGHTS, helper(x), POLICY, INNER, BOUND, METHOD, (
        mine_settings.LEVEL
    )
"""
FILES = {"mine": SOURCE, "mine_settings": "LEVEL = 20", "mine_late": "LATE = 21"}


@pytest.fixture
def of_source(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
        importlib.invalidate_caches()
        try:
            return fingerprint(importlib.import_module("mine").function)
        finally:
            for name in FILES:
                sys.modules.pop(name, None)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 5,", "= 50,"),
        ("2.5", "2.6"),
        ("np.zeros(5000)", "1e-9 * (np.arange(5000) == 2500)"),
        ("sample(0)", "sample(1)"),
        ("speed * x", "speed / x"),
        *((str(number), "99") for number in range(11, 22)),
    ],
)
def test_whatever_a_function_reaches_counts(of_source, old, new):
    assert of_source() != of_source(old, new)


def test_comments_and_the_process_do_not_count(of_source, tmp_path):
    here = of_source()
    assert of_source("def helper", "# a remark\ndef helper") == here
    script = "import mine, ma_dfrc.fingerprint as f; print(f.fingerprint(mine.function))"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    there = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert there.decode().strip() == here


def test_a_models_weights_count_and_its_use_does_not():
    import gymnasium
    import torch
    from stable_baselines3 import PPO

    from ma_dfrc.agents import pretrained

    env = gymnasium.make("CovertDFRC-v0")
    model, agent = PPO("MlpPolicy", env, device="cpu"), pretrained("CovertDFRC-v0")
    for each, network in [(model, model.policy), (agent, agent._network)]:
        before = fingerprint(each)
        each.predict(env.observation_space.sample(), deterministic=True)
        assert fingerprint(each) == before
        with torch.no_grad():
            next(network.parameters()).view(-1)[0] += 1e-3
        assert fingerprint(each) != before


def test_what_cannot_be_read_is_never_taken_for_another():
    first, second = ((number for number in range(count)) for count in (1, 2))
    assert fingerprint(first) == fingerprint(first) != fingerprint(second)
