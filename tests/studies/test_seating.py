"""A policy plays the task that the title names, as it would in ``run_episode``, or is refused."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import spaces, wrappers
from gymnasium.envs.registration import EnvSpec
from stable_baselines3 import PPO

from ma_dfrc import Design, InputError, Scenario, evaluate
from ma_dfrc.envs import AbsolutePositions, CovertDFRCEnv, expert, greedy, planner, run_episode
from ma_dfrc.optim import solve
from ma_dfrc.studies import Entrant, compare, load_results, sweep

ID = "CovertDFRC-v0"
QUIET = {"methods": [], "scenes": 1, "jobs": 0, "progress": False}
SCENE = Scenario().sample(0, split="test")
pytestmark = pytest.mark.usefixtures("no_report")


def make(env_id=ID, **arguments):
    return gymnasium.make(env_id, **{"episode_steps": 4, **arguments})


def moving(speed):
    return lambda observation: np.linspace(-speed, speed, 12, dtype="f")


def paid(env, policy, scene=SCENE):
    return run_episode(env, policy, scene=scene).total_reward


def returns(results):
    return [row.episode_return for row in results.rows()]


def title(results):
    return " ".join(str(results).split())


def model_of(env):
    return PPO("MlpPolicy", env, seed=0, device="cpu", policy_kwargs={"net_arch": [8]})


def test_the_title_names_what_makes_it_another_task(tmp_path):
    env = make(max_move_wavelengths=14, power_dbw=10, epsilon=0.05, observation="raw")
    compare(Entrant(moving(0), env=env), out=tmp_path, **QUIET)
    named = "CovertDFRC-v0 (episode_steps=4, max_move_wavelengths=14, power_dbw=10), 1 test scene"
    assert named in title(load_results(tmp_path))
    assert "the observation 'raw'" in title(load_results(tmp_path))
    for env, shown in [
        (gymnasium.make(ID), "CovertDFRC-v0, 1 test"),
        (gymnasium.make(ID, scenario=Scenario(n_users=2)), "(n_users=2)"),
        (wrappers.TimeLimit(gymnasium.make(ID), 3), "(max_episode_steps=3)"),
    ]:
        assert shown in title(compare(moving(0), env=env, **QUIET))


@pytest.mark.parametrize("drawn", [False, True])
def test_an_entrants_own_scenes_come_once_and_are_called_so(drawn):
    own = [Scenario().sample(seed) for seed in range(3)]
    env = make(scenes=(lambda rng: own[rng.integers(3)]) if drawn else own)
    results = compare(Entrant(moving(0), env=env), methods=[], jobs=0, progress=False)
    assert sorted(returns(results)) == sorted(paid(make(), moving(0), scene) for scene in own)
    assert "3 of the entrant's own scenes" in title(results)


def test_a_copy_of_an_id_or_a_combination_gets_its_columns_notes_and_agents():
    def shown(env, methods):
        results = compare(env=env, **QUIET | {"methods": methods})
        return returns(results), "as a share of the oracle" in title(results), results

    copy = EnvSpec("Copy-v0", "ma_dfrc.envs:CovertDFRCEnv", kwargs={"episode_steps": 4})
    ours = shown(make(), ["agent", "oracle"])
    assert shown(copy, ["agent", "oracle"])[:2] == ours[:2] and ours[1]
    combined = shown(make(combine="Pilot"), ["agent"])
    assert combined[0] == shown(make("CovertDFRCPilot-v0"), ["agent"])[0]
    assert "from pilots" in title(combined[2])


def test_a_sweep_lengthens_an_episode_of_ports():
    env = gymnasium.make("CovertDFRCPorts-v0", n_antennas=2)
    for given in (env, env.spec):
        results = sweep({"n_antennas": [3]}, env=given, **QUIET | {"methods": ["random"]})
        assert [row.decisions for row in results.rows()] == [3]


def test_a_model_keeps_the_observation_that_it_fits_at_every_point():
    model = model_of(make(observation="raw"))
    small = make(observation="raw", n_antennas=4).observation_space.shape
    results = sweep({"n_antennas": [4, 6]}, agents=model, env=make(), **QUIET)
    assert f"have shape {small}" in results.summary[0].message
    assert returns(results)[1] == paid(make(observation="raw"), model)
    with pytest.raises(InputError, match=rf"'raw': \({small[0]},\)"):
        compare(model, scenario=Scenario(n_antennas=4), **QUIET)


def test_a_model_is_never_played_without_the_wrapper_that_it_was_trained_behind(tmp_path):
    env = AbsolutePositions(make())
    (model := model_of(env)).save(tmp_path / "own")
    for alone in (model, tmp_path / "own.zip"):
        with pytest.raises(InputError, match="trained behind AbsolutePositions"):
            compare(alone, **QUIET)
    assert returns(compare(model, env=env, **QUIET)) == [paid(env, model)]
    halved = wrappers.TransformAction(make(), lambda action: action / 2, None)
    with pytest.raises(InputError, match="trained behind TransformAction"):
        compare(model_of(halved), **QUIET)


def test_a_torch_module_is_a_policy():
    network = torch.nn.Sequential(torch.nn.Linear(make().observation_space.shape[0], 12))
    by_hand = paid(make(), lambda seen: network(torch.from_numpy(seen)).detach().numpy())
    results = compare(network, env=make(), **QUIET)
    assert (results.methods, returns(results)) == (["Sequential"], [by_hand])


def test_new_statistics_are_refused_and_given_ones_are_used():
    def squashed(observation):
        return np.tanh(observation[:12])

    env = wrappers.NormalizeObservation(make())
    for options in ({"agents": Entrant(squashed, env=each)} for each in (env, type(env))):
        with pytest.raises(InputError, match="NormalizeObservation is new"):
            compare(**options, **QUIET)
    env.obs_rms.mean, env.update_running_mean = env.obs_rms.mean + 0.2, False
    assert returns(compare(Entrant(squashed, env=env), **QUIET)) == [paid(env, squashed)]


def test_a_policy_that_reads_another_environment_is_refused():
    env = make()
    env.reset(seed=0)
    shown = wrappers.TransformObservation(env, lambda _: env.unwrapped.state.tx_m, None)
    for blind in (
        expert(env),
        planner(env),
        lambda observation: np.tile(env.unwrapped.design.tx_m, 2),
        Entrant(moving(0), env=shown),
    ):
        with pytest.raises(InputError, match=r"reads an environment.*methods=\['expert'\]"):
            compare(blind, **QUIET)


def test_a_policy_may_use_what_never_changes_in_an_environment_or_simulate_in_its_own():
    env, other = make(), make()

    def simulating(observation):
        return np.tanh(other.reset(seed=1)[0][: other.action_space.shape[0]])

    for policy in (greedy(env), simulating):
        assert returns(compare(policy, env=env, **QUIET)) == [paid(make(), policy)]


@pytest.mark.parametrize("create", [lambda: make(), lambda seed=0: make(), gymnasium.make])
def test_a_function_that_creates_an_environment_is_told_from_one_that_wraps(create):
    with pytest.raises(InputError, match=r"env=make_env\(\)|expected an id"):
        compare(Entrant(moving(0), env=create), **QUIET)


def test_a_subclass_of_gymnasiums_wrapper_is_copied():
    class Halved(wrappers.TransformAction):
        def __init__(self, env):
            super().__init__(env, lambda action: action / 2, env.action_space)

    class Scaled(wrappers.TransformAction):
        def __init__(self, env, factor=1):
            super().__init__(env, lambda action: action * factor, env.action_space)

    assert returns(compare(moving(0.2), env=Halved(make()), **QUIET)) == [paid(make(), moving(0.1))]
    scaled = Scaled(make(), 0.5)
    assert returns(compare(moving(0.2), env=scaled, **QUIET)) == [paid(make(), moving(0.1))]
    with pytest.raises(InputError, match=r"wrapper Scaled.*a function that wraps"):
        compare(moving(0.2), env=scaled, scenario=Scenario(n_antennas=4), **QUIET)


class PaysItsBeams:
    """The action holds 12 moves and 18 real beam weights, whose rate is the reward."""

    tells = True

    def step(self, action):
        observation, _, *ends, info = super().step(action[:12])
        solved = CovertDFRCEnv.design.fget(self.unwrapped)
        beams = action[12:].reshape(6, 3).astype(complex)
        self.own = Design(solved.tx_m, solved.rx_m, beams, np.zeros((6, 6)))
        rate = evaluate(self.unwrapped.scene, self.own).sum_rate
        return observation, rate, *ends, info | ({"score": rate} if self.tells else {})


class OwnBeams(PaysItsBeams, CovertDFRCEnv):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.action_space = spaces.Box(-1, 1, (30,))


class HandsOver(OwnBeams):
    design = property(lambda self: self.own)


class BeamsWrapper(PaysItsBeams, gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = spaces.Box(-1, 1, (30,))


class SilentWrapper(BeamsWrapper):
    tells = False


class ClaimsMore(CovertDFRCEnv):
    def step(self, action):
        *others, info = super().step(action[:12])
        return *others, info | {"score": 1.1 * info["score"]}


def test_own_beams_are_judged_where_they_are_handed_over_and_else_refused():
    fields = {"target_angles_deg": (), "episode_steps": 2}

    def beams(observation):
        return np.cos(np.arange(30, dtype="f"))

    for env in (
        EnvSpec("Own-v0", OwnBeams, kwargs=fields),
        BeamsWrapper(make(**fields)),
        SilentWrapper(make(**fields)),
    ):
        with pytest.raises(InputError, match="`design` property"):
            compare(beams, env=env, **QUIET)
    with pytest.raises(InputError, match="reports a score of"):
        compare(moving(0), env=EnvSpec("More-v0", ClaimsMore, kwargs=fields), **QUIET)
    env = gymnasium.make(EnvSpec("Own-v0", HandsOver, kwargs=fields))
    own, ours = compare(beams, env=env, **QUIET | {"methods": ["random"]}).rows()
    episode = run_episode(env, beams, scene=Scenario(target_angles_deg=()).sample(0, split="test"))
    assert (own.score, own.episode_return) == (episode.rewards[-1], episode.total_reward)
    assert ours.status == "not applicable"


def test_a_sweep_takes_an_agent_for_each_point():
    speeds = {5: 0.1, 15.0: 0.4}
    agents = {
        power: Entrant([moving(speed), moving(-speed)], env=make(power_dbw=power))
        for power, speed in speeds.items()
    }
    results = sweep({"power_dbw": [5.0, 15]}, agents={"mine": agents}, **QUIET | {"jobs": 1})
    assert returns(results) == [
        paid(make(power_dbw=power), moving(sign * speed))
        for power, speed in speeds.items()
        for sign in (1, -1)
    ]
    assert results.methods == ["mine"] and "power_dbw=5)" not in title(results)
    with pytest.raises(InputError, match=r"mine: has no agent for the point \(power_dbw=10"):
        sweep({"power_dbw": [5, 10]}, agents={"mine": agents}, **QUIET)
    grid = {"n_users": [2], "power_dbw": [5]}
    results = sweep(grid, agents={"mine": {(2, 5): moving(0.1)}}, env=make(), **QUIET)
    scene = Scenario(n_users=2, power_dbw=5).sample(0, split="test")
    assert returns(results) == [paid(make(), moving(0.1), scene)]


def test_a_path_takes_each_points_value(tmp_path):
    models = {size: model_of(make(n_antennas=size)) for size in (3, 4)}
    for size, model in models.items():
        model.save(tmp_path / f"ppo-{size}")
    path = Path(tmp_path, "ppo-{n_antennas}.zip")
    results = sweep({"n_antennas": [3, 4]}, agents={"ppo": path}, env=make(), **QUIET)
    assert returns(results) == [paid(make(n_antennas=n), model) for n, model in models.items()]


def test_a_method_may_start_from_another():
    scenario = Scenario(n_antennas=2, n_users=1)
    (row,) = compare(scenario=scenario, **QUIET | {"methods": ["bcd:start=gas"]}).rows()
    assert row.score == solve(scenario.sample(0, split="test"), "bcd", start="gas").report.score
    with pytest.raises(InputError, match="did you mean 'gas'"):
        compare(**QUIET | {"methods": ["bcd:start=gass"]})


def test_an_environments_scenario_keeps_a_function_that_has_no_name():
    scenario = Scenario(n_antennas=2, n_users=1, objective=lambda m: 2 * m.user_rates.sum())
    (row,) = compare(env=make(scenario=scenario), **QUIET | {"methods": ["fpa"]}).rows()
    assert row.feasible and row.score == pytest.approx(2 * row.sum_rate)


def test_a_point_that_brings_moving_targets_is_judged_on_its_last_scene():
    env = make("CovertDFRCTracking-v0", user_speed_m_s=0, target_angles_deg=())
    results = sweep([{"target_angles_deg": [20]}], env=env, **QUIET | {"methods": ["still", "fpa"]})
    (last,) = {results.solution(row).scene for row in results.rows()}
    assert last.scenario.target_angles_deg != (20,)
