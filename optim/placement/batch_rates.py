"""The scores of many placements at once: the objective for anyone's own optimizer."""

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Places, Real, checked_array
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import TOLERANCE, check_scene
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import places_of, position_shape, positions_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from ..beamforming.beamformer import beamform
from ..beamforming.robust.backoff import needs_simulation
from ..beamforming.solver import beams_at, signed_score
from ..compiler import kernel
from ..general.fixed import general_beams
from ..model.belief import uncertain
from ..model.objectives import score_of
from ..model.random_errors import mean_rates
from ..threads import run_in_shares, thread_count
from .instance import Instance, quick_beams_at


def rates(
    scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike | None = None, *, threads: int | None = None
) -> Real:
    """The scores of B placements with their best beams, shape (B,).

    Each is ``beamform(scene, tx, rx).report.score``, by default the sum rate in bit/s/Hz. It is
    zero if the placement leaves the region, breaks the spacing or cannot meet the floors; for an
    objective of your own, which may be negative, it is then NaN.

    Args:
        tx_m: transmit positions in metres, in any order: (B, N), or (B, N, 2) on a plane. A single
            placement serves the whole batch.
        rx_m: the same for the receive array. Without targets it is ignored.
        threads: by default the usable cores. The result does not depend on it.
    """
    scenario, threads = check_scene(scene).scenario, thread_count(threads)
    tx = _batch("tx_m", tx_m, scenario)
    rx = _batch("rx_m", rx_m, scenario) if scenario.n_targets else tx
    if len(tx) != len(rx) and 1 not in (len(tx), len(rx)):
        raise InputError(f"rx_m: {len(rx)} placements, but tx_m has {len(tx)}")
    instance, given = Instance.of(scene), np.sort(np.stack(np.broadcast_arrays(tx, rx), axis=1))
    legal = np.all(np.array(instance.region.excess(given)) <= TOLERANCE, axis=(0, 2))
    found = np.full(len(given), objective_of(scenario).if_infeasible)
    placements = instance.region.own(given[legal])
    if uncompiled(scenario):
        positions_m = ([positions_of(scenario, each) for each in pair] for pair in placements)
        found[legal] = [general_beams(scene, *pair).report.score for pair in positions_m]
        return found
    out = np.empty(len(placements))

    def fill(first: int, stop: int) -> None:
        if not uncertain(instance.problem):
            return _fill_scores(instance, placements[first:stop], out[first:stop])
        for b in range(first, stop):
            score, sure = full_score(scene, instance, *placements[b])
            positions_m = positions_of(scenario, placements[b])
            out[b] = score if sure else beamform(scene, *positions_m).report.score

    run_in_shares(fill, len(out), threads)
    found[legal] = out
    return found


def full_score(scene: Scene, instance: Instance, tx: Places, rx: Places) -> tuple[float, bool]:
    """The score with ``beamform``'s first beams, and whether those need no simulation to stand."""
    problem, gains, cosines, angles, _ = instance
    beams = beams_at(problem, gains, cosines, angles, tx, rx)
    if not (beams.feasible and uncertain(problem)):
        return beams.score if beams.feasible else 0.0, True
    signals = beams.signals
    unsure = problem.noisy and needs_simulation(problem, len(gains), angles, tx, signals)
    return score_of(problem, mean_rates(scene, gains, tx, signals), signals), not unsure


@kernel
def _fill_scores(instance: Instance, placements: Places, out: Real) -> None:
    problem, gains, cosines = instance.problem, instance.gains, instance.cosines
    for b in range(len(out)):
        tx, rx = placements[b, 0], placements[b, 1]
        out[b] = max(signed_score(beams_at(problem, gains, cosines, instance.angles, tx, rx)), 0.0)


@kernel
def quick_scores(instance: Instance, placements: Places) -> Real:
    """``Placement.score`` of legal placements in wavelengths, (B, arrays, N), solved quickly."""
    out = np.empty(len(placements))
    for b in range(len(out)):
        out[b] = signed_score(quick_beams_at(instance, placements[b, 0], placements[b, -1]))
    return out


def _batch(name: str, positions_m: ArrayLike | None, scenario: Scenario) -> Places:
    """A batch of placements from one or many."""
    shape = position_shape(scenario)
    try:
        single = np.ndim(positions_m) == len(shape)  # type: ignore[arg-type]
    except ValueError:  # ragged, which the check below reports
        single = False
    positions = checked_array(name, positions_m, float, len(shape) + (not single))
    if positions.shape[-len(shape) :] != shape:
        raise InputError(
            f"{name}: expected shape (B, {', '.join(map(str, shape))}) for n_antennas="
            f"{scenario.n_antennas}, got {positions.shape}"
        )
    return places_of(scenario, positions[None] if single else positions)
