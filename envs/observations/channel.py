"""The channel observation: the rows at a grid of places and at the antennas, and no advice.

``ChannelLayout`` gives the order of its parts, and docs/observations.md their scales.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Places, Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.compiler import inline, kernel, leaf, long_loops
from ma_dfrc.optim.model.problem import NONE, Problem, user_floor, weight
from ma_dfrc.optim.model.response import bearing, path_wave, target_wave
from ma_dfrc.physics.region import region_of
from ma_dfrc.scene import Scene

from .._engine.batch import START, TX, WAIT, Batch, drift_scene, solves_at
from .._engine.estimating import PilotFilter
from .._engine.setting import Dynamics
from .._engine.world import World
from ..layout import ChannelLayout
from ..ports import Picking
from .observer import Observations, Observer
from .raw import put_positions

BOUND = 10.0
"""A row of unit mean power from L paths is at most √L, and Rayleigh fading never comes near 10."""

FORECASTS = (1, 2, 4, 7, 11, 16)
"""Steps ahead at which a known drift is shown."""

# Wavelengths between grid points. The channel's power can change twice in a wavelength; at these
# spacings a peak loses little between two points, and a plane's observation stays small.
_RAIL_PITCH, _PLANE_PITCH = 1 / 12, 1 / 6


class Starts(NamedTuple):
    """Where each part that kernels write begins in an observation, and its room for users."""

    n_users: int
    grid_rows: int
    antenna_rows: int
    antenna_variance: int
    snr: int
    user_weights: int
    user_floors: int
    radar_need: int
    leak_limit: int
    positions: int
    clock: int
    solve_next: int
    controls: int
    margins: int


@inline
def _clip(value: float) -> float:
    return min(max(value, -BOUND), BOUND)


@inline
def _bels(ratio: float) -> float:
    return math.log10(min(max(ratio, 1e-20), 1e20))


@inline
def _to_unit_power(known: Batch, b: int, k: int) -> float:
    return 1 / known.amplitudes[b, k] if known.amplitudes[b, k] > 0 else 0.0


@leaf
@long_loops
def _store(rows: Real, scale: float, out: Observations) -> None:
    """From real and imaginary parts apart, (2, P), to pairs."""
    real, imag = rows[0], rows[1]
    for g in range(len(real)):
        out[2 * g], out[2 * g + 1] = _clip(scale * real[g]), _clip(scale * imag[g])


@leaf
@long_loops
def _add_path(gain: complex, cos: Real, sin: Real, real: Real, imag: Real) -> None:
    """Kept apart, since this loop is not vectorised inside the loop over frames."""
    for g in range(len(cos)):
        real[g] += gain.real * cos[g] - gain.imag * sin[g]
    for g in range(len(cos)):
        imag[g] += gain.real * sin[g] + gain.imag * cos[g]


@leaf
@long_loops
def _sum_paths(
    gains: Complex, k: int, cosines: Places, places: Places, wave: Real, sums: Real
) -> None:
    """User k's rows (F, 2, P) for the gains (F, K, L). All frames share each path's wave."""
    sums.fill(0.0)
    cos, sin = wave[0], wave[1]
    for path in range(len(cosines)):
        for g in range(len(places)):
            unit = path_wave(1 + 0j, cosines[path], places[g])
            cos[g], sin[g] = unit.real, unit.imag
        for frame in range(len(gains)):
            _add_path(gains[frame, k, path], cos, sin, sums[frame, 0], sums[frame, 1])


@leaf
@long_loops
def _target_row(problem: Problem, w: int, angle: float, places: Places, wave: Real) -> None:
    target, cos, sin = bearing(problem, w, math.cos(angle)), wave[0], wave[1]
    for g in range(len(places)):
        unit = target_wave(target, places[g])
        cos[g], sin[g] = unit.real, unit.imag


@kernel
def _write_rows(
    problem: Problem,
    known: Batch,
    b: int,
    ahead: Real,
    places: Places,
    users: int,
    out: Observations,
) -> None:
    """The rows of the first ``users`` users and of the targets, some steps ahead: (F, M, P, 2)."""
    frames, (room, paths), n_targets = len(ahead), known.gains.shape[1:], known.angles.shape[1]
    size, rows = 2 * len(places), room + n_targets
    gains, angles = np.empty((frames, users, paths), np.complex128), np.empty(n_targets)
    wave, sums = np.empty((2, len(places))), np.empty((frames, 2, len(places)))
    for frame in range(frames):
        drift_scene(known, b, known.time[b] + ahead[frame], gains[frame], angles)
        for w in range(n_targets):
            _target_row(problem, w, angles[w], places, wave)
            _store(wave, 1.0, out[(frame * rows + room + w) * size :])
    for k in range(users):
        _sum_paths(gains, k, known.cosines[b, k], places, wave, sums)
        for frame in range(frames):
            _store(sums[frame], _to_unit_power(known, b, k), out[(frame * rows + k) * size :])


@leaf
def _write_belief(known: Batch, b: int, at: Starts, out: Observations) -> None:
    count = known.channels.shape[2]
    for k in range(at.n_users):
        scale = _to_unit_power(known, b, k)
        for n in range(count):
            row, i = known.channels[b, k, n], k * count + n
            out[at.antenna_rows + 2 * i] = _clip(scale * row.real)
            out[at.antenna_rows + 2 * i + 1] = _clip(scale * row.imag)
            out[at.antenna_variance + i] = _clip(scale**2 * known.covariance[b, k, n, n].real)


@leaf
def _write_problem(problem: Problem, known: Batch, b: int, at: Starts, out: Observations) -> None:
    """What stays the same through an episode."""
    users, heaviest = known.n_users[b], 0.0
    for k in range(users):
        heaviest = max(heaviest, weight(problem, k))
    for k in range(at.n_users):
        out[at.snr + k] = _bels(known.amplitudes[b, k] ** 2) / 2
        out[at.user_weights + k] = weight(problem, k) / heaviest if k < users else 0.0
        out[at.user_floors + k] = math.log2(1 + user_floor(problem, k)) / 10 if k < users else 0.0
    for w in range(known.angles.shape[1]):
        out[at.snr + at.n_users + w] = _bels(problem.warden_gain[w]) / 2
        out[at.radar_need + w] = _bels(problem.sinr_floor[w] / problem.echo_gain[w]) / 2
        out[at.leak_limit + w] = _bels(problem.leak_limit[w]) / 4
        if problem.covertness == NONE:
            out[at.leak_limit + w] = 1.0


@leaf
def _write_progress(
    problem: Problem, dynamics: Dynamics, known: Batch, b: int, at: Starts, out: Observations
) -> None:
    time, period = known.time[b], dynamics.hold_steps
    put_positions(problem, dynamics.axes, known.positions[b], out[at.positions :])
    out[at.clock] = max(1 - time / dynamics.episode_steps, 0.0)
    out[at.clock + 1] = time % period / period
    out[at.solve_next] = solves_at(dynamics, time + 1)
    if dynamics.controlled:
        out[at.controls], out[at.controls + 1] = known.controls[b, 0], known.controls[b, 1]
        out[at.margins] = _bels(known.radar_ratio[b]) / 2
        out[at.margins + 1] = -_bels(known.leak_ratio[b]) / 2


@leaf
def _observe(
    problem: Problem,
    dynamics: Dynamics,
    known: Batch,
    grid: Places,
    ahead: Real,
    at: Starts,
    observations: Observations,
    first: int,
    stop: int,
) -> None:
    users = 0 if dynamics.hidden else at.n_users  # a belief has its own rows
    for b in range(first, stop):
        if known.orders[b] == WAIT:
            continue
        out, tx = observations[b], known.positions[b, TX]
        if known.orders[b] == START:
            _write_problem(problem, known, b, at, out)
        if known.orders[b] == START or dynamics.drifts:
            _write_rows(problem, known, b, ahead, grid, users, out[at.grid_rows :])
        _write_rows(problem, known, b, ahead[:1], tx, users, out[at.antenna_rows :])
        if dynamics.hidden:
            _write_belief(known, b, at, out)
        _write_progress(problem, dynamics, known, b, at, out)


class ChannelObserver(Observer):
    """Writes the channel observation. A still scene's grid is written once, at the reset."""

    bound = BOUND
    layout: ChannelLayout

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        rules, dynamics, region = world.rules, world.dynamics, world.region
        default = _PLANE_PITCH if world.in_plane else _RAIL_PITCH
        pitch = world.mover.pitch if isinstance(world.mover, Picking) else None
        self.layout = ChannelLayout(
            n_antennas=world.scenario.n_antennas,
            n_users=n_users,
            n_targets=world.scenario.n_targets,
            region=(float(region.width), float(region.height)),
            planar=world.scenario.planar,
            grid_spacing=pitch or rules.grid_spacing_wavelengths or default,
            min_spacing=region.spacing,
            max_move=dynamics.max_move,
            move_cost=dynamics.move_cost,
            episode_steps=dynamics.episode_steps,
            hold_steps=dynamics.hold_steps,
            hidden=dynamics.hidden,
            ports=bool(pitch),
            forecasts=FORECASTS if dynamics.drifts and not dynamics.hidden else (0,),
            controls=rules.controls,
        )
        self.size, self._region = self.layout.size, region
        self._grid = region.ports_at(self.layout.grid_spacing)
        self._ahead = np.array(self.layout.forecasts, float)
        self.n_places = 0 if dynamics.hidden else len(self._grid) * len(self._ahead)
        self._spans, self._header = self.layout.spans, self.layout.header
        starts = {name: span.start for name, span in self._spans.items()}
        self._starts = Starts(n_users, *(starts.get(name, 0) for name in Starts._fields[1:]))

    def check(self, scene: Scene) -> None:
        scenario, layout = scene.scenario, self.layout
        if (
            scenario.n_users > layout.n_users
            or scenario.n_targets != layout.n_targets
            or region_of(scenario) != self._region
        ):
            raise InputError(
                f"scene: does not fit this channel observation, made for up to {layout.n_users} "
                f"users, {layout.n_targets} targets and one region and spacing; make the "
                "environment with scenes=[scene]"
            )

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        known, spans = world.known, self._spans
        where, share = (self._grid, self._ahead, self._starts), slice(first, stop)
        world.call(_observe, world.problem, world.dynamics, known, *where, out, first, stop)
        out, count = out[share], stop - first
        out[:, spans["header"]] = self._header
        if isinstance(world.estimator, PilotFilter):
            mean, variance = world.estimator.on_grid(self.layout.grid_spacing, share)
            pairs = mean.view(float).reshape(count, -1)
            out[:, spans["grid_rows"]][:, : pairs.shape[1]] = pairs.clip(-BOUND, BOUND)
            out[:, spans["grid_variance"]] = np.minimum(variance.reshape(count, -1), BOUND)
        if isinstance(world.mover, Picking):
            antennas, ports = self.layout.n_antennas, world.mover.ports
            placed = np.arange(antennas) < ports.placed[share, None]
            out[:, spans["free"]], out[:, spans["placed"]] = ports.free[share], placed
            rows = out[:, spans["antenna_rows"]].reshape(count, -1, antennas, 2)
            rows *= placed[:, None, :, None]
