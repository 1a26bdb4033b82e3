"""Rays that leave in three dimensions, as ray tracers give them in Python."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import plausibility
from ...arrays import Complex, Real, checked_array
from ...errors import InputError
from ...scenario import Scenario
from ...scene import Rows, Scene
from .links import Paths, to_scenes
from .padded_arrays import padded_rows, present_paths
from .reading import Direction, Reading, whole_numbers
from .stated_settings import LIGHT_M_PER_S

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_AXES |= {"-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}


def scene_from_rays(
    scenario: Scenario,
    gains: Rows,
    *,
    zenith_deg: Rows,
    azimuth_deg: Rows,
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
    as_written: bool = False,
) -> Scene:
    """A scene from rays traced at the start of the rail, one row per user.

    A ray leaves along k = (sin θ cos φ, sin θ sin φ, cos θ). Moving the antenna by t along the
    rail's unit vector u shortens it by t k·u, so cos ψ = k·u. On a plane whose y axis is v,
    sin elevation = k·v. Rows may differ in length, or be padded with NaN.

    Args:
        gains: linear complex amplitude at baseband, the delay's exp(−j 2π f τ) included, (K, L).
        zenith_deg: θ, from the z axis, (K, L).
        azimuth_deg: φ, from the x axis towards y, (K, L).
        rail_direction: u, as ``"x"``, ``"-y"``, … or three numbers of any length.
        up_direction: its part at right angles to u is v. By default ``"z"``.
        as_written: take values that look like radians, elevations or decibels as they are named.
    """
    reading = Reading("rays", scenario, None, None, rail_direction, up_direction, as_written)
    zenith = padded_rows("zenith_deg", zenith_deg)
    azimuth = padded_rows("azimuth_deg", azimuth_deg)
    amplitudes = padded_rows("gains", gains, allow_complex=True)
    if zenith.ndim != 2:
        raise InputError(f"zenith_deg: expected users × paths, got shape {zenith.shape}")
    return traced_scene(amplitudes, zenith, azimuth, reading, as_written)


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
    gains, _ = paths.cir(normalize_delays=False, out_type="numpy")
    chosen = node_indices("receivers", receivers, gains.shape[0])
    (source,) = node_indices("transmitter", [transmitter], gains.shape[2])
    reading = Reading("paths", scenario, chosen, source, rail_direction, up_direction)
    with suppress(AttributeError):  # `Paths` keeps its carrier only under this private name
        reading.state({"wavelength_m": LIGHT_M_PER_S / float(np.ravel(paths._frequency)[0])})

    def degrees(tensor: Any) -> Real:
        # Without synthetic arrays, each pair of antennas has its own angles.
        radians = np.asarray(tensor, dtype=float)
        per_node = radians if radians.ndim == 3 else radians[:, 0, :, 0]
        return np.degrees(per_node[chosen, source])

    first_antennas = gains[chosen, 0, source, 0, :, 0].astype(complex)
    return traced_scene(first_antennas, degrees(paths.theta_t), degrees(paths.phi_t), reading)


def traced_scene(
    gains: Complex, zenith: Real, azimuth: Real, reading: Reading, is_trusted: bool = True
) -> Scene:
    """The scene of padded rays, in degrees. A tracer's own units are never in doubt."""
    rays = {"zenith_deg": zenith, "azimuth_deg": azimuth, "gains": gains}
    present = present_paths(rays, rows=reading.receivers) & (gains != 0)
    if not present.any():
        whom = "any user" if reading.receivers is None else f"receivers {reading.receivers}"
        raise InputError(f"{reading.source}: no ray reaches {whom}")
    columns = {name: values[present] for name, values in rays.items()}
    plausibility.check_paths(columns, reading.scenario, is_trusted)
    users = [
        seen_from_array(gains[user, own], zenith[user, own], azimuth[user, own], reading)
        for user, own in enumerate(present)
    ]
    return to_scenes([users], reading)[0]


def seen_from_array(gains: Complex, zenith_deg: Real, azimuth_deg: Real, reading: Reading) -> Paths:
    """The paths of rays along k, from cos ψ = k·u and sin elevation = k·v.

    u lies along the rail. v is the part of "up" across it, of which an upright rail has none.
    """
    rail, up = reading.rail_direction, reading.up_direction
    along = _unit_vector("rail_direction", "x" if rail is None else rail)
    upward = _unit_vector("up_direction", "z" if up is None else up)
    across = upward - (upward @ along) * along
    axes = [along, across / length] if (length := np.linalg.norm(across)) > 1e-6 else [along]
    if len(axes) == 1 and (reading.scenario.planar or up is not None):
        raise InputError("up_direction: lies along rail_direction; give one across it")
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    x, y, z = np.transpose(axes)[..., None]
    level = x * np.cos(azimuth) + y * np.sin(azimuth)
    cosines, *sines = np.clip(np.sin(zenith) * level + z * np.cos(zenith), -1, 1)
    elevations = np.degrees(np.arcsin(sines[0])) if sines else None
    return Paths(gains, np.degrees(np.arccos(cosines)), elevations)


def _unit_vector(name: str, direction: Direction) -> Real:
    """From ``"x"``, ``"-y"``, ``"1,1,0"`` or three numbers."""
    with suppress(ValueError):
        numbers: Any = direction
        if isinstance(direction, str):
            text = direction.strip("+()[] ").lower()
            numbers = _AXES.get(text) or list(map(float, text.split(",")))
        vector = checked_array(name, numbers, float, 1).reshape(3)
        if scale := np.abs(vector).max():
            return vector / scale / np.linalg.norm(vector / scale)
    raise InputError(
        f"{name}: expected x, y, z or three numbers, not all zero, got {direction!r:.60}"
    )


def node_indices(name: str, values: Any, count: int) -> list[int]:
    """The caller's choice among ``count`` nodes; by default all."""
    chosen = list(range(count)) if values is None else whole_numbers(name, values)
    for index in chosen:
        if not 0 <= index < count:
            raise InputError(f"{name}: there is no {index}; expected 0 to {count - 1}")
    return chosen
