"""``ValidationCallback`` gives the learning curve of a model of the user's."""

import csv

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import NormalizeObservation, TransformObservation, TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from ma_dfrc import InputError, Scenario
from ma_dfrc.agents import ValidationCallback
from ma_dfrc.envs import AbsolutePositions, run_episode

ID, TASK = "CovertDFRC-v0", {"episode_steps": 4, "observation": "raw"}
VALIDATION = [Scenario().sample(index, split="validation") for index in range(2)]


def make():
    return gymnasium.make(ID, **TASK)


def ppo(env):
    return PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0)


def validating(env_id=ID, **options):
    return ValidationCallback(env_id, **{"every": 8, "episodes": 2} | TASK | options)


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def assert_scores(row, episodes):
    assert float(row["return"]) == pytest.approx(np.mean([each.total_reward for each in episodes]))
    rates = [each.report.covert_rate for each in episodes]
    assert float(row["covert_rate"]) == pytest.approx(np.mean(rates))


def test_it_scores_the_task_inside_the_wrappers(tmp_path):
    def wrapper(env):
        return TransformReward(AbsolutePositions(env), lambda reward: 0.0)

    model = ppo(wrapper(make()))
    model.learn(24, validating(every=16, wrapper=wrapper, out=tmp_path / "curve.csv"))
    curve, env = rows_of(tmp_path / "curve.csv"), AbsolutePositions(make())
    assert [row["steps"] for row in curve] == ["0", "16", "24"]
    assert_scores(curve[-1], [run_episode(env, model, scene=scene) for scene in VALIDATION])


def test_the_logger_gets_every_point_at_its_own_step(tmp_path):
    model, callback = ppo(make()), validating()
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.learn(16, callback)
    rows = [row for row in rows_of(tmp_path / "progress.csv") if row["validation/return"]]
    logged = [(int(row["time/total_timesteps"]), float(row["validation/return"])) for row in rows]
    assert logged == [(row["steps"], row["return"]) for row in callback.curve]
    assert [steps for steps, _ in logged] == [0, 8, 16]


@pytest.mark.parametrize("count", [1, 2])
def test_scenes_too_few_to_split_are_played_as_they_are(count):
    scenes = [Scenario().sample(index) for index in range(count)]
    model = ppo(make()).learn(8, callback := validating(episodes=64, scenes=scenes))
    assert callback.scenes == scenes
    assert_scores(callback.curve[-1], [run_episode(make(), model, scene=s) for s in scenes])


def test_an_id_keeps_the_scenes_that_it_was_registered_with(monkeypatch):
    scenes = [Scenario().sample(9)]
    spec = gymnasium.envs.registration.EnvSpec(
        "Fixed-v0", gymnasium.spec(ID).entry_point, kwargs={"scenes": scenes}
    )
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    assert validating(spec.id).scenes == scenes


def test_a_mean_over_infeasible_designs_is_no_number():
    settings = {"objective": "power", "user_sinr_db": 40}
    callback = validating(**settings)
    ppo(gymnasium.make(ID, **TASK, **settings)).learn(8, callback)
    (_, score, *_) = callback.curve[-1].values()
    assert callback.curve[-1]["feasible"] < 1 and np.isnan(score)


def test_statistics_are_the_trainings_or_are_refused():
    model = ppo(VecNormalize(DummyVecEnv([make]))).learn(8, callback := validating())
    assert_scores(callback.curve[-1], [run_episode(make(), model, scene=s) for s in VALIDATION])

    def frozen(env):
        env = NormalizeObservation(env)
        env.update_running_mean = False
        return env

    def running_mean(env):
        seen = []
        return TransformObservation(env, lambda x: x - len(seen.append(x) or seen), None)

    for wrapper in (NormalizeObservation, frozen, running_mean):
        with pytest.raises(InputError, match="wrapper: keeps statistics"):
            ppo(wrapper(make())).learn(8, validating(wrapper=wrapper))


def test_a_file_that_exists_is_kept(tmp_path):
    late = validating(out=tmp_path / "curve.csv")
    (tmp_path / "curve.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        validating(out=tmp_path / "curve.csv")
    with pytest.raises(InputError, match="already exists"):
        ppo(make()).learn(8, late)
    assert (tmp_path / "curve.csv").read_text() == "mine"


def test_the_curve_goes_on_over_calls_of_learn_but_not_over_models():
    model, callback = ppo(make()), validating()
    model.learn(8, callback).learn(8, callback).learn(8, callback, reset_num_timesteps=False)
    assert [row["steps"] for row in callback.curve] == [0, 8, 16, 24]
    with pytest.raises(InputError, match="another model's curve"):
        ppo(make()).learn(8, callback)
