"""Fill the kernel cache by using each solver and environment once."""

import gymnasium

import ma_dfrc
from ma_dfrc.optim import solve

for method in ("fpa", "gas", "search"):
    solve(ma_dfrc.Scenario().sample(0), method)
for env_id in ma_dfrc.ENV_IDS:
    for env in (gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)):
        env.reset(seed=0)
        env.step(env.action_space.sample())
        env.close()
