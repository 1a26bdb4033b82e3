"""What must hold of every id and study, on random combinations of fields, ids and methods."""

import gymnasium
import numpy as np
import pytest
import second_judge
from draws import draw_scene, pick, seeds

from ma_dfrc import ENV_IDS, InputError, evaluate
from ma_dfrc.envs import run_episode
from ma_dfrc.optim import solve
from ma_dfrc.studies import compare

pytestmark = pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")

NAMES = [env_id.removeprefix("CovertDFRC").removesuffix("-v0") for env_id in ENV_IDS[1:]]


def draw_env(rng, scenario):
    """The first combination of ids and arguments that is not refused."""
    for _ in range(500):  # few take a plane
        env_id, arguments = pick(rng, ENV_IDS), {"scenario": scenario}
        if rng.random() < 0.3:
            arguments["combine"] = pick(rng, NAMES)
        if rng.random() < 0.4:
            arguments["observation"] = pick(rng, ["raw", "channel"])
        try:
            env = gymnasium.make(env_id, **arguments)
        except InputError:
            continue
        print(env_id, {name: arguments[name] for name in arguments.keys() - {"scenario"}})
        return env
    raise AssertionError("no id takes this scenario")


@seeds(60)
def test_a_steps_score_is_evaluates(seed):
    rng, scene = draw_scene("step", seed, own=seed % 30 == 29)
    env = draw_env(rng, scene.scenario)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    only_at_the_end = env.unwrapped.task.reward == "final"  # until then there is no design
    for _ in range(scene.scenario.n_antennas if only_at_the_end else 3):
        observation, reward, *ended, info = env.step(env.action_space.sample())
        assert observation in env.observation_space and np.isfinite(reward)
        if only_at_the_end and not any(ended):
            continue
        played, design = env.unwrapped.scene, env.unwrapped.design
        report = evaluate(played, design)
        assert info["feasible"] == report.feasible, report.violations
        assert info["sum_rate"] == pytest.approx(report.sum_rate, rel=1e-6, abs=1e-9)
        assert info["score"] == pytest.approx(report.objective_value, rel=1e-6, abs=1e-9)
    if report.feasible:
        second_judge.check(played, design, info["score"])


@seeds(10)
def test_a_studys_row_is_solves(seed):
    rng, scene = draw_scene("row", seed, errors=0.05)
    method = pick(rng, ["fpa", "sparse", "gas", "search"])
    (row,) = compare(methods=[method], scenes=[scene], jobs=0, progress=False).rows()
    solution = solve(scene, method)
    assert (row.status, row.score) == (solution.status, pytest.approx(solution.report.score))


@seeds(10)
def test_a_studys_row_is_run_episodes(seed):
    rng, scene = draw_scene("episode", seed, errors=0)
    env = draw_env(rng, scene.scenario)
    while (
        env.unwrapped.task.drifts or env.unwrapped.task.hidden
    ):  # a study seeds their chance itself
        env = draw_env(rng, scene.scenario)
    env.action_space.seed(seed)
    action = env.action_space.sample()
    options = {"env": env, "scenes": 1, "seed": seed, "jobs": 0, "progress": False}
    study = compare({"mine": lambda _: action}, methods=[], **options)
    tested = env.unwrapped.scenario.sample(seed, split="test")
    (row,), episode = study.rows(), run_episode(env, lambda _: action, scene=tested)
    assert row.episode_return == pytest.approx(episode.total_reward)
    assert row.score == pytest.approx(episode.report.score)
