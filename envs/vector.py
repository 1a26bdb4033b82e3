"""The native vector environment: one compiled call steps every scene, on a few threads."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.optim.threads import thread_count
from ma_dfrc.scene import Scene
from ma_dfrc.tasks import DEFAULT, Task

from ._engine.batch import STEP, WAIT
from ._engine.simulator import STARTS, Simulator, checked_options
from .arguments import checked_limit
from .base import RENDERING, EnvBase
from .observations import Observations
from .rewards import info_of, own_reward
from .state import State

MAX_ENVS = 65_536

Mask = NDArray[np.bool_]

# A single environment's attributes that differ between episodes, and where they are here.
_ONE_EACH = {
    **{name: f"{name}s" for name in ("scene", "design", "state")},
    **{name: name for name in ("render", "action_masks")},
    "np_random": "_rngs",
}


class CovertDFRCVectorEnv(EnvBase, VectorEnv):
    """``num_envs`` copies of the environment, each with the trajectory that it would have alone.

    Args:
        num_envs: the number of scenes.
        autoreset_mode: one of Gymnasium's: ``"NextStep"``, ``"SameStep"`` or ``"Disabled"``.
        threads: by default the usable cores, within OMP_NUM_THREADS and NUMBA_NUM_THREADS.
        max_episode_steps: cuts episodes short, as a ``TimeLimit`` does, or lengthens them.
        **arguments: those of the single environment.
    """

    metadata = {**RENDERING, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        task: Task = DEFAULT,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = count = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**RENDERING, "autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        limit, threads = checked_limit(max_episode_steps), thread_count(threads)
        self._simulator = Simulator(count, threads, task, (limit, True), render_mode, **arguments)
        self._cut_at = limit or self.rules.episode_steps
        self.single_observation_space, self.single_action_space = self._simulator.spaces()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._rngs = [np.random.default_rng() for _ in range(count)]

    @property
    def scenes(self) -> tuple[Scene, ...]:
        """Each episode's scene at its latest step."""
        return tuple(map(self._simulator.world.truth.scene, range(self.num_envs)))

    @property
    def designs(self) -> tuple[Design, ...]:
        """Each episode's positions and beams at its latest step."""
        return tuple(map(self._simulator.world.truth.design, range(self.num_envs)))

    @property
    def states(self) -> tuple[State, ...]:
        """What the station knows in each episode at its latest step."""
        return tuple(map(self._simulator.world.estimator.state, range(self.num_envs)))

    @property
    def action_masks(self) -> Callable[[], Mask]:
        """Call it for the actions that are open now, (B, A). Only a task that masks some has it."""
        return self._simulator.action_masks

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        """Start every episode, or those of ``options["reset_mask"]``.

        A single seed gives episode i the seed ``seed + i``. ``options["scene"]`` is a scene for
        all episodes, and ``options["scenes"]`` has one for each. ``options["tx_m"]`` and
        ``options["rx_m"]`` are the start positions in metres, for all episodes or for each.
        """
        given = checked_options(options, ["scene", "scenes", "reset_mask", *STARTS])
        mask = self._reset_mask(given.get("reset_mask"))
        if given.get("scenes") is not None:
            self._check_one_each("scenes", given["scenes"])
            if "scene" in given:
                raise InputError("options: give scene or scenes, not both")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        seeds: Any = [None] * self.num_envs if seed is None else seed
        self._check_one_each("seed", seeds)
        for b in np.flatnonzero(mask).tolist():
            if seeds[b] is not None:
                self._rngs[b] = seeding.np_random(int(seeds[b]))[0]
        self._restart(mask, given)
        return self._simulator.observations(), self._infos(mask)

    def step(self, actions: Any) -> tuple[Observations, Real, Mask, Mask, dict[str, Any]]:
        """Move every scene's antennas, and reset as ``autoreset_mode`` says."""
        simulator, batch = self._simulator, self._simulator.world.truth.batch
        actions, ended = simulator.checked(actions, batched=True), np.logical_or(*self._ends())
        if self.autoreset_mode == AutoresetMode.DISABLED and ended.any():
            raise ResetNeeded("episodes have ended: call reset(options={'reset_mask': ended})")
        batch.actions[:], batch.orders[:] = actions, STEP
        earlier = simulator.earlier_reward(np.asarray)
        simulator.start(np.flatnonzero(ended).tolist(), self._rngs, {})
        simulator.run()
        infos, (terminated, truncated) = self._infos(np.ones(self.num_envs, bool)), self._ends()
        rewards, ended = self._rewards(infos, earlier, ~ended), terminated | truncated
        if self.autoreset_mode == AutoresetMode.SAME_STEP and ended.any():
            final = self._final(ended)
            self._restart(ended, {})
            infos = self._infos(np.ones(self.num_envs, bool)) | final
        return simulator.observations(), rewards, terminated, truncated, infos

    def render(self) -> Any:
        """One picture for each episode."""
        return self._simulator.frames()

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Each episode's attribute, or its method's result, as Gymnasium's sync form gives them."""
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        value = getattr(self, _ONE_EACH.get(name, name))
        if callable(value):
            if name not in (*_ONE_EACH, "close"):
                raise InputError(f"call: all episodes share {name}(); call it on the vector itself")
            value = value(*arguments, **options)
        return tuple(value) if name in _ONE_EACH and value is not None else (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each episode's attribute."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Refused, since the episodes are no environments that could each keep a value."""
        self._refuse_argument(name)
        raise InputError(
            f"set_attr: {name} needs single environments; use vectorization_mode='sync'"
        )

    def _ends(self) -> tuple[Mask, Mask]:
        """Which episodes have terminated, and which are truncated."""
        time, rules = self._simulator.world.truth.batch.time, self.rules
        return (time >= rules.episode_steps) & rules.finite_horizon, time >= self._cut_at

    def _restart(self, mask: Mask, options: Any) -> None:
        """Start these episodes, while the others wait."""
        self._simulator.world.truth.batch.orders[:] = WAIT
        self._simulator.start(np.flatnonzero(mask).tolist(), self._rngs, options)
        self._simulator.run()

    def _infos(self, mask: Mask) -> dict[str, Any]:
        """Gymnasium's form: an array for each key, and under ``_key`` which entries count."""
        infos = info_of(self._simulator.world.truth.batch, np.copy)
        return infos | {f"_{key}": mask.copy() for key in infos}

    def _rewards(self, infos: dict[str, Any], earlier: Any, stepped: Mask) -> Real:
        world, reward = self._simulator.world, self._simulator.reward
        if reward is None:
            rewards = world.rules.reward(infos, world.truth.batch.ceiling) - earlier
            return np.where(stepped, rewards, 0.0)
        rewards = np.zeros(self.num_envs)
        for b in np.flatnonzero(stepped).tolist():
            rewards[b] = own_reward(reward, world.truth, b)
        return rewards

    def _final(self, ended: Mask) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, dtype=object)
        for b in np.flatnonzero(ended).tolist():
            observations[b] = self._simulator.observation(b)
        final = {"final_obs": observations, "final_info": self._infos(ended)}
        return final | {f"_{key}": ended.copy() for key in final}

    def _check_one_each(self, name: str, values: Any) -> None:
        if not isinstance(values, Sequence | np.ndarray) or len(values) != self.num_envs:
            raise InputError(f"{name}: expected one for each of the {self.num_envs} environments")

    def _reset_mask(self, mask: Any) -> Mask:
        if mask is None:
            return np.ones(self.num_envs, bool)
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask: expected {self.num_envs} booleans")
        if not mask.all():
            self._simulator.world.truth.first_scene(0)  # the others must have started
        return mask


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        known = (member.value for member in AutoresetMode)
        raise InputError(unknown_name("autoreset_mode", mode, known)) from None
