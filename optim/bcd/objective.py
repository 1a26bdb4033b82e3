"""The ρ and υ updates, and the surrogate objective F2 that they define."""

from dataclasses import dataclass

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.bcd.state import Iterate, row_power


def update_rho(point: Iterate) -> Real:
    """ρ_k = γ_k."""
    return point.sinr


def update_upsilon(point: Iterate) -> Real:
    """υ_k = |h_k^H w_k| / (h_k^H R_X h_k + σ²)."""
    received = point.channels @ np.hstack([point.beams, point.radar])
    return np.abs(received.diagonal()) / (row_power(received) + 1)


@dataclass(frozen=True)
class PlacementObjective:
    """F2 in nats as a function of the transmit positions, at the signals of ``point``.

    It never exceeds the sum rate, and equals it where ρ and υ were last updated.
    """

    point: Iterate
    rho: Real
    upsilon: Real

    def value(self, tx: Real) -> float:
        """Σ_k ln(1 + ρ_k) + 1 − (1 + ρ_k) e_k, with e_k user k's mean square error.

        This is the paper's sum with the square completed, so nothing cancels at a high SINR.
        """
        errors = row_power(self._errors(self.point.setting.paths(tx))) + self.upsilon**2
        return float(np.sum(np.log1p(self.rho) + 1 - (1 + self.rho) * errors))

    def gradient(self, tx: Real) -> Real:
        """∇F2, (N,)."""
        setting = self.point.setting
        paths = setting.paths(tx)
        channel_slopes = 1j * np.einsum("kl,kln->kn", setting.path_rates, paths)
        pull = self._errors(paths).conj() @ self._signals().T
        return -2 * ((1 + self.rho) * self.upsilon) @ (pull * channel_slopes).real

    def _signals(self) -> Complex:
        return np.hstack([self.point.beams, self.point.radar])

    def _errors(self, paths: Complex) -> Complex:
        """υ_k times each amplitude at user k, less the unit phasor of its own, (K, K + R)."""
        errors = self.upsilon[:, None] * (paths.sum(axis=1) @ self._signals())
        users = np.arange(len(errors))
        errors[users, users] -= np.exp(1j * np.angle(errors[users, users]))
        return errors
