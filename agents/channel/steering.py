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

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from ma_dfrc.envs import Layout

from .pointing import FORBIDDEN, View, distances, gumbel, point_again, profile, propose
from .predictor import TREND_MEMORY, ChannelPredictor, wiener_forecast
from .rate_scorer import RateScorer
from .scorer import PlaceScorer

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
        refinement: the share of the way from a grid point to the peak, on a hidden channel.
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
    refinement: Any = 0.0

    def in_unit(self, unit: Tensor) -> "RouteWeights":
        """With those that are in units of the score times ``unit``."""
        scaled = "dip", "wait", "caution", "explore", "optimism", "survey", "overlap"
        return self._replace(**{name: getattr(self, name) * unit for name in scaled})


class Memory(NamedTuple):
    """The recurrent state: the route, (B, T, N), a belief's running mean, and its last samples."""

    route: Tensor
    average: Tensor
    samples: Tensor


class ChannelNetwork(nn.Module):
    """All that the channel agent learns.

    Args:
        proposals: how many goals it compares at once.
        memory_steps: how many steps' samples its Wiener filter takes; 0 keeps the given belief.
    """

    route_weights: Tensor

    def __init__(
        self, width: int, proposals: int, memory_steps: int = 0, rate_formula: bool = False
    ) -> None:
        super().__init__()
        self.scorer = RateScorer(width) if rate_formula else PlaceScorer(width)
        self.predictor = ChannelPredictor()
        self.register_buffer("route_weights", torch.tensor(RouteWeights()))
        self.proposals, self.memory_steps = proposals, memory_steps

    @torch.no_grad()
    def act(
        self,
        view: View,
        memory: Memory | None,
        seed: int | None = 0,
        weights: Tensor | None = None,
    ) -> tuple[Tensor, Memory, View]:
        """The actions, the next memory, and the view with the frames that were scored.

        Args:
            memory: it is ignored for episodes that are at their start.
            seed: of the proposals, or ``None`` for torch's global generator.
            weights: in place of ``route_weights``, one row for each episode.
        """
        layout, count = view.layout, len(view.here)
        weights = self.route_weights.expand(count, -1) if weights is None else weights
        named = RouteWeights(*weights.T[..., None])
        named = named.in_unit(self.scorer.unit(view.settings, layout.n_antennas))
        fresh = (view.parts["clock"][:, 0, None, None] == 1) | (memory is None)
        knots = 2 if layout.hidden else len(layout.forecasts)
        route, nothing = view.nearest()[:, None].expand(-1, knots, -1), torch.empty(count, 0)
        memory = None if fresh.all() else memory
        route = route if memory is None else route.where(fresh, memory.route)
        average = samples = nothing
        if layout.hidden:
            mean, variance, samples = self._belief(view, memory, fresh, named)
            average = mean if memory is None else mean.where(fresh, memory.average)
            view = self._predicted(view, mean, variance, mean - average)
            average = average.lerp(mean, 1 - TREND_MEMORY)
        planner = _Planner(self, view, named, seed)
        route = planner.revised(route, fresh)
        actions = _ports(view, route[:, 0]) if layout.ports else planner.moves(route[:, 0])
        return actions, Memory(route, average, samples), view

    def _belief(
        self, view: View, memory: Memory | None, fresh: Tensor, weights: RouteWeights
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The users' mean and variance on the grid, (B, K, G), and the samples to remember."""
        users, parts = view.layout.n_users, view.parts
        rows = parts["antenna_rows"][:, :users].transpose(1, 2).flatten(2)
        samples = torch.cat([torch.ones_like(view.here), view.here, rows], -1)[:, None]
        if not self.memory_steps:
            mean = torch.complex(*parts["grid_rows"][:, 0, :users].unbind(-1))
            return mean, parts["grid_variance"], samples
        if memory is not None:
            older = memory.samples[:, : self.memory_steps - 1] * ~fresh[..., None]
            samples = torch.cat([samples, older], 1)
        doppler, noise = 0.01 * 10**weights.doppler, 0.01 * 10 ** weights.noise.clamp(min=-2)
        mean, variance = wiener_forecast(samples, view.grid[:, 0], doppler, noise)
        return mean, variance.expand(-1, users, -1), samples

    def _predicted(self, view: View, mean: Tensor, variance: Tensor, trend: Tensor) -> View:
        """Two frames of the predicted channel: with the belief's variance, and without."""
        users, rows = view.layout.n_users, self.predictor(mean, variance, trend, view.grid[:, 0])
        table, size = view.table.repeat(1, 2, 1, 1), view.settings.shape[2]
        table[:, :, :users] = rows.real[:, None]
        table[:, :, size : size + users] = rows.imag[:, None]
        table[:, 0, -1] = variance.amax(1)
        inputs = {"mean": mean, "variance": variance, "trend": trend}
        return view._replace(table=table, parts=view.parts | inputs)


class _Planner:
    """One step's planning. The weights and the clock have the shape (B, 1)."""

    def __init__(
        self, network: ChannelNetwork, view: View, weights: RouteWeights, seed: int | None
    ) -> None:
        layout, self.share_left = view.layout, view.parts["clock"][:, :1]
        self.network, self.view, self.weights, self.seed = network, view, weights, seed
        left = (self.share_left * layout.episode_steps).round()
        self.step = layout.episode_steps - left
        self.times = torch.tensor((1, 2) if layout.hidden else layout.forecasts).clamp(min=1)
        edges = torch.cat([torch.zeros(1), (self.times[1:] + self.times[:-1] - 1) / 2])
        edges = torch.minimum(edges, left.clamp(min=1))
        horizon = weights.horizon.clamp(min=0.1)
        last = horizon * -torch.expm1((edges[:, -1:] - left.clamp(min=1)) / horizon)
        self.durations = torch.cat([edges.diff(), last], 1)
        self.variance = view.table[:, 0, -1]
        self.goal_bonus = weights.optimism * self.share_left * self.variance.sqrt()

    def revised(self, route: Tensor, fresh: Tensor) -> Tensor:
        """The route for this step, from that of the last."""
        layout = self.view.layout
        if len(self.times) == 1:
            return self._best_goal(route).where(fresh, route) if fresh.any() else route
        if not layout.hidden:  # each knot takes over from the one that was nearest to its time
            route = route[:, (self.times[:, None] + 1.01 - self.times).abs().argmin(1)]
        elif self.network.proposals and int(self.step.min()) in _PROPOSING_STEPS:
            route = torch.cat([route[:, :1], self._best_goal(route[:, 1:])], 1)
        route = route.clone()
        for n in range(layout.n_antennas):
            route[..., n] = self._track(route, n)
        return self.view.matched(route)

    def _cost(self, way: Tensor) -> Tensor:
        """Of ways (B, ·, ·) from one knot to the next."""
        layout, weights = self.view.layout, self.weights
        moves = (way / layout.max_move - weights.free_moves[..., None]).clamp(min=0)
        return layout.move_cost * way + weights.dip[..., None] * moves

    def _best_goal(self, goal: Tensor) -> Tensor:
        """The best of ``goal``, (B, 1, N), and some proposals, given the way there."""
        scorer, view, layout = self.network.scorer, self.view.frame(-1), self.view.layout
        count, placed = max(self.network.proposals, 1), _placed(view)
        generator = None
        if self.seed is not None:
            generator = torch.Generator().manual_seed(
                self.seed + int(self.step.min()) * layout.hidden
            )
        noise = gumbel((layout.n_antennas, count, len(view.grid)), generator)
        goals = propose(scorer, view, goal[..., :placed].expand(-1, count, -1), noise)[0]
        for _ in range(layout.n_antennas - placed):
            goals = point_again(scorer, view, goals, self.goal_bonus[:, None], placed)
        if not layout.ports:
            goals = torch.cat([goal, view.matched(goals)], 1)
        values = profile(scorer, view, goals[..., 1:], goals[..., :1])[0][..., 0]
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
        values = profile(self.network.scorer, view, others, places)[0] * self.durations[..., None]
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
        """The way from each place on a rail to the top of the parabola through three scores."""
        view, count = self.view.frame(-1), placement.shape[1]
        others = torch.stack([placement.roll(-n, 1)[:, 1:] for n in range(count)], 1)
        beside = (placement[..., None] + torch.arange(-1, 2)).clamp(0, len(view.grid) - 1)
        left, middle, right = profile(self.network.scorer, view, others, beside)[0].unbind(-1)
        curvature = 2 * middle - left - right
        is_peak = (curvature > 0) & (curvature < FORBIDDEN / 2)
        shift = ((right - left) / (2 * curvature)).where(is_peak, 0).clamp(-0.5, 0.5)
        return shift * view.layout.grid_spacing

    def moves(self, placement: Tensor) -> Tensor:
        """The actions that head for a placement. Under held beams the antennas wait."""
        view, weights = self.view, self.weights
        ways = (view.grid[placement] - view.here).flatten(1)
        if view.layout.hidden:
            ways += weights.refinement * self._to_peaks(placement)
        ways *= view.parts["solve_next"]
        ways = ways.where(ways.abs() > 1e-4, 0)  # below that lies the positions' rounding
        actions = [ways / view.layout.max_move, torch.zeros_like(ways)]
        if view.layout.controls:  # the divergence goes with the square of the leakage
            spans_db = torch.tensor(Layout.control_spans_db) * torch.tensor([1, 2])
            aims_db = torch.cat([weights.radar_margin, weights.covert_margin], 1)
            trimmed = view.parts["controls"] + (aims_db - 20 * view.parts["margins"]) / spans_db
            safe = torch.cat([weights.safe_power, weights.safe_depth], 1).maximum(trimmed)
            risk = (ways.abs().amax(1, keepdim=True) / _SHORT_MOVE).clamp(max=1)
            actions.append(trimmed.lerp(safe, risk))
        return torch.cat(actions, 1).clamp(-1, 1)


def _placed(view: View) -> int:
    """How many antennas of every episode already have their port."""
    if not view.layout.ports:
        return 0
    return min(int(view.parts["placed"].sum(1).min()), view.layout.n_antennas - 1)


def _ports(view: View, plan: Tensor) -> Tensor:
    """The free port nearest to the first of the plan that has no antenna yet."""
    gaps = distances(view.grid[plan], view.here) + FORBIDDEN * (1 - view.parts["placed"][:, None])
    port = plan.gather(1, (gaps.amin(-1) > 1e-3).int().argmax(1, keepdim=True))
    return (distances(view.grid[port], view.grid)[:, 0] - FORBIDDEN * view.parts["free"]).argmin(1)
