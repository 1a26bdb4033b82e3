"""Designs for the tests of the model, built without any solver."""

import numpy as np
import pytest

from ma_dfrc import Design


def _random_design(scenario, seed, *, radar_rank=2, beam_share=0.5):
    rng = np.random.default_rng(seed)
    n = scenario.n_antennas
    packed = np.arange(n) * scenario.min_spacing_m
    tx_m, rx_m = packed + (scenario.region_m - packed[-1]) * np.sort(rng.random((2, n)))

    def signals(columns, share):
        raw = rng.standard_normal((n, 2 * columns)).view(complex)
        return raw * np.sqrt(share * scenario.power_w) / np.linalg.norm(raw)

    radar = signals(radar_rank, 1 - beam_share)
    return Design(tx_m, rx_m, signals(scenario.n_users, beam_share), radar @ radar.conj().T)


def _nulling_design(scenario, seed):
    design = _random_design(scenario, seed)
    cosines = np.cos(np.radians(scenario.target_angles_deg))
    steering = np.exp(2j * np.pi / scenario.wavelength_m * np.outer(design.tx_m, cosines))
    beams = design.beams - steering @ np.linalg.pinv(steering) @ design.beams
    covariance = steering @ steering.conj().T
    covariance *= scenario.power_w / 2 / np.trace(covariance).real
    return Design(design.tx_m, design.rx_m, beams, covariance)


@pytest.fixture(scope="session")
def random_design():
    """Random positions and signals that spend the whole power budget."""
    return _random_design


@pytest.fixture(scope="session")
def nulling_design():
    """Beams with exact nulls on the wardens, and half of the power pointed at the targets."""
    return _nulling_design
