"""The oracle as a policy: it reads the scene, and acts within the environment's move limits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.optim import METHODS, solve
from ma_dfrc.optim.beamforming.margins import assess
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.optim.placement.polish import polish
from ma_dfrc.optim.placement.stages import search_placement
from ma_dfrc.physics.region import places_of, positions_of, region_of
from ma_dfrc.scene import Scene

from .._engine.batch import TX, solves_at
from .._engine.controls import controlled_signals
from .._engine.world import World
from ..base import simulator_of
from ..beams import Given
from ..local import Striding
from ..observations.placements import match
from ..ports import Picking
from .scripts import Policy

_HORIZON = 8  # steps over which plans for a drifting scene are compared
_EFFORT = 0.1  # of each search in a drifting scene
_BISECTIONS = 10  # of a control: to 0.06 dB
_ON_PORTS = ("gas", "exhaustive")  # the methods that can be told the ports


class Expert:
    """The policy behind ``expert``. Without a method it replans with a short search."""

    def __init__(self, world: World, method: str | None, batched: bool) -> None:
        self._world, self._method, self._batched = world, method, batched
        self._plans: dict[int, tuple[Scene, Real]] = {}

    def __call__(self, observation: Any = None) -> Any:
        world = self._world
        actions = np.array([self._action(b) for b in range(world.count)], world.action_space.dtype)
        return actions if self._batched else actions[0]

    def _action(self, b: int) -> Any:
        world = self._world
        scene, here = world.truth.scene(b, ahead=1), world.truth.batch.positions[b]
        dynamics = world.dynamics
        if not solves_at(dynamics, world.truth.time(b) + 1):
            return np.zeros(world.truth.batch.actions.shape[1])
        target = self._target(b, scene)
        if dynamics.axes == 2:  # antennas on a plane have no order, so each takes a place nearby
            for places, ends in zip(here, target, strict=True):
                match(places, ends)
        if dynamics.drifts:
            target = _best_plan(world, Instance.of(scene), here, target)
        moves = _clipped((target - here) / dynamics.max_move, 1.0)
        moves = moves.astype(np.complex64 if world.in_plane else np.float32).astype(here.dtype)
        action = (moves + 0j).view(float) if dynamics.axes == 2 else moves
        if not dynamics.controlled:
            return action.ravel()
        instance, reached = Instance.of(scene), here + dynamics.max_move * moves
        if isinstance(world.beamformer, Given):
            tx, rx = map(instance.legal, reached)
            signals = instance.place(tx, rx).beams.signals
            return np.append(action, world.beamformer.entries_for(signals, len(instance.gains)))
        return np.append(action, _leanest_controls(instance, reached))

    def _target(self, b: int, scene: Scene) -> Real:
        """The solver's places, found once for each scene."""
        if b not in self._plans or self._plans[b][0] is not scene:
            self._plans[b] = scene, self._plan(b, scene)
        return self._plans[b][1]

    def _plan(self, b: int, scene: Scene) -> Real:
        """Those of both arrays, (2, N)."""
        if self._method is not None:
            design = solve(scene, self._method).design
            places = places_of(scene.scenario, np.array([design.tx_m, design.rx_m]))
            return region_of(scene.scenario).own(np.sort(places))
        truth = self._world.truth
        under_way = b in self._plans and truth.time(b)
        start = self._plans[b][1] if under_way else truth.batch.positions[b]
        return np.array(search_placement(scene, effort=_EFFORT, start=(start[0], start[1]))[:2])


class PortExpert(Expert):
    """The policy behind ``expert`` in Ports: each antenna takes the port nearest to its place."""

    @property
    def _mover(self) -> Picking:
        assert isinstance(self._world.mover, Picking)
        return self._world.mover

    def _action(self, b: int) -> Any:
        ports, places = self._mover.ports, self._target(b, self._world.truth.scene(b))
        ways = np.abs(ports.places - places[ports.placed[b] % len(places)])
        return np.where(ports.free[b], ways, np.inf).argmin()

    def _plan(self, b: int, scene: Scene) -> Real:
        """The transmit array's, (N,)."""
        assert self._method
        mover, scenario = self._mover, scene.scenario
        rx_m = positions_of(scenario, mover.start)
        on_ports = {"port_spacing_wavelengths": mover.pitch, "rx_m": rx_m}
        options: Any = on_ports if self._method in _ON_PORTS else {}
        return places_of(scenario, solve(scene, self._method, **options).design.tx_m)


class LocalExpert(Expert):
    """The policy behind ``expert`` in Local: the antennas head for the places in their order."""

    def _action(self, b: int) -> Any:
        mover, truth = self._world.mover, self._world.truth
        assert isinstance(mover, Striding)
        offers, here = mover.offers, truth.batch.positions[b, TX]
        ends = self._target(b, truth.scene(b))[TX][here.argsort().argsort()]
        if not mover.gait.in_turn:
            return np.clip((ends - here) / offers.stride[b], -1, 1)
        ways = np.abs(offers.places[b, 0] - ends[offers.first[b]])
        return np.where(offers.free[b, 0], ways, np.inf).argmin()


_FOR_ACTION = {"moves": Expert, "port": PortExpert, "strides": LocalExpert}


def _clipped(ways: Real, reach: float) -> Real:
    """The move limit holds for x and y each."""
    return np.clip(np.ascontiguousarray(ways).view(float), -reach, reach).view(ways.dtype)


def _best_plan(world: World, instance: Instance, here: Real, solved: Real) -> Real:
    """Stay, climb to the nearest optimum or head for the solver's: whichever would earn most."""
    summit = polish(instance, instance.place(here[0], here[1]), 1e-3, 20)
    transmit = here[0], summit.tx, solved[0]
    plans = [np.array([tx, here[1]]) for tx in transmit]
    plans += [np.array([summit.tx, summit.rx]), solved]
    return max(plans, key=lambda plan: _earnings(world, instance, here, plan))


def _earnings(world: World, instance: Instance, here: Real, plan: Real) -> float:
    """The rates on the way to a plan, less the cost of moving, if the scene stood still."""
    reach, total, score = world.dynamics.max_move, 0.0, None
    for _ in range(_HORIZON):
        move = _clipped(plan - here, reach)
        here, distance = here + move, np.abs(move).sum()
        if score is None or distance > 1e-12:
            score = instance.place(here[0], here[1]).score
        total += score - world.dynamics.move_cost * distance
    return total


def _leanest_controls(instance: Instance, positions: Real) -> tuple[float, float]:
    """The least radar power that the deepest nulls allow, then the shallowest nulls for it."""
    problem, angles = instance.problem, instance.angles
    tx, rx = map(instance.legal, positions)
    belief = instance.belief(tx)

    def feasible(power: float, depth: float) -> bool:
        signals = controlled_signals(problem, belief, angles, tx, rx, power, depth)
        radar, leak = assess(problem, len(belief.rows), angles, tx, rx, signals)
        return bool(np.all(radar >= 1.001) and np.all(leak <= 1))

    power = _least(lambda power: feasible(power, 1.0))
    return power, _least(lambda depth: feasible(power, depth))


def _least(holds: Callable[[float], bool]) -> float:
    """The least control at which something holds, or else 1. Every trial is exact in float32."""
    low, high = -1.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def expert(env: Any, *, method: str | None = None) -> Policy:
    """A policy that heads for a solver's placement, from any state of a single or vector ``env``.

    It ignores the observation and reads ``env``, so it is valid for that environment alone. It
    stands still on held beams, and picks the leanest feasible controls, or in Beams the best
    beams. Where the scene drifts it replans at every step as if the scene would then stand still:
    it is myopic. In Ports it takes the ports nearest to the solver's places; ``"gas"`` and
    ``"exhaustive"`` search those ports.

    Args:
        method: a method of ``solve``; by default ``"oracle"``. If the scene drifts, the default is
            a shorter ``search`` at each step, which starts from the plan of the step before.
    """
    simulator = simulator_of(env)
    simulator.check_script("expert")
    world = simulator.world
    if method is None and not world.dynamics.drifts:
        method = "oracle"
    if method is not None and method not in METHODS:
        raise InputError(unknown_name("method", method, METHODS))
    return _FOR_ACTION[simulator.task.action](world, method, isinstance(env, VectorEnv))
