"""The paper's problem as a well-scaled nonlinear programme, for a general solver.

It shares no code with the compiled solvers. Powers are divided by the noise and the budget, and
positions are in wavelengths. Each signal is x_j = T_j z_j, where T_j shrinks the directions in
which that signal does harm. A unit step in z then changes every figure by about one unit at any
SNR, and a signal's nulls follow the antennas when they move. Leading axes are batches.
"""

from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real, adjoint, square_root
from ma_dfrc.design import Design
from ma_dfrc.physics.covertness import kl_divergence
from ma_dfrc.physics.region import places_of, position_shape
from ma_dfrc.physics.response import target_rows, user_channels
from ma_dfrc.scene import Scene

_WARDEN_WEIGHT = 10.0


class Geometry(NamedTuple):
    """What the positions decide.

    Attributes:
        rows: the users' h_k^H, then the targets' a_t^H, (..., K + W, N).
        scalings: T_j for each beam, then for each column of R_E, (..., K + R, N, N).
        gram: the Gram matrix of the receive steering vectors, (..., W, W).
    """

    rows: Complex
    scalings: Complex
    gram: Complex


class Programme:
    """The objective and constraints of one scene without errors, with the KL limit or none.

    Its ``positions`` are flat: the transmit array's coordinates, then the receive array's.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.scenario = scenario = scene.scenario
        self.users, targets = scenario.n_users, scenario.n_targets
        self.shape = (self.users + min(scenario.n_antennas, targets), scenario.n_antennas)
        self._gain = np.sqrt(scenario.power_w / scenario.user_noise_w)
        self._echo_gains = scenario.echo_gains * scenario.power_w / scenario.radar_noise_w
        self._warden_gains = scenario.warden_gains * scenario.power_w / scenario.warden_noise_w
        self._floors = scenario.radar_sinr_floors
        self._kl_limits = 2 * scenario.detector_epsilons**2
        if scenario.covertness == "none":
            self._kl_limits *= np.inf
        self._harm = np.zeros((self.shape[0], self.users + targets))
        self._harm[:, : self.users] = 1 - np.eye(self.shape[0], self.users)
        self._harm[: self.users, self.users :] = _WARDEN_WEIGHT

    def arrays(self, positions: Real) -> list[Real]:
        """The transmit and the receive positions in metres, in a design's shape."""
        halves = np.split(positions * self.scenario.wavelength_m, 2, axis=-1)
        return [half.reshape(*half.shape[:-1], *position_shape(self.scenario)) for half in halves]

    def positions(self, tx_m: Real, rx_m: Real) -> Real:
        """The inverse of ``arrays``."""
        return np.ravel([tx_m, rx_m]) / self.scenario.wavelength_m

    def geometry(self, positions: Real) -> Geometry:
        """What these positions decide."""
        scenario, (tx_m, rx_m) = self.scenario, self.arrays(positions)
        angles, channels = scenario.target_angles_deg, self._gain * user_channels(self._scene, tx_m)
        rows = np.concatenate([channels, target_rows(scenario, angles, tx_m)], axis=-2)
        stacked = rows[..., None, :, :]
        curvature = adjoint(stacked) @ (self._harm[..., None] * stacked)
        factor = np.linalg.cholesky(curvature + self.users * np.eye(self.shape[1]))
        steering = target_rows(scenario, angles, rx_m)
        return Geometry(
            rows, adjoint(np.linalg.inv(factor).astype(complex)), steering @ adjoint(steering)
        )

    def figures(self, geometry: Geometry, z: Complex) -> Real:
        """The sum rate in nats, then each constraint's margin, which must not be negative."""
        signals = _signals(geometry, z)
        amplitudes = geometry.rows @ signals
        powers = np.abs(amplitudes) ** 2
        at_users, at_targets = powers[..., : self.users, :], powers[..., self.users :, :]
        others = (at_users * (1 - np.eye(self.users, self.shape[0]))).sum(axis=-1)
        rate = np.log1p(np.diagonal(at_users, axis1=-2, axis2=-1) / (1 + others)).sum(axis=-1)
        cover, leak = at_targets[..., self.users :].sum(-1), at_targets[..., : self.users].sum(-1)
        if self.scenario.colluding and self.scenario.n_targets:
            mu = self._joint_leakage(amplitudes[..., self.users :, :])[..., None, :]
        else:
            mu = (leak / (cover + 1 / self._warden_gains))[..., None]
        parts = [
            rate[..., None],
            1 - np.sum(np.abs(signals) ** 2, axis=(-2, -1))[..., None],
            self._radar_margin(geometry.gram, cover),
            self._radar_margin(geometry.gram, cover + leak),
            # The root makes the margin about linear in the leaked power.
            1 - np.sqrt(kl_divergence(mu, self.scenario.n_slots) / self._kl_limits),
        ]
        return np.concatenate(parts, axis=-1)

    def design(self, positions: Real, z: Complex) -> Design:
        """The design in physical units."""
        signals = _signals(self.geometry(positions), z) * np.sqrt(self.scenario.power_w)
        beams, radar = signals[:, : self.users], signals[:, self.users :]
        tx_m, rx_m = self.arrays(positions)
        return Design(tx_m, rx_m, beams, radar @ adjoint(radar))

    def variables(self, design: Design) -> tuple[Real, Complex]:
        """The positions and z of a design, keeping the strongest R directions of its R0."""
        tx_order, rx_order = (
            np.argsort(places_of(self.scenario, each)) for each in (design.tx_m, design.rx_m)
        )
        positions = self.positions(design.tx_m[tx_order], design.rx_m[rx_order])
        radar = square_root(design.radar_covariance)[
            :, self.shape[1] + self.users - self.shape[0] :
        ]
        signals = np.hstack([design.beams, radar])[tx_order] / np.sqrt(self.scenario.power_w)
        z = np.linalg.solve(self.geometry(positions).scalings, signals.T[..., None])
        return positions, z[..., 0].astype(complex)

    def _radar_margin(self, gram: Complex, illumination: Real) -> Real:
        """ln((1 + Γ_w) / (1 + floor)), from 1 + Γ_w = 1 / [(I + S G S)^-1]_ww."""
        root = np.sqrt(self._echo_gains * illumination)
        coupled = np.eye(len(self._floors)) + root[..., :, None] * gram * root[..., None, :]
        errors = np.diagonal(np.linalg.inv(coupled), axis1=-2, axis2=-1).real
        return -np.log(errors * (1 + self._floors))

    def _joint_leakage(self, amplitudes: Complex) -> Real:
        """The eigenvalues of Λ0^-1 (Λ1 − Λ0) that can differ from zero."""
        leak, cover = amplitudes[..., : self.users], amplitudes[..., self.users :]
        quiet = cover @ adjoint(cover) + np.diag(1 / self._warden_gains)
        return np.maximum(np.linalg.eigvalsh(adjoint(leak) @ np.linalg.solve(quiet, leak)), 0.0)


def _signals(geometry: Geometry, z: Complex) -> Complex:
    """The columns T_j z_j, (..., N, K + R)."""
    return np.einsum("...jnm,...jm->...nj", geometry.scalings, z)
