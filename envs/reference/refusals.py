"""Which tasks and problems each reference policy cannot play."""

from ma_dfrc.optim.model.subspace import radar_rank
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import Task

from .._engine.setting import compiled_problem


def refusal(script: str, task: Task, scenario: Scenario) -> str:
    """Why the script of this name cannot play, or nothing if it can."""
    general = uncompiled(scenario)
    if script == "planner":
        return _planner_refusal(task, scenario)
    if script in ("greedy", "zero_forcing") and "objective" in general:
        return f"objective: the {script} policy cannot rank places for it; use expert(env)"
    if script == "zero_forcing" and task.hidden and task.held:
        return "env: zero_forcing does not hold beams on a hidden channel; use greedy(env)"
    if script == "expert" and general and (task.drifts or task.beams != "solved"):
        return f"{general[0]}: the expert cannot follow this under drift, or set beams for it"
    if script == "expert" and task.beams == "action" and _needs_more_radar_signals(scenario):
        return "angle_error_deg: the expert lights a lone target with two signals; Beams has one"
    if script not in task.scripts:
        return f"env: {script} does not play {task.name}; choose from {', '.join(task.scripts)}"
    return ""


def _planner_refusal(task: Task, scenario: Scenario) -> str:
    if scenario.planar:
        return "env: the planner is for rails, not planes; use expert(env)"
    if task.hidden or task.held or task.beams != "solved" or task.action != "moves":
        return (
            "env: the planner needs free moves, and the best beams for the known channel on every "
            f"step, which {task.name} does not give; use expert(env)"
        )
    for name in uncompiled(scenario):
        return f"{name}: the planner cannot rank routes for this; use expert(env)"
    if task.reward == "own":
        return "reward: the planner plans for the built-in reward, not for your own"
    return ""


def _needs_more_radar_signals(scenario: Scenario) -> bool:
    return radar_rank(compiled_problem(scenario), scenario.n_antennas) > scenario.n_targets
