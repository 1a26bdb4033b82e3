"""The last check under hardware errors: simulate them, and solve again more strictly if need be.

``quantiles`` expands a leak to first order in the errors. That understates its tail where the
errors also move the cover Λ0, which the share

    ρ = Σ_w (power that the errors scatter from the radar signals to warden w) · (Λ0⁻¹)_ww

measures. For lone wardens it is the largest term, with each one's own Λ0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.design import Design
from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from ...algebra import block_power, row_power
from ...compiler import kernel
from ...model.covertness import whiten_fusion
from ...model.problem import Problem, problem_of
from .probe import aim, new_probe

# Of 324 random designs, the 132 below this ρ used 85% of the allowed risk at most. The first that
# used more than all of it had three times this ρ.
_TRUSTED = 0.006

_BY_CHANCE = {"covertness", "radar", "confidence"}
_ROUNDS = 12  # the last allows under a thousandth of the leak

# Round r takes this factor to the power r off ε, beyond what the excess asks, and adds this to the
# radar's quantile. So a design does not pass only just, by the luck of the draws.
_LEAK_STEP, _RADAR_STEP = 0.9, 0.1


@kernel
def needs_simulation(
    problem: Problem, users: int, angles: Real, tx: Real, signals: Complex
) -> bool:
    """Whether ρ is too large to trust the first-order quantiles."""
    probe, count = new_probe(problem, users, angles, tx, tx, signals), len(signals)
    responses, heard = probe.responses, np.empty((count + len(angles), len(angles)), np.complex128)
    for w in range(len(angles)):
        probe.points[w] = w
        aim(problem, probe, w, w, angles[w])
    gains, share = problem.warden_gain, 0.0
    whiten_fusion(gains, responses, probe.points, users, probe.work, heard, probe.values)
    for w in range(len(angles)):
        scattered = problem.targets[w]["jitter"] * block_power(signals, users, count)
        if problem.colluding:
            share += scattered * row_power(heard, count + w, 0, len(angles))
        else:
            share = max(share, scattered / (1 / gains[w] + row_power(responses, w, users, count)))
    return share > _TRUSTED


def backed_off(
    scene: Scene, design: Design, solve: Callable[[Problem], Design], method: str, **verdict: Any
) -> Solution:
    """``judge``, after solving for ever stricter limits while the simulated errors break one.

    If stricter limits cannot be met, the first design stands.

    Args:
        solve: gives the design for a problem, at the same positions.
    """
    scenario = scene.scenario
    first = latest = judge(scene, design, method, **verdict)
    if not (has_hardware_errors(scenario) and first.report.violations.keys() & _BY_CHANCE):
        return first
    epsilon = scenario.per_target("epsilon")
    for turn in range(1, _ROUNDS + 1):
        if not latest.design.beams.any():  # the radar's floor is out of reach
            break
        # The leak is in proportion to ε, and the divergence to its square.
        excess = min(latest.report.violations.get("covertness", 0.0), 3.0)
        epsilon = epsilon * _LEAK_STEP**turn / (1 + excess) ** 0.5
        problem = problem_of(scenario.replace(epsilon=np.maximum(epsilon, 1e-6)))
        stricter = problem._replace(radar_z=problem.radar_z + _RADAR_STEP * turn)
        latest = judge(scene, solve(stricter), method, **verdict)
        if latest.report.feasible:
            return latest
    return first
