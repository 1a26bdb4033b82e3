"""Beams: the action holds the signals, and the judge takes them as they are."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.envs import expert, run_episode
from ma_dfrc.optim import solve
from ma_dfrc.studies import compare

ID = "CovertDFRCBeams-v0"


def action_of(signals, moves=12):
    return np.append(np.zeros(moves), np.stack([signals.real, signals.imag], axis=-1))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_the_oracles_design_as_an_action_earns_its_own_rate(kind):
    env = gymnasium.make(ID)
    for seed in range(5):
        scene = Scenario().sample(seed)
        design = (solution := solve(scene, "oracle")).design
        powers, axes = np.linalg.eigh(design.radar_covariance)
        radar = (axes * np.sqrt(powers.clip(0)))[:, -2:]
        signals = np.hstack([design.beams, radar]) / scene.scenario.power_w**0.5
        env.reset(options={"scene": scene, "tx_m": design.tx_m, "rx_m": design.rx_m})
        _, reward, *_, info = env.step(action_of(signals).astype(kind))
        assert info["feasible"] and reward == pytest.approx(solution.report.score, rel=1e-6)


@pytest.mark.parametrize(("size", "scaled"), [(0.01, False), (0.5, True)])
def test_signals_are_scaled_only_if_they_are_over_the_budget(size, scaled):
    env, rng = gymnasium.make(ID), np.random.default_rng(0)
    signals = size * rng.uniform(-1, 1, (6, 5, 2)).view(complex)[..., 0]
    env.reset(seed=0)
    env.step(action_of(signals))
    signals *= env.unwrapped.scenario.power_w**0.5 / (np.linalg.norm(signals) if scaled else 1)
    design = env.unwrapped.design
    assert design.beams == pytest.approx(signals[:, :3])
    assert design.radar_covariance == pytest.approx(signals[:, 3:] @ signals[:, 3:].conj().T)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"combine": name} for name in ("Colluding", "Held", "Tracking", "Plane", "Walk")),
        *({"observation": name} for name in ("profile", "channel")),
        {"target_angles_deg": ()},
        {"angle_error_deg": 0.5},
        {"objective": "power", "user_sinr_db": 3},
        {"antenna_power_dbw": 9},
    ],
    ids=str,
)
def test_any_action_is_judged_as_it_is_and_the_experts_is_feasible(arguments):
    env = gymnasium.make(ID, episode_steps=3, **arguments)
    env.reset(seed=0), env.action_space.seed(0)
    for action in (np.zeros(env.action_space.shape), env.action_space.sample()):
        observation, reward, *_, info = env.step(action)
        report = evaluate(env.unwrapped.scene, env.unwrapped.design)
        assert observation in env.observation_space and np.isfinite(reward)
        assert info["feasible"] == report.feasible
        assert info["sum_rate"] == pytest.approx(report.sum_rate, abs=1e-9)
    assert run_episode(env, expert(env, method="gas"), seed=0).violation_share == 0


def test_a_scene_with_fewer_users_leaves_their_columns_unused():
    small = Scenario(n_users=2).sample(0)
    env, signals = gymnasium.make(ID), np.arange(30).reshape(6, 5) / 1000 + 0j
    env.reset(options={"scene": small})
    env.step(action_of(signals))
    design, signals = env.unwrapped.design, signals * small.scenario.power_w**0.5
    assert design.beams == pytest.approx(signals[:, :2])
    assert design.radar_covariance == pytest.approx(signals[:, 3:] @ signals[:, 3:].T)
    assert run_episode(env, expert(env), scene=small).report.feasible


def test_the_vector_form_has_the_single_ones_trajectories():
    native, looped = (
        gymnasium.make_vec(ID, 3, mode, episode_steps=2) for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=1), looped.reset(seed=1), native.action_space.seed(0)
    for _ in range(5):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions)[:4], looped.step(actions)[:4], exact=True)


def test_a_study_judges_the_agents_own_beams():
    env, action = gymnasium.make(ID), action_of(np.eye(6, 5) / 3 + 0j)
    options = {"env": env, "scenes": 1, "jobs": 0, "progress": False}
    mine, best = compare({"mine": lambda _: action}, methods=["expert"], **options).rows()
    mine, best = sorted([mine, best], key=lambda row: row.method != "mine")
    scene = Scenario().sample(0, split="test")
    report = run_episode(env, lambda _: action, scene=scene).report
    assert not report.feasible and (mine.score, mine.sum_rate) == (0, report.sum_rate)
    assert best.score == pytest.approx(solve(scene, "oracle").report.score, rel=1e-3)


def test_what_it_cannot_do_is_refused_by_name():
    faults = {
        "Beams and Joint": lambda: gymnasium.make(ID, combine="Joint"),
        "leak_margin_db": lambda: gymnasium.make(ID, combine="Held", leak_margin_db=3),
        "angle_error_deg": lambda: expert(
            gymnasium.make(ID, target_angles_deg=60, angle_error_deg=1)
        ),
        "do not fit the action's beams": lambda: gymnasium.make(ID, observation="profile").reset(
            options={"scene": Scenario(n_users=4).sample(0)}
        ),
    }
    for message, fault in faults.items():
        with pytest.raises(InputError, match=message):
            fault()
