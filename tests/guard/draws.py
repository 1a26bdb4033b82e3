"""Random combinations of scenario fields. A seed fixes its draw."""

import os
import warnings

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario

LENGTH = int(os.getenv("GUARD_LENGTH", "1"))
FIRST = int(os.getenv("GUARD_FIRST", "0"))
ERRORS = {
    "angle_error_deg": [0.2, 1.0],
    "position_error_wavelengths": [0.002, 0.01],
    "phase_error_deg": [0.5, 2.0],
    "path_angle_error_deg": [0.3, 2.0],
}


def seeds(count):
    """Run a test on so many draws, times GUARD_LENGTH."""
    return pytest.mark.parametrize("seed", range(FIRST, FIRST + count * LENGTH))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def efficiency(m):
    return m.user_rates.sum() / (m.power_w + 5)


def fairness(m):
    return (m.user_rates + 0.1).log().sum()


def near_the_origin(m):
    return m.tx_m / (0.8 * m.scenario.region_m) - 1


def faint_first_beam(m):
    return m.beams[:, 0].abs().square().sum() - 0.1 * m.scenario.user_noises_w[0] * 1e8


def draw_fields(rng, *, errors=0.12, own=False):
    """Each field leaves its default now and then. Some draws are scenarios that must be refused.

    Args:
        errors: the chance of an angle error or a random one.
        own: whether the problem is one for the general solver.
    """
    antennas, users = pick(rng, [1, 2, 3, 4, 4, 6, 6, 8]), pick(rng, [1, 2, 2, 3, 3, 5])
    targets = pick(rng, [0, 1, 1, 2, 2, 3])
    if own:
        antennas, users, targets = min(antennas, 4), min(users, 2), min(targets, 2)
    fields = {
        "n_antennas": antennas,
        "n_users": users,
        "target_angles_deg": tuple(rng.integers(10, 171, targets).tolist()),
        "region_wavelengths": pick(rng, [4, 4, 7.3, 14, 14, (2, 2), (3, 1.5)]),
    }

    def each(count, choices):
        return (
            pick(rng, choices) if rng.random() < 0.6 else [pick(rng, choices) for _ in range(count)]
        )

    optional = {
        "n_paths": (0.4, pick(rng, [1, 2, 4])),
        "power_dbw": (0.5, pick(rng, [0, 5, 10, 25, 35])),
        "min_spacing_wavelengths": (0.15, pick(rng, [0.25, 0.4])),
        "wavelength_m": (0.15, pick(rng, [0.005, 0.3])),
        "user_distance_m": (0.2, each(users, [20, 60, 120])),
        "user_noise_dbw": (0.15, each(users, [-70, -90, -110])),
        "rician_factor_db": (0.15, pick(rng, [0, 10])),
        "user_weights": (0.2, each(users, [0.1, 1, 3])),
        "user_sinr_db": (0.2, each(users, [-5, 0, 8])),
        "antenna_power_dbw": (0.2, pick(rng, [-5, 3, 10])),
        "objective": (0.3, pick(rng, ["min_rate", "power"])),
    }
    if targets:
        optional |= {
            "radar_sinr_db": (0.5, each(targets, [-10, 0, 5, 15])),
            "epsilon": (0.3, each(targets, [0.01, 0.1, 0.3])),
            "n_slots": (0.15, pick(rng, [8, 200])),
            "colluding": (0.3, True),
            "covertness": (0.35, pick(rng, ["dep", "none"])),
            "radar_hypotheses": (0.25, "transmitting"),
            "angle_convention": (0.2, "physical"),
            "wavefront": (0.1, "spherical"),
            "target_distance_m": (0.2, each(targets, [30, 60, 150])),
            "warden_noise_dbw": (0.15, pick(rng, [-70, -100])),
        }
    fields |= {name: value for name, (chance, value) in optional.items() if rng.random() < chance}
    if rng.random() < errors and not own:
        name = pick(rng, list(ERRORS))
        fields[name] = pick(rng, ERRORS[name])
    if own:
        objectives = [efficiency, fairness, *["secrecy_rate", "echo_sinr"] * bool(targets)]
        posed = [{"objective": objective} for objective in objectives]
        fields |= pick(
            rng, [*posed, *({"constraints": [f]} for f in (near_the_origin, faint_first_beam))]
        )
    if fields.get("objective") == "power":
        fields.setdefault("user_sinr_db", 3)
    return fields


def quietly(make, *arguments, **keywords):
    """A random draw often sets a field that has no effect."""
    with warnings.catch_warnings(action="ignore"):
        return make(*arguments, **keywords)


def draw_scene(name, seed, **options):
    """A generator that is the test's own, and the first scene from it that is not refused."""
    rng = np.random.default_rng([seed, *name.encode()])
    while True:
        fields = draw_fields(rng, **options)
        try:
            scene = quietly(Scenario, **fields).sample(seed, split="validation")
        except InputError:
            continue
        print(f"Scenario(**{fields}).sample({seed}, split='validation')")  # shown on failure
        return rng, scene


def changed(scene, **fields):
    return quietly(lambda: scene.with_scenario(scene.scenario.replace(**fields)))
