"""One beam block exactly as the paper writes it, built from scratch: the speed baseline.

It has K + 1 full N × N variables and no parameters. Its only departure is that powers are divided
by the noise and the budget, without which the solver's answer would be wrong.
"""

import warnings

import cvxpy as cp
import numpy as np

from ma_dfrc.arrays import Complex, adjoint, square_root
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.scene import Scene

from .conic import SolverError
from .filter_block import update_filters
from .iterate import Iterate, Setting
from .loop import unsupported
from .objective import update_rho, update_upsilon


def plain_beam_block(scene: Scene, design: Design) -> Design:
    """The design after one SDR step for lone wardens, with the rank-one construction."""
    scenario, setting = scene.scenario, Setting(scene)
    if not setting.lone or unsupported(scenario):
        raise InputError(
            "scene: the plain beam block is for lone wardens on a rail, in the paper's ideal world"
        )
    unit = scenario.power_w**0.5
    tx, rx = design.tx_m / scenario.wavelength_m, design.rx_m / scenario.wavelength_m
    point = Iterate(
        setting, tx, rx, design.beams / unit, square_root(design.radar_covariance) / unit
    )
    covariances = _solve(point)
    towards = [r @ h for r, h in zip(covariances[1:], point.channels.conj(), strict=True)]
    beams = np.transpose(towards) / np.sqrt(np.sum(point.channels * towards, axis=1).real)
    radar = sum(covariances) - beams @ adjoint(beams)
    return Design(design.tx_m, design.rx_m, unit * beams, unit**2 * radar)


def _solve(point: Iterate) -> list[Complex]:
    """R̃_0, R̃_1, …, R̃_K."""
    problem, (n, k) = point.setting.problem, point.beams.shape
    rho, upsilon, filters = update_rho(point), update_upsilon(point), update_filters(point)
    variables = [cp.Variable((n, n), hermitian=True) for _ in range(k + 1)]
    transmitted = [variables[0], sum(variables[1:], variables[0])]

    def power(covariance: cp.Expression, row: Complex) -> cp.Expression:
        return cp.real(cp.trace(covariance @ np.outer(row.conj(), row)))

    objective = sum(
        2 * (1 + rho[user]) * upsilon[user] * cp.sqrt(power(variables[user + 1], h))
        - (1 + rho[user]) * upsilon[user] ** 2 * (power(transmitted[1], h) + 1)
        for user, h in enumerate(point.channels)
    )
    constraints = [variable >> 0 for variable in variables]
    constraints.append(cp.real(cp.trace(transmitted[1])) <= 1)
    for w, (row, floor) in enumerate(zip(point.warden_rows, problem.sinr_floor, strict=True)):
        for covariance, u in zip(transmitted, filters[:, w], strict=True):
            echoes = [
                gain * power(covariance, np.vdot(u, a_r) * a_t)
                for gain, a_r, a_t in zip(
                    problem.echo_gain, point.rx_steering, point.tx_rows, strict=True
                )
            ]
            constraints.append(echoes[w] >= floor * (sum(echoes[:w] + echoes[w + 1 :]) + 1))
        kappa = 1 + problem.leak_limit[w]
        constraints.append(power(transmitted[1], row) + 1 <= kappa * (power(variables[0], row) + 1))

    program = cp.Problem(cp.Maximize(objective), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        program.solve(solver=cp.CLARABEL)
    if program.status not in cp.settings.SOLUTION_PRESENT:
        raise SolverError(f"the plain beam block ended as {program.status}")
    return [np.asarray(variable.value) for variable in variables]
