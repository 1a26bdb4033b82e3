"""Algorithm 2: the loop over the blocks, and its verdict."""

from math import isfinite
from numbers import Real

import numpy as np

from ma_dfrc.arrays import to_db
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.evaluation import TOLERANCE
from ma_dfrc.limits import check_memory
from ma_dfrc.physics.problem import refuse
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import random_errors_in
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from ..conclusion import judged_start
from ..history import Progress, solution_score
from .beam_block import update_beams
from .conic import SolverError
from .feasible_start import cold_start, warm_start
from .filter_block import update_filters
from .iterate import Iterate, Setting
from .objective import update_rho, update_upsilon
from .receive_block import update_receive_positions
from .transmit_block import update_transmit_positions

MAX_CONE_ENTRIES = 10**7
"""Entries in the dense blocks that Clarabel factors; 16 users and 2 targets come just within it."""
MAX_PATTERN_ENTRIES = 2**21
"""W N², of which the position blocks hold several arrays: 8 targets at the most antennas."""
_BYTES_PER_ENTRY = 40  # of Clarabel's blocks; about 30 were measured
_ADVICE = "use search or oracle"


def iterate(point: Iterate) -> Iterate:
    """One pass of Algorithm 2. No block lowers the rate or breaks a constraint.

    For colluding wardens, the beam and transmit blocks each begin by updating U1, P1 and P2.
    """
    filters = update_filters(point)
    rho = update_rho(point)
    upsilon = update_upsilon(point)
    point = update_beams(point, filters, rho, upsilon)
    point = update_transmit_positions(point, filters, rho, upsilon)
    return update_receive_positions(point, filters)


def bcd(
    scene: Scene, *, start: Design | None = None, max_iterations: int = 100, tolerance: float = 1e-3
) -> Solution:
    """The paper's block coordinate descent, for lone or colluding wardens.

    Args:
        scene: the scene to solve. A plane, any error, a spherical wavefront, another objective or
            constraint, and too large a size raise ``InputError``.
        start: where to begin; by default evenly spread antennas with zero-forcing beams. The
            result is never below a feasible design. Of another only the positions are used.
        max_iterations: the most passes over the blocks.
        tolerance: the gain in bit/s/Hz below which a pass is the last; for rates under
            1 bit/s/Hz, the relative gain.
    """
    _check_options(max_iterations, tolerance)
    progress, starts = Progress("bcd"), judged_start(scene, start)
    refuse(scene.scenario, "bcd")
    if reason := unsupported(scene.scenario):
        raise InputError(reason)
    # Clarabel ends the whole process where an allocation fails.
    check_memory("n_users: bcd's beam block", _BYTES_PER_ENTRY * _cone_entries(scene.scenario))
    setting, feasible = Setting(scene), [each for each in starts if each.report.feasible]
    try:
        point = warm_start(setting, start, bool(feasible)) if start else cold_start(setting)
        solution = _descend(scene, point, max_iterations, tolerance, progress)
    except (SolverError, np.linalg.LinAlgError) as error:
        solution = _failed(scene, start, f"no starting design: {error}")
    return _at_least(feasible[0], solution, progress) if feasible else progress.attached(solution)


def _at_least(start: Solution, found: Solution, progress: Progress) -> Solution:
    """The better of the two. BCD's bound for colluding wardens may exclude a feasible start."""
    loss = start.report.score - solution_score(found)
    if loss <= 0:
        return progress.attached(found)
    cause = f"bcd ended {loss:.2g} bit/s/Hz below its start" if isfinite(loss) else found.message
    return progress.finished(start, message=f"{cause}; the start's design stands")


def _descend(
    scene: Scene, point: Iterate, max_iterations: int, tolerance: float, progress: Progress
) -> Solution:
    if point.excess > TOLERANCE:
        short_db = -to_db(point.radar_ratio)
        message = (
            "bcd found no feasible start: with all the power on the radar, its starting "
            f"positions leave the radar SINR {short_db:.2f} dB short of radar_sinr_db"
        )
        return judge(scene, point.design(), "bcd", message=message)
    progress.record(point.rate)
    message = f"bcd stopped at the limit of {max_iterations} iterations"
    for count in range(1, max_iterations + 1):
        before = point.rate
        try:
            point = iterate(point)
        except (SolverError, np.linalg.LinAlgError) as error:
            message = f"bcd stopped in iteration {count}: {error}"
            if count == 1:
                return _failed(scene, point.design(), message)
            break
        progress.count()
        progress.record(point.rate)
        if point.rate - before <= tolerance * min(1.0, point.rate):
            message = f"bcd converged in iteration {count}"
            break
    return judge(scene, point.design(), "bcd", message=message, otherwise=Status.FAILED)


def _failed(scene: Scene, design: Design | None, message: str) -> Solution:
    """A failure, with the given design or else a silent array."""
    n, positions = scene.scenario.n_antennas, spread_positions(scene.scenario)
    silent = Design(positions, positions, np.zeros((n, scene.scenario.n_users)), np.zeros((n, n)))
    return Solution(
        status=Status.FAILED, message=message, method="bcd", scene=scene, design=design or silent
    )


def unsupported(scenario: Scenario) -> str:
    """Why BCD cannot take this scenario, or nothing."""
    if scenario.planar:
        return f"bcd is for rails: it cannot honour a plane in region_wavelengths; {_ADVICE}"
    if errors := ["angle_error_deg"] * scenario.robust + random_errors_in(scenario):
        return f"bcd has no robust form: it cannot honour {', '.join(errors)}; {_ADVICE}"
    if scenario.wavefront == "spherical" and scenario.n_targets:
        return f"bcd is for plane waves: it cannot honour wavefront='spherical'; {_ADVICE}"
    if _cone_entries(scenario) > MAX_CONE_ENTRIES:
        return (
            f"n_users: too large for bcd, whose beam block would have {scenario.n_users + 1} "
            f"semidefinite variables of size {_basis_size(scenario)}; {_ADVICE}"
        )
    if scenario.n_targets * scenario.n_antennas**2 > MAX_PATTERN_ENTRIES:
        return (
            f"n_antennas: too large for bcd, whose position blocks would hold matrices of size "
            f"{scenario.n_antennas} for each of {scenario.n_targets} targets; {_ADVICE}"
        )
    return ""


def _basis_size(scenario: Scenario) -> int:
    return min(scenario.n_antennas, scenario.n_users + scenario.n_targets)


def _cone_entries(scenario: Scenario) -> int:
    size = _basis_size(scenario)
    return (scenario.n_users + 1) * (size * (2 * size + 1)) ** 2


def _check_options(max_iterations: object, tolerance: object) -> None:
    whole_number("max_iterations", max_iterations, 0)
    if not (isinstance(tolerance, Real) and isfinite(tolerance) and float(tolerance) >= 0):
        raise InputError(f"tolerance: expected a number ≥ 0, got {tolerance!r}")
