"""The channel agent's moves: a route through the places that its scorer favours.

A *route* gives a placement for each of T coming times, its *knots*. For one antenna at a time, with
the others on their routes, value iteration over the knots finds the places x_1 … x_T that maximise

    Σ_j [w_j score_j(x_j) + bonus_j(x_j) − cost(|x_j − x_j−1|)],

where w_j counts the steps for which knot j stands. The antennas then head for the first knot.

- A known drift has a knot for each forecast.
- A hidden channel has two: the next step, with the belief's variance, and a goal, without it.
- A still scene has only a goal, which is chosen once.

New goals come from ``propose``. The few weights of the bonus and the cost are learned too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ma_dfrc.envs import ChannelLayout, Layout

from .pointing import FORBIDDEN, View, distances, gumbel, point_again, profile, propose
from .scorer import PlaceScorer

MARGIN_SPANS_DB = Layout.control_spans_db[0], 2 * Layout.control_spans_db[1]
"""What each of Joint's controls does to its margin. The divergence goes with the leak's square."""

_WINDOW = 4.0  # wavelengths of rail that value iteration looks at; twice as many gained 0.1%
_SURVEY_RADIUS = 0.5  # wavelengths: about the distance over which one pilot tells of the channel
_PROPOSING_STEPS = range(2, 10)  # before, too little is known; after, a new goal seldom pays
_SHORT_MOVE = 0.15  # wavelengths, within which Joint's margins still say how to set its controls


class RouteWeights(NamedTuple):
    """The weights of a route's value, in units of the score unless said otherwise.

    Attributes:
        horizon: steps for which the last knot is expected to hold.
        dip: lost on each move between two peaks, but for the first ``free_moves``.
        wait: lost on each step for which the last antenna keeps the others from their goal.
        caution: added to the environment's cost of moving a wavelength.
        explore, optimism: for the variance at the next place, and the deviation at the goal.
        survey: for the variance around the next place, during the first ``survey_steps``.
        overlap: is taken off that for each other antenna nearby.
        safe_power, safe_depth: Joint's controls on a long move.
        radar_margin, covert_margin: the decibels that they aim for at rest.
        doppler, noise: the Wiener filter's f and σ², in decades from 0.01.
        exponent: of the variance in ``explore``. Below 1, even a short move earns some.
        refinement: the share of the way from a grid point to the peak.
    """

    horizon: Any = 60.0
    dip: Any = 0.5
    free_moves: Any = 0.0
    wait: Any = 2.0
    caution: Any = 0.0
    explore: Any = 0.0
    optimism: Any = 0.0
    survey: Any = 0.0
    survey_steps: Any = 0.0
    overlap: Any = 0.0
    safe_power: Any = 0.4
    safe_depth: Any = 1.0
    radar_margin: Any = 0.3
    covert_margin: Any = 2.0
    doppler: Any = 0.0
    noise: Any = 0.0
    exponent: Any = 1.0
    refinement: Any = 0.9


@dataclass
class RoutePlanner:
    """One step's planning. The weights and the clock are (B, 1); ``times`` are the knots' steps."""

    scorer: PlaceScorer
    proposals: int
    view: View
    weights: RouteWeights
    seed: int | None

    def __post_init__(self) -> None:
        layout, self.share_left = self.view.layout, self.view.parts["clock"][:, :1]
        self.steps_left = self.view.steps_left
        self.step = layout.episode_steps - self.steps_left
        self.times = torch.tensor((1, 2) if layout.hidden else layout.forecasts).clamp(min=1)
        self.variance = self.view.table[:, 0, -1]
        self.goal_bonus = self.weights.optimism * self.share_left * self.variance.sqrt()

    @cached_property
    def durations(self) -> Tensor:
        """The steps that each knot stands for, (B, T): those nearest to it, within the episode.

        The last knot's steps count less and less, by 1/e in a ``horizon``.
        """
        left, horizon = self.steps_left.clamp(min=1), self.weights.horizon.clamp(min=0.1)
        halfway = (self.times[1:] + self.times[:-1] - 1) / 2
        starts = torch.minimum(torch.cat([torch.zeros(1), halfway]), left)
        last = horizon * -torch.expm1((starts[:, -1:] - left) / horizon)
        return torch.cat([starts.diff(), last], 1)

    def revised(self, route: Tensor, fresh: Tensor) -> Tensor:
        """The route for this step, from that of the last. ``fresh`` marks episodes that begin."""
        layout = self.view.layout
        if is_still(layout):
            return self._best_goal(route).where(fresh, route)
        route = self._with_new_goal(route) if layout.hidden else self._a_step_later(route)
        for n in range(layout.n_antennas):
            route[..., n] = self._track(route, n)
        return self.view.matched(route)

    def _a_step_later(self, route: Tensor) -> Tensor:
        """Each knot takes over from the old one nearest to its time, or from the later of two."""
        old_times = self.times - 1.01
        return route[:, (self.times[:, None] - old_times).abs().argmin(1)]

    def _with_new_goal(self, route: Tensor) -> Tensor:
        """On a hidden channel, proposals compete with the goal while the belief changes most."""
        next_step, goal = route.split(1, 1)
        if self.proposals and int(self.step.min()) in _PROPOSING_STEPS:
            goal = self._best_goal(goal)
        return torch.cat([next_step, goal], 1)

    def _cost(self, way: Tensor) -> Tensor:
        """Of ways (B, ·, ·) from one knot to the next."""
        layout, weights = self.view.layout, self.weights
        moves = (way / layout.max_move - weights.free_moves[..., None]).clamp(min=0)
        return layout.move_cost * way + weights.dip[..., None] * moves

    def _starts(self, goal: Tensor, placed: int) -> Tensor:
        """Proposals, (B, S, N), that keep the first ``placed`` antennas of ``goal``."""
        view, layout, count = self.view.frame(-1), self.view.layout, max(self.proposals, 1)
        generator = None
        if self.seed is not None:
            generator = torch.Generator().manual_seed(
                self.seed + int(self.step.min()) * layout.hidden
            )
        noise = gumbel((layout.n_antennas, count, len(view.grid)), generator)
        return propose(self.scorer, view, goal[..., :placed].expand(-1, count, -1), noise)[0]

    def _scores(self, goals: Tensor) -> Tensor:
        """Of placements (B, S, N)."""
        return profile(self.scorer, self.view.frame(-1), goals[..., 1:], goals[..., :1])[0][..., 0]

    def _best_goal(self, goal: Tensor) -> Tensor:
        """The best of ``goal``, (B, 1, N), and some proposals, given the way there."""
        view, layout, placed = self.view.frame(-1), self.view.layout, _placed(self.view)
        goals = self._starts(goal, placed)
        for _ in range(layout.n_antennas - placed):
            goals = point_again(self.scorer, view, goals, self.goal_bonus[:, None], placed)
        if not layout.ports:
            goals = torch.cat([goal, view.matched(goals)], 1)
        values = self._scores(goals)
        if not layout.ports:
            values += self.goal_bonus.gather(1, goals.flatten(1)).view_as(goals).sum(-1)
            ways = (view.grid[goals] - view.here[:, None]).norm(dim=-1)
            waiting = self.weights.wait * (ways.amax(-1) / layout.max_move - 1).clamp(min=0)
            travel = layout.hold_steps * (self._cost(ways).sum(-1) + waiting)
            values = self.durations[:, -1:] * values - travel
        return goals.take_along_dim(values.argmax(1)[:, None, None], 1)

    def _track(self, route: Tensor, n: int) -> Tensor:
        """Antenna n's best places at the knots, (B, T), by value iteration."""
        view, layout, here = self.view, self.view.layout, self.view.here[:, n, None]
        ends = torch.cat([here, view.grid[route[:, -1:, n]]], 1)
        count = round(_WINDOW / layout.grid_spacing + 1) * view.grid.shape[1] ** 2
        window = distances(ends, view.grid).amin(1).argsort(stable=True)[:, :count]
        others, points = torch.cat([route[..., :n], route[..., n + 1 :]], -1), view.grid[window]
        places = window[:, None].expand(-1, len(self.times), -1)
        values = profile(self.scorer, view, others, places)[0] * self.durations[..., None]
        first = distances(here, points)[:, 0]
        # The nearest point is never out of reach, however coarse the grid.
        reach = torch.maximum(first.amin(1, keepdim=True), torch.tensor(layout.max_move)) + 1e-3
        values[:, 0] -= FORBIDDEN * (first > reach)
        values[:, 0] -= (layout.move_cost + self.weights.caution) * first
        if layout.hidden:
            values[:, 0] += self._exploration(window, others[:, 0])
            values[:, 1] += self.durations[:, 1:] * self.goal_bonus.gather(1, window)
        ways = distances(points, points)
        cost, choices = self._cost(ways), []
        for knot in range(len(self.times) - 1, 0, -1):
            onward = values[:, knot, None] - cost
            if not layout.hidden:  # a goal has no deadline
                steps = self.times[knot] - self.times[knot - 1]
                onward -= FORBIDDEN * (ways > steps * layout.max_move + 1e-3)
            best, choice = onward.max(-1)
            values[:, knot - 1] += best
            choices.append(choice)
        track = [values[:, 0].argmax(1, keepdim=True)]
        for choice in reversed(choices):
            track.append(choice.gather(1, track[-1]))
        return window.gather(1, torch.cat(track, 1))

    def _exploration(self, window: Tensor, others: Tensor) -> Tensor:
        """What the next pilots are worth at these places, (B, P)."""
        grid, weights = self.view.grid, self.weights
        nearness = (-((distances(grid[window], grid) / _SURVEY_RADIUS) ** 2)).clamp(min=-30).exp()
        around = (nearness @ self.variance[..., None])[..., 0] / nearness.sum(-1).amax(1, True)
        overlap = nearness.take_along_dim(others[:, None], 2).sum(-1)
        early = torch.sigmoid(2 * (weights.survey_steps - self.step - 0.5))
        survey = early * (weights.survey * around - weights.overlap * overlap)
        unknown = (self.share_left * self.variance.gather(1, window)).clamp(min=0)
        return survey + weights.explore * unknown ** weights.exponent.clamp(min=0.05)

    def _to_peaks(self, placement: Tensor) -> Tensor:
        """The way from each place to the top of the parabola through three scores, on each axis."""
        view, pitch = self.view.frame(-1), self.view.layout.grid_spacing
        steps = pitch * torch.eye(view.grid.shape[1])[:, None] * torch.arange(-1, 2)[:, None]
        beside = distances(view.grid[placement][:, :, None] + steps.flatten(0, 1), view.grid)
        scores = profile(self.scorer, view, without_each(placement), beside.argmin(-1))[0]
        left, middle, right = scores.unflatten(-1, (-1, 3)).unbind(-1)
        curvature = 2 * middle - left - right
        is_peak = (curvature > 0) & (curvature < FORBIDDEN / 2)
        return pitch * ((right - left) / (2 * curvature)).where(is_peak, 0).clamp(-0.5, 0.5)

    def shifts(self, placement: Tensor) -> Tensor:
        """How far off the grid the antennas are to stand, (B, N, A)."""
        if not self._leaves_grid():
            return torch.zeros_like(self.view.here)
        return self.weights.refinement[..., None] * self._to_peaks(placement)

    def _leaves_grid(self) -> bool:
        return self.view.layout.hidden

    def receive_places(self) -> Tensor:
        """Where the receive antennas head, (B, N, A). They stay."""
        return self.view.receive

    @classmethod
    def moves(cls, view: View, weights: RouteWeights, ways: Tensor) -> Tensor:
        """The actions for both arrays' ways, (B, 2N, A). Under held beams the antennas wait."""
        ways = ways.flatten(1) * view.parts["solve_next"]
        ways = ways.where(ways.abs() > 1e-4, 0)  # below that lies the positions' rounding
        actions = [ways / view.layout.max_move]
        if view.layout.controls:
            trimmed = view.parts["controls"] + cls._trims(view, weights)
            safe = torch.cat([weights.safe_power, weights.safe_depth], 1).maximum(trimmed)
            risk = (ways.abs().amax(1, keepdim=True) / _SHORT_MOVE).clamp(max=1)
            actions.append(trimmed.lerp(safe, risk))
        return torch.cat(actions, 1).clamp(-1, 1)

    @staticmethod
    def _trims(view: View, weights: RouteWeights) -> Tensor:
        """The changes to Joint's controls that would each bring its own margin to its aim."""
        aims_db = torch.cat([weights.radar_margin, weights.covert_margin], 1)
        return (aims_db - 20 * view.parts["margins"]) / torch.tensor(MARGIN_SPANS_DB)


def is_still(layout: ChannelLayout) -> bool:
    """Whether the channel is known and stays as it is."""
    return not layout.hidden and len(layout.forecasts) == 1


def without_each(placement: Tensor) -> Tensor:
    """For each antenna of (B, N) the others, (B, N, N − 1)."""
    return torch.stack([placement.roll(-n, 1)[:, 1:] for n in range(placement.shape[1])], 1)


def _placed(view: View) -> int:
    """How many antennas of every episode already have their port."""
    if not view.layout.ports:
        return 0
    return min(int(view.parts["placed"].sum(1).min()), view.layout.n_antennas - 1)
