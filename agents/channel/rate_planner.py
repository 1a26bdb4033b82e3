"""The planner for a sum rate, which knows how the SNR, N and the radar's power bear on a route."""

import math

import torch
from torch import Tensor

from .pointing import FORBIDDEN, View, distances, too_near, unspaced_profile
from .rate_scorer import Link
from .route_planner import MARGIN_SPANS_DB, RoutePlanner, RouteWeights, is_still, without_each

_OF_AN_ANTENNA = "dip", "caution", "explore", "optimism", "survey", "overlap"
_FEW_ANTENNAS = 6  # beyond them, each antenna's part in the rate falls as 1 / N
_LEAST_SAVING = 0.002  # share of the users' power for which a receive antenna moves
_DEEP_NULL = 0.9  # of the control that sets the nulls' depth, whose most is 1


class RatePlanner(RoutePlanner):
    """Its weights are those of a high SNR and few antennas, and it scales them to the scene."""

    def __post_init__(self) -> None:
        count, weights = self.view.layout.n_antennas, self.weights
        self.link = Link.of(self.view.settings, count)
        unit, part = self.link.unit.flatten(1), min(_FEW_ANTENNAS / count, 1)
        scaled = {name: part * unit * getattr(weights, name) for name in _OF_AN_ANTENNA}
        self.weights = weights._replace(wait=unit * weights.wait, **scaled)
        super().__post_init__()

    def _starts(self, goal: Tensor, placed: int) -> Tensor:
        """Proposals jam on a rail that is half full, so there all antennas also slide at once."""
        starts, layout = super()._starts(goal, placed), self.view.layout
        is_full = 2 * layout.n_antennas * layout.min_spacing > layout.region[0]
        if layout.planar or layout.ports or not is_full:
            return starts
        return torch.cat([starts, self._slid(goal[:, 0])[:, None]], 1)

    def _slid(self, placement: Tensor) -> Tensor:
        """The legal placement with the best sum of the antennas' profiles, by value iteration."""
        view = self.view.frame(-1)
        values = unspaced_profile(self.scorer, view, without_each(placement))[0]
        gap = int(too_near(view.layout, view.grid[:1], view.grid).sum())
        best, choices = values[:, 0], []
        for own in values.unbind(1)[1:]:
            below = torch.nn.functional.pad(best, (gap, -gap), value=-math.inf)
            best, choice = below.cummax(1)
            best = best + own
            choices.append((choice - gap).clamp(min=0))
        places = [best.argmax(1, keepdim=True)]
        for choice in reversed(choices):
            places.append(choice.gather(1, places[-1]))
        return torch.cat(places, 1)

    def _scores(self, goals: Tensor) -> Tensor:
        points = self.view.grid[goals]
        crowded = too_near(self.view.layout, points, points).triu(1).sum((2, 3))
        return super()._scores(goals) - FORBIDDEN * crowded

    def _leaves_grid(self) -> bool:
        layout = self.view.layout
        return layout.hidden or (is_still(layout) and not layout.ports)

    def receive_places(self) -> Tensor:
        """Give each receive antenna in turn the place within a move where the echoes overlap least.

        With a correlation ρ between two echoes, the radar needs about 1 + ρ² times the power.
        """
        view, layout, places = self.view, self.view.layout, self.view.receive.clone()
        rows = torch.complex(*view.parts["grid_rows"][:, 0, layout.n_users :].unbind(-1))
        first, second = torch.triu_indices(layout.n_targets, layout.n_targets, 1)
        terms = rows[:, first] * rows[:, second].conj() / layout.n_antennas
        points = distances(places, view.grid).argmin(-1)[:, None]
        stakes = 1 / self.link.budget.flatten(1) - 1  # the radar's power over the users'

        def cost(overlaps: Tensor) -> Tensor:
            return stakes * overlaps.abs().square().sum(1)

        for n in range(layout.n_antennas):
            own = terms.take_along_dim(points, 2)
            overlaps = own.sum(2, keepdim=True)
            if cost(overlaps).max() < _LEAST_SAVING:
                break
            ways = distances(places[:, n, None], view.grid)[:, 0]
            crowded = too_near(layout, places.roll(-n, 1)[:, 1:], view.grid).any(1)
            savings = cost(overlaps) - cost(overlaps - own[..., n, None] + terms)
            savings -= _LEAST_SAVING * (1 + ways) + FORBIDDEN * (crowded | (ways > layout.max_move))
            saving, best = savings.max(1, keepdim=True)
            places[:, n] = view.grid[best[:, 0]].where(saving > 0, places[:, n])
            points[..., n] = best.where(saving > 0, points[..., n])
        return places

    @staticmethod
    def _trims(view: View, weights: RouteWeights) -> Tensor:
        """Less radar power gives the leak less cover, so the nulls deepen by as much.

        Where deep nulls still leak, as they do under errors, only the radar's power gives cover.
        """
        power, depth = RoutePlanner._trims(view, weights).unbind(1)
        cover = depth * MARGIN_SPANS_DB[1] / (2 * MARGIN_SPANS_DB[0])
        is_deep = view.parts["controls"][:, 1] > _DEEP_NULL
        power = power.maximum(cover).where(is_deep, power)
        lost_cover_db = -2 * MARGIN_SPANS_DB[0] * power.clamp(max=0)
        return torch.stack([power, depth + lost_cover_db / MARGIN_SPANS_DB[1]], 1)
