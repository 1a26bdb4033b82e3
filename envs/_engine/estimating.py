"""The second stage of a step: what the station comes to believe about the users' channels.

Each estimator keeps ``known``: the batch with its paths and channels replaced by the believed
ones. Beams and observations are made from that, so they cannot read the truth.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.belief import believe, uncertain
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.physics.region import positions_of
from ma_dfrc.scene import quiet_scene

from ..pilot_belief import ChannelBelief, Estimator, OwnBelief, Pilots, modes_on, prior_of
from ..state import Drift, State
from .batch import START, TX, WAIT, Batch, carry_over, keep_rows
from .kalman import Soundings, add_hardware_errors, filter_pilots, persistence_of
from .setting import Setting
from .truth import Truth


@kernel
def _blur(problem: Problem, known: Batch, first: int, stop: int) -> None:
    for b in range(first, stop):
        if known.orders[b] != WAIT:
            users, tx = known.n_users[b], known.positions[b, TX]
            belief = believe(problem, known.gains[b, :users], known.cosines[b, :users], tx)
            keep_rows(belief.rows, known.channels[b])
            for k in range(users):
                keep_rows(belief.covariance[k], known.covariance[b, k])


class KnownPaths:
    """The station knows the paths. Under random errors it believes the rows' mean and covariance.

    The other variants of this stage extend it.
    """

    def __init__(self, setting: Setting, truth: Truth) -> None:
        self._setting, self.truth, self._blurred = setting, truth, uncertain(setting.problem)
        self._allocate()

    def grow(self) -> None:
        """Follow the batch, which has been padded for larger scenes."""
        smaller = self.known
        self._allocate()
        carry_over(smaller, self.known)

    def load(self, b: int, rng: np.random.Generator) -> None:
        """Draw what a new episode needs."""

    def estimate(self, first: int, stop: int) -> None:
        """Bring ``known`` up to date, for the episodes ``first`` to ``stop − 1`` with orders."""
        if self._blurred:
            self._setting.call(_blur, self._setting.problem, self.known, first, stop)

    def state(self, b: int) -> State:
        """What the station knows of episode b."""
        truth, known = self.truth, self.known
        scenario, time, drift = truth.first_scene(b).scenario, truth.time(b), truth.drifts[b]
        scene, design = truth.snapshot(b)
        places = positions_of(scenario, known.positions[b])
        if drift:  # a target that has passed the array's axis is seen to turn back
            angles = known.first_angles[b] + time * known.turning[b]
            turning = np.where(np.sin(angles) < 0, -1, 1) * drift.turning_deg
            drift = Drift(drift.doppler.copy(), turning)
        return State(
            step=time,
            steps_left=max(self._setting.dynamics.episode_steps - time, 0),
            tx_m=places[0],
            rx_m=places[1],
            channels=known.channels[b, : scenario.n_users] * truth.units(b)[:, None],
            drift=drift,
            _scene=scene,
            _design=design,
        )

    def _allocate(self) -> None:
        self.known = self._with_own_rows() if self._blurred else self.truth.batch

    def _with_own_rows(self) -> Batch:
        batch, (count, users, antennas) = self.truth.batch, self.truth.batch.channels.shape
        self._setting.footprint.reserve("covariances", 16 * users * antennas**2)
        covariance = np.zeros((count, users, antennas, antennas), complex)
        return batch._replace(channels=np.zeros_like(batch.channels), covariance=covariance)


class PilotFilter(KnownPaths):
    """The station gets one noisy pilot for each user and antenna, and runs a Kalman filter.

    Args:
        stride_m: a user's way in one step.
    """

    def __init__(self, setting: Setting, truth: Truth, snr_db: float, stride_m: float) -> None:
        self._noise = 10 ** (-snr_db / 10)
        self._persistence = persistence_of(stride_m / setting.scenario.wavelength_m)
        super().__init__(setting, truth)

    def grow(self) -> None:
        smaller = self.soundings
        super().grow()
        carry_over(smaller, self.soundings)

    def _allocate(self) -> None:
        prior = prior_of(self._setting.problem.region)
        count, users, antennas = self.truth.batch.channels.shape
        modes, waves = prior.waves.shape
        self._setting.footprint.reserve("beliefs", 8 * modes**2 + 48 * users * waves)
        self.soundings = Soundings(
            prior=prior,
            noise=self._noise,
            persistence=self._persistence,
            seeds=np.zeros(count, np.int64),
            pilots=np.zeros((count, users, antennas), complex),
            weights=np.zeros((count, users, modes), complex),
            covariance=np.zeros((count, modes, modes)),
        )
        gains = np.zeros((count, users, waves), complex)
        self.known = self._with_own_rows()._replace(
            first_gains=gains,
            gains=gains,
            cosines=np.tile(prior.cosines, (count, users, 1)),
            doppler=np.zeros(gains.shape),
        )

    def load(self, b: int, rng: np.random.Generator) -> None:
        self.soundings.seeds[b] = rng.integers(2**63)

    def estimate(self, first: int, stop: int) -> None:
        setting, rows = self._setting, self.truth.batch.channels
        setting.call(filter_pilots, setting.problem, rows, self.known, self.soundings, first, stop)

    def belief(self, b: int) -> ChannelBelief | OwnBelief:
        """Episode b's belief along the whole rail, in physical units."""
        soundings, units = self.soundings, self.truth.units(b)
        return ChannelBelief(
            soundings.prior,
            soundings.weights[b, : len(units)].copy(),
            soundings.covariance[b].copy(),
            units * self.known.amplitudes[b, : len(units)],
            self.truth.first_scene(b).scenario.wavelength_m,
        )

    def on_grid(self, pitch: float, b: slice) -> tuple[Complex, Real]:
        """Some episodes' mean and variance at the multiples of ``pitch``, for unit mean power."""
        modes = modes_on(self._setting.problem.region, pitch)
        variance = np.einsum("brg,rg->bg", self.soundings.covariance[b] @ modes, modes)
        weights = self.soundings.weights[b]
        mean = weights.real @ modes + 1j * (weights.imag @ modes)
        return mean, variance[:, None] * (self.known.amplitudes[b, :, None] > 0)

    def state(self, b: int) -> State:
        units = self.truth.units(b)[:, None]
        gains, cosines = self.known.gains[b, : len(units)], self.known.cosines[b, : len(units)]
        paths = units * gains, np.degrees(np.arccos(cosines))
        return replace(
            super().state(b),
            pilots=self._pilots(b),
            belief=self.belief(b),
            drift=None,
            _scene=partial(quiet_scene, self.truth.scenario_now(b), *paths),
        )

    def _pilots(self, b: int) -> Complex:
        units = self.truth.units(b)
        scales = units * self.known.amplitudes[b, : len(units)]
        return scales[:, None] * self.soundings.pilots[b, : len(units)]


class OwnEstimator(PilotFilter):
    """The same pilots go to the user's function, whose belief takes the place of the filter's."""

    def __init__(
        self, setting: Setting, truth: Truth, snr_db: float, stride_m: float, function: Estimator
    ) -> None:
        super().__init__(setting, truth, snr_db, stride_m)
        self._function = function
        self._beliefs: dict[int, OwnBelief] = {}

    def estimate(self, first: int, stop: int) -> None:
        super().estimate(first, stop)
        for b in range(first, stop):
            if self.known.orders[b] != WAIT:
                self._beliefs[b] = OwnBelief(self._function, self._history(b))
                self._adopt(b)

    def belief(self, b: int) -> OwnBelief:
        return self._beliefs[b]

    def on_grid(self, pitch: float, b: slice) -> tuple[Complex, Real]:
        grid, amplitudes = self._setting.region.ports_at(pitch), self.known.amplitudes[b, :, None]
        mean = np.zeros((*amplitudes.shape[:2], len(grid)), complex)
        variance, scale = np.zeros(mean.shape), 1 / np.maximum(amplitudes, 1e-150)
        for i, episode in enumerate(range(b.start, b.stop)):
            users = self.known.n_users[episode]
            mean[i, :users], variance[i, :users] = self._at(episode, grid)
        mean *= scale
        return mean, variance * scale**2

    def _history(self, b: int) -> Pilots:
        scenario, units = self.truth.first_scene(b).scenario, self.truth.units(b)
        positions = self.known.positions[b, TX][None] * scenario.wavelength_m
        samples = self._pilots(b)[None]
        if self.known.orders[b] != START:
            before = self._beliefs[b].pilots
            positions = np.concatenate([before.positions_m, positions])
            samples = np.concatenate([before.samples, samples])
        power = (units * self.known.amplitudes[b, : len(units)]) ** 2
        return Pilots(positions, samples, power, self.soundings.noise * power, scenario)

    def _at(self, b: int, places: Real) -> tuple[Complex, Real]:
        """The user's mean and variance in the kernels' units."""
        belief, units = self._beliefs[b], self.truth.units(b)[:, None]
        positions_m = places * belief.pilots.scenario.wavelength_m
        return belief.mean(positions_m) / units, belief.variance(positions_m) / units**2

    def _adopt(self, b: int) -> None:
        """The beams get the belief at the antennas, and all else the paths that best fit it."""
        known, prior, tx = self.known, self.soundings.prior, self.known.positions[b, TX]
        mean, variance = self._at(b, np.concatenate([tx, prior.grid]))
        users, count = len(mean), len(tx)
        known.channels[b, :users] = mean[:, :count]
        known.covariance[b, :users] = variance[:, :count, None] * np.eye(count)
        known.gains[b, :users] = mean[:, count:] @ prior.modes.T @ prior.waves
        add_hardware_errors(self._setting.problem, known, b)
