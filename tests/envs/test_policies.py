"""The greedy, random and expert policies, and the episode runner."""

import pickle

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import expert, greedy, random_policy, run_episode, still
from ma_dfrc.optim import solve

SCENES = [Scenario().sample(seed, split="validation") for seed in range(6)]
STATIC_IDS = ["CovertDFRC-v0", "CovertDFRCColluding-v0", "CovertDFRCHeld-v0", "CovertDFRCJoint-v0"]


def mean_rate(solutions):
    return np.mean([each.report.covert_rate for each in solutions])


@pytest.mark.parametrize("env_id", STATIC_IDS)
def test_greedy_ends_feasible_and_above_antenna_selection(env_id):
    env = gymnasium.make(env_id)
    episodes = [run_episode(env, greedy(env), scene=scene) for scene in SCENES]
    assert all(episode.report.feasible for episode in episodes)
    assert mean_rate(episodes) > mean_rate(solve(each.scene, "gas") for each in episodes) + 0.5


def test_greedy_comes_near_the_search():
    env = gymnasium.make("CovertDFRC-v0")
    reached = mean_rate(run_episode(env, greedy(env), scene=scene) for scene in SCENES)
    assert reached > 0.97 * mean_rate(solve(scene, "search") for scene in SCENES)


def test_greedy_is_a_function_of_the_observation_alone(env_id):
    env = gymnasium.make(env_id)
    episode = run_episode(env, greedy(env), seed=0)
    fresh = pickle.loads(pickle.dumps(greedy(gymnasium.make_vec(env_id, 2))))
    assert np.array_equal(fresh(episode.observations[-2::-1]), episode.actions[::-1])
    assert all(action in env.action_space for action in episode.actions)


@pytest.mark.parametrize("env_id", STATIC_IDS)
def test_the_expert_reaches_the_solvers_design_without_breaking_a_constraint(env_id):
    env = gymnasium.make(env_id)
    policy = expert(env, method="search")
    for scene in SCENES[:2]:
        episode = run_episode(env, policy, scene=scene)
        solution = solve(episode.scene, "search")
        assert all(action in env.action_space for action in episode.actions)
        assert all(info["feasible"] for info in episode.infos[1:])
        assert episode.design.tx_m == pytest.approx(solution.design.tx_m, abs=1e-6)
        assert episode.report.covert_rate > 0.97 * solution.report.sum_rate


def test_the_default_expert_is_the_oracle_from_any_state():
    envs = gymnasium.make_vec("CovertDFRC-v0", 2)
    observations, _ = envs.reset(seed=0)
    for policy in [random_policy(envs, seed=0)] * 5 + [expert(envs)] * 14:
        observations, rewards, *_ = envs.step(policy(observations))
    best = [solve(scene, "oracle").report.sum_rate for scene in envs.scenes]
    assert rewards == pytest.approx(best, rel=2e-3)


def test_in_a_drifting_scene_following_beats_standing_and_standing_beats_flailing():
    env = gymnasium.make("CovertDFRCTracking-v0", episode_steps=16)

    def total(policy):
        return sum(run_episode(env, policy, seed=0, scene=s).total_reward for s in SCENES[:3])

    standing = total(lambda _: np.zeros(12))
    assert total(random_policy(env, seed=0)) < standing
    for policy in (greedy(env), expert(env)):
        assert total(policy) > 1.1 * standing


def test_the_runner_takes_a_model_and_asks_for_its_deterministic_action():
    class Model:
        def predict(self, observation, deterministic=False):
            return np.full(12, 0.25 * deterministic), None

    episode = run_episode(gymnasium.make("CovertDFRC-v0", episode_steps=3), Model(), seed=0)
    assert np.array_equal(episode.actions, np.full((3, 12), 0.25))
    assert len(episode.observations) == len(episode.infos) == 4
    assert episode.report.sum_rate == pytest.approx(episode.rewards[-1])


def test_misuse_is_explained():
    env = gymnasium.make("CovertDFRC-v0")
    faults = {
        "needs observation='profile'": lambda: greedy(gymnasium.make(env.spec, observation="raw")),
        "expected an ma_dfrc environment": lambda: greedy(gymnasium.make("Pendulum-v1")),
        "observation: expected": lambda: greedy(env)(np.zeros(5)),
        "did you mean 'search'": lambda: expert(env, method="serch"),
        "policy: must be": lambda: run_episode(env, "greedy"),
    }
    for message, fault in faults.items():
        with pytest.raises(InputError, match=message):
            fault()


def test_standing_still_moves_nothing_and_breaks_nothing(env_id):
    envs = gymnasium.make_vec(env_id, 2)
    actions = still(envs)(envs.reset(seed=0)[0])
    assert actions in envs.action_space
    infos = envs.step(actions)[4]
    assert not infos["moved_wavelengths"].any() and infos["feasible"].all()
