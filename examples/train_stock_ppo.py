"""Stable-Baselines3's PPO with nothing set. It trains in about a minute, and ends in a table."""

import gymnasium
from stable_baselines3 import PPO

from ma_dfrc.studies import compare

env = gymnasium.make("ma_dfrc:CovertDFRCLocal-v0")
model = PPO("MlpPolicy", env).learn(100_000)
print(compare(model, env=env, methods=["greedy", "oracle", "gas", "fpa"], scenes=30, jobs=0))
