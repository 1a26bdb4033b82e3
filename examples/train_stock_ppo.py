"""Stock PPO with SB3's own ``MlpPolicy``, set up so that it learns in under three minutes.

    python examples/train_stock_ppo.py --out runs/stock-ppo.zip
    ma-dfrc compare --agent runs/stock-ppo.zip --methods gas,greedy,search

With SB3's defaults it ends level with random moves. The comments mark what makes the difference.
"""

import argparse
from pathlib import Path

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

from ma_dfrc.agents import BatchVecEnv, VecShapedReward

ENV_ID = "CovertDFRC-v0"
GAMMA = 0.3  # a move shows its worth at once, and later rewards mostly add noise


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("runs/stock-ppo.zip"))
    parser.add_argument("--steps", type=int, default=1_500_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.out.suffix != ".zip" or options.out.exists():
        parser.error(f"--out: expected a new file that ends in .zip, got {options.out}")
    options.out.parent.mkdir(parents=True, exist_ok=True)

    torch.set_num_threads(1)  # the network is too small to gain from more
    # These weights pay the change in the rate. Its level mostly tells how good the scene is.
    shaping = {"final_weight": 0, "step_weight": 1 - GAMMA, "persistence": 1, "gamma": GAMMA}
    model = PPO(
        "MlpPolicy",
        VecShapedReward(BatchVecEnv(ENV_ID, 128, threads=1), **shaping),
        n_steps=32,
        batch_size=512,
        n_epochs=4,
        gamma=GAMMA,
        learning_rate=lambda share_left: 2e-3 * share_left,
        # The rate's peaks are narrow, and the default noise is a whole wavelength. The
        # observation already holds good moves, so a linear policy gets furthest.
        policy_kwargs={"net_arch": {"pi": [], "vf": [32]}, "log_std_init": -0.7},
        device="cpu",
        seed=options.seed,
    )
    print(f"Training for {options.steps:,} steps", flush=True)
    model.learn(options.steps).save(options.out)

    judge = VecMonitor(BatchVecEnv(ENV_ID, 32))
    judge.seed(options.seed + 1000)
    mean_return, _ = evaluate_policy(model, judge, 32)
    print(f"Mean return on 32 new scenes: {mean_return:.1f}. Saved {options.out}")


if __name__ == "__main__":
    main()
