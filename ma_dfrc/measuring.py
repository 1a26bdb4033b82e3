"""The model as a function of arrays, for batches and for gradients."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .arrays import Array, like, namespace
from .errors import InputError
from .evaluation import check_scene
from .limits import check_memory
from .physics.measures import Measures
from .physics.region import position_shape
from .physics.response import Paths, check_room_for, paths_of
from .scenario import Scenario
from .scenario_fields import errors_in
from .scene import Scene
from .scene_set import SceneSet


def measure(
    scene: Scene | Sequence[Scene],
    tx_m: Array,
    rx_m: Array | None = None,
    beams: Array | None = None,
    radar_signals: Array | None = None,
) -> Measures:
    """The SINRs, rates, leaks, bounds and powers of a design, by the code that ``evaluate`` uses.

    Each array may have leading batch axes, and those broadcast. If any is a torch tensor, so are
    the measures, with gradients to all four. They are computed in double precision. No constraint
    is checked, and a scenario with errors is refused: ``evaluate`` judges those.

    Args:
        scene: one scene, or a list with the same settings, which is then the last batch axis.
        tx_m: transmit positions in metres, (..., N) on a rail and (..., N, 2) on a plane.
        rx_m: receive positions likewise. Without targets they may be left out.
        beams: W, one column per user in √watt, (..., N, K).
        radar_signals: F, with the radar covariance R0 = F F^H, (..., N, R) for any R. If it is
            left out, no radar signal is sent.
    """
    scenario, paths = _paths(scene)
    for name in errors_in(scenario):
        raise InputError(f"{name}: measure knows no errors; set it to 0, or use evaluate")
    if beams is None or (rx_m is None and scenario.n_targets):
        raise InputError("beams: missing" if beams is None else "rx_m: missing; targets need it")
    n, places = scenario.n_antennas, position_shape(scenario)
    given = {
        "tx_m": (tx_m, places),
        "rx_m": (tx_m if rx_m is None or not scenario.n_targets else rx_m, places),
        "beams": (beams, (n, scenario.n_users)),
        "radar_signals": (np.zeros((n, 1)) if radar_signals is None else radar_signals, (n, None)),
    }
    arrays = {name: _checked(name, *entry) for name, entry in given.items()}
    batches = {name: tuple(a.shape[: -len(given[name][1])]) for name, a in arrays.items()}
    try:
        batch = np.broadcast_shapes(paths.gains.shape[:-2], *batches.values())
    except ValueError:
        raise InputError(
            f"the batch axes do not broadcast: scene {paths.gains.shape[:-2]}, "
            + ", ".join(f"{name} {shape}" for name, shape in batches.items())
        ) from None
    count = math.prod(batch)
    check_room_for(f"tx_m: a batch of {count:,} designs", scenario, paths.gains.shape[-1], count)
    columns = arrays["radar_signals"].shape[-1]
    entries = count * columns * (3 * n + scenario.n_users * (1 + scenario.n_targets))
    check_memory(f"radar_signals: {columns:,} columns", 16 * entries)
    kind = next((a for a in arrays.values() if not isinstance(a, np.ndarray)), np.empty(0))
    xp, alike = namespace(kind), []
    for name, array in arrays.items():
        array = like(kind, array) if isinstance(array, np.ndarray) else array
        array = xp.astype(array, xp.float64 if name.endswith("_m") else xp.complex128)
        alike.append(xp.broadcast_to(array, (*batch, *array.shape[len(batches[name]) :])))
    return Measures(scenario, paths, *alike)


def _paths(scene: Scene | Sequence[Scene]) -> tuple[Scenario, Paths]:
    """The settings, and the paths of one scene or of several stacked and padded."""
    if not isinstance(scene, Sequence) or isinstance(scene, str):
        return check_scene(scene).scenario, paths_of(scene)
    scenes = SceneSet(scene)
    if len({each.scenario.n_users for each in scenes}) > 1:
        raise InputError("scene: the scenes of one batch need the same number of users")
    width = max(each.path_gains.shape[1] for each in scenes)
    gains, directions = np.zeros((2, len(scenes), scenes.scenario.n_users, width), complex)
    for index, own in enumerate(map(paths_of, scenes)):
        count = own.gains.shape[1]
        gains[index, :, :count], directions[index, :, :count] = own
    return scenes.scenario, Paths(gains, directions)


def _checked(name: str, value: Any, shape: tuple[int | None, ...]) -> Array:
    """``value`` as an array, if its last axes have the shape."""
    if not hasattr(value, "requires_grad"):
        with suppress(TypeError, ValueError):
            value = np.asarray(value)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufc":
            raise InputError(f"{name}: expected a rectangular array of numbers")
    last = value.shape[-len(shape) :]
    if len(last) < len(shape) or any(n not in (m, None) for m, n in zip(last, shape, strict=True)):
        wanted = ", ".join("R" if n is None else str(n) for n in shape)
        raise InputError(f"{name}: expected shape (..., {wanted}), got {tuple(value.shape)}")
    if name.endswith("_m") and namespace(value).isdtype(value.dtype, "complex floating"):
        raise InputError(f"{name}: expected real numbers, got complex")
    return value
