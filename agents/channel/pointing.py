"""Placements from the scorer. A placement is N indices into the observation's grid.

To *propose* one, draw x_n ~ softmax(logit(· | x_1 … x_n−1)) for n < N, and give the last antenna
the place with the best predicted score. To *point again*, take one antenna out, and set
x_n ← argmax score(· | the others).
"""

from typing import NamedTuple, Self

import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from ma_dfrc.envs import ChannelLayout

from .scorer import PlaceScorer

FORBIDDEN = 1e3  # is taken off a place's score; finite, so that the least bad place can be found
_CHUNK = 2**19  # columns' entries scored at once: more would fall out of the processor's cache


class View(NamedTuple):
    """B channel observations as the networks take them. Lengths are in wavelengths.

    Attributes:
        parts: as ``layout.named`` gives them.
        table: each place's column in each of F frames, (B, F, 2M + 1, G).
        settings: (B, 1, M, ·).
        grid: (G, A), for A axes.
        here, receive: the transmit and the receive antennas, each (B, N, A).
    """

    layout: ChannelLayout
    parts: dict[str, Tensor]
    table: Tensor
    settings: Tensor
    grid: Tensor
    here: Tensor
    receive: Tensor

    @classmethod
    def of(cls, observations: Tensor) -> Self:
        """The view of a batch."""
        layout = ChannelLayout.of(observations)
        parts, grid = layout.named(observations), torch.tensor(layout.grid, dtype=torch.float32)
        users, snr = layout.n_users, parts["snr"]
        settings = torch.zeros(*snr.shape, 6)
        settings[..., 0], settings[:, users:, 1] = snr.clamp(min=-2), 1
        settings[:, users:, 2], settings[:, users:, 3] = parts["radar_need"], parts["leak_limit"]
        settings[:, :users, 4] = parts["user_weights"] - 1
        settings[:, :users, 5] = parts["user_floors"]
        table, arrays = columns_of(parts["grid_rows"]), cls.arrays(layout, parts)
        return cls(layout, parts, table, settings[:, None], grid, *arrays.unbind(1))

    @staticmethod
    def arrays(layout: ChannelLayout, parts: dict[str, Tensor]) -> Tensor:
        """``here`` and ``receive`` alone, (B, 2, N, A)."""
        return (parts["positions"] + 1) / 2 * torch.tensor(layout.region[: 1 + layout.planar])

    @property
    def steps_left(self) -> Tensor:
        """Of each episode, (B, 1)."""
        return (self.parts["clock"][:, :1] * self.layout.episode_steps).round()

    def nearest(self) -> Tensor:
        """The placement nearest to the antennas, (B, N)."""
        return distances(self.here, self.grid).argmin(-1)

    def columns(self, places: Tensor) -> Tensor:
        """Those at some places (B, S, n), from frame s, or from the only one."""
        index = places[:, :, None].expand(-1, -1, self.table.shape[2], -1)
        return self.table.expand(-1, places.shape[1], -1, -1).gather(-1, index)

    def frame(self, index: int) -> "View":
        """The same with one frame only."""
        return self._replace(table=self.table[:, index, None])

    def matched(self, placements: Tensor) -> Tensor:
        """Placements (B, S, N) in the order that gives the antennas the shortest ways."""
        if not self.layout.planar:
            return placements.sort(-1)[0]
        costs = distances(self.here[:, None], self.grid[placements]).square().flatten(0, 1)
        orders = [torch.from_numpy(linear_sum_assignment(each)[1]) for each in costs.numpy()]
        return placements.gather(-1, torch.stack(orders).view_as(placements))


def columns_of(rows: Tensor) -> Tensor:
    """Rows (..., M, P, 2) of a known channel as columns (..., 2M + 1, P)."""
    return torch.cat([*rows.unbind(-1), torch.zeros_like(rows[..., :1, :, 0])], -2)


def distances(first: Tensor, second: Tensor) -> Tensor:
    """Between points (..., P, A) and (..., Q, A), as (..., P, Q)."""
    gaps = first[..., None, :] - second[..., None, :, :]
    return gaps[..., 0].abs() if gaps.shape[-1] == 1 else gaps.square().sum(-1).sqrt()


def profile(
    scorer: PlaceScorer, view: View, others: Tensor, places: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Scores and logits (B, S, P) beside ``others``, (B, S, n), at ``places`` or on the grid."""
    scores, logits = unspaced_profile(scorer, view, others, places)
    points = view.grid if places is None else view.grid[places]
    crowded = FORBIDDEN * too_near(view.layout, view.grid[others], points).sum(2)
    return scores - crowded, logits - crowded


def unspaced_profile(
    scorer: PlaceScorer, view: View, others: Tensor, places: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """The same as if there were no least spacing."""
    table = view.table if places is None else view.columns(places)
    count, inputs = view.layout.n_antennas, (view.settings, view.columns(others), table)
    size = max(_CHUNK // (others.shape[1] * table[0, 0].numel()), 1)
    chunks = zip(*(each.split(size) for each in inputs), strict=True)
    outputs = [scorer(*chunk, count, count - 1 - others.shape[2]) for chunk in chunks]
    scores, logits = map(torch.cat, zip(*outputs, strict=True))
    return scores, logits


def too_near(layout: ChannelLayout, first: Tensor, second: Tensor) -> Tensor:
    """Which pairs of points, as in ``distances``, break the least spacing."""
    return distances(first, second) < layout.min_spacing - 1e-4  # float32's rounding


def gumbel(shape: tuple[int, ...], generator: torch.Generator | None = None) -> Tensor:
    """Noise with which an argmax of logits is a draw from their softmax."""
    return -torch.empty(shape).exponential_(generator=generator).clamp(min=1e-9).log()


def propose(
    scorer: PlaceScorer, view: View, placed: Tensor, noise: Tensor
) -> tuple[Tensor, Tensor, list[Tensor]]:
    """Complete ``placed``, (B, S, n), with ``noise[n]`` on antenna n's logits.

    Returns the placements, their predicted scores, and each draw's log-probabilities.
    """
    log_probs = []
    for n in range(placed.shape[2], view.layout.n_antennas - 1):
        log_probs.append(profile(scorer, view, placed)[1].log_softmax(-1))
        placed = torch.cat([placed, (log_probs[-1] + noise[n]).argmax(-1, keepdim=True)], -1)
    with torch.no_grad():
        scores, last = profile(scorer, view, placed)[0].max(-1, keepdim=True)
    return torch.cat([placed, last], -1), scores[..., 0], log_probs


def point_again(
    scorer: PlaceScorer, view: View, placements: Tensor, bonus: Tensor | float, first: int = 0
) -> Tensor:
    """Move antenna ``first`` to the place with the best score plus ``bonus``, and list it last."""
    others = torch.cat([placements[..., :first], placements[..., first + 1 :]], -1)
    best = (profile(scorer, view, others)[0] + bonus).argmax(-1, keepdim=True)
    return torch.cat([others, best], -1)
