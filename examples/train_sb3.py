"""Train ``AntennaPolicy`` with Stable-Baselines3, and save it for ``ma-dfrc compare --agent``.

python examples/train_sb3.py --steps 200000 --out runs/sb3-ppo.zip
"""

import argparse
from pathlib import Path

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from ma_dfrc.agents import AntennaPolicy, ShapedReward


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--out", type=Path, default=Path("runs/sb3-ppo.zip"))
    parser.add_argument("--mlp", action="store_true", help="MlpPolicy, which learns far less here")
    options = parser.parse_args()
    if options.out.exists():
        parser.error(f"{options.out} already exists")

    torch.set_num_threads(1)
    env = make_vec_env("ma_dfrc:CovertDFRC-v0", n_envs=32, seed=0, wrapper_class=ShapedReward)
    policy = "MlpPolicy" if options.mlp else AntennaPolicy
    model = PPO(
        policy, env, n_steps=64, batch_size=256, n_epochs=2, learning_rate=1e-3, gamma=0.95, seed=0
    )
    model.learn(options.steps)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    model.save(options.out)

    mean_return, _ = evaluate_policy(model, make_vec_env("ma_dfrc:CovertDFRC-v0", 8, seed=1000), 16)
    print(f"Mean return on 16 new scenes: {mean_return:.1f}. Saved {options.out}")


if __name__ == "__main__":
    main()
