"""A policy plays alike in ``run_episode``, a study and ``render``. The truth is a plain loop."""

import gymnasium
import numpy as np
import pytest
import torch
from click.testing import CliRunner
from gymnasium.utils import RecordConstructorArgs
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation, RescaleAction
from stable_baselines3 import PPO, SAC
from stable_baselines3.common import vec_env

from ma_dfrc import InputError, Scenario
from ma_dfrc.agents import load_agent, pretrained
from ma_dfrc.cli import main
from ma_dfrc.envs import run_episode
from ma_dfrc.studies import Entrant, compare, sweep

SCENE = Scenario().sample(0, split="test")
ONE = {"scenes": 1, "jobs": 0, "progress": False}


def make(**arguments):
    return gymnasium.make("CovertDFRC-v0", **arguments)


def by_hand(env, act):
    """The return and the last rate."""
    observation, total, ended = env.reset(seed=0, options={"scene": SCENE})[0], 0.0, False
    while not ended:
        observation, reward, _, ended, info = env.step(act(observation))
        total += reward
    return pytest.approx((total, info["sum_rate"]), rel=1e-6)


def played(env, policy):
    episode = run_episode(env, policy, seed=0, scene=SCENE)
    return episode.total_reward, episode.report.sum_rate


def compared(policy, **options):
    (row,) = compare(policy, **{"methods": [], **ONE, **options}).rows()
    return row.episode_return, row.sum_rate


def small_ppo(env):
    options = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "policy_kwargs": {"net_arch": [8]}}
    return PPO("MlpPolicy", env, seed=0, device="cpu", **options)


def squashed(observation):
    return np.tanh(observation[..., :12]).reshape(-1, 12)[-1]


@pytest.fixture(scope="module")
def trained():
    """A model that was trained behind ``VecNormalize`` on the raw observation, and its result."""
    scaler = vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: make(observation="raw")]))
    model = small_ppo(scaler).learn(32)
    with torch.no_grad():
        model.policy.action_net.weight *= 30

    def act(observation):
        return model.predict(scaler.normalize_obs(observation), deterministic=True)[0]

    right = by_hand(make(observation="raw"), act)
    assert played(make(observation="raw"), model.policy) != right
    return model, right


def test_a_model_plays_behind_its_vecnormalize(trained):
    model, right = trained
    assert played(make(observation="raw"), model) == right
    assert compared(model) == right
    assert model.get_env() is not None
    with pytest.raises(InputError, match="PPO does not fit"):
        compare(model, scenario=Scenario(n_antennas=4), **ONE)


@pytest.mark.parametrize(
    ("name", "statistics"),
    [
        ("CovertDFRC-v0.zip", "CovertDFRC-v0/vecnormalize.pkl"),
        ("best_model.zip", "CovertDFRC-v0/vecnormalize.pkl"),
        ("rl_model_64_steps.zip", "rl_model_vecnormalize_64_steps.pkl"),
        ("a[1].zip", "a[1]_vecnormalize.pkl"),
        ("ppo.zip", "vec_normalize.pkl"),
    ],
)
def test_a_zip_plays_with_the_statistics_beside_it_and_never_without(
    trained, name, statistics, tmp_path
):
    model, right = trained
    model.save(tmp_path / name)
    with pytest.raises(InputError, match="statistics are missing"):
        compared(tmp_path / name)
    (tmp_path / statistics).parent.mkdir(exist_ok=True)
    (tmp_path / statistics).write_text("torn")
    with pytest.raises(InputError, match="not a saved VecNormalize"):
        load_agent(tmp_path / name)
    model.get_vec_normalize_env().save(tmp_path / statistics)
    assert compared(tmp_path / name) == right


def test_render_plays_the_episode_of_compare(trained, tmp_path):
    trained[0].save(tmp_path / "own")
    trained[0].get_vec_normalize_env().save(tmp_path / "own_vecnormalize.pkl")
    (drifting,) = compare(methods=["random"], env="CovertDFRCTracking-v0", seed=4, **ONE).rows()
    for arguments, rate in [
        (["--agent", tmp_path / "own.zip"], compared(trained[0])[1]),
        (["--policy", "random", "--env", "CovertDFRCTracking-v0", "--seed", 4], drifting.sum_rate),
    ]:
        line = ["render", *arguments, "--out", tmp_path / "last.png", "--overwrite"]
        assert f"to {rate:.2f} bit" in CliRunner().invoke(main, list(map(str, line))).output


@pytest.mark.parametrize("kind", ["plain", "off-policy", "rewards"])
def test_a_model_that_saw_plain_observations_needs_and_takes_no_statistics(trained, kind, tmp_path):
    env = vec_env.DummyVecEnv([lambda: make(observation="raw")])
    env = vec_env.VecNormalize(env, norm_obs=False) if kind == "rewards" else env
    model = SAC("MlpPolicy", env, buffer_size=64) if kind == "off-policy" else small_ppo(env)
    model.learn(32).save(tmp_path / "own")
    trained[0].get_vec_normalize_env().save(tmp_path / "vecnormalize.pkl")
    right = by_hand(make(observation="raw"), lambda seen: model.predict(seen, None, None, True)[0])
    assert compared(tmp_path / "own.zip") == right


class Scaled(vec_env.VecEnvWrapper):
    def __init__(self, venv, factor):
        super().__init__(venv)
        self.factor = factor

    def reset(self):
        return self.factor * self.venv.reset()

    def step_wait(self):
        observations, *others = self.venv.step_wait()
        return self.factor * observations, *others


def test_what_cannot_be_carried_is_refused():
    inner = vec_env.DummyVecEnv([make])
    for env, message in [
        (vec_env.VecFrameStack(inner, 2), "behind VecFrameStack"),
        (Scaled(vec_env.VecMonitor(inner), 0.5), "behind Scaled"),
        (NormalizeObservation(make()), "behind NormalizeObservation"),
        (RescaleAction(make(), np.float32(0), np.float32(1)), "behind .*RescaleAction"),
    ]:
        for play in (compared, lambda model: played(make(), model)):
            with pytest.raises(InputError, match=message):
                play(small_ppo(env))
    assert compared(small_ppo(Scaled(inner, 1))) == played(make(), small_ppo(inner))


def test_a_wrapper_that_records_no_arguments_is_copied_by_its_attributes():
    class Unrecorded(gymnasium.ActionWrapper):
        def __init__(self, env, gain):
            super().__init__(env)
            self.gain = gain

        def action(self, action):
            return self.gain * action

    env = Unrecorded(make(), 2)
    assert compared(squashed, env=env, jobs=1) == by_hand(make(), lambda seen: 2 * squashed(seen))


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic and episode_start.tolist() == [state is None]
        count = 0 if state is None else state + 1
        return np.full(12, np.sin(count), np.float32), count


class Stateless:
    def predict(self, observation, deterministic):
        return squashed(observation), None


def test_predict_gets_its_state_and_only_the_arguments_that_it_takes():
    counts = iter(range(32))
    right = by_hand(make(), lambda seen: np.full(12, np.sin(next(counts)), np.float32))
    policy = Recurrent()
    assert played(make(), policy) == right
    assert played(make(), policy) == right
    assert compared(policy) == right
    assert compared(Stateless()) == by_hand(make(), squashed)


@pytest.mark.parametrize("updating", [False, True])
def test_a_wrapper_keeps_its_statistics_and_our_policies_do_without_it(updating):
    env = FrameStackObservation(NormalizeObservation(make()), 2)
    run_episode(env, squashed, seed=1)
    env.env.update_running_mean, count = updating, env.env.obs_rms.count
    ours = {"methods": ["greedy", "agent"], **ONE}
    returns = [row.episode_return for row in compare(env=env, **ours).rows()]
    assert returns == [row.episode_return for row in compare(**ours).rows()]
    with pytest.raises(InputError, match="does not fit"):
        compared(pretrained("CovertDFRC-v0"), env=env)
    bare = Entrant(pretrained("CovertDFRC-v0"), env=lambda task: task)
    assert compared(bare, env=env)[0] == returns[1]
    sizes = sweep({"n_antennas": [6, 7]}, agents=squashed, methods=[], env=env, **ONE).summary
    assert sizes[0].applies and "of another size" in sizes[1].message
    result = compared(squashed, env=env)
    assert env.env.obs_rms.count == count
    assert result == by_hand(env, squashed)


def test_own_wrappers_observations_and_rewards_reach_the_workers(tmp_path, no_report):
    class Shifted(gymnasium.ObservationWrapper, RecordConstructorArgs):
        def __init__(self, env):
            RecordConstructorArgs.__init__(self)
            super().__init__(env)
            self.shift = 0.0

        def observation(self, observation):
            return observation + self.shift

    def build(scale):
        env = Shifted(make(reward=lambda info: scale * info["sum_rate"]))
        env.shift = 0.3
        return env

    assert compared(squashed, env=build(2), jobs=1, out=tmp_path) == by_hand(build(2), squashed)
    with pytest.raises(InputError, match=r"env\.fingerprint"):
        compared(squashed, env=build(3), out=tmp_path)
