"""The network that scores every place for one more antenna, given the others.

A holds the M users' and targets' rows at the other antennas, and b(x) the same rows at place x.
Each row m has a hidden state e_m, and each layer computes

    Q = (A A^H + D)^-1,        log D_mm += linear(e_m),
    e_m += mlp(e_m, Σ_j |Q_mj|² / (Q_mm Q_jj) e_j, mean(e), log D_mm Q_mm).

With y = Q b(x) and s = 1 + b(x)^H y, adding the place turns Q_mm into Q_mm − |y_m|² / s. Then

    h(x) = Σ_m U(e_m) log D_mm (Q_mm − |y_m|² / s) + V(e) log s + c(e),

and a last layer on h(x) gives two numbers: the predicted score, and a logit. Neither depends on the
order of the rows or of the antennas, or on their phases. No weight depends on M, N or the grid.
"""

from typing import Any

import torch
from torch import Tensor, nn

N_SETTINGS = 6
"""Of each row: its SNR, whether it is a target, two of a target's limits, and two of a user's."""

LOG_LOADING_LIMIT = 7.0
"""Beyond it, float32 loses Q_mm − |y_m|² / s to cancellation."""

_HEADS = (1, 1, 3)  # loadings D in each layer; several at the end show the rows at several SNRs
_PLACE_WIDTH = 16  # of h(x), which is computed for every place and so sets the time
_TYPICAL_SCORE = 10.0  # where the prediction starts: about the sum rate of a random placement
_VARIANCE_SCALES = (0.15, 0.02)  # about what one pilot leaves, and what many do


class PlaceScorer(nn.Module):
    """Its inputs are *columns*: the M real parts, the M imaginary parts and a variance."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = nn.Linear(N_SETTINGS + 4, width)
        self.embed_variance = nn.Linear(3, width, bias=False)
        self.loadings = nn.ModuleList(nn.Linear(width, heads) for heads in _HEADS)
        self.layers = nn.ModuleList(
            nn.Sequential(
                nn.Linear(3 * width + 2 * heads, width), nn.SiLU(), nn.Linear(width, width)
            )
            for heads in _HEADS
        )
        self.read = nn.Linear(width, (2 * _HEADS[-1] + 1) * _PLACE_WIDTH)
        self.read_variance = nn.Linear(width, 3 * _PLACE_WIDTH)
        self.out = nn.Linear(_PLACE_WIDTH, 2)
        with torch.no_grad():  # inputs that training never varies must have no effect
            self.embed.weight[:, 4:N_SETTINGS] = self.embed_variance.weight[:] = 0
            self.read_variance.weight[:] = self.read_variance.bias[:] = 0
            self.read.weight *= 0.3  # h sums over the rows, and should start near unit size
            self.loadings[-1].get_parameter("bias").add_(torch.linspace(-1.5, 1.5, _HEADS[-1]))

    def forward(
        self, settings: Tensor, others: Tensor, places: Tensor, count: int, missing: Tensor | int
    ) -> tuple[Tensor, Tensor]:
        """The scores and the logits of the places, each (B, S, G), for S sets of other antennas.

        Args:
            settings: (B, 1, M, ``N_SETTINGS``). An absent user's weight is 0, which is given as −1.
            others: (B, S, 2M + 1, n).
            places: (B, 1 or S, 2M + 1, G).
            count: N.
            missing: how many antennas are still to be placed after this one.
        """
        share, gram = row_shares(settings), gram_of(others)
        context = (count * share.amax(2, keepdim=True)).log(), count / 6 - 1, missing**0.5
        state = self._embedded(settings, gram, others, context)
        raw = 1 - 4.6 * settings[..., :1]  # log(3 / SNR), as the SNR is in decibels over 20
        for loading, layer in zip(self.loadings, self.layers, strict=True):
            raw = raw + loading(state)
            log_d = LOG_LOADING_LIMIT * (raw.mT / LOG_LOADING_LIMIT).tanh()
            state, inverse, q = self._updated(layer, state, gram, log_d, share)
        out = self._read(state, share, log_d, *with_place(inverse, q, places[:, :, :-1]), places)
        return out[:, :, 0] + (self.out.bias[0] + _TYPICAL_SCORE), out[:, :, 1]

    def unit(self, settings: Tensor, count: int) -> Tensor:
        """How much a placement matters in each scene, (B, 1). This scorer cannot tell."""
        return torch.ones(len(settings), 1)

    def _embedded(self, settings: Tensor, gram: Tensor, others: Tensor, context: Any) -> Tensor:
        """The first states, (B, S, M, width). ``context`` has three numbers that rows share."""
        power = _diagonal(gram)[..., None]
        inputs = [settings.expand(*power.shape[:3], -1), power.log1p()]
        inputs += [torch.as_tensor(each).expand_as(power) for each in context]
        state = self.embed(torch.cat(inputs, -1))
        if others[:, :, -1].any():
            state = state + self.embed_variance(_levels(others).sum(-1))[:, :, None]
        return state

    @staticmethod
    def _updated(
        layer: nn.Module, state: Tensor, gram: Tensor, log_d: Tensor, share: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The next states, and Q and its diagonal for the H loadings ``log_d``, (B, S, H, M)."""
        inverse = torch.linalg.inv_ex(gram[:, :, None] + log_d.exp().diag_embed())[0]
        q = _diagonal(inverse).clamp(min=1e-6)
        coupling = _power(inverse[:, :, 0]) / (q[:, :, 0, :, None] * q[:, :, 0, None, :])
        pooled = coupling @ state - state, (share.mT @ state).expand_as(state)
        own = (q.log() + log_d).mT / 2, log_d.mT / 4
        return state + layer(torch.cat([state, *pooled, *own], -1)), inverse, q

    def _read(
        self, state: Tensor, share: Tensor, log_d: Tensor, q: Tensor, s: Tensor, places: Tensor
    ) -> Tensor:
        """The two outputs at each place, (B, S, 2, G), from those of ``with_place``."""
        heads = _HEADS[-1]
        weights = (self.read(state) * (share > 0)).unflatten(-1, (-1, _PLACE_WIDTH))
        of_q = weights[..., :heads, :].permute(0, 1, 4, 3, 2).flatten(3)
        of_s = (weights[..., heads:-1, :] * share[..., None]).sum(2).mT
        bias = weights[..., -1, :].sum(2)[..., None] + of_q @ log_d.flatten(2)[..., None]
        hidden = of_q @ q.log().flatten(2, 3) + of_s @ s.log() + bias
        if places[:, :, -1].any():
            of_variance = self.read_variance((share.mT @ state)[:, :, 0]).unflatten(-1, (-1, 3))
            hidden = hidden + of_variance @ _levels(places)
        return self.out.weight @ nn.functional.silu(hidden) + hidden[:, :, :2]


def row_shares(settings: Tensor) -> Tensor:
    """The weights of a mean over the rows that are present, (B, 1, M, 1)."""
    present = (settings[..., 4:5] > -1).float()
    return present / present.sum(2, keepdim=True)


def gram_of(columns: Tensor) -> Tensor:
    """A A^H, (B, S, M, M)."""
    rows = torch.complex(*columns[:, :, :-1].chunk(2, 2))
    return rows @ rows.mH


def as_real(matrices: Tensor) -> Tensor:
    """The real matrices that do to a column what these complex ones do."""
    real, imag = matrices.real, matrices.imag
    return torch.cat([torch.cat([real, -imag], -1), torch.cat([imag, real], -1)], -2)


def with_place(inverse: Tensor, q: Tensor, places: Tensor) -> tuple[Tensor, Tensor]:
    """Q_mm − |y_m|² / s, (B, S, H, M, G), and s, (B, S, H, G), by real products."""
    matrix = as_real(inverse)
    y = matrix.view(*places.shape[:2], -1, matrix.shape[-1]) @ places
    y = y.view(*matrix.shape[:-1], -1)
    s = 1 + (y * places[:, :, None]).sum(-2, keepdim=True).clamp(min=0)
    real, imag = y.chunk(2, -2)
    left = torch.addcdiv(q[..., None], torch.addcmul(real * real, imag, imag), s, value=-1)
    return left.clamp(min=1e-5), s[:, :, :, 0]


def _levels(columns: Tensor) -> Tensor:
    """The columns' variances on three scales, (B, S, 3, ·). All are 0 for a known channel."""
    variance = columns[:, :, -1]
    return torch.stack([variance, *(variance / (variance + s) for s in _VARIANCE_SCALES)], 2)


def _diagonal(matrices: Tensor) -> Tensor:
    return matrices.diagonal(dim1=-2, dim2=-1).real


def _power(values: Tensor) -> Tensor:
    return values.real**2 + values.imag**2
