"""The ρ and υ updates, and the surrogate objective F2 that they define."""

import numpy as np

from ma_dfrc.arrays import Real

from .iterate import Iterate, row_power


def update_rho(point: Iterate) -> Real:
    """ρ_k = γ_k."""
    return point.sinr


def update_upsilon(point: Iterate) -> Real:
    """υ_k = |h_k^H w_k| / (h_k^H R_X h_k + σ²)."""
    received = point.channels @ np.hstack([point.beams, point.radar])
    return np.abs(received.diagonal()) / (row_power(received) + 1)


class PlacementObjective:
    """F2 in nats as a function of the transmit positions, at the signals of ``point``.

    It never exceeds the sum rate, and equals it where ρ and υ were last updated.
    """

    def __init__(self, point: Iterate, rho: Real, upsilon: Real) -> None:
        self.point, self.rho, self.upsilon = point, rho, upsilon
        self._signals = np.hstack([point.beams, point.radar])
        self._constant = float(np.sum(np.log1p(rho) + 1 - (1 + rho) * upsilon**2))

    def expand(self, tx: Real) -> tuple[float, Real]:
        """F2 = Σ_k ln(1 + ρ_k) + 1 − (1 + ρ_k) e_k, and its gradient, (N,).

        e_k is user k's mean square error. This is the paper's sum with the square completed, so
        that nothing cancels at a high SINR.
        """
        setting, weights = self.point.setting, 1 + self.rho
        paths = setting.paths(tx)
        errors = self.upsilon[:, None] * (paths.sum(axis=1) @ self._signals)
        own = errors.diagonal()
        np.fill_diagonal(errors, own - np.exp(1j * np.angle(own)))
        value = self._constant - weights @ row_power(errors)
        derivatives = (setting.path_wavenumbers[:, None, :] @ paths)[:, 0]
        adjoints = errors.conj() @ self._signals.T
        return float(value), 2 * (weights * self.upsilon) @ (adjoints * derivatives).imag
