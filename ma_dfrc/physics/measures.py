"""The measures: all that an objective or a constraint may look at."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, like, namespace, squared
from ..scenario import Scenario
from . import covertness
from .crb import angle_crb
from .response import Paths, path_sum, user_sinr
from .targets import Targets


class Measures:
    """What positions and signals achieve with perfect hardware, at the nominal angles.

    ``ma_dfrc.measure`` makes one. Each measure is computed when first read, and is a NumPy array
    or a torch tensor as the inputs are. The shapes below follow any leading batch axes.

    Attributes:
        scenario: the settings.
        tx_m: transmit positions in metres, (N,) or (N, 2).
        rx_m: receive positions likewise.
        beams: W, one column per user in √watt, (N, K).
        radar_signals: F, with the radar covariance R0 = F F^H, (N, R).
    """

    def __init__(
        self,
        scenario: Scenario,
        paths: Paths,
        tx_m: Array,
        rx_m: Array,
        beams: Array,
        radar_signals: Array,
    ) -> None:
        self.scenario, self._paths = scenario, paths
        self.tx_m, self.rx_m, self.beams, self.radar_signals = tx_m, rx_m, beams, radar_signals
        self._signals = self._xp.concat([beams, radar_signals], axis=-1)
        self._targets = Targets(scenario, tx_m, rx_m, self._signals)

    @cached_property
    def channels(self) -> Array:
        """Each user's row h_k^H, (K, N)."""
        return path_sum(self.scenario, self._paths, self.tx_m)

    @cached_property
    def user_sinr(self) -> Array:
        """γ_k, linear, (K,)."""
        noises_w = like(self.beams, self.scenario.user_noises_w)
        return user_sinr(self.channels, self.beams, self.radar_signals, noises_w)

    @cached_property
    def user_rates(self) -> Array:
        """R_k = log2(1 + γ_k) in bit/s/Hz, (K,)."""
        return self._rate(self.user_sinr)

    @cached_property
    def eavesdropper_rates(self) -> Array:
        """R_kw, at which each detector decodes user k with all other signals as interference.

        It is (K, W) for lone wardens, and (K, 1) for colluding ones, who combine their samples.
        """
        scenario, heard = self.scenario, self._targets.overheard()
        own = heard[..., : scenario.n_users].swapaxes(-1, -2)[..., None]
        is_other = 1 - np.eye(scenario.n_users, heard.shape[-1])[:, None]
        others = heard[..., None, :, :] * like(heard, is_other)
        return self._rate(covertness.leakage(own, others, scenario.colluding).sum(axis=-1))

    @cached_property
    def secrecy_rates(self) -> Array:
        """[R_k − max_w R_kw]⁺ in bit/s/Hz, (K,)."""
        rates = self._rate(self.user_sinr)
        if not self.scenario.n_targets:
            return rates
        return (rates - self._xp.max(self.eavesdropper_rates, axis=-1)).clip(min=0.0)

    @cached_property
    def radar_sinr(self) -> Array:
        """Each echo's linear SINR with the optimal filter, under H0 and then H1, (2, W)."""
        if not self.scenario.n_targets:
            return self._empty(2, 0)
        return self._xp.stack(list(self._targets.nominal[0]), axis=-2)

    @cached_property
    def kl(self) -> Array:
        """D(P0 ‖ P1) in nats: (W,) for lone wardens, and (1,) for colluding ones."""
        if not self.scenario.n_targets:
            return self._empty(0)
        return covertness.kl_divergence(self._targets.nominal[2], self.scenario.n_slots)

    @cached_property
    def dep(self) -> Array:
        """The exact detection error probability of the same detectors."""
        if not self.scenario.n_targets:
            return self._empty(0)
        return covertness.detection_error(self._targets.nominal[2], self.scenario.n_slots)

    @cached_property
    def crb_deg2(self) -> Array:
        """The Cramér–Rao bound on each target's angle under H1, in square degrees, (W,)."""
        if not self.scenario.n_targets:
            return self._empty(0)
        return angle_crb(self.scenario, self.tx_m, self.rx_m, self._signals)

    @cached_property
    def antenna_power_w(self) -> Array:
        """Each antenna's transmit power under H1, (N,)."""
        return squared(self._signals).sum(axis=-1)

    @cached_property
    def power_w(self) -> Array:
        """The total transmit power under H1."""
        return self.antenna_power_w.sum(axis=-1)

    @property
    def _xp(self) -> Any:
        return namespace(self.beams)

    def _rate(self, sinr: Array) -> Array:
        return self._xp.log1p(sinr) / math.log(2)

    def _empty(self, *shape: int) -> Array:
        return like(self.beams, np.empty((*self.beams.shape[:-2], *shape)))
