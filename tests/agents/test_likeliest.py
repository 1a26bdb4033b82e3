"""The compiled copy of the network, against torch's."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch

from ma_dfrc import ENV_IDS
from ma_dfrc.agents import pretrained
from ma_dfrc.agents.profile.likeliest import likeliest_actions, weights_of
from ma_dfrc.agents.profile.networks import AntennaNetwork, choices_of


@torch.no_grad()
def by_torch(network, observations):
    return choices_of(network, torch.from_numpy(observations)).mode().clamp(-1, 1).numpy()


def layout_of(env_id, axes):
    layout = gymnasium.make(env_id, n_antennas=3).unwrapped.layout
    second = [f"{name}_y" for name in layout.antenna_features if name.endswith("_move")]
    return replace(layout, antenna_features=(*layout.antenna_features, *second * (axes - 1)))


def scrambled(layout):
    """A network whose choices are of every kind."""
    torch.manual_seed(0)
    network = AntennaNetwork(layout, 7, trims=bool(layout.controls))
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.2)
    with torch.no_grad():
        own_picks = network.plans.layer.out_features - len(layout.controls) - 1
        network.plans.layer.bias[own_picks] += 1
    return network


@pytest.mark.parametrize("env_id", ENV_IDS[:7])
def test_a_shipped_agent_acts_as_its_network_does_through_an_episode(env_id):
    env, agent = gymnasium.make_vec(env_id, 4, n_antennas=5), pretrained(env_id)
    observations, _ = env.reset(seed=0)
    for _ in range(32):
        actions, _ = agent.predict(observations, deterministic=True)
        np.testing.assert_allclose(actions, by_torch(agent._network, observations), atol=1e-5)
        assert np.array_equal(agent.predict(observations[1], deterministic=True)[0], actions[1])
        observations = env.step(actions)[0]


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("env_id", ["CovertDFRCJoint-v0", "CovertDFRCTracking-v0"])
def test_any_weights_act_alike_on_any_observations(env_id, axes):
    layout, rng = layout_of(env_id, axes), np.random.default_rng(0)
    network, shape = scrambled(layout), (300, layout.size)
    observations = (rng.uniform(-1, 1, shape) * (rng.random(shape) < 0.7)).astype(np.float32)
    actions = likeliest_actions(weights_of(network), observations)
    assert actions.shape == (300, 2 * 3 * axes + len(layout.controls))
    np.testing.assert_allclose(actions, by_torch(network, observations), atol=1e-4)


def test_on_a_plane_both_entries_of_a_move_come_from_one_candidate():
    layout = layout_of("CovertDFRC-v0", 2)
    observations = torch.rand(200, layout.size, generator=torch.Generator().manual_seed(0)) - 0.5
    choices, seen = choices_of(scrambled(layout), observations), layout.named(observations)
    actions = choices.sample()
    x, y = actions.unflatten(1, (6, 2)).unbind(-1)
    for stem in ("near", "far", "swap"):
        taken = x == seen[f"{stem}_move"]
        assert taken.any() and torch.equal(taken, y == seen[f"{stem}_move_y"])
    assert choices.log_prob(actions).min() > -100
