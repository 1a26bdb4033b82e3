"""The shipped agents on a few scenes. docs/agent-results.md has the full measurements."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import ENV_IDS, Scenario, agents, evaluate
from ma_dfrc.agents import check_fit, pretrained
from ma_dfrc.envs import greedy
from ma_dfrc.files import read_paths
from ma_dfrc.optim import solve

RAY_TRACED = Path(__file__).parents[3] / "shared" / "data" / "open-area-paths.csv"


def play(env_id, scenes, scripted=False):
    """The final designs' reports, and the returns."""
    env, agent = gymnasium.make_vec(env_id, len(scenes), scenes=scenes), pretrained(env_id)
    check_fit(agent, env)
    act = greedy(env) if scripted else lambda seen: agent.predict(seen, deterministic=True)[0]
    observations, _ = env.reset(seed=0, options={"scenes": scenes})
    returns = np.zeros(len(scenes))
    for _ in range(env.rules.episode_steps):
        observations, rewards, *_ = env.step(act(observations))
        returns += rewards
    return list(map(evaluate, env.scenes, env.designs)), returns


def rate(reports):
    return np.mean([report.covert_rate for report in reports])


def solved(scenes, method):
    return rate(solve(scene, method).report for scene in scenes)


def unseen(count, **fields):
    return [Scenario(**fields).sample(10_000 + i, split="validation") for i in range(count)]


@pytest.mark.parametrize("env_id", ENV_IDS[:7])
def test_each_is_small_and_was_trained_for_its_environment(env_id):
    path = Path(agents.__file__).with_name("weights") / f"{env_id}.safetensors"
    assert path.stat().st_size < 10**6
    assert pretrained(env_id).training["env_id"] == env_id


@pytest.mark.parametrize("env_id", ENV_IDS[:2])
def test_placement_comes_near_the_search(env_id):
    scenes = unseen(16, colluding="Colluding" in env_id)
    reached = rate(play(env_id, scenes)[0])
    assert reached > 0.98 * solved(scenes, "search")
    assert reached > solved(scenes, "gas") + 1


@pytest.mark.parametrize("env_id", ["CovertDFRCHeld-v0", "CovertDFRCJoint-v0"])
def test_constraints_hold_where_they_are_the_agents_job(env_id):
    scenes = unseen(32)
    reports, _ = play(env_id, scenes)
    assert sum(report.feasible for report in reports) >= 31
    assert rate(reports) > solved(scenes, "gas")


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("Local", {}),
        ("Local", {"n_antennas": 4}),
        ("Local", {"n_antennas": 8, "n_users": 4}),
        ("LocalContinuous", {}),
    ],
    ids=str,
)
def test_the_stock_agents_beat_antenna_selection(name, fields):
    scenes = unseen(64, **fields)
    assert rate(play(f"CovertDFRC{name}-v0", scenes)[0]) > solved(scenes, "gas")


def test_the_local_agent_also_serves_against_colluding_wardens():
    env = gymnasium.make("CovertDFRCLocal-v0", colluding=True)
    check_fit(pretrained(env), env)


def test_the_plane_agent_comes_near_the_search():
    scenes = unseen(8, region_wavelengths=(4, 4))
    assert rate(play("CovertDFRCPlane-v0", scenes)[0]) > 0.95 * solved(scenes, "search")


def test_pilots_earn_most_of_what_the_known_channel_would():
    scenes = unseen(48)
    yardstick = 32 * solved(scenes, "search")
    ours, theirs = (play("CovertDFRCPilot-v0", scenes, each)[1] for each in (False, True))
    assert ours.mean() > 0.85 * yardstick
    assert theirs.mean() > 0.85 * yardstick


def test_tracking_earns_more_than_greedy():
    scenes = unseen(64)
    ours, theirs = (play("CovertDFRCTracking-v0", scenes, each)[1] for each in (False, True))
    assert ours.mean() > theirs.mean()


@pytest.mark.parametrize(
    "fields",
    [
        {"n_antennas": 4, "n_users": 2},
        {"n_antennas": 8, "n_users": 4},
        {"user_noise_dbw": -110},
        {"target_angles_deg": (88, 91), "radar_sinr_db": 20},
    ],
    ids=str,
)
def test_it_acts_sensibly_in_other_scenarios(fields):
    scenes = unseen(8, **fields)
    share = 0.9 if fields.get("n_antennas") == 4 else 0.96  # the docs say why N = 4 is hard
    reached = rate(play("CovertDFRC-v0", scenes)[0])
    assert reached > share * solved(scenes, "search")
    assert reached > solved(scenes, "gas")


@pytest.mark.skipif(not RAY_TRACED.exists(), reason="needs ../shared/data")
def test_it_acts_sensibly_on_ray_traced_channels():
    scenes = list(read_paths(RAY_TRACED, {"wavelength_m": 0.005, "user_noise_dbw": -110}))
    assert rate(play("CovertDFRC-v0", scenes)[0]) > 0.98 * solved(scenes, "search")
