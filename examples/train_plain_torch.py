"""A policy gradient in plain torch, on 256 scenes at once. It ends in a table with the oracle."""

import gymnasium
import torch
from torch import nn

from ma_dfrc.studies import compare

ENV_ID = "ma_dfrc:CovertDFRCLocal-v0"
STEPS = 1500

torch.manual_seed(0)
torch.set_num_threads(1)  # the network is too small to gain from more
envs = gymnasium.make_vec(ENV_ID, num_envs=256, autoreset_mode="SameStep")
inputs, actions = envs.single_observation_space.shape[0], envs.single_action_space.n
network = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, actions))
optimizer = torch.optim.Adam(network.parameters(), lr=0.01)

observations, _ = envs.reset(seed=0)
for _ in range(STEPS):
    choice = torch.distributions.Categorical(logits=network(torch.as_tensor(observations)))
    action = choice.sample()
    observations, rewards, *_ = envs.step(action)
    # The reward is what this very move gained, so it can stand for the return.
    advantage = torch.as_tensor((rewards - rewards.mean()) / (rewards.std() + 1e-8))
    loss = -(advantage * choice.log_prob(action) + 0.05 * choice.entropy()).mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def policy(observation):
    return network(torch.as_tensor(observation)).argmax()


print(compare(policy, env=ENV_ID, methods=["greedy", "oracle", "gas", "fpa"], scenes=30, jobs=0))
