"""A simulation of the real world that shares no code with the library."""

from types import SimpleNamespace

import numpy as np
import pytest


def _rows(scenario, places, angles_deg):
    """exp(j 2π (d − r) / λ) towards each target, (draws, W, N), from places (draws, N, 2) in m."""
    count = len(scenario.target_angles_deg)
    x = np.cos(np.radians(angles_deg)) * np.ones((len(places), count))
    y = np.sin(np.radians(scenario.target_elevations_deg)) * np.ones_like(x)
    if scenario.wavefront == "plane":
        advance = np.einsum("dwa,dna->dwn", np.stack([x, y], -1), places)
    else:
        distance = np.broadcast_to(scenario.target_distance_m, count)[:, None]
        targets = distance * np.stack([x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))], -1)
        antennas = np.pad(places, ((0, 0), (0, 0), (0, 1)))
        advance = distance - np.linalg.norm(targets[:, :, None] - antennas[:, None], axis=-1)
    return np.exp(2j * np.pi * advance / scenario.wavelength_m)


def _holds(scenario, design, tx, rx, chains, angles):
    rows, echoes = _rows(scenario, tx, angles), _rows(scenario, rx, angles)
    rows = (rows if scenario.angle_convention == "physical" else rows.conj()) * chains
    covariances = [
        design.radar_covariance,
        design.radar_covariance + design.beams @ design.beams.conj().T,
    ]
    heard = [rows @ each @ rows.conj().swapaxes(1, 2) for each in covariances]
    holds = np.ones(len(tx), bool)
    for each in heard:
        snr = np.einsum("dww->dw", each).real * scenario.echo_gains / scenario.radar_noise_w
        total = np.eye(tx.shape[1]) + (echoes * snr[..., None]).swapaxes(1, 2) @ echoes.conj()
        share = (
            snr
            * np.einsum(
                "dwn,dnw->dw", echoes.conj(), np.linalg.solve(total, echoes.swapaxes(1, 2))
            ).real
        )
        holds &= np.all(share / (1 - share) >= scenario.radar_sinr_floors * (1 - 1e-6), axis=1)
    size, scale = rows.shape[1], np.sqrt(scenario.warden_gains / scenario.warden_noise_w)
    quiet, talking = (np.eye(size) + each * np.outer(scale, scale) for each in heard)
    for group in [np.arange(size)] if scenario.colluding else np.arange(size)[:, None]:
        ratio = np.linalg.solve(talking[:, group][:, :, group], quiet[:, group][:, :, group])
        kl = np.einsum("dww->d", ratio).real - len(group) - np.linalg.slogdet(ratio)[1]
        holds &= scenario.n_slots * kl <= 2 * scenario.per_target("epsilon")[group].min() ** 2 * (
            1 + 1e-6
        )
    return holds


def _simulate(scene, design, draws=20_000):
    scenario, rng = scene.scenario, np.random.default_rng(12345)
    axes = np.array([1, scenario.planar])

    def placed(positions):
        pairs = positions if scenario.planar else np.outer(positions, [1, 0])
        error = scenario.position_error_wavelengths * scenario.wavelength_m
        return pairs + error * axes * rng.standard_normal((draws, *pairs.shape))

    tx, rx = placed(design.tx_m), placed(design.rx_m)
    chains = np.exp(
        1j * np.radians(rng.normal(0, scenario.phase_error_deg, (draws, 1, tx.shape[1])))
    )
    few = min(draws, 4000)
    errors = rng.normal(0, scenario.path_angle_error_deg, (2, few, *scene.path_gains.shape))
    elevations = 0 if scene.path_elevations_deg is None else scene.path_elevations_deg
    towards = (
        np.cos(np.radians(scene.path_angles_deg + errors[0])),
        np.sin(np.radians(elevations + errors[1])),
    )
    phases = 2 * np.pi / scenario.wavelength_m * np.einsum("adkl,dna->dkln", towards, tx[:few])
    channels = np.einsum("kl,dkln->dkn", scene.path_gains, np.exp(1j * phases)) * chains[:few]
    powers = abs(channels @ design.beams) ** 2
    wanted = np.einsum("dkk->dk", powers)
    radar = np.einsum("dkn,nm,dkm->dk", channels, design.radar_covariance, channels.conj()).real
    rates = np.log2(1 + wanted / (powers.sum(-1) - wanted + radar + scenario.user_noise_w)).sum(-1)
    chance = 1.0
    if count := len(scenario.target_angles_deg):
        off = np.clip(rng.uniform(-2, 2, (draws, count)), -1, 1)  # half of them at an end
        angles = scenario.target_angles_deg + off * scenario.angle_error_deg
        chance = _holds(scenario, design, tx, rx, chains, angles).mean()
    return SimpleNamespace(chance=chance, rate=rates.mean(), rate_sd=rates.std())


@pytest.fixture(scope="session")
def simulate():
    """(scene, design) to the chance that the KL and radar limits hold, and the mean sum rate."""
    return _simulate
