"""Antennas that move in x and y."""

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import expert, greedy, planner, run_episode
from ma_dfrc.optim import solve

ID = "CovertDFRCPlane-v0"
SCENES = [Scenario(region_wavelengths=(4, 4)).sample(seed, split="validation") for seed in range(4)]


def test_each_antenna_has_an_entry_for_x_and_one_for_y():
    env = gymnasium.make(ID, n_antennas=2)
    env.reset(seed=0)
    before = env.unwrapped.design
    action = np.array([0.5, 0.25, -1, -0.5, 0, 0.75, -0.25, 0])
    env.step(action)
    after = env.unwrapped.design
    moved = np.concatenate([after.tx_m - before.tx_m, after.rx_m - before.rx_m])
    np.testing.assert_allclose(moved.ravel(), 0.1 * action, atol=1e-12)
    assert np.array_equal(env.unwrapped.state.tx_m, after.tx_m)


@pytest.mark.parametrize("size", [(4, 4), (1.5, 1), (14, 0)])
def test_the_expert_reaches_its_solvers_rate(size):
    env = gymnasium.make(ID, region_wavelengths=size)
    for scene in SCENES:
        episode = run_episode(env, expert(env, method="search"), scene=scene)
        assert episode.report.covert_rate > 0.99 * solve(episode.scene, "search").report.sum_rate


def test_greedy_comes_near_the_search():
    env = gymnasium.make(ID)
    reached = [run_episode(env, greedy(env), scene=scene).report.covert_rate for scene in SCENES]
    assert sum(reached) > 0.95 * sum(solve(scene, "search").report.sum_rate for scene in SCENES)


def test_rails_and_planes_each_name_the_others_id():
    assert gymnasium.make(ID, scenario=Scenario(n_users=2)).unwrapped.scenario.planar
    with pytest.raises(InputError, match="CovertDFRC-v0"):
        gymnasium.make(ID, region_wavelengths=10)
    with pytest.raises(InputError, match=ID):
        gymnasium.make("CovertDFRC-v0").reset(options={"scene": SCENES[0]})
    with pytest.raises(InputError, match="rails"):
        planner(gymnasium.make(ID))
