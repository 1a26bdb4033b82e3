"""A design as its targets meet it, at the nominal angles or the worst ones within the error."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complex, Real
from ..design import Design
from ..scenario import Scenario
from . import covertness, radar, worst_case
from .response import steering_vectors, target_rows


@dataclass(frozen=True)
class Targets:
    """Radar and warden figures as functions of the true angles, given as (..., W) in degrees."""

    scenario: Scenario
    design: Design
    radar_signals: Complex

    def amplitudes(self, angles_deg: Real) -> tuple[Complex, Complex]:
        """a_t^H W and a_t^H R_E: the users' and the radar's signals towards each target."""
        rows = target_rows(self.scenario, angles_deg, self.design.tx_m)
        return rows @ self.design.beams, rows @ self.radar_signals

    def radar(self, angles_deg: Real, hypotheses: int | slice = slice(2)) -> tuple[Real, Complex]:
        """Linear SINR (2, ..., W) and optimal filters (2, ..., W, N), under H0 and H1, or one."""
        scenario = self.scenario
        leak, cover = (np.sum(np.abs(a) ** 2, axis=-1) for a in self.amplitudes(angles_deg))
        power = np.stack([cover, cover + leak])[hypotheses]
        echo_snr = power * scenario.echo_gains / scenario.radar_noise_w
        steering = steering_vectors(scenario, angles_deg, self.design.rx_m)
        filters = radar.optimal_filters(steering, echo_snr)
        return radar.radar_sinr(steering, echo_snr, filters), filters

    def leakage(self, angles_deg: Real) -> Real:
        """μ of each detector, (..., detectors, eigenvalues)."""
        scale = np.sqrt(self.scenario.warden_gains / self.scenario.warden_noise_w)[:, None]
        leak, cover = self.amplitudes(angles_deg)
        return covertness.leakage(scale * leak, scale * cover, self.scenario.colluding)

    def worst_radar_sinr(self) -> Real:
        """Each target's least SINR over every combination of true angles, (2, W)."""
        low, high, points = self._box()
        worst = np.empty((2, len(low)))
        for hypothesis, target in np.ndindex(worst.shape):

            def sinr(angles: Real, hypothesis: int = hypothesis, target: int = target) -> Real:
                return self.radar(angles, hypothesis)[0][:, target]

            worst[hypothesis, target] = sinr(
                worst_case.lowest_points(sinr, low, high, points)
            ).min()
        return worst

    def worst_detection(self, detector: int) -> tuple[float, float]:
        """One detector's greatest KL divergence and least DEP over the true angles."""
        low, high, points = self._box()
        if not self.scenario.colluding:
            high = np.where(np.arange(len(low)) == detector, high, low)

        def minus_kl(angles: Real) -> Real:
            mu = self.leakage(angles)[:, detector]
            return -covertness.kl_divergence(mu, self.scenario.n_slots)

        def dep(angles: Real) -> Real:
            mu = self.leakage(angles)[:, detector]
            return covertness.detection_error(mu, self.scenario.n_slots)

        peaks = worst_case.lowest_points(minus_kl, low, high, points)
        # With several eigenvalues the DEP dips beside the peaks of the divergence, not on them.
        dips = (
            worst_case.refine(dep, peaks, low, high, points) if self.scenario.colluding else peaks
        )
        return float(-minus_kl(peaks).min()), float(dep(dips).min())

    def _box(self) -> tuple[Real, Real, int]:
        nominal = np.array(self.scenario.target_angles_deg)
        error = self.scenario.per_target("angle_error_deg")
        aperture = float(max(np.ptp(self.design.tx_m), np.ptp(self.design.rx_m)))
        aperture = min(aperture, self.scenario.region_m)  # a wider design is infeasible anyway
        points = worst_case.scan_points(error, aperture / self.scenario.wavelength_m)
        return nominal - error, nominal + error, points
