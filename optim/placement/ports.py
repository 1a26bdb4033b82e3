"""Greedy antenna selection among *ports*: the points of a lattice at which antennas may stand."""

import time
from numbers import Real as Number

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Places, checked_positions
from ma_dfrc.errors import InputError
from ma_dfrc.physics.constraints import TOLERANCE
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import check_positions, places_of, positions_of, region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from ..conclusion import conclude
from ..general import local
from ..general.fixed import final_beams, fitted, quick_beams, rough_beams
from ..general.moves import Estimate, allowed, repaired, swept, widest
from ..general.programme import Programme
from ..general.traits import traits_of
from .candidates import for_ranking, landscape
from .efficiency import radar_efficiency
from .instance import Instance, Placement, by_score, pinsker_instance
from .sweeps import ECHOES, ILLUMINATION, RATE, Landscape, estimate_moves

MAX_PORTS = 1_000_000
ROUNDING = 1 - 1e-9  # ports exactly one spacing apart are legal
_SWEEPS = 2  # of each array, for a problem that is not compiled


def gas(
    scene: Scene, *, port_spacing_wavelengths: float | None = None, rx_m: ArrayLike | None = None
) -> Solution:
    """Greedy antenna selection: each array takes the best free port, one antenna after another.

    The receive array goes first, for radar efficiency; the transmit array is chosen for the
    objective. If that misses the radar floors, it is chosen again to light the targets.

    Args:
        port_spacing_wavelengths: the distance between neighbouring ports; by default λ/2.
        rx_m: receive positions in metres, if that array is not to be chosen.
    """
    began, ports = time.perf_counter(), ports_of(scene.scenario, port_spacing_wavelengths)
    if not uncompiled(scene.scenario):
        placement = greedy_placement(scene, ports, receive_array(scene, ports, rx_m))
        return conclude(scene, placement, "gas", began)
    programme = Programme(scene)
    programme, _ = fitted(programme, widest(programme))
    design, message = final_beams(programme, general_choice(programme, ports, rx_m))
    return judge(scene, design, "gas", message=message, seconds=time.perf_counter() - began)


def general_choice(programme: Programme, ports: Places, rx_m: ArrayLike | None) -> local.Optimum:
    """The choice of ports for an objective or a constraint that is not compiled.

    A user's function needs all N antennas, so it cannot rank a partial array. The greedy choices
    for the nearest compiled problem come first. Each antenna in turn then takes its best port.
    """
    scene, scenario = programme.scene, programme.scenario
    similar, region = scene.with_scenario(programme.similar), region_of(scenario)
    tx_ports, rx_ports = (
        each if _has_room(each, scenario.n_antennas, region.spacing) else ports
        for each in (allowed(programme, 0, ports), allowed(programme, 1, ports))
    )
    rx = receive_array(similar, rx_ports, rx_m)
    arrays = programme.arrays if rx_m is None else [0]

    def solved(tx: Places) -> local.Optimum:
        positions_m = positions_of(scenario, np.array([tx, rx]))
        return quick_beams(programme, repaired(programme, positions_m, ports, arrays))

    best = solved(greedy_placement(similar, tx_ports, rx).tx)
    on_signals = programme.names[~traits_of(programme).on_places]
    if best.feasible and not set(uncompiled(scenario)) & {"objective", *on_signals}:
        return best  # the compiled ranking was that of this very problem
    even = ports[np.abs(ports - region.spread(scenario.n_antennas)[:, None]).argmin(axis=1)]
    others = [_lighting(Instance.of(similar), tx_ports)] if scenario.n_targets else []
    others += [even] if region.excess(even)[1] <= TOLERANCE else []
    best = max([best, *map(solved, others)], key=local.by_score)
    for array in _SWEEPS * arrays[::-1]:
        point = swept(Estimate(programme, best), array, ports)
        best = max(best, rough_beams(programme, point), key=local.by_score)
    return best


def greedy_placement(scene: Scene, ports: Places, rx: Places) -> Placement:
    """That of ``gas``, before it is judged."""
    instance = Instance.of(scene)
    best = _greedy(instance, ports, rx)
    if scene.scenario.covertness != "dep":
        return best
    return max(best, instance.tightened(_greedy(pinsker_instance(scene), ports, rx)), key=by_score)


def ports_of(scenario: Scenario, port_spacing_wavelengths: float | None) -> Places:
    """The multiples of the port spacing within the region, in ascending x."""
    region, count = region_of(scenario), scenario.n_antennas
    if port_spacing_wavelengths is None:
        return region.ports(count)
    pitch = port_spacing_wavelengths
    if isinstance(pitch, bool) or not (isinstance(pitch, Number) and 0 < pitch < np.inf):
        raise InputError(f"port_spacing_wavelengths: expected a number above 0, got {pitch!r}")
    if (region.width / pitch + 1) * (region.height / pitch + 1) > MAX_PORTS:
        raise InputError(f"port_spacing_wavelengths: {pitch:g} gives over {MAX_PORTS:,} ports")
    ports = region.ports_at(pitch)
    if not _has_room(ports, count, region.spacing):
        raise InputError(
            f"port_spacing_wavelengths: ports {pitch:g} apart have no room for n_antennas={count} "
            f"at min_spacing_wavelengths={region.spacing:g}"
        )
    return ports


def receive_array(scene: Scene, ports: Places, rx_m: ArrayLike | None) -> Places:
    """The user's receive array, or else the greedy one."""
    instance = Instance.of(scene)
    if rx_m is None:
        return _select(landscape(instance, ECHOES, ports), instance.n_antennas)
    positions = check_positions("rx_m", checked_positions("rx_m", rx_m), scene.scenario)
    places = np.sort(instance.region.own(places_of(scene.scenario, positions)))
    if max(instance.region.excess(places)) > TOLERANCE:
        raise InputError("rx_m: the antennas leave the region, or are under the least spacing")
    return places


def _greedy(instance: Instance, ports: Places, rx: Places) -> Placement:
    efficiency = radar_efficiency(instance.problem, instance.angles, rx)
    scores = landscape(for_ranking(instance, ports), RATE, ports, efficiency)
    best = instance.place(_select(scores, instance.n_antennas), rx)
    if not best.beams.feasible and len(instance.angles):
        best = max(best, instance.place(_lighting(instance, ports), rx), key=by_score)
    return instance.tightened(best)


def _lighting(instance: Instance, ports: Places) -> Places:
    return _select(landscape(instance, ILLUMINATION, ports), instance.n_antennas)


def _select(scores: Landscape, count: int) -> Places:
    """Add antennas one by one, each on the best port that leaves room for the rest."""
    ports, spacing = scores.grid, scores.problem.spacing
    chosen, profile, free = np.empty(count, ports.dtype), np.empty((1, len(ports))), ports
    all_clear = len(_clear_of(ports, ports[0], spacing)) == len(ports) - 1  # no port blocks another
    for n in range(count):
        chosen[n] = free[0]
        for _ in range(2):  # the ranking adapts to where the new antenna stands, so ask again
            estimate_moves(scores, np.empty(0), chosen[: n + 1], n, profile)
            while True:
                chosen[n] = ports[best := profile.argmax()]
                left = _clear_of(free, chosen[n], spacing)
                if all_clear or _has_room(left, count - n - 1, spacing):
                    break
                profile[0, best] = -np.inf
        free = left
    return np.sort(chosen)


def _clear_of(ports: Places, place: complex, spacing: float) -> Places:
    return ports[np.abs(ports - place) >= spacing * ROUNDING]


def _has_room(ports: Places, count: int, spacing: float) -> bool:
    """Whether ``count`` antennas fit when each takes the first port that is still clear."""
    for _ in range(count):
        if not len(ports):
            return False
        ports = _clear_of(ports, ports[0], spacing)
    return True
