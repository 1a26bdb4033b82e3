import gymnasium
import pytest
import torch

from ma_dfrc.agents import train

TINY = {
    "n_envs": 4,
    "copies": 2,
    "batch_size": 16,
    "round_steps": 16,
    "validation_scenes": 2,
    "width": 4,
    "dagger_scenes": 2,
    "dagger_rounds": 2,
    "dagger_epochs": 1,
}


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing the curve would take most of a tiny run's time."""
    monkeypatch.setattr("ma_dfrc.agents.training.run_folder.draw_curve", lambda *arguments: None)


@pytest.fixture
def train_tiny(tmp_path, no_pictures):
    """Three rounds of four short episodes."""

    def run(name="run", env_id="CovertDFRC-v0", hyperparameters=(), **options):
        options = {"steps": 48, "episode_steps": 4} | options
        return train(
            env_id, tmp_path / name, hyperparameters=TINY | dict(hyperparameters), **options
        )

    return run


@pytest.fixture
def tiny_flags():
    return [part for name, value in TINY.items() for part in ("-H", f"{name}={value}")]


@pytest.fixture
def observations():
    return gymnasium.make_vec("CovertDFRC-v0", 8).reset(seed=0)[0]
