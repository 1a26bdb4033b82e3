"""The covert rates of many placements at once: the objective for anyone's own optimizer."""

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real, checked_array
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import TOLERANCE, check_scene
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from .._jit import kernel
from ..beamforming.solver import solve_beams
from ..threads import run_in_shares, thread_count
from ..waves import channel_rows
from .instance import Instance


def rates(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike, *, threads: int | None = None) -> Real:
    """The covert rates of B placements with their best beams, in bit/s/Hz, shape (B,).

    Each is ``beamform(scene, tx, rx).report.covert_rate``: zero if the placement leaves the region,
    breaks the spacing or cannot meet the radar floors.

    Args:
        tx_m: transmit positions in metres, (B, N), in any order; (N,) serves the whole batch.
        rx_m: the same for the receive array.
        threads: by default the usable cores. The result does not depend on it.
    """
    scenario, threads = check_scene(scene).scenario, thread_count(threads)
    tx_m, rx_m = _batch("tx_m", tx_m, scenario), _batch("rx_m", rx_m, scenario)
    if len(tx_m) != len(rx_m) and 1 not in (len(tx_m), len(rx_m)):
        raise InputError(f"rx_m: {len(rx_m)} placements, but tx_m has {len(tx_m)}")
    given = np.sort(np.stack(np.broadcast_arrays(tx_m, rx_m), axis=1))
    outside = np.maximum(-given[..., 0], given[..., -1] - scenario.region_m)
    crowded = 1 - np.diff(given).min(axis=-1, initial=np.inf) / scenario.min_spacing_m
    excess = np.maximum(outside / (scenario.region_m or scenario.wavelength_m), crowded)
    legal, found = np.all(excess <= TOLERANCE, axis=1), np.zeros(len(given))
    found[legal] = merits(Instance.of(scene), given[legal] / scenario.wavelength_m, threads)
    return np.maximum(found, 0.0)


def merits(instance: Instance, placements: Real, threads: int = 1) -> Real:
    """``Placement.merit`` of legal placements of both arrays in wavelengths, (B, 2, N)."""
    out = np.empty(len(placements))
    run_in_shares(lambda a, b: _fill_merits(instance, placements[a:b], out[a:b]), len(out), threads)
    return out


@kernel
def _fill_merits(instance: Instance, placements: Real, out: Real) -> None:
    problem, angles = instance.problem, instance.angles
    for b in range(len(out)):
        tx, rx = placements[b, 0], placements[b, 1]
        channels = channel_rows(instance.gains, instance.cosines, tx)
        beams = solve_beams(problem, channels, angles, tx, rx)
        out[b] = beams.rate if beams.feasible else 1 - beams.radar_need


def _batch(name: str, positions_m: ArrayLike, scenario: Scenario) -> Real:
    """A batch of placements from one or many."""
    shape = (scenario.n_antennas,)
    try:
        single = np.ndim(positions_m) == len(shape)
    except ValueError:  # ragged, which the check below reports
        single = False
    positions = checked_array(name, positions_m, float, len(shape) + (not single))
    if positions.shape[-len(shape) :] != shape:
        raise InputError(
            f"{name}: expected shape (B, {', '.join(map(str, shape))}) for n_antennas="
            f"{scenario.n_antennas}, got {positions.shape}"
        )
    return positions[None] if single else positions
