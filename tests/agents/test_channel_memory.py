"""What the channel agent remembers between steps, and that a stored one acts as it did."""

import copy
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError
from ma_dfrc.agents import load_agent, pretrained
from ma_dfrc.envs import run_episode

PINNED = Path(__file__).parents[1] / "release" / "50c2085"


def short(task):
    return gymnasium.make(f"CovertDFRC{task}-v0", observation="channel", episode_steps=5)


@pytest.mark.parametrize("task", ["", "Tracking", "Pilot", "Walk"])
def test_a_loop_that_drops_the_state_acts_as_one_that_passes_it(task):
    env, agent = short(task), pretrained(f"CovertDFRC{task}-v0", observation="channel")
    kept = run_episode(env, agent, seed=0)
    dropped = run_episode(env, lambda seen: agent.predict(seen, deterministic=True)[0], seed=0)
    np.testing.assert_array_equal(dropped.actions, kept.actions)


def test_it_goes_on_in_a_batch_whose_episodes_restart_at_different_times():
    env = gymnasium.make_vec("CovertDFRCWalk-v0", 2, episode_steps=3)
    agent, other, state = pretrained("CovertDFRCWalk-v0"), pretrained("CovertDFRCWalk-v0"), None
    observations = env.reset(seed=0)[0]
    for step in range(7):
        actions, state = other.predict(observations, state, deterministic=True)
        np.testing.assert_array_equal(agent.predict(observations, deterministic=True)[0], actions)
        observations = env.step(actions)[0]
        if step == 0:
            observations = env.reset(options={"reset_mask": np.array([True, False])})[0]


def test_it_refuses_to_go_on_from_another_episode_or_step():
    agent = pretrained("CovertDFRCWalk-v0")
    first, second = (run_episode(short("Walk"), agent, seed=seed).observations for seed in (0, 1))
    agent.predict(first[0])
    for player, observation in [
        (agent, second[1]),
        (agent, first[2]),
        (copy.deepcopy(agent), first[1]),
    ]:
        with pytest.raises(InputError, match="needs its memory"):
            player.predict(observation)


@pytest.mark.filterwarnings("ignore:the agent was trained on")
@pytest.mark.parametrize("task", ["Walk", "Tracking", "Joint", "Plane"])
def test_an_agent_that_a_release_stored_acts_as_it_did(task):
    episode = run_episode(short(task), load_agent(PINNED / "channel-agent.safetensors"), seed=0)
    stored = np.load(PINNED / "channel-agent-actions.npz")[task]
    np.testing.assert_allclose(episode.actions, stored, atol=1e-3)
