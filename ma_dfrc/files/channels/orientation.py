"""How the array stands in a ray tracer's axes, and each ray's angles as the array sees them."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Real, checked_array
from ...errors import InputError

Direction = str | ArrayLike

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_AXES |= {"-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}


def array_axes(rail: Direction | None, up: Direction | None, planar: bool) -> Real:
    """Unit vectors u along the rail and v up the plane, (2, 3). An upright rail has no v.

    v is the part of ``up`` at right angles to u.
    """
    along = _unit_vector("rail_direction", "x" if rail is None else rail)
    upward = _unit_vector("up_direction", "z" if up is None else up)
    across = upward - (upward @ along) * along
    if (length := np.linalg.norm(across)) > 1e-6:
        return np.stack([along, across / length])
    if planar or up is not None:
        raise InputError(
            "up_direction: lies along rail_direction; give one across it (the default is z)"
        )
    return along[None]


def ray_angles_deg(zenith_deg: Real, azimuth_deg: Real, axes: Real) -> tuple[Real, Real | None]:
    """ψ and the elevation of rays along k, from cos ψ = k·u and sin elevation = k·v."""
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    x, y, z = axes.T[..., None]
    # Run folders know their scenes by a hash, so the order of these sums must stay.
    level = x * np.cos(azimuth) + y * np.sin(azimuth)
    along, *up = np.clip(np.sin(zenith) * level + z * np.cos(zenith), -1, 1)
    return np.degrees(np.arccos(along)), np.degrees(np.arcsin(up[0])) if up else None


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
