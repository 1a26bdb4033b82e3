"""A design as its targets meet it, at the nominal angles or the worst ones within the error."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, Real, like, namespace, squared
from ..scenario import Scenario
from ..scenario_fields import PER_TARGET
from . import covertness, radar, worst_case
from .region import places_of, region_of
from .response import steering_vectors, target_rows


class Sensing(NamedTuple):
    """How the radar and the wardens fare, after any leading axes.

    Attributes:
        sinr: linear, by hypothesis and target, (2, W).
        kl: for each detector, like ``dep``.
    """

    sinr: Real
    kl: Real
    dep: Real


@dataclass(frozen=True)
class Targets:
    """Radar and warden figures as functions of the true angles, given as (..., W) in degrees.

    The searches for the worst angles take one design, in NumPy arrays.

    Attributes:
        tx_m, rx_m: the true positions. They may be a batch of draws, and so may ``chains``.
        signals: the columns of W, and then of F, with R0 = F F^H.
        chains: exp(j phase error) of each transmit chain, (..., 1, N).
    """

    scenario: Scenario
    tx_m: Array
    rx_m: Array
    signals: Array
    chains: Complex | float = 1.0

    def amplitudes(self, angles_deg: Real) -> Complex:
        """a_t^H [W, F]: the users' and then the radar's signals towards each target."""
        rows = target_rows(self.scenario, angles_deg, self.tx_m) * self.chains
        if self.signals.ndim > 2:
            return rows @ self.signals
        # One large product is quicker than a batch of small ones.
        flat = rows.reshape(-1, rows.shape[-1]) @ self.signals
        return flat.reshape(*rows.shape[:-1], self.signals.shape[-1])

    def overheard(self) -> Array:
        """β_w a_t^H [W, F] / σ_0 at the nominal angles: each signal at each warden, over noise."""
        return self._at_wardens(self.amplitudes(np.array(self.scenario.target_angles_deg)))

    def at(self, angles_deg: Real) -> tuple[Real, Complex, Real]:
        """Linear SINR (2, ..., W) and optimal filters (2, ..., W, N) by hypothesis, and leakage."""
        amplitudes = self.amplitudes(angles_deg)
        return *self._radar(angles_deg, amplitudes, slice(2)), self._leakage(amplitudes)

    @cached_property
    def nominal(self) -> tuple[Real, Complex, Real]:
        """``at`` the nominal angles."""
        return self.at(np.array(self.scenario.target_angles_deg))

    def leakage(self, angles_deg: Real) -> Real:
        """μ of each detector, (..., detectors, eigenvalues)."""
        return self._leakage(self.amplitudes(angles_deg))

    def sensing(self) -> Sensing:
        """The figures at the nominal angles, or each one's worst over the angle error."""
        scenario, slots = self.scenario, self.scenario.n_slots
        if not scenario.robust:
            sinr, _, mu = self.nominal
            detection = covertness.kl_divergence(mu, slots), covertness.detection_error(mu, slots)
            return Sensing(sinr, *detection)
        sinr, detectors = np.empty((2, scenario.n_targets)), len(scenario.detector_epsilons)
        for hypothesis, w in np.ndindex(sinr.shape):
            sinr[hypothesis, w] = self._sinr(hypothesis, w, self._faintest(hypothesis, w)).min()
        return Sensing(sinr, *np.array([self._worst_detection(d) for d in range(detectors)]).T)

    def telling_angles(self) -> Real:
        """The true angles at which to try many hardware errors, (S, W).

        They are a scan of every interval, corners of the box, and the worst of perfect hardware.
        """
        low, high, points = self._box.low, self._box.high, self._box.points
        if not self.scenario.robust:
            return low[None]
        scan = np.linspace(low, high, max(points // 5, 7))
        is_low = np.array(list(product((0, 1), repeat=3)))[:, np.arange(len(low)) % 3]
        corners = np.where(is_low, low, high)
        echoes = [self._faintest(*echo)[:1] for echo in np.ndindex(2, len(low))]
        peaks = [self._most_exposed(d)[:4] for d in range(len(self.scenario.detector_epsilons))]
        return np.unique(np.concatenate([scan, corners, *echoes, *peaks]).round(4), axis=0)

    def _radar(
        self, angles_deg: Real, amplitudes: Complex, hypotheses: int | slice
    ) -> tuple[Real, Complex]:
        echo_snr = self._echo_snr(amplitudes)[hypotheses]
        steering = steering_vectors(self.scenario, angles_deg, self.rx_m)
        filters = radar.optimal_filters(steering, echo_snr)
        return radar.radar_sinr(steering, echo_snr, filters), filters

    def _echo_snr(self, amplitudes: Array) -> Array:
        scenario, powers = self.scenario, squared(amplitudes)
        under_h0, under_h1 = powers[..., scenario.n_users :].sum(axis=-1), powers.sum(axis=-1)
        power = namespace(powers).concat([under_h0[None], under_h1[None]])
        return power * like(power, scenario.echo_gains / scenario.radar_noise_w)

    def _at_wardens(self, amplitudes: Array) -> Array:
        gains = self.scenario.warden_gains / self.scenario.warden_noise_w
        return like(amplitudes, np.sqrt(gains)[:, None]) * amplitudes

    def _leakage(self, amplitudes: Array) -> Array:
        heard, users = self._at_wardens(amplitudes), self.scenario.n_users
        return covertness.leakage(heard[..., :users], heard[..., users:], self.scenario.colluding)

    def _sinr(self, hypothesis: int, target: int, angles: Real) -> Real:
        return self._radar(angles, self.amplitudes(angles), hypothesis)[0][:, target]

    def _sinr_along(
        self, hypothesis: int, target: int, starts: Real, axis: int, line: Real
    ) -> Real:
        echoes = self._echoes(hypothesis, starts)
        moved, snr = self._alone[axis]._echoes(hypothesis, line[..., None])
        return radar.sinr_as_one_moves(target, axis, *echoes, moved[:, :, 0], snr[..., 0])

    def _echoes(self, hypothesis: int, angles: Real) -> tuple[Complex, Real]:
        steering = steering_vectors(self.scenario, angles, self.rx_m)
        return steering, self._echo_snr(self.amplitudes(angles))[hypothesis]

    @cached_property
    def _alone(self) -> list["Targets"]:
        """Each target without the others."""
        return [replace(self, scenario=each) for each in _one_target_each(self.scenario)]

    @cached_property
    def _sinr_at_seeds(self) -> Real:
        return self._radar(self._box.seeds, self.amplitudes(self._box.seeds), slice(2))[0]

    def _minus_kl(self, detector: int, angles: Real) -> Real:
        return -covertness.kl_divergence(self.leakage(angles)[:, detector], self.scenario.n_slots)

    def _faintest(self, hypothesis: int, target: int) -> Real:
        """Candidates for the angles at which an echo is worst, the worst first."""
        return self._box.lowest_points(
            partial(self._sinr, hypothesis, target),
            self._sinr_at_seeds[hypothesis, :, target],
            partial(self._sinr_along, hypothesis, target),
        )

    def _most_exposed(self, detector: int) -> Real:
        """The same for a detector's KL divergence."""
        box = self._box
        if not self.scenario.colluding:
            is_own = np.arange(len(box.low)) == detector
            box = replace(box, high=np.where(is_own, box.high, box.low))
        return box.lowest_points(partial(self._minus_kl, detector))

    def _worst_detection(self, detector: int) -> tuple[float, float]:
        def dep(angles: Real) -> Real:
            mu = self.leakage(angles)[:, detector]
            return covertness.detection_error(mu, self.scenario.n_slots)

        peaks = self._most_exposed(detector)
        # With several eigenvalues the DEP dips beside the peaks of the divergence, not on them.
        dips = self._box.refine(dep, peaks) if self.scenario.colluding else peaks
        return float(-self._minus_kl(detector, peaks).min()), float(dep(dips).min())

    @cached_property
    def _box(self) -> worst_case.Box:
        scenario, region = self.scenario, region_of(self.scenario)
        nominal = np.array(scenario.target_angles_deg)
        error = scenario.per_target("angle_error_deg")
        aperture = max(np.ptp(places_of(scenario, array).real) for array in (self.tx_m, self.rx_m))
        # A design that is wider than the region is infeasible anyway.
        points = worst_case.scan_points(error, min(aperture, region.width))
        return worst_case.Box(nominal - error, nominal + error, points)


@lru_cache(maxsize=16)
def _one_target_each(scenario: Scenario) -> list[Scenario]:
    columns = {name: scenario.per_target(name) for name in ("target_angles_deg", *PER_TARGET)}
    return [
        Scenario._quiet(dict(scenario) | {name: column[[w]] for name, column in columns.items()})
        for w in range(scenario.n_targets)
    ]
