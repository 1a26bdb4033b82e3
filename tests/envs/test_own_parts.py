"""The public state, and the observations and rewards that users bring."""

import copy
import dataclasses

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env, data_equivalence

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.physics.response import user_channels

pytestmark = pytest.mark.filterwarnings("error")


def strengths(state):
    return abs(state.channels).ravel()


def parts(state):
    return {"time": state.steps_left, "places": [state.tx_m, state.rx_m]}


def test_a_state_is_in_physical_units_and_outlives_its_step(env_id):
    env = gymnasium.make(env_id, wavelength_m=0.05, power_dbw=12).unwrapped
    env.reset(seed=0)
    for _ in range(2):
        env.step(np.full(env.action_space.shape, -0.3))
    state, twin = env.state, copy.deepcopy(env)
    env.step(np.ones(env.action_space.shape))
    env.reset(seed=1)

    assert (state.step, state.steps_left) == (2, 30)
    assert (state.scene, state.design) == (twin.state.scene, twin.design)
    assert np.array_equal([state.tx_m, state.rx_m], [twin.design.tx_m, twin.design.rx_m])
    np.testing.assert_allclose(state.channels, user_channels(state.scene, state.tx_m), rtol=1e-8)
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.step = 0
    with pytest.raises(ValueError, match="read-only"):
        state.tx_m[0] = 0


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("observation", [strengths, parts])
def test_own_parts_give_the_same_in_both_forms(env_id, observation, mode):
    own = {"observation": observation, "reward": lambda info: min(info["user_rates"])}
    native = gymnasium.make_vec(env_id, 2, autoreset_mode=mode, episode_steps=2, **own)
    looped = gymnasium.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, episode_steps=2, **own)
    assert data_equivalence(native.reset(seed=3)[0], looped.reset(seed=3)[0], exact=True)
    for size in (0.5, -0.2, 1.0, 0.1):
        actions = np.full(native.action_space.shape, size)
        ours, theirs = native.step(actions), looped.step(actions)
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
        assert ours[0] in native.observation_space


@pytest.mark.parametrize("observation", [strengths, parts, lambda state: state.step])
def test_an_inferred_space_passes_the_checker(observation):
    env = gymnasium.make("CovertDFRC-v0", observation=observation)
    check_env(env.unwrapped, skip_render_check=True)


def test_the_observation_is_the_functions_value_in_the_given_space():
    env = gymnasium.make("CovertDFRC-v0", observation=strengths)
    seen, _ = env.reset(seed=0)
    assert seen == pytest.approx(
        abs(user_channels(env.unwrapped.scene, env.unwrapped.design.tx_m)).ravel(), rel=1e-6
    )

    space = spaces.Discrete(2)
    env = gymnasium.make("CovertDFRC-v0", observation=lambda s: s.step, observation_space=space)
    assert env.observation_space == space
    assert (env.reset(seed=0)[0], env.step(np.zeros(12))[0]) == (0, 1)
    with pytest.raises(InputError, match="2 lies outside observation_space"):
        env.step(np.zeros(12))


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        (lambda state: state.channels, "complex"),
        (lambda state: None, "finite numbers"),
        (lambda state: {"rate": [np.nan]}, r"observation\['rate'\]"),
        (lambda state: [state.tx_m, 1], "one array"),
        (strengths, r"shape \(12,\), but its space has \(18,\)"),
    ],
)
def test_a_bad_observation_is_named(observation, message):
    with pytest.raises(InputError, match=message):
        env = gymnasium.make("CovertDFRC-v0", observation=observation)
        env.reset(options={"scene": Scenario(n_users=2).sample(0)})


def test_a_reward_sees_the_judges_figures_of_its_own_step(env_id):
    seen = []
    env = gymnasium.make(env_id, reward=lambda info: seen.append(info) or 0.0)
    env.reset(seed=0)
    info = env.step(np.full(env.action_space.shape, 0.4))[4]
    report = evaluate(env.unwrapped.scene, env.unwrapped.design)
    env.step(np.full(env.action_space.shape, -1.0))
    details = {name: getattr(report, name) for name in ("user_rates", "radar_sinr_db", "kl")}
    assert data_equivalence(dict(seen[0]), details | info, exact=True)
    assert sum(seen[0]["user_rates"]) == pytest.approx(info["sum_rate"])
