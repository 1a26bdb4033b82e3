"""One step of the channel agent: it sharpens its belief, revises its route, and moves."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from .pointing import FORBIDDEN, View, distances
from .predictor import TREND_MEMORY, ChannelPredictor, wiener_forecast
from .rate_planner import RatePlanner
from .rate_scorer import RateScorer
from .route_planner import RoutePlanner, RouteWeights, is_still
from .scorer import PlaceScorer


class Memory(NamedTuple):
    """The recurrent state.

    Attributes:
        route, shifts, receive: the plan, as ``RoutePlanner`` gives it.
        average, samples: a belief's running mean, and its last samples.
    """

    route: Tensor
    shifts: Tensor
    receive: Tensor
    average: Tensor
    samples: Tensor


class ChannelNetwork(nn.Module):
    """All that the channel agent learns.

    Args:
        proposals: how many goals it compares at once.
        memory_steps: how many steps' samples its Wiener filter takes; 0 keeps the given belief.
        rate_formula: whether the score is a sum rate, for which scorer and planner have formulas.
    """

    route_weights: Tensor

    def __init__(
        self, width: int, proposals: int, memory_steps: int = 0, rate_formula: bool = False
    ) -> None:
        super().__init__()
        self.scorer = RateScorer(width) if rate_formula else PlaceScorer(width)
        self.predictor = ChannelPredictor()
        self._planner = RatePlanner if rate_formula else RoutePlanner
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
        fresh = (view.parts["clock"][:, 0, None, None] == 1) | (memory is None)
        if memory is None or fresh.any() or not is_still(layout):
            memory, view = self._planned(view, None if fresh.all() else memory, fresh, named, seed)
        if layout.ports:
            return _ports(view, memory.route[:, 0]), memory, view
        ways = view.grid[memory.route[:, 0]] - view.here + memory.shifts
        ways = torch.cat([ways, memory.receive - view.receive], 1)
        return self._planner.moves(view, named, ways), memory, view

    def _planned(
        self,
        view: View,
        memory: Memory | None,
        fresh: Tensor,
        weights: RouteWeights,
        seed: int | None,
    ) -> tuple[Memory, View]:
        layout = view.layout
        knots = 2 if layout.hidden else len(layout.forecasts)
        route = view.nearest()[:, None].expand(-1, knots, -1)
        route = route if memory is None else route.where(fresh, memory.route)
        average = samples = torch.empty(len(route), 0)
        if layout.hidden:
            mean, variance, samples = self._belief(view, memory, fresh, weights)
            average = mean if memory is None else mean.where(fresh, memory.average)
            view = self._predicted(view, mean, variance, mean - average)
            average = average.lerp(mean, 1 - TREND_MEMORY)
        planner = self._planner(self.scorer, self.proposals, view, weights, seed)
        route = planner.revised(route, fresh)
        plan = route, planner.shifts(route[:, 0]), planner.receive_places()
        return Memory(*plan, average, samples), view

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


def _ports(view: View, plan: Tensor) -> Tensor:
    """The free port nearest to the first of the plan that has no antenna yet."""
    gaps = distances(view.grid[plan], view.here) + FORBIDDEN * (1 - view.parts["placed"][:, None])
    port = plan.gather(1, (gaps.amin(-1) > 1e-3).int().argmax(1, keepdim=True))
    return (distances(view.grid[port], view.grid)[:, 0] - FORBIDDEN * view.parts["free"]).argmin(1)
