"""Scripts that see only the channel observation: one picks ports, and one follows a belief.

Both score places by the ranking rate of the rows that they are shown.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.efficiency import radar_efficiency
from ma_dfrc.optim.placement.geometry import block_crowded
from ma_dfrc.optim.placement.rail import in_order
from ma_dfrc.optim.placement.ranking import moved_rates, rank_placement

from .._engine.world import World
from ..layout import ChannelLayout
from ..observations.peaks import nearest_point, summit
from .feedback import Feedback


class Tuning(NamedTuple):
    """The constants of the script that follows a belief, in bit/s/Hz.

    Attributes:
        bonus: what a place of unknown channel is worth, over one with the same known mean.
        early_bonus: more of it at the start, which fades over ``early_steps``.
        late_steps: the last steps, over which the bonus fades, as knowledge can no longer pay.
        payback_steps: within which a move must earn its cost.
        exponent: of the variance in the bonus. Below 1, even a short move earns some.
        travel_loss: on each step but the last of a way that takes several.
        refinement: the share of the way from a grid point to the peak that an antenna goes.
    """

    bonus: float
    early_bonus: float
    early_steps: float
    late_steps: float
    payback_steps: float
    exponent: float
    travel_loss: float
    refinement: float


# Each from an evolution strategy on validation scenes, of about 10,000 episodes.
WALKING = Tuning(0.88, 0.43, 2.4, 3.0, 4.4, 0.18, 2.7, 0.29)
STANDING = Tuning(0.78, 1.4, 3.7, 1.9, 8.7, 0.7, 2.1, 0.43)

_FEEDBACK = Feedback(0.45, 2.2, 0.2, 0.3, 0.25, 3.0)

_LEAST_GAIN = 0.005  # bit/s/Hz for which an antenna moves


@kernel
def _profiles(
    problem: Problem, efficiency: float, table: Real, rows: Complex, first: int, out: Real
) -> float:
    """The ranking rate of ``rows``; ``out[i, g]`` is its value with antenna first + i at g."""
    ranking = rank_placement(problem, rows, len(rows) - len(problem.sinr_floor), efficiency)
    moved_rates(problem, ranking, table, first, out)
    return ranking.rate


@kernel
def _ascend(
    problem: Problem,
    efficiency: float,
    table: Real,
    rows: Complex,
    grid: Real,
    here: Real,
    extra: Real,
    tuning: Tuning,
) -> Real:
    """Take the best single move until none gains. ``extra[n, g]`` adds to antenna n's gain at g."""
    places, earned, profile = here.copy(), np.zeros(len(here)), np.empty(extra.shape)
    for _ in range(2 * len(here)):  # the ranking adapts to each placement, so it could circle
        best = _profiles(problem, efficiency, table, rows, 0, profile) + _LEAST_GAIN
        block_crowded(grid, profile, 0, places, problem.spacing, -np.inf)
        antenna, point = -1, 0
        for n in range(len(here)):
            for g in range(len(grid)):
                if profile[n, g] + extra[n, g] - earned[n] > best:
                    best, antenna, point = profile[n, g] + extra[n, g] - earned[n], n, g
        if antenna < 0:
            break
        places[antenna], earned[antenna] = grid[point], extra[antenna, point]
        for i in range(len(rows)):
            rows[i, antenna] = complex(table[0, i, point], table[1, i, point])
    for n in range(len(here)):
        g = nearest_point(places[n], grid[1], len(grid))
        site = summit(profile, n, g, grid[1])[0]
        if site != g * grid[1]:
            places[n] += tuning.refinement * (site - places[n])
    return in_order(places)


class ChannelScript:
    """``greedy`` on the channel observation of Ports, Pilot or Walk. It has no memory."""

    _frame = 0  # the forecast whose rows it ranks

    def __init__(self, world: World, layout: ChannelLayout) -> None:
        problem, angles = world.problem, np.radians(world.scenario.target_angles_deg)
        self._layout, self._tuning = layout, WALKING if world.dynamics.drifts else STANDING
        # The observation has one row for each target, so wider nulls cannot be ranked.
        self._problem = problem._replace(angle_error=0 * problem.angle_error)
        self._efficiency = radar_efficiency(problem, angles, world.mover.start)

    def __call__(self, observations: NDArray[Any]) -> Any:
        if observations.ndim > 1:
            return np.array([self(observation) for observation in observations])
        layout, seen = self._layout, self._layout.named(observations.astype(float))
        present = np.append(seen["user_weights"] > 0, np.ones(layout.n_targets, bool))
        scales = np.append(10 ** seen["snr"][: layout.n_users], np.ones(layout.n_targets))
        on_grid, rows = (
            (scales[:, None, None] * part)[present]
            for part in (seen["grid_rows"][self._frame], seen["antenna_rows"])
        )
        table, rows = np.moveaxis(on_grid, -1, 0).copy(), rows.view(complex)[..., 0].copy()
        if layout.ports:
            return self._port(seen, table, rows)
        moves = self._moves(seen, table, rows)
        return self._with_controls(seen, moves) if layout.controls else moves

    def _with_controls(self, seen: dict[str, Real], moves: Any) -> NDArray[np.float32]:
        layout = self._layout
        ending = seen["clock"][0] * layout.episode_steps < layout.hold_steps + 0.5
        last, margins_db = seen["controls"], 20 * seen["margins"]
        action = _FEEDBACK.action(moves, layout.max_move, last, margins_db, ending)
        return np.clip(action, -1, 1).astype(np.float32)

    def _port(self, seen: dict[str, Real], table: Real, rows: Complex) -> np.int64:
        """The free port at which one more antenna gives the best ranking rate."""
        placed, free = min(int(seen["placed"].sum()), rows.shape[1] - 1), seen["free"] > 0
        rows, profile, port = rows[:, : placed + 1].copy(), np.empty((1, len(free))), free.argmax()
        for _ in range(2):  # the ranking adapts to where the new antenna stands, so ask again
            rows[:, placed] = table[0, :, port] + 1j * table[1, :, port]
            _profiles(self._problem, self._efficiency, table, rows, placed, profile)
            port = np.where(free, profile[0], -np.inf).argmax()
        return port

    def _moves(self, seen: dict[str, Real], table: Real, rows: Complex) -> NDArray[np.float32]:
        """The best placement, with a bonus for variance and a cost for the way."""
        layout, tuning, grid = self._layout, self._tuning, self._layout.grid[:, 0].copy()
        here = (seen["positions"][0, :, 0] + 1) / 2 * layout.region[0]
        left = max(seen["clock"][0] * layout.episode_steps, 1.0)
        early = tuning.early_bonus * np.exp((left - layout.episode_steps) / tuning.early_steps)
        bonus = (tuning.bonus + early) * min(left / tuning.late_steps, 1.0)
        there, now = (
            np.abs(seen[name].max(axis=0)) ** tuning.exponent
            for name in ("grid_variance", "antenna_variance")
        )
        ways, cost = (
            np.abs(grid - here[:, None]),
            layout.move_cost / min(tuning.payback_steps, left),
        )
        extra = bonus * (there - now[:, None]) - cost * ways
        extra -= tuning.travel_loss * np.floor(ways / (layout.max_move + 1e-5))
        places = _ascend(self._problem, self._efficiency, table, rows, grid, here, extra, tuning)
        return np.append((places - here) / layout.max_move, 0 * here).clip(-1, 1).astype(np.float32)
