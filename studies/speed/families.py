"""The scenarios on which speed and quality are measured, and random placements in them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.physics.region import Region, positions_of, region_of
from ma_dfrc.scenario import Scenario

Family = Scenario | Callable[[int], Scenario]
"""One scenario, or one for each seed."""

FAMILIES = {
    "default": Scenario(),
    "colluding": Scenario(colluding=True),
    "few-antennas": Scenario(n_antennas=4, colluding=True, power_dbw=10),
    "high-floor": Scenario(radar_sinr_db=20),
    "five-wardens": Scenario(
        n_antennas=8, colluding=True, target_angles_deg=(20, 105, 60, 140, 80)
    ),
    "close-targets": Scenario(target_angles_deg=(88, 91), radar_sinr_db=20),
    "low-noise": Scenario(user_noise_dbw=-110, radar_noise_dbw=-110, warden_noise_dbw=-110),
    "loose-epsilon": Scenario(epsilon=0.3, colluding=True),
}

PLANES = {
    "4 x 4": Scenario(region_wavelengths=(4, 4)),
    "4 x 4, colluding": Scenario(region_wavelengths=(4, 4), colluding=True),
    "4 x 4, no targets": Scenario(region_wavelengths=(4, 4), target_angles_deg=()),
    "2 x 2": Scenario(region_wavelengths=(2, 2)),
    "8 x 8": Scenario(region_wavelengths=(8, 8)),
}

_ISAC: dict[str, Any] = {"covertness": "none", "radar_hypotheses": "transmitting"}

PROBLEMS: dict[str, dict[str, Any]] = {
    "weights": {"user_weights": (3, 1, 0.5)},
    "floors": {"user_sinr_db": 15},
    "min_rate": {"objective": "min_rate"},
    "power": {"objective": "power", "user_sinr_db": 12},
    "ISAC": {"radar_sinr_db": 27, **_ISAC},
    "antenna cap": {"antenna_power_dbw": 7.5},
    "secrecy_rate": {"objective": "secrecy_rate", "radar_sinr_db": 25, **_ISAC},
    "echo_sinr": {"objective": "echo_sinr", "user_sinr_db": 10, **_ISAC},
    "own: CRB": {"objective": lambda m: 1 / m.crb_deg2.mean(), "user_sinr_db": 10, **_ISAC},
    "own: efficiency": {
        "objective": lambda m: m.user_rates.sum() / (m.power_w + 5),
        "user_sinr_db": 10,
    },
}
"""The fields that pose each other problem."""

CONVEX = {
    f"{fields['objective']}, N = {antennas}, K = {users}": Scenario(
        n_antennas=antennas, n_users=users, target_angles_deg=(), **fields
    )
    for fields in ({"objective": "power", "user_sinr_db": 3}, {"objective": "min_rate"})
    for antennas, users in ((6, 3), (4, 4), (12, 8))
}

HARD = {
    "default": Scenario(),
    "ten users": Scenario(n_users=10),
    "N = 8, two colluding wardens, 0.5 deg": Scenario(
        n_antennas=8, colluding=True, angle_error_deg=0.5
    ),
    "N = 8, five colluding wardens, 0.5 deg": FAMILIES["five-wardens"].replace(angle_error_deg=0.5),
    "N = 12, K = 8, three colluding wardens, 2 deg, 0.01 wavelengths": Scenario(
        n_antennas=12,
        n_users=8,
        target_angles_deg=(20, 105, 60),
        colluding=True,
        angle_error_deg=2,
        position_error_wavelengths=0.01,
    ),
}
"""The slowest corners that are in common use."""


def random_scenario(seed: int) -> Scenario:
    """3 to 9 antennas, 1 to 5 users and targets, floors of 0 to 20 dB, either kind of warden."""
    rng = np.random.default_rng(seed)
    return Scenario(
        n_antennas=int(rng.integers(3, 10)),
        n_users=int(rng.integers(1, 6)),
        n_paths=int(rng.choice([2, 4, 8, 12])),
        target_angles_deg=tuple(rng.uniform(5, 175, rng.integers(1, 6)).round(1)),
        radar_sinr_db=int(rng.integers(21)),
        colluding=bool(rng.integers(2)),
        region_wavelengths=int(rng.choice([6, 10, 14])),
    )


def overloaded_scenario(seed: int) -> Scenario:
    """3 to 6 antennas for more users than that, up to 12, with either kind of warden."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 7))
    return Scenario(
        n_antennas=count, n_users=int(rng.integers(count + 1, 13)), colluding=bool(rng.integers(2))
    )


def random_placement(scenario: Scenario, seed: int | np.random.Generator) -> tuple[Real, Real]:
    """Legal transmit and receive positions in metres. On a rail they are uniform over all such."""
    rng, count = np.random.default_rng(seed), scenario.n_antennas
    if scenario.planar:
        tx, rx = (_scattered(region_of(scenario), count, rng) for _ in range(2))
        return positions_of(scenario, tx), positions_of(scenario, rx)
    packed = np.arange(count) * scenario.min_spacing_m
    slack = max(scenario.region_m - packed[-1], 0.0)
    tx_m, rx_m = packed + slack * np.sort(rng.random((2, count)))
    return tx_m, rx_m


def _scattered(region: Region, count: int, rng: np.random.Generator) -> Places:
    """Uniform places, each clear of those before. Where that jams, ports drawn at random."""
    free, places = rng.random((50 * count, 2)) @ [region.width, 1j * region.height], []
    while len(free):
        places.append(free[0])
        if len(places) == count:
            return np.sort(places)
        free = free[np.abs(free - free[0]) >= region.spacing]
    return np.sort(rng.choice(region.ports(count), count, replace=False))
