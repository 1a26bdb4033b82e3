"""Wrappers that belong to a policy: they change how it acts, and leave the task as it is."""

import copy
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.errors import InputError

from .base import simulator_of


class AbsolutePositions(
    gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    """Each action entry says where its antenna should stand: −1 and 1 are the region's edges.

    The antenna heads there as fast as the move limit allows. On a rail antennas cannot pass each
    other, so the places are dealt to them in ascending order. Joint's controls stay as they are.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        if isinstance(env, gymnasium.vector.VectorEnv):
            raise InputError("env: AbsolutePositions wraps a single environment, not a vector one")
        if (task := simulator_of(env).task).action != "moves":
            raise InputError(f"env: AbsolutePositions makes moves, which {task.name} does not take")
        super().__init__(env)
        marked: Any = copy.copy(env.action_space)
        marked.holds_positions = True  # an SB3 zip keeps it, so a missing wrapper can be noticed
        self.action_space = marked

    def action(self, action: Any) -> Any:
        """The moves that head for these places."""
        simulator = simulator_of(self.env)
        world, moves = simulator.world, np.array(simulator.checked(action, batched=False), float)
        axes, here = world.dynamics.axes, world.known.positions[0]
        here = np.stack([here.real, here.imag], axis=-1)[..., :axes]
        places = (moves[: here.size].reshape(here.shape).clip(-1, 1) + 1) / 2 * world.region[:axes]
        if not world.in_plane:
            places[..., 0].sort()
        moves[: here.size] = (places - here).ravel() / world.dynamics.max_move
        return moves.clip(-1, 1).astype(np.float32)
