"""DeepMIMO 4 datasets. Each keeps some conventions of the ray tracer that it was converted from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Real
from ...errors import InputError
from ...scenario import Scenario
from ...scene import Scene
from .rays import node_indices, traced_scene
from .reading import Direction, Reading
from .stated_settings import LIGHT_M_PER_S

_INSITE = "Remcom Wireless Insite"
_TRACERS = {
    _INSITE: (1, False, False),
    "Sionna Ray Tracing": (1, True, False),  # the phase of `paths.a`
    "Aerial Omniverse Digital Twin": (1, False, True),
    "MATLAB Ray Tracing": (-1, False, False),  # a direct path has +2π f τ
}
"""The sign of ``phase``, whether it lacks the delay's, and whether ``aod_el`` is an elevation."""


def scene_from_deepmimo(
    scenario: Scenario,
    dataset: Any,
    *,
    receivers: Sequence[int],
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
    as_written: bool = False,
) -> Scene:
    """A scene from some receivers of a DeepMIMO 4 dataset with one transmitter.

    What ``phase`` and ``aod_el`` mean depends on the tracer that ``dataset.rt_params`` names, as
    docs/files.md lists. An unknown one is refused, unless ``as_written`` takes it as InSite.
    """
    power = _array(dataset, "power")
    if np.ndim(power[0]) != 1:
        raise InputError("dataset: expected one transmitter's receivers × paths; try dataset[0]")
    chosen = node_indices("receivers", receivers, len(power))
    reading = Reading("dataset", scenario, chosen, None, rail_direction, up_direction, as_written)
    settings = _attribute(dataset, "rt_params") or {}
    sign, lacks_delay, from_horizon = _tracer(_attribute(settings, "raytracer_name"), reading)
    frequency_hz = float(np.ravel(_attribute(settings, "frequency") or 0)[0])  # AODT leaves 0
    if frequency_hz:
        reading.state({"wavelength_m": LIGHT_M_PER_S / frequency_hz})

    def column(name: str) -> Real:
        return np.asarray(_array(dataset, name))[chosen].astype(float)

    phase = sign * np.radians(column("phase"))
    if lacks_delay:
        if not frequency_hz:
            raise InputError("dataset.rt_params: no frequency, which Sionna's phases need")
        phase -= 2 * np.pi * frequency_hz * column("delay")
    gains = 10 ** (column("power") / 20) * np.exp(1j * phase)
    zenith_deg = 90 - column("aod_el") if from_horizon else column("aod_el")
    return traced_scene(gains, zenith_deg, column("aod_az"), reading)


def _tracer(name: str | None, reading: Reading) -> tuple[int, bool, bool]:
    for known, tracer in _TRACERS.items():
        if str(name or _INSITE).casefold() in known.casefold():
            return tracer
    reading.doubt(
        f"dataset: the tracer {name!r:.60} is unknown; its phase must include the delay's "
        "exp(−j 2π f τ), and its aod_el be measured from the zenith"
    )
    return _TRACERS[_INSITE]


def _attribute(holder: Any, name: str) -> Any:
    """``None`` if it is missing, for which DeepMIMO's own objects raise ``KeyError``."""
    try:
        return holder[name] if isinstance(holder, Mapping) else getattr(holder, name)
    except (AttributeError, KeyError):
        return None


def _array(dataset: Any, name: str) -> Any:
    if (values := _attribute(dataset, name)) is None:
        raise InputError(
            f"dataset: it has no {name}; expected what DeepMIMO 4's deepmimo.load returns. From "
            "DeepMIMO v3, give each user's paths to scene_from_rays"
        )
    return values
