"""Fill the kernel cache by using each solver and environment, and an agent, once."""

import gymnasium

import ma_dfrc
from ma_dfrc.agents import pretrained
from ma_dfrc.optim import solve

for method in ("fpa", "gas", "search"):
    solve(ma_dfrc.Scenario().sample(0), method)
for env_id in ma_dfrc.ENV_IDS:
    for env in (gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)):
        env.reset(seed=0)
        env.step(env.action_space.sample())
        env.close()
observation, _ = gymnasium.make("CovertDFRC-v0").reset(seed=0)
pretrained("CovertDFRC-v0").predict(observation, deterministic=True)
