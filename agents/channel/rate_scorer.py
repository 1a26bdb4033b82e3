"""The scorer for a sum rate: the rate of regularised zero-forcing, and learned corrections to it.

With the columns of A over √N, user k's share p_k of the power, and its SNR γ_k on N antennas,

    rate(x) = Σ_k w_k log2(1 + p_k γ_k (1 − c^H Q c) (1 / Q_kk − D_kk)),    D_kk = 1 / (B p_k γ_k).

Q includes the place x. The radar's beam puts the amplitudes c on the targets, which costs c^H Q c
of the power; B is what it would leave if all rows were orthogonal. A target's D_ww sets the depth
of its null. The layers water-fill the shares and add learned offsets to log p and log D_ww.
Each head of the last layer drops weak users more readily than the one before; the best counts.

The score is rate(x) + unit · h(x), with h as in ``PlaceScorer``. The SNR and N enter through the
formula, and the network sees them only as bounded numbers. So it holds beyond its training.
"""

import math
from typing import NamedTuple, Self

import torch
from torch import Tensor, nn

from .scorer import LOG_LOADING_LIMIT, PlaceScorer, as_real, gram_of, row_shares, with_place

_FILLING = ((0.0,), (1.0,), (1.0, 2.5, 6.0))  # p ∝ (SINR / (1 + SINR))^this; 1 is water-filling
_LEAST_BUDGET = 0.1  # so that placements are ranked even where the radar's floors are out of reach
_UNNULLED_LEAK = 0.7  # the amplitude at a warden of a unit of power from a well-placed array
_HALF_UNIT_SNR = 2.0  # of a user, at which a good placement gains about half of the most it can
_LEAST_UNIT = 1e-3  # errors are divided by the unit, and every user may be blocked


class Link(NamedTuple):
    """A scene's settings as the formula takes them, each (B, 1, M or 1, 1).

    Attributes:
        snr, weights: B γ_k and w_k; 0 for a target.
        depth: the share of its amplitude that a target's null lets through.
        amplitudes: |c|; 0 for a user.
    """

    snr: Tensor
    weights: Tensor
    depth: Tensor
    amplitudes: Tensor
    budget: Tensor

    @classmethod
    def of(cls, settings: Tensor, count: int) -> Self:
        """For N = ``count``."""
        level, target, need, leak_limit, weights, _ = settings.split(1, -1)
        snr, weights = 100**level, (weights + 1) * (1 - target)
        lit = target * 100**need / count
        radar = lit.sum(2, keepdim=True) / count
        lit = lit / (radar / (1 - _LEAST_BUDGET)).clamp(min=1)
        budget = (1 - radar).clamp(min=_LEAST_BUDGET)
        leak = 1e4**leak_limit * (1 / snr + lit) / budget
        depth = (leak.sqrt() / _UNNULLED_LEAK).clamp(1e-6, 0.9)
        amplitudes = (lit / (count * (1 - depth))).sqrt()
        return cls(count * budget * snr * (weights > 0), weights, depth, amplitudes, budget)

    @property
    def mean_snr(self) -> Tensor:
        """Of the users at equal shares."""
        return self.snr.sum(2, keepdim=True) / (self.weights > 0).sum(2, keepdim=True) ** 2

    @property
    def unit(self) -> Tensor:
        """What a good placement gains over a random one, as a share of that at a high SNR."""
        return (self.mean_snr / (self.mean_snr + _HALF_UNIT_SNR)).clamp(min=_LEAST_UNIT)


class RateScorer(PlaceScorer):
    """Untrained, it gives the formula's rate."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.log_pilot_noise = nn.Parameter(torch.tensor(-3.0))
        self.log_sharpness = nn.Parameter(torch.tensor(-1.0))  # of the logits in the rate
        for parameter in (*self.read.parameters(), *self.loadings.parameters(), self.out.bias):
            nn.init.zeros_(parameter)

    def unit(self, settings: Tensor, count: int) -> Tensor:
        return Link.of(settings, count).unit.flatten(1)

    def forward(
        self, settings: Tensor, others: Tensor, places: Tensor, count: int, missing: Tensor | int
    ) -> tuple[Tensor, Tensor]:
        link, share, target = Link.of(settings, count), row_shares(settings), settings[..., 1:2]
        others, places = (self._whitened(each, link, count) for each in (others, places))
        level = (link.snr / (link.snr + 6), target, link.amplitudes, link.depth * target)
        spare = (count * share.amax(2, keepdim=True)).log().tanh()
        gram, context = gram_of(others), (spare, 4 / max(count, 2), (missing / count) ** 0.5)
        state = self._embedded(torch.cat([*level, settings[..., 4:]], -1), gram, others, context)
        offsets, heard = torch.zeros(()), torch.ones(())
        for loading, layer, filling in zip(self.loadings, self.layers, _FILLING, strict=True):
            offsets = offsets + loading(state)
            claims = link.weights.log() + torch.tensor(filling) * heard.log() + offsets
            snr = claims.softmax(2) * link.snr
            log_d = torch.where(target > 0, link.depth.logit() + offsets, -(snr + 1e-9).log())
            log_d = log_d.mT.clamp(1 - LOG_LOADING_LIMIT, LOG_LOADING_LIMIT)
            state, inverse, q = self._updated(layer, state, gram, log_d, share)
            heard = (1 - log_d.exp() * q).clamp(min=1e-4).mT  # SINR / (1 + SINR)
        q, s = with_place(inverse, q, places[:, :, :-1])
        users = settings.shape[2] - int(target[0].sum())
        gains = (1 / q[..., :users, :] - log_d[..., :users, None].exp()).clamp(min=0)
        power = _users_power(link, inverse, places, s, users)[..., None, :]
        rates = (gains * power * snr.mT[..., :users, None]).log1p()
        rate = (link.weights.mT[..., None, :users] @ rates).amax(2)[:, :, 0] / math.log(2)
        unit, out = link.unit[..., 0], self._read(state, share, log_d, q, s, places)
        logits = count * (self.log_sharpness.exp() * rate / unit + out[:, :, 1] / 6)
        return rate + unit * (out[:, :, 0] + self.out.bias[0]), logits

    def _whitened(self, columns: Tensor, link: Link, count: int) -> Tensor:
        """Over √N, and over the noise that the error left by the next pilot would add."""
        rows, variance = columns[:, :, :-1], columns[:, :, -1:]
        error = variance / (1 + variance / self.log_pilot_noise.exp())
        noise = count + error * link.mean_snr * (link.weights > 0).sum(2, keepdim=True)
        return torch.cat([rows * noise.rsqrt(), variance], 2)


def _users_power(link: Link, inverse: Tensor, places: Tensor, s: Tensor, users: int) -> Tensor:
    """(1 − c^H Q c) / B, (B, S, H, G). Below 1 it is continued so that it stays positive."""
    beam, cost = torch.zeros_like(inverse[..., 0, :]), torch.zeros(())
    for w in range(users, inverse.shape[-1]):  # each amplitude takes the phase that adds least
        size, cross = link.amplitudes[:, :, w], beam[..., w]
        cost = cost + size * (size * inverse[..., w, w].real - 2 * cross.abs())
        amplitude = -size * torch.exp(1j * cross.detach().angle())
        beam = beam + amplitude[..., None] * inverse[..., w, :]
    saved = (as_real(beam) @ places[:, :, :-1]).square().unflatten(2, (2, -1)).sum(2) / s
    overrun = ((cost[..., None] - saved).clamp(min=0) - 1) / link.budget + 1
    return 1 / (1 + overrun.clamp(min=0)) - overrun.clamp(max=0)
