"""An environment's task record, and the defaults of every id."""

import json

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, envs
from ma_dfrc.tasks import TASKS

SHARED = {
    "episode_steps": 32,
    "max_move_wavelengths": 1.0,
    "radar_weight": None,
    "kl_weight": None,
    "other_weight": None,
    "move_cost": 0.0,
    "finite_horizon": True,
    "grid_spacing_wavelengths": None,
}
WALKING = {"step_s": 0.01, "user_speed_m_s": 0.2, "move_cost": 0.5}
# An id's own arguments, its scenario's, its observation and the sizes of both spaces.
DEFAULTS = {
    "Default": ({}, {}, "profile", 360, 12),
    "Colluding": ({}, {"colluding": True}, "profile", 360, 12),
    "Held": ({"hold_steps": 4, "radar_margin_db": 1, "leak_margin_db": 10}, {}, "profile", 360, 12),
    "Joint": ({}, {}, "profile", 360, 14),
    "Tracking": (
        WALKING | {"max_move_wavelengths": 0.25, "target_speed_deg_s": 10, "forecast_steps": 3},
        {},
        "profile",
        576,
        12,
    ),
    "Pilot": ({"step_s": 0.01, "user_speed_m_s": 0, "pilot_snr_db": 10}, {}, "profile", 258, 12),
    "Plane": ({}, {"region_wavelengths": (4, 4)}, "profile", 234, 24),
    "Ports": ({"episode_steps": 6, "port_spacing_wavelengths": 1 / 6}, {}, "channel", 1123, 85),
    "Walk": (WALKING | {"pilot_snr_db": 20}, {}, "channel", 2397, 12),
    "Local": ({"episode_steps": 60, "max_move_wavelengths": 7}, {}, "local", 15, 13),
    "LocalContinuous": (
        {"episode_steps": 16, "max_move_wavelengths": 0.04 * 14},
        {},
        "local",
        14,
        6,
    ),
    "Beams": ({}, {}, "raw", 165, 72),
}


def task_of(name="", **arguments):
    return gymnasium.make(f"CovertDFRC{name}-v0", **arguments).unwrapped.task


def test_an_ids_defaults_are_fixed(every_id):
    env = gymnasium.make(every_id).unwrapped
    rules, fields, *spaces = DEFAULTS[env.task.name]
    assert env.rules.model_dump() == SHARED | rules
    assert env.scenario.model_dump(exclude_defaults=True) == fields
    sizes = map(gymnasium.spaces.flatdim, (env.observation_space, env.action_space))
    assert [env.task.observation, *sizes] == spaces


def test_both_forms_carry_their_ids_record(every_id):
    task = TASKS[every_id]
    assert gymnasium.make(every_id).unwrapped.task == gymnasium.make_vec(every_id, 2).task == task
    assert json.loads(json.dumps(task._asdict()))["id"] == every_id


@pytest.mark.parametrize(
    ("name", "arguments", "same"),
    [
        ("", {"combine": "Pilot"}, "Pilot"),
        ("", {"combine": ["Plane"]}, "Plane"),
        ("", {"colluding": True}, "Colluding"),
        ("", {"scenario": {"colluding": True}}, "Colluding"),
        ("Pilot", {"combine": "Walk"}, "Walk"),
        ("Held", {"combine": "Held"}, "Held"),
    ],
)
def test_one_task_has_one_record_however_it_is_made(name, arguments, same):
    assert task_of(name, **arguments) == TASKS[f"CovertDFRC{same}-v0"]


def test_another_projects_id_has_our_record():
    spec = gymnasium.envs.registration.EnvSpec("Theirs-v0", "ma_dfrc.envs:CovertDFRCEnv")
    assert gymnasium.make(spec).unwrapped.task == TASKS["CovertDFRC-v0"]
    assert gymnasium.make(spec, combine="Walk").unwrapped.task == TASKS["CovertDFRCWalk-v0"]


def test_a_combination_has_the_facts_of_its_parts():
    task = task_of("Held", combine=["Walk", "Colluding"])
    assert (task.name, task.id, task.yardstick) == ("Colluding+Held+Walk", None, "expert")
    assert task.held and task.hidden and task.drifts and not task.pays_fixed_score
    assert task.agents == {"channel": "CovertDFRCWalk-v0-channel"}
    assert set(task.recipes) == {"Walk", "Pilot", "Held"}
    assert task_of("Ports", combine="Plane").yardstick == "search"


def test_ports_is_a_start_and_no_addition():
    with pytest.raises(InputError, match="Start from the Ports id"):
        task_of("Plane", combine="Ports")


STILL = {"user_speed_m_s": 0, "target_speed_deg_s": 0}


@pytest.mark.parametrize(
    ("name", "arguments", "yardstick"),
    [
        ("", {}, "planner"),
        ("", {"reward": lambda info: 1.0}, "expert"),
        ("", {"objective": "secrecy_rate"}, "expert"),
        ("Held", {"hold_steps": 1}, "planner"),
        ("Tracking", STILL, "planner"),
        ("Tracking", {"user_speed_m_s": 0}, "planner"),
        ("Tracking", {"user_speed_m_s": 0, "target_angles_deg": ()}, "planner"),
        ("Tracking", {"objective": "secrecy_rate"}, None),
        ("Pilot", {"user_speed_m_s": 1}, "expert"),
        ("Walk", {"user_speed_m_s": 0}, "expert"),
        ("Ports", {"port_spacing_wavelengths": 0.5}, "search"),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else str(value),
)
def test_the_record_says_what_the_environment_does(name, arguments, yardstick):
    env = gymnasium.make(f"CovertDFRC{name}-v0", **arguments).unwrapped
    assert env.task.yardstick == yardstick
    assert env.task.port_spacing_wavelengths == arguments.get("port_spacing_wavelengths")
    seeing = gymnasium.make(f"CovertDFRC{name}-v0", observation="channel", **arguments)
    for script in ("still", "zero_forcing", "greedy", "expert", "planner"):
        made = seeing if script == "zero_forcing" else env
        if script in env.task.scripts:
            getattr(envs, script)(made)
        else:
            with pytest.raises(InputError):
                getattr(envs, script)(made)
    if "objective" not in arguments:
        env.reset(seed=0)
        first = env.scene
        env.step(np.zeros(env.action_space.shape))
        assert env.task.drifts == (env.scene != first)
