"""docs/model.md written out again, with whole matrices, and none of the product's code."""

import numpy as np

SLACK = 1e-5  # ten times the product's, for the other order of the sums


def linear(decibels):
    return 10 ** (np.asarray(decibels, float) / 10)


def in_wavelengths(s, positions_m):
    """(N, 2); a rail has y = 0."""
    points = np.asarray(positions_m) / s.wavelength_m
    return points if points.ndim == 2 else np.stack([points, 0 * points], axis=1)


def unit_vectors(angles_deg, elevations_deg):
    x, y = np.cos(np.radians(angles_deg)), np.sin(np.radians(elevations_deg))
    return np.stack(np.broadcast_arrays(x, y), axis=-1)


def user_rows(scene, tx, angle_errors=(0.0, 0.0)):
    elevations = 0.0 if scene.path_elevations_deg is None else scene.path_elevations_deg
    towards = unit_vectors(scene.path_angles_deg + angle_errors[0], elevations + angle_errors[1])
    return np.einsum("kl,kln->kn", scene.path_gains, np.exp(2j * np.pi * towards @ tx.T))


def steering(s, angles_deg, points):
    """(W, N)."""
    towards = unit_vectors(angles_deg, s.target_elevations_deg)
    if s.wavefront == "plane":
        return np.exp(2j * np.pi * towards @ points.T)
    d = np.broadcast_to(s.target_distance_m, len(towards))[:, None] / s.wavelength_m
    r = np.sqrt(d**2 - 2 * d * towards @ points.T + (points**2).sum(axis=1))
    return np.exp(2j * np.pi * (d - r))


def detection_error(mu, slots):
    """By Gil-Pelaez's inversion of the characteristic function of the test's statistic."""
    mu = mu[mu > 1e-9]
    if not len(mu):
        return 1.0

    def below(weights):
        spread, threshold = np.sqrt(slots * (weights**2).sum()), slots * np.log1p(mu).sum()
        if abs(threshold - slots * weights.sum()) > 100 * spread:
            return float(threshold > slots * weights.sum())
        t = (np.arange(4000) + 0.5) * 0.02 / spread
        phi = np.exp(
            -slots * np.log(1 - 1j * np.outer(t, weights)).sum(axis=1) - 1j * t * threshold
        )
        return 0.5 - (phi.imag / (np.arange(4000) + 0.5)).sum() / np.pi

    return 1 - below(mu / (1 + mu)) + below(mu)


class Figures:
    """What a design achieves with one draw of the errors, and the targets off by these angles."""

    def __init__(self, scene, design, rng=None, offsets_deg=0.0):
        s = self.s = scene.scenario
        tx = in_wavelengths(s, design.tx_m)
        rx = in_wavelengths(s, design.rx_m) if s.target_angles_deg else tx
        chains, path_errors = 1.0, (0.0, 0.0)
        if rng:
            axes = np.array([1, s.planar])
            tx, rx = (
                x + s.position_error_wavelengths * axes * rng.standard_normal(x.shape)
                for x in (tx, rx)
            )
            chains = np.exp(1j * np.radians(s.phase_error_deg) * rng.standard_normal(len(tx)))
            path_errors = s.path_angle_error_deg * rng.standard_normal((2, *scene.path_gains.shape))
            path_errors *= axes[:, None, None]
        self.beams = w = design.beams
        self.covariances = design.radar_covariance, design.radar_covariance + w @ w.conj().T
        h = user_rows(scene, tx, path_errors) * chains
        self.user_sinr = np.empty(len(h))
        for k, noise in enumerate(np.broadcast_to(linear(s.user_noise_dbw), len(h))):
            heard = abs(h[k] @ w) ** 2
            radar = max((h[k] @ design.radar_covariance @ h[k].conj()).real, 0)
            self.user_sinr[k] = heard[k] / (np.delete(heard, k).sum() + radar + noise)
        self.rates = np.log2(1 + self.user_sinr)
        angles = np.array(s.target_angles_deg) + offsets_deg
        sent, self.received = steering(s, angles, tx), steering(s, angles, rx)
        sent = (sent if s.angle_convention == "physical" else sent.conj()) * chains
        gains = linear(s.reference_gain_db) * np.power(
            s.target_distance_m, -s.target_path_loss_exponent
        )
        self.echo_rows = sent * np.sqrt(gains * s.target_rcs / linear(s.radar_noise_dbw)).reshape(
            -1, 1
        )
        rows = sent * np.sqrt(gains / linear(s.warden_noise_dbw)).reshape(-1, 1)
        self.detectors = [rows] if s.colluding and len(rows) else list(rows[:, None])

    def radar_margins(self):
        """SINR over floor, for the hypotheses that have floors."""
        a, margins = self.received, []
        for r in self.covariances[self.s.radar_hypotheses == "transmitting" :]:
            snr = np.einsum("wi,ij,wj->w", self.echo_rows, r, self.echo_rows.conj()).real
            for w, floor in enumerate(np.broadcast_to(linear(self.s.radar_sinr_db), len(a))):
                others = np.arange(len(a)) != w
                clutter = np.eye(a.shape[1]) + (a[others].T * snr[others]) @ a[others].conj()
                margins.append(snr[w] * np.vdot(a[w], np.linalg.solve(clutter, a[w])).real / floor)
        return np.array(margins)

    def covert(self):
        s = self.s
        if s.covertness == "none" or not self.detectors:
            return True
        epsilons = np.broadcast_to(
            np.min(s.epsilon) if s.colluding else s.epsilon, len(self.detectors)
        )
        for rows, epsilon in zip(self.detectors, epsilons, strict=True):
            quiet = np.eye(len(rows)) + rows @ self.covariances[0] @ rows.conj().T
            leak = rows @ self.beams
            mu = np.linalg.eigvals(np.linalg.solve(quiet, leak @ leak.conj().T)).real.clip(min=0)
            kl = s.n_slots * (np.log1p(mu) - mu / (1 + mu)).sum()
            if kl > 2 * epsilon**2 * (1 + SLACK) and (
                s.covertness == "kl" or 1 - detection_error(mu, s.n_slots) > epsilon * (1 + SLACK)
            ):
                return False
        return True

    def sensing_holds(self):
        return (self.radar_margins() >= 1 - SLACK).all() and self.covert()

    def secrecy_rates(self):
        overheard = np.zeros(len(self.rates))
        for rows in self.detectors:
            for k, beam in enumerate(self.beams.T):
                rest = self.covariances[1] - np.outer(beam, beam.conj())
                g, q = rows @ beam, np.eye(len(rows)) + rows @ rest @ rows.conj().T
                overheard[k] = max(
                    overheard[k], np.log2(1 + np.vdot(g, np.linalg.solve(q, g)).real)
                )
        return (self.rates - overheard).clip(min=0)


def check_geometry(s, positions_m):
    points, size = in_wavelengths(s, positions_m), np.append(s.region_wavelengths, 0)[:2]
    assert len(points) == s.n_antennas
    assert (points >= -SLACK * size.max()).all() and (points <= size + SLACK * size.max()).all()
    gaps = np.linalg.norm(points[:, None] - points, axis=-1)[np.triu_indices(len(points), 1)]
    assert (gaps >= s.min_spacing_wavelengths * (1 - SLACK)).all()


def check(scene, design, score, draws=400):
    """Assert that the design is feasible, and that a named objective has this value."""
    s, rng, nominal = scene.scenario, np.random.default_rng(1), Figures(scene, design)
    for positions_m in [design.tx_m, design.rx_m][: 1 + bool(s.target_angles_deg)]:
        check_geometry(s, positions_m)
    powers = nominal.covariances[1].diagonal().real
    assert np.linalg.eigvalsh(design.radar_covariance).min() >= -SLACK * powers.sum()
    assert powers.sum() <= linear(s.power_dbw) * (1 + SLACK)
    if s.antenna_power_dbw is not None:
        assert powers.max() <= linear(s.antenna_power_dbw) * (1 + SLACK)
    if s.user_sinr_db is not None:
        assert (nominal.user_sinr >= linear(s.user_sinr_db) * (1 - SLACK)).all()

    def offsets():  # a third of them are extremes
        return rng.uniform(-1.5, 1.5, len(s.target_angles_deg)).clip(-1, 1) * s.angle_error_deg

    hardware = s.position_error_wavelengths or s.phase_error_deg
    uncertain = hardware or s.path_angle_error_deg or np.any(s.angle_error_deg)
    worlds = (
        [Figures(scene, design, rng, offsets()) for _ in range(draws)] if uncertain else [nominal]
    )
    expected = (1 - s.confidence) * draws if hardware else 0  # a Poisson count, within 5 σ
    assert sum(not world.sensing_holds() for world in worlds) <= expected + 5 * np.sqrt(expected)

    rates, weights = np.array([world.rates for world in worlds]), np.array(s.user_weights)
    doubt = 5 * rates.std(axis=0) * np.sqrt(1 / draws + 1 / 2048) + 1e-6  # both means are simulated
    if s.objective == "sum_rate":
        assert abs(score - (weights * rates.mean(axis=0)).sum()) <= (weights * doubt).sum()
    elif s.objective == "min_rate":
        assert abs(score - (rates.mean(axis=0) / weights).min()) <= (doubt / weights).max()
    elif s.objective == "power":
        assert abs(score - (s.power_dbw - 10 * np.log10(powers.sum()))) <= 1e-6
    elif s.objective == "secrecy_rate":
        assert abs(score - (weights * nominal.secrecy_rates()).sum()) <= 1e-5
    elif s.objective == "echo_sinr" and not uncertain:
        assert abs(score - 10 * np.log10(nominal.radar_margins().min())) <= 1e-5
