"""The Gymnasium environment."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ma_dfrc.design import Design
from ma_dfrc.scene import Scene
from ma_dfrc.tasks import DEFAULT, Task

from ._engine.batch import STEP
from ._engine.simulator import STARTS, Simulator, checked_options
from .arguments import limit_of_make
from .base import RENDERING, EnvBase
from .observations import Observations
from .rewards import info_of, own_reward
from .state import State


class CovertDFRCEnv(EnvBase, gymnasium.Env[Observations, NDArray[np.float32]]):
    """Place the transmit and receive antennas; the best beams are solved after every move.

    docs/environments.md gives the action, observation, reward and every argument.

    Args:
        task: the record of an id, which its entry point brings.
        render_mode: ``None`` or ``"rgb_array"``.
        **arguments: any ``Scenario`` field; ``scenario``, ``scenes``, ``combine``, ``reward``,
            ``estimator``, ``observation`` and ``observation_space``; and the rules, such as
            ``episode_steps``.
    """

    metadata = RENDERING

    def __init__(
        self, *, task: Task = DEFAULT, render_mode: str | None = None, **arguments: Any
    ) -> None:
        self.render_mode = render_mode
        self._simulator = Simulator(1, 1, task, limit_of_make(), render_mode, **arguments)
        self.observation_space, self.action_space = self._simulator.spaces()

    @property
    def scene(self) -> Scene:
        """The scene of the latest step."""
        return self._simulator.world.truth.scene(0)

    @property
    def design(self) -> Design:
        """The positions and beams of the latest step."""
        return self._simulator.world.truth.design(0)

    @property
    def state(self) -> State:
        """What the station knows at the latest step."""
        return self._simulator.world.estimator.state(0)

    @property
    def action_masks(self) -> Callable[[], NDArray[np.bool_]]:
        """Call it for the actions that are open now, (A,). Only a task that masks some has it."""
        masks = self._simulator.action_masks
        return lambda: masks()[0]

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """As in Gymnasium, but an argument of the environment is refused."""
        self._refuse_argument(name)
        return super().set_wrapper_attr(name, value, force=force)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start an episode on a fresh scene, or on ``options["scene"]``.

        ``options["tx_m"]`` and ``options["rx_m"]`` say where the antennas start, in metres.
        """
        given = checked_options(options, ["scene", *STARTS])
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._simulator.start([0], [self.np_random], given)
        return self._run()

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Move the antennas. Entries outside [−1, 1] are clipped."""
        simulator = self._simulator
        rules, truth = simulator.world.rules, simulator.world.truth
        batch = truth.batch
        batch.actions[0], batch.orders[0] = simulator.checked(action, batched=False), STEP
        earlier = simulator.earlier_reward(np.ndarray.item)
        observation, info = self._run()
        if simulator.reward is None:
            reward = rules.reward(info, batch.ceiling.item()) - earlier
        else:
            reward = own_reward(simulator.reward, truth, 0)
        ended = batch.time.item() >= rules.episode_steps
        return observation, reward, ended and rules.finite_horizon, ended, info

    def render(self) -> Any:
        """A picture of the rails, the beam pattern and the episode so far, (height, width, 3)."""
        frames = self._simulator.frames()
        return frames[0] if frames else None

    def _run(self) -> tuple[Observations, dict[str, Any]]:
        simulator = self._simulator
        simulator.run()
        return simulator.observation(0), info_of(simulator.world.truth.batch, np.ndarray.item)
