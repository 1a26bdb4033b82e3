"""Wrappers belong to the user's policy, and every score is the bare task's own."""

import csv
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from stable_baselines3.common.monitor import Monitor

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import AbsolutePositions, CovertDFRCEnv
from ma_dfrc.studies import Entrant, compare, load_results, sweep

QUIET = {"scenes": 1, "jobs": 0, "progress": False}
MOVE = np.linspace(-0.5, 0.5, 12, dtype=np.float32)
pytestmark = pytest.mark.usefixtures("no_report")


def make(env_id="CovertDFRC-v0", **arguments):
    return gymnasium.make(env_id, **{"episode_steps": 4, **arguments})


def constant(action):
    return lambda observation: action


def by_hand(env, action, scene=0):
    """The rewards and costs of a plain loop."""
    env.reset(options={"scene": Scenario().sample(scene, split="test")})
    steps = [env.step(action) for _ in range(env.unwrapped.rules.episode_steps)]
    return np.array([step[1] for step in steps]), np.array([step[4]["cost"] for step in steps])


def returns(results):
    return {each.method: each.episode_return.mean for each in results.summary}


class Halved(gymnasium.ActionWrapper):
    def action(self, action):
        return action / 2


class Levels(gymnasium.ActionWrapper):
    def __init__(self, env, levels):
        super().__init__(env)
        self.action_space, self.levels = spaces.MultiDiscrete([levels] * 12), levels

    def action(self, action):
        return np.linspace(-0.5, 0.5, self.levels, dtype=np.float32)[action]


class ByArray(gymnasium.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = spaces.Dict(dict.fromkeys(["tx", "rx"], spaces.Box(-1, 1, (6,))))

    def action(self, action):
        return np.concatenate([action["tx"], action["rx"]])


@pytest.mark.parametrize(
    ("wrap", "scale"),
    [
        (Halved, 0.5),
        (wrappers.NormalizeReward, 1),
        (lambda env: wrappers.TransformObservation(env, np.negative, env.observation_space), 1),
        (lambda env: Monitor(Halved(Monitor(env))), 0.5),
    ],
)
def test_ours_play_the_bare_task_and_every_return_is_its_own(wrap, scale):
    options = {"methods": ["greedy", "agent"], **QUIET}
    results = compare({"mine": constant(MOVE)}, env=wrap(make()), **options)
    mine = by_hand(make(), scale * MOVE)[0].sum()
    assert returns(results) == returns(compare(env=make(), **options)) | {"mine": mine}
    assert "mine played through" in str(results) and "Monitor" not in str(results)


def test_the_wrappers_of_an_entry_point_belong_to_the_users_policy_too():
    spec = gymnasium.envs.registration.EnvSpec(
        "Coarse-v0",
        lambda **fields: Levels(CovertDFRCEnv(**fields), 12),
        kwargs={"episode_steps": 4},
    )
    results = compare({"mine": constant(np.arange(12))}, methods=["greedy"], env=spec, **QUIET)
    ours = returns(compare(methods=["greedy"], env=make(), **QUIET))
    assert returns(results) == ours | {"mine": by_hand(make(), MOVE)[0].sum()}


def test_a_task_wrapper_applies_to_everyone():
    doubled = partial(wrappers.TransformReward, func=lambda reward: 2 * reward)
    options = {"agents": constant(MOVE), "methods": ["greedy"], "env": make(), **QUIET}
    results = compare(task_wrapper=doubled, **options)
    assert returns(results) == {
        name: 2 * paid for name, paid in returns(compare(**options)).items()
    }
    assert "for every policy" in str(results)
    with pytest.raises(InputError, match="task_wrapper: changes a space"):
        compare(task_wrapper=ByArray, **options)
    with pytest.raises(InputError, match="wrapper of the environment it gets"):
        compare(task_wrapper=lambda env: make(), **options)


def test_discrete_dict_and_absolute_agents_share_a_table(tmp_path):
    entrants = {
        "discrete": Entrant(constant(np.arange(12)), env=partial(Levels, levels=12)),
        "dict": Entrant(constant({"tx": MOVE[:6], "rx": MOVE[6:]}), env=ByArray(make())),
        "absolute": Entrant(constant(MOVE), env=AbsolutePositions(make(observation="raw"))),
        "plain": constant(MOVE),
    }
    compare(entrants, methods=[], out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    same = dict.fromkeys(entrants, by_hand(make(), MOVE)[0].sum())
    assert returns(results) == same | {
        "absolute": by_hand(AbsolutePositions(make()), MOVE)[0].sum()
    }
    assert "discrete played through Levels.\ndict played through ByArray." in str(results)
    assert "plain played" not in str(results)


def test_entrants_of_different_tasks_need_one_to_be_chosen():
    entrants = [Entrant(constant(MOVE), env=make(episode_steps=steps)) for steps in (2, 3)]
    with pytest.raises(InputError, match="choose the task"):
        compare(entrants, **QUIET)
    assert [row.decisions for row in compare(entrants, methods=[], env=make(), **QUIET).rows()] == [
        4,
        4,
    ]


@pytest.mark.filterwarnings("ignore:some rows failed")
def test_a_wrapper_can_neither_choose_the_scene_nor_leave_early():
    class Careless(gymnasium.Wrapper):
        def reset(self, **_):
            return self.env.reset()

        def step(self, action):
            for _ in range(3):  # twice is past the end
                result = self.env.step(action)
            return result

    entrants = {
        "careless": Entrant(constant(MOVE), env=Careless),
        "quitter": Entrant(constant(MOVE), env=partial(wrappers.TimeLimit, max_episode_steps=1)),
    }
    careless, quitter = compare(entrants, methods=[], env=make(), **QUIET).rows()
    assert (careless.episode_return, careless.decisions) == (by_hand(make(), MOVE)[0].sum(), 4)
    assert quitter.status == "failed" and "ended the episode at step 1" in quitter.message


def test_training_seeds_are_one_line_of_the_table(tmp_path):
    moves = [MOVE, MOVE / 2, -MOVE]
    options = {"methods": ["fpa"], "env": make(), "out": tmp_path, **QUIET, "scenes": 2}
    compare({"mine": Entrant([*map(constant, moves)])}, **options)
    results = load_results(tmp_path)
    paid = [by_hand(make(), move, scene)[0].sum() for scene in (0, 1) for move in moves]
    rows = list(results.rows(method="mine"))
    assert [(row.training_seed, row.episode_return) for row in rows] == [
        *zip([0, 1, 2] * 2, paid, strict=True)
    ]
    assert all(results.solution(row).report.sum_rate == row.sum_rate for row in rows)
    mine, _ = results.summary
    assert (results.methods, mine.training_seeds, mine.feasible) == (["mine", "fpa"], 3, 6)
    assert mine.episode_return.mean == pytest.approx(np.mean(paid))
    assert "mean of 3 training seeds" in str(results)


def test_broken_steps_show_though_the_final_design_is_feasible(tmp_path):
    class Restless:
        def predict(self, observation, state=None):
            step = (state or 0) + 1
            return MOVE * (step <= 3), step

    held = make("CovertDFRCHeld-v0", episode_steps=5)
    held.reset(options={"scene": Scenario().sample(0, split="test")})
    costs = np.array([held.step(MOVE * (step <= 3))[4]["cost"] for step in range(1, 6)])
    options = {"agents": Restless(), "methods": ["fpa"], "env": held, **QUIET}
    results = compare(out=tmp_path, **options)
    row, fpa = results.rows()
    assert (row.feasible, row.episode_cost, row.violation_share) == (True, costs.sum(), 3 / 5)
    assert fpa.episode_cost is None
    line = next(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert float(line["episode_cost"]) == costs.sum()
    for shown in (results, sweep({"power_dbw": [15]}, **options)):
        assert "iolating" in str(shown) and "60%" in str(shown)
    assert "iolating" not in str(compare(**options | {"agents": constant(0 * MOVE)}))
