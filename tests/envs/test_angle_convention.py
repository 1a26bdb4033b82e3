"""A warden at φ by the physical convention is the paper's warden at 180° − φ."""

import gymnasium
import numpy as np
import pytest

from ma_dfrc import evaluate
from ma_dfrc.envs import expert, greedy, run_episode
from ma_dfrc.envs.rendering.picture import draw_picture

PHYSICAL = {"angle_convention": "physical", "target_angles_deg": (20, 105)}
MIRRORED = {"angle_convention": "paper", "target_angles_deg": (160, 75)}


def leaks(design, angles_deg):
    """The share of the users' beams that a path at each angle carries, from first principles."""
    rows = np.exp(
        2j
        * np.pi
        * np.outer(np.cos(np.radians(angles_deg)), design.tx_m.reshape(6, -1)[:, 0] / 0.1)
    )
    return np.sum(abs(rows @ design.beams) ** 2, axis=1) / np.sum(abs(design.beams) ** 2)


@pytest.mark.parametrize(("observation", "error_deg"), [("profile", 0), ("raw", 0), ("raw", 0.3)])
def test_steps_and_observations_are_those_of_the_mirrored_wardens(env_id, observation, error_deg):
    still = {"target_speed_deg_s": 0} if "Tracking" in env_id else {}
    envs = [
        gymnasium.make(env_id, observation=observation, angle_error_deg=error_deg, **each, **still)
        for each in (PHYSICAL, MIRRORED)
    ]
    for env in envs:
        env.reset(seed=2)
    for action in np.random.default_rng(0).uniform(-1, 1, (2, *envs[0].action_space.shape)):
        ours, theirs = (env.step(action) for env in envs)
        assert ours[1] == pytest.approx(theirs[1], rel=2e-3)
        assert ours[0] == pytest.approx(theirs[0], abs=2e-3)


@pytest.mark.parametrize("script", [greedy, lambda env: expert(env, method="search")])
def test_scripts_end_with_nulls_where_the_wardens_really_stand(env_id, script):
    env = gymnasium.make(env_id, episode_steps=6)
    episode = run_episode(
        env, script(env), seed=0, scene=env.unwrapped.scenario.replace(**PHYSICAL).sample(1)
    )
    angles = np.array(episode.scene.scenario.target_angles_deg)
    assert episode.report.feasible
    assert leaks(episode.design, angles).max() < 0.01 < leaks(episode.design, 180 - angles).max()


def test_the_picture_draws_the_nulls_at_the_wardens():
    env = gymnasium.make("CovertDFRC-v0", **PHYSICAL).unwrapped
    env.reset(seed=0)
    canvas = draw_picture(env.scene, [env.design], [evaluate(env.scene, env.design)], 32, None)
    (beams,) = (line for line in canvas.figure.axes[1].lines if line.get_label() == "users' beams")
    angles, drawn_db = beams.get_data()
    power = leaks(env.design, angles) * np.sum(abs(env.design.beams) ** 2)
    assert drawn_db == pytest.approx(10 * np.log10(power), abs=1e-4)
