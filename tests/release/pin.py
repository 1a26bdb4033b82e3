"""Store what the installed release does, for test_release.py: `python pin.py FOLDER`."""

import pickle
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import gymnasium
import numpy as np
from stable_baselines3 import PPO

from ma_dfrc import ENV_IDS, Scenario, SceneSet
from ma_dfrc.agents import AntennaPolicy, train
from ma_dfrc.envs import random_policy
from ma_dfrc.files import save
from ma_dfrc.optim import solve
from ma_dfrc.studies import compare
from ma_dfrc.tasks import TASKS

STEPS = 6


def trajectories():
    arrays = {}
    for env_id in ENV_IDS:
        for observation in {TASKS[env_id].observation, "raw"}:
            env = gymnasium.make(env_id, observation=observation)
            policy, seen, actions, rewards = (
                random_policy(env, seed=1),
                [env.reset(seed=11)[0]],
                [],
                [],
            )
            for _ in range(STEPS):
                actions.append(policy(seen[-1]))
                after, reward, *_ = env.step(actions[-1])
                seen.append(after)
                rewards.append(reward)
            arrays[f"{env_id}/actions"], arrays[f"{env_id}/rewards"] = actions, rewards
            arrays[f"{env_id}/{observation}"] = seen
    return arrays


def stop_after_one_round(done, total):
    if done >= 16:
        raise KeyboardInterrupt


def stored_files(folder):
    """A file of each format, a finished study and an unfinished training."""
    scenario = Scenario(n_antennas=4, n_users=2, n_paths=2, region_wavelengths=(3, 2))
    scenes = SceneSet(scenario.sample(seed) for seed in range(2))
    solution = solve(scenes[0], "fpa")
    save(scenario, folder / "scenario.toml")
    save(scenes, folder / "scenes.json")
    save(solution.design, folder / "design.json")
    save(solution, folder / "solution.json")
    compare(methods=["greedy", "fpa"], scenario=scenario, scenes=2, out=folder / "run", jobs=0)
    recipe = {"n_envs": 4, "copies": 2, "batch_size": 16, "round_steps": 16, "width": 4}
    recipe["validation_scenes"] = 2
    with suppress(KeyboardInterrupt):
        train(
            "CovertDFRCJoint-v0",
            folder / "training",
            steps=48,
            episode_steps=4,
            hyperparameters=recipe,
            progress=stop_after_one_round,
        )
    for drawn in ("run/plot.*", "run/summary.*", "run/differences.csv", "*/curve.png", "*/.lock"):
        for path in folder.glob(drawn):
            path.unlink()
    shutil.rmtree(folder / "training/tensorboard")


if __name__ == "__main__":
    folder, arrays = Path(sys.argv[1]), trajectories()
    stored_files(folder)
    model = PPO(
        AntennaPolicy, gymnasium.make(ENV_IDS[0]), n_steps=64, seed=0, policy_kwargs={"width": 4}
    )
    model.learn(128).save(folder / "antenna-policy.zip")
    arrays["zip/actions"] = model.predict(arrays[f"{ENV_IDS[0]}/profile"], deterministic=True)[0]
    np.savez_compressed(folder / "trajectories.npz", **arrays)
    (folder / "scene.pickle").write_bytes(
        pickle.dumps(Scenario(n_paths=2, colluding=True).sample(3))
    )
