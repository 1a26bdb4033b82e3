"""Local and LocalContinuous: strides, masks, the view, and a reward that is a change."""

import pickle
from itertools import pairwise

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from scipy import stats

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.envs import expert, greedy, random_policy, run_episode, still
from ma_dfrc.optim import solve

DISCRETE, CONTINUOUS = "CovertDFRCLocal-v0", "CovertDFRCLocalContinuous-v0"
BLOCKED, STAY = -1.25, 6
FAMILIES = [
    {},
    {"colluding": True},
    {"objective": "min_rate", "user_weights": (1, 2, 3)},
    {"objective": "power", "user_sinr_db": 3},
    {"angle_error_deg": 0.5},
    {"path_angle_error_deg": 1},
    {"position_error_wavelengths": 0.01},
    {"target_angles_deg": ()},
]
CORNERS = [
    {"radar_sinr_db": 40},
    {"n_antennas": 3, "n_users": 5},
    {"region_wavelengths": 2.5},
    {"n_antennas": 1, "region_wavelengths": 0, "target_angles_deg": 0},
]


@pytest.fixture(params=[DISCRETE, CONTINUOUS])
def local_id(request):
    return request.param


def places(env):
    return env.unwrapped.design.tx_m / env.unwrapped.scenario.wavelength_m


@pytest.mark.parametrize("fields", FAMILIES + CORNERS, ids=str)
def test_each_step_is_legal_and_scored_as_the_judge_does(local_id, fields):
    env = gymnasium.make(local_id, **fields)
    env.reset(seed=0), env.action_space.seed(0)
    inner, rx_m = env.unwrapped, env.unwrapped.design.rx_m
    for _ in range(8):
        before = places(env)
        observation, *_, info = env.step(env.action_space.sample())
        report, ways = evaluate(inner.scene, inner.design), np.abs(places(env) - before)
        assert observation in env.observation_space and np.array_equal(inner.design.rx_m, rx_m)
        assert report.violations.keys() <= {"radar", "covertness", "user_sinr"}
        assert info["feasible"] == report.feasible
        assert info["score"] == pytest.approx(report.objective_value, rel=1e-6, abs=1e-9)
        assert info["moved_wavelengths"] == pytest.approx(ways.sum(), abs=1e-9)
        assert ways.max() <= inner.rules.max_move_wavelengths + 1e-9


@pytest.mark.parametrize("fields", FAMILIES, ids=str)
def test_the_view_foretells_the_change_in_the_score(fields):
    envs = gymnasium.make_vec(DISCRETE, 64, **fields)
    view = envs.reset(seed=0)[0][:, :13]
    worst = np.where(view == BLOCKED, np.inf, view).argmin(axis=1)
    losses = pickle.loads(pickle.dumps(envs)).step(worst)[1]
    gains = envs.step(view.argmax(axis=1))[1]
    assert gains.mean() > 0 > losses.mean()
    assert stats.ttest_rel(gains, losses).pvalue < 1e-4


def test_both_ids_see_the_same_at_the_same_places():
    stride = {"max_move_wavelengths": 0.6}
    sides = gymnasium.make(CONTINUOUS, **stride).reset(seed=3)[0][:-2].reshape(6, 2)
    env = gymnasium.make(DISCRETE, max_move_wavelengths=3.6)
    views = [env.reset(seed=3)[0], *(env.step(STAY)[0] for _ in range(5))]
    assert np.array(views)[:, [STAY - 1, STAY + 1]] == pytest.approx(sides, abs=1e-5)


def test_antennas_take_turns_pass_each_other_and_stay_if_blocked():
    env = gymnasium.make(DISCRETE, n_antennas=3, region_wavelengths=4, max_move_wavelengths=3.6)
    view, masks = env.reset(seed=0)[0], env.unwrapped.action_masks
    assert places(env) == pytest.approx([0, 2, 4])  # strides of 0.6; 1.8, 2.4 and 3.6 are crowded
    assert list(np.flatnonzero(masks()) - STAY) == [0, 1, 2, 5]
    assert np.array_equal(view[:13] != BLOCKED, masks()) and view[STAY] == 0
    env.step(STAY + 5)
    assert places(env) == pytest.approx([3, 2, 4])
    assert env.step(STAY + 2)[1] == 0 and places(env) == pytest.approx([3, 2, 4])
    env.step(STAY - 6)
    assert places(env) == pytest.approx([3, 2, 0.4])


def test_continuous_strides_are_clipped_and_a_blocked_antenna_stays():
    env = gymnasium.make(CONTINUOUS, n_antennas=3, region_wavelengths=4, max_move_wavelengths=1)
    env.reset(seed=0)
    env.step([-0.5, 0.25, -7])
    assert places(env) == pytest.approx([0, 2.25, 3])
    assert not env.has_wrapper_attr("action_masks")


@pytest.mark.parametrize("rail", [14, 56])
@pytest.mark.parametrize("steps", [None, 5])
def test_strides_shrink_from_a_share_of_the_rail_to_a_share_of_the_wavelength(rail, steps):
    env = gymnasium.make(
        CONTINUOUS, n_antennas=1, region_wavelengths=rail, **({"episode_steps": 5} if steps else {})
    )
    signs = iter([1, -1] * 8)
    infos = run_episode(env, lambda _: [next(signs)], seed=0).infos[1:]
    strides = [info["moved_wavelengths"] for info in infos]
    assert (strides[0], strides[-1]) == pytest.approx((0.04 * rail, 0.05))
    assert all(longer > shorter for longer, shorter in pairwise(strides))


def test_the_return_is_the_gain_in_the_default_reward_less_every_move(local_id):
    weights = {"radar_weight": 2, "move_cost": 0.25, "radar_sinr_db": 27}
    env = gymnasium.make(local_id, **weights)
    episode = run_episode(env, random_policy(env, seed=0), seed=0)
    levels = np.array([info["score"] - 2 * info["radar_violation"] for info in episode.infos])
    moved = np.array([info["moved_wavelengths"] for info in episode.infos[1:]])
    assert any(info["radar_violation"] for info in episode.infos)
    assert episode.rewards == pytest.approx(np.diff(levels) - 0.25 * moved)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_form_has_the_single_ones_trajectories(local_id, mode):
    native = gymnasium.make_vec(local_id, 5, autoreset_mode=mode, threads=2, episode_steps=3)
    looped = gymnasium.make_vec(local_id, 5, "sync", {"autoreset_mode": mode}, episode_steps=3)
    native.reset(seed=1), looped.reset(seed=1), native.action_space.seed(0)
    for _ in range(9):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions)[:4], looped.step(actions)[:4], exact=True)
        if local_id == DISCRETE:
            assert np.array_equal(native.action_masks(), looped.call("action_masks"))


def test_the_scripts_are_ranked(local_id):
    env, scenes = gymnasium.make(local_id), [Scenario().sample(seed) for seed in range(8)]

    def mean_score(policy):
        return np.mean([run_episode(env, policy, scene=scene).report.score for scene in scenes])

    sparse, gas, search = (
        np.mean([solve(scene, method).report.score for scene in scenes])
        for method in ("sparse", "gas", "search")
    )
    assert run_episode(env, still(env), seed=0).total_reward == 0
    assert sparse - 0.01 < mean_score(still(env)) < gas < mean_score(greedy(env))
    env = gymnasium.make(local_id, max_move_wavelengths=7)  # so that every place is in reach
    assert mean_score(expert(env, method="search")) > 0.98 * search


def test_the_receive_array_serves_each_scenes_own_targets(local_id):
    """A spread array has a grating lobe that makes these two echoes alike."""
    angles = np.degrees(np.arccos([0.2, 0.2 - 1 / 2.8]))
    scene = Scenario(target_angles_deg=angles).sample(0)
    env = gymnasium.make(local_id)
    env.reset(options={"scene": scene})
    phases = 2 * np.pi * env.unwrapped.design.rx_m / 0.1 / 2.8
    assert abs(np.exp(1j * phases).mean()) < 0.1


def test_the_discrete_spaces_are_the_same_at_any_size():
    small, large = (gymnasium.make(DISCRETE, n_antennas=n, n_users=n // 2) for n in (4, 12))
    assert small.observation_space == large.observation_space
    assert small.action_space == large.action_space
    assert large.unwrapped.rules.episode_steps == 3 * small.unwrapped.rules.episode_steps


def test_a_frame_is_drawn(local_id):
    env = gymnasium.make(local_id, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(greedy(env)(env.reset(seed=0)[0]))
    assert not np.array_equal(env.render(), first)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"combine": name}, f"combine: .*{name}") for name in ("Held", "Plane", "Walk", "Beams")),
        ({"region_wavelengths": (4, 4)}, "region_wavelengths"),
        ({"objective": "secrecy_rate"}, "objective: the local observation"),
        ({"observation": "profile"}, "use 'local'"),
    ],
    ids=str,
)
def test_what_it_cannot_do_is_refused_by_name(local_id, arguments, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(local_id, **arguments)


def test_other_misuse_is_named():
    with pytest.raises(InputError, match="observation: 'local'"):
        gymnasium.make("CovertDFRC-v0", observation="local")
    with pytest.raises(InputError, match="needs observation='local'"):
        greedy(gymnasium.make(DISCRETE, observation="raw"))
    env = gymnasium.make(DISCRETE)
    env.reset(seed=0)
    for action in (13, -1, 0.5, [1, 2]):
        with pytest.raises(InputError, match="action"):
            env.step(action)
