"""Ports: the variant of the first stage in which each action puts one antenna on a port."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from numpy.typing import NDArray

from ma_dfrc.arrays import Indices, Places
from ma_dfrc.errors import InputError
from ma_dfrc.optim.algebra import abs2
from ma_dfrc.optim.compiler import kernel, leaf
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario

from ._engine.batch import START, TX, WAIT, Batch
from ._engine.moving import Mover, tick
from ._engine.setting import Dynamics, Setting
from .rules import Pitch, PlaneRules, Rules, refuse_combination, refuse_idle
from .tensors import finite_indices


class PortsRules(Rules):
    """Each of N steps puts one transmit antenna on a port. The last one earns the score."""

    port_spacing_wavelengths: Pitch = 1 / 6

    @classmethod
    def checked(cls, values: Mapping[str, Any], scenario: Scenario) -> Self:
        reason = "Ports forms one set of beams for a known and still scene"
        refuse_combination(cls, reason, PlaneRules)
        unused = "max_move_wavelengths", "move_cost", "radar_weight", "kl_weight", "other_weight"
        refuse_idle(values, "in Ports", *unused, "grid_spacing_wavelengths")
        if values.get("episode_steps", scenario.n_antennas) != scenario.n_antennas:
            raise InputError("episode_steps: an episode of Ports has one step for each antenna")
        return super().checked({**values, "episode_steps": scenario.n_antennas}, scenario)

    def lasting(self, limit: int | None, *, demanded: bool) -> Self:
        if limit is not None and limit < self.episode_steps:
            raise InputError(
                f"max_episode_steps: {limit} would end every episode before its "
                f"{self.episode_steps} antennas have their ports; set it to {self.episode_steps}"
            )
        return super().lasting(limit, demanded=demanded)

    def facts(self, scenario: Scenario) -> dict[str, Any]:
        return super().facts(scenario) | {"port_spacing_wavelengths": self.port_spacing_wavelengths}

    def mover(self, setting: Setting) -> Mover:
        return Picking(setting, self.port_spacing_wavelengths)

    def reward(self, info: Mapping[str, Any], ceiling: Any) -> Any:
        """``report.score``: the objective if the design is feasible, and else 0."""
        return info["score"] * info["feasible"] + 0.0


class Ports(NamedTuple):
    """The ports' places, (G,), and which of them each episode may pick next, (B, G).

    Attributes:
        placed: how many of each episode's antennas have their port, (B,).
        crowd: the most ports that one antenna can rule out, its own included.
    """

    places: Places
    free: NDArray[np.bool_]
    placed: Indices
    crowd: int


class Picking(Mover):
    """Each action puts one more transmit antenna on a port, or else on the nearest free one."""

    def __init__(self, setting: Setting, pitch: float) -> None:
        super().__init__(setting)
        region, count = setting.region, setting.scenario.n_antennas
        places, self.start, self.pitch = region.ports_at(pitch), region.packed(count), pitch
        if not _rest_fits(places, self.start.copy(), 0, region.spacing):
            raise InputError(
                f"port_spacing_wavelengths: {count} antennas do not fit on ports {pitch:g} apart "
                f"at min_spacing_wavelengths={region.spacing:g}"
            )
        setting.footprint.reserve("masks", len(places))
        crowd = (2 * math.ceil(region.spacing / pitch) - 1) ** (2 if region.height else 1)
        self.masks = np.ones((setting.count, len(places)), bool)
        self.ports = Ports(places, self.masks, np.zeros(setting.count, np.int64), crowd)

    def action_space(self, n_others: int) -> Discrete:
        return Discrete(len(self.ports.places))

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Any:
        if len(shape) == 1 and self.ports.placed[0] == len(self.start):  # a batch resets itself
            raise ResetNeeded("every antenna has its port: call reset()")
        return finite_indices(actions, shape, "a port", len(self.ports.places))

    def check(self, scenario: Scenario) -> None:
        if region_of(scenario) != self._setting.region:
            raise InputError(
                "region_wavelengths: the scene's region has other ports than the environment's; "
                "make it with scenario=scene.scenario"
            )

    def move(self, batch: Batch, first: int, stop: int) -> None:
        setting = self._setting
        setting.call(_pick, setting.problem, setting.dynamics, batch, self.ports, first, stop)


@leaf
def _is_clear(place: complex, taken: Places, spacing: float) -> bool:
    for other in taken:  # noqa: SIM110
        if abs2(place - other) < (spacing * (1 - 1e-9)) ** 2:  # allow for rounding
            return False
    return True


@leaf
def _rest_fits(ports: Places, trial: Places, placed: int, spacing: float) -> bool:
    """Whether the other antennas fit, each on the first clear port. On a rail that packs best."""
    for port in ports:
        if placed < len(trial) and _is_clear(port, trial[:placed], spacing):
            trial[placed] = port
            placed += 1
    return placed == len(trial)


@kernel
def _mask_ports(ports: Ports, b: int, tx: Places, placed: int, spacing: float) -> None:
    """A port is free if it keeps the spacing, and leaves room for the antennas still to come."""
    free, trial, clear = ports.free[b], tx.copy(), 0
    if placed == len(tx):  # samplers need some legal action even where the episode has ended
        free.fill(True)
        return
    for g in range(len(free)):
        free[g] = _is_clear(ports.places[g], tx[:placed], spacing)
        clear += free[g]
    if clear <= (len(tx) - placed - 1) * ports.crowd:
        for g in range(len(free)):
            trial[placed] = ports.places[g]
            free[g] = free[g] and _rest_fits(ports.places, trial, placed + 1, spacing)


@leaf
def _clear_beams(batch: Batch, b: int) -> None:
    """There are none, and so no verdict, until the last antenna has its port."""
    batch.signals[b].fill(0)
    batch.score[b] = batch.sum_rate[b] = batch.radar_ratio[b] = batch.leak_ratio[b] = 0.0
    batch.radar_violation[b] = batch.kl_violation[b] = batch.other_violation[b] = 0.0


@kernel
def _pick(
    problem: Problem, dynamics: Dynamics, batch: Batch, ports: Ports, first: int, stop: int
) -> None:
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        tx, placed = batch.positions[b, TX], 0
        if batch.orders[b] == START:
            _clear_beams(batch, b)
        else:
            placed = ports.placed[b] + 1
            wanted, nearest = ports.places[int(batch.actions[b, 0])], np.inf
            for g in range(len(ports.places)):
                if ports.free[b, g] and abs2(ports.places[g] - wanted) < nearest:
                    tx[placed - 1], nearest = ports.places[g], abs2(ports.places[g] - wanted)
        _mask_ports(ports, b, tx, placed, problem.spacing)
        tick(dynamics, batch, b)
        ports.placed[b], batch.complete[b] = placed, placed == len(tx)
