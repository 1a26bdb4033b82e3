"""Rays that leave in three dimensions, as ray tracers give them in Python."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import plausibility
from ...arrays import Real
from ...errors import InputError
from ...scenario import Scenario
from ...scene import Rows, Scene
from ..path_list import PathList
from .orientation import Direction
from .padded_arrays import as_numbers, present_paths
from .path_columns import seen_from_array
from .reading import Reading, as_measured, whole_numbers


def scene_from_rays(
    scenario: Scenario,
    gains: Rows,
    *,
    zenith_deg: Rows,
    azimuth_deg: Rows,
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
) -> Scene:
    """A scene from rays traced at the start of the rail, one row per user.

    A ray leaves along k = (sin θ cos φ, sin θ sin φ, cos θ). Moving the antenna by t along the
    rail's unit vector u shortens it by t k·u, which multiplies its gain by exp(j 2π/λ t k·u).
    So cos ψ = k·u, and on a plane whose y axis is v, sin elevation = k·v. Rows may differ in
    length, or be padded with NaN. ``angle_convention`` is "physical" unless the scenario sets it.

    Args:
        gains: linear complex amplitude at baseband, the delay's exp(−j 2π f τ) included, (K, L).
        zenith_deg: θ, from the z axis, (K, L).
        azimuth_deg: φ, from the x axis towards y, (K, L).
        rail_direction: u, as ``"x"``, ``"-y"``, … or three numbers of any length.
        up_direction: its part at right angles to u is v. By default ``"z"``.
    """
    scenario = as_measured(scenario)
    reading = Reading("rays", scenario, rail_direction=rail_direction, up_direction=up_direction)
    zenith = np.atleast_2d(as_numbers("zenith_deg", zenith_deg))
    azimuth = np.atleast_2d(as_numbers("azimuth_deg", azimuth_deg))
    amplitudes = np.atleast_2d(as_numbers("gains", gains, allow_complex=True))
    if zenith.ndim != 2:
        raise InputError(f"zenith_deg: expected users × paths, got shape {zenith.shape}")
    present = present_paths(
        {
            "zenith_deg": ("angle_deg", zenith),
            "azimuth_deg": ("angle_deg", azimuth),
            "gains": ("gain", amplitudes),
        }
    )
    present &= amplitudes != 0
    for user in np.flatnonzero(~present.any(axis=1))[:1]:
        raise InputError(f"gains[{user}]: no ray reaches this user")
    angles, elevations = seen_from_array(zenith[present], azimuth[present], reading)
    users = np.nonzero(present)[0]
    paths = PathList(
        scenes=np.zeros_like(users),
        users=users,
        gains=amplitudes[present],
        angles_deg=angles,
        elevations_deg=elevations,
        in_degrees={"zenith_deg": zenith[present], "azimuth_deg": azimuth[present]},
    )
    return paths.to_scenes(scenario, "rays")[0]


def scene_from_sionna(
    scenario: Scenario,
    paths: Any,
    *,
    receivers: Sequence[int] | None = None,
    transmitter: int = 0,
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
) -> Scene:
    """A scene from Sionna RT's ``Paths``. The rail starts at the transmitter's first antenna.

    The gains are those of ``paths.cir``, since ``paths.a`` lacks the phase of the delay. Each
    receiver's first antenna is a user. Sionna's angles are in radians, in the scene's axes.
    """
    with suppress(AttributeError):  # `Paths` keeps its carrier only under this private name
        _warn_if_other_carrier("paths", paths._frequency, scenario)
    gains, _ = paths.cir(normalize_delays=False, out_type="numpy")
    chosen = _indices("receivers", receivers, gains.shape[0])
    (source,) = _indices("transmitter", [transmitter], gains.shape[2])

    def degrees(tensor: Any) -> Real:
        # Without synthetic arrays, each pair of antennas has its own angles.
        radians = np.asarray(tensor, dtype=float)
        per_node = radians if radians.ndim == 3 else radians[:, 0, :, 0]
        return np.degrees(per_node[chosen, source])

    return scene_from_rays(
        scenario,
        gains[chosen, 0, source, 0, :, 0],
        zenith_deg=degrees(paths.theta_t),
        azimuth_deg=degrees(paths.phi_t),
        rail_direction=rail_direction,
        up_direction=up_direction,
    )


def scene_from_deepmimo(
    scenario: Scenario,
    dataset: Any,
    *,
    receivers: Sequence[int],
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
) -> Scene:
    """A scene from some receivers of a DeepMIMO 4 dataset with one transmitter.

    The gain is 10^(power/20) exp(j phase), as in DeepMIMO's own channel at the carrier, to which
    the delay adds nothing. Angles are in degrees, and ``aod_el`` is measured from the zenith.
    """
    if np.ndim(dataset.power[0]) != 1:
        raise InputError("dataset: expected one transmitter's receivers × paths; try dataset[0]")
    with suppress(AttributeError, KeyError):
        _warn_if_other_carrier("dataset", dataset.rt_params["frequency"], scenario)
    chosen = _indices("receivers", receivers, len(dataset.power))
    power_db, phase_deg, zenith_deg, azimuth_deg = (
        np.asarray(getattr(dataset, name))[chosen].astype(float)
        for name in ("power", "phase", "aod_el", "aod_az")
    )
    return scene_from_rays(
        scenario,
        10 ** (power_db / 20) * np.exp(1j * np.radians(phase_deg)),
        zenith_deg=zenith_deg,
        azimuth_deg=azimuth_deg,
        rail_direction=rail_direction,
        up_direction=up_direction,
    )


def _warn_if_other_carrier(source: str, frequency_hz: Any, scenario: Scenario) -> None:
    traced_m = 299_792_458 / float(np.ravel(frequency_hz)[0])
    if not np.isclose(scenario.wavelength_m, traced_m, rtol=2e-3, atol=0):  # 3e8 m/s will do
        plausibility.warn(
            f"{source}: traced at a carrier of wavelength_m={traced_m:.6g}, but the scenario has "
            f"wavelength_m={scenario.wavelength_m:g}, so positions in metres will be wrong"
        )


def _indices(name: str, values: Any, count: int) -> list[int]:
    chosen = list(range(count)) if values is None else whole_numbers(name, values)
    for index in chosen:
        if not 0 <= index < count:
            raise InputError(f"{name}: there is no {index}; expected 0 to {count - 1}")
    return chosen
