"""Cloning a teacher with DAgger (Ross, Gordon and Bagnell, 2011)."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ma_dfrc.envs import CovertDFRCVectorEnv

from ..profile.networks import Network, choices_of
from ..teachers import teacher_for
from .recipes import Recipe
from .soap import OPTIMIZERS

# How near to a candidate a teacher's move must be to count as that candidate, in whole moves.
# The script makes the offered moves themselves; the others only come near them.
_LABEL_STD = {"expert": 0.1, "greedy": 0.003, "planner": 0.1}


def clone_teacher(
    network: Network,
    env: CovertDFRCVectorEnv,
    recipe: Recipe,
    seed: int,
    advance: Callable[[int], None],
) -> None:
    """Fit the network to the teacher's actions, first in the teacher's states and then in its own.

    The expert here heads for the placement of ``search``, with which the oracle starts.
    """
    optimizer = OPTIMIZERS[recipe.optimizer](network.parameters(), recipe.learning_rate)
    teacher = teacher_for(env, recipe.teacher, "search" if recipe.teacher == "expert" else None)
    seen, labels = [], []
    for dagger_round in range(recipe.dagger_rounds):
        observations, _ = env.reset(seed=None if dagger_round else seed)
        for _ in range(env.rules.episode_steps):
            seen.append(torch.from_numpy(observations))
            labels.append(torch.from_numpy(teacher(observations)))
            with torch.no_grad():
                actions = choices_of(network, seen[-1]).sample() if dagger_round else labels[-1]
            observations = env.step(np.asarray(actions))[0]
            advance(env.num_envs)
        _fit(network, optimizer, torch.cat(seen), torch.cat(labels), recipe)


def _fit(
    network: Network, optimizer: torch.optim.Optimizer, seen: Tensor, labels: Tensor, recipe: Recipe
) -> None:
    for _ in range(recipe.dagger_epochs):
        for batch in torch.randperm(len(seen)).split(recipe.batch_size):
            optimizer.zero_grad()
            choices = choices_of(network, seen[batch])
            loss = -choices.log_prob(labels[batch], label_std=_LABEL_STD[recipe.teacher]).mean()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
