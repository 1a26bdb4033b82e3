"""``train`` with a user's own reward, observation and scenes."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner

from ma_dfrc import InputError, Scenario
from ma_dfrc.agents import load_agent, train
from ma_dfrc.cli import main
from ma_dfrc.envs import run_episode
from ma_dfrc.envs._engine.world import World

VARIANT = Path(__file__).parents[2] / "examples" / "custom_variant"
PRICE = 1.0


def restless(info):
    return info["moved_wavelengths"]


def lazy(info):
    return -info["moved_wavelengths"]


def priced(info):
    return info["sum_rate"] - PRICE * info["moved_wavelengths"]


def magnitudes(state):
    return abs(state.channels).ravel()


def in_other_units(state):
    return 2.0**40 * magnitudes(state)


def test_the_agent_learns_what_the_reward_asks_for(tmp_path, no_pictures):
    recipe = {"n_envs": 32, "batch_size": 32, "validation_scenes": 8, "width": 8}
    moved = {}
    for reward in (restless, lazy):
        options = {"hyperparameters": recipe, "episode_steps": 4, "reward": reward}
        agent = train("CovertDFRC-v0", tmp_path / reward.__name__, steps=1536, **options)
        episode = run_episode(gymnasium.make("CovertDFRC-v0", episode_steps=4), agent, seed=0)
        moved[reward] = sum(info["moved_wavelengths"] for info in episode.infos)
    assert moved[lazy] < 0.25 * moved[restless]


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_the_saved_agent_earns_its_validated_return(train_tiny, tmp_path, algorithm):
    parts = {"reward": lambda info: min(info["user_rates"]), "observation": magnitudes}
    agent = train_tiny(algorithm=algorithm, **parts)
    env, stored = (
        gymnasium.make("CovertDFRC-v0", episode_steps=4, **parts),
        load_agent(tmp_path / "run"),
    )
    scenes = [Scenario().sample(index, split="validation") for index in range(2)]
    returns = [run_episode(env, stored, scene=scene).total_reward for scene in scenes]
    assert np.mean(returns) == pytest.approx(agent.training["validation"]["return"], 1e-3)


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_the_unit_of_an_observation_does_not_matter(train_tiny, algorithm):
    small, large = (
        train_tiny(each.__name__, observation=each, algorithm=algorithm)
        for each in (magnitudes, in_other_units)
    )
    seen = np.random.default_rng(0).uniform(0, 2e-4, (5, 18))
    actions = small.predict(seen, deterministic=True)[0]
    assert np.ptp(actions, axis=0).min() > 0
    np.testing.assert_allclose(large.predict(2.0**40 * seen, deterministic=True)[0], actions, 1e-4)


def test_a_run_is_not_resumed_with_another_reward(train_tiny):
    train_tiny(reward=lazy)
    with pytest.raises(InputError, match=r"reward: .*lazy .* there, .*restless"):
        train_tiny(reward=restless)


def test_a_run_is_not_resumed_once_a_constant_of_its_reward_has_changed(train_tiny, monkeypatch):
    train_tiny(reward=priced, steps=1)
    train_tiny(reward=priced, steps=1)
    monkeypatch.setitem(globals(), "PRICE", 2.0)
    with pytest.raises(InputError, match=r"other settings \(reward: "):
        train_tiny(reward=priced, steps=1)


def test_an_observation_that_is_no_vector_is_explained(train_tiny):
    with pytest.raises(InputError, match="return one vector"):
        train_tiny(observation=lambda state: abs(state.channels))


def test_a_registered_variant_trains_on_its_own_scenes(
    tmp_path, tiny_flags, no_pictures, monkeypatch
):
    played, load = {4: set(), 2: set()}, World.load

    def spy(world, episodes, chosen, *rest):
        played.get(world.count, set()).update(chosen)
        load(world, episodes, chosen, *rest)

    monkeypatch.setattr(World, "load", spy)
    monkeypatch.syspath_prepend(VARIANT)
    command = ["train", "--env", "corridor:Corridor-v0", "--observation", "corridor:strengths"]
    result = CliRunner().invoke(main, [*command, "--steps=1", *tiny_flags, f"--out={tmp_path}"])
    assert result.exit_code == 0, result.output
    assert {scene.path_gains.shape for scene in played[4] | played[2]} == {(2, 3)}
    assert len(played[2]) == 2 and not played[2] & played[4]
