"""SB3's vector interface on the native batch kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ma_dfrc.envs import CovertDFRCVectorEnv
from ma_dfrc.envs.base import EnvBase
from ma_dfrc.errors import InputError, unknown_name

Infos = dict[str, Any]


def native_vector_env(env_id: str, n_envs: int, **arguments: Any) -> CovertDFRCVectorEnv:
    """The native vector form of one of our environments, or of a registered variant."""
    return our_env(env_id, gymnasium.make_vec, n_envs, "vector_entry_point", **arguments)


def our_env(
    env_id: str, make: Callable[..., Any] = gymnasium.make, /, *first: Any, **arguments: Any
) -> Any:
    """``make(env_id, ...)``, for one of our environments or a registered variant."""
    try:
        env = make(env_id, *first, **arguments)
    except (gymnasium.error.UnregisteredEnv, gymnasium.error.DeprecatedEnv, ModuleNotFoundError):
        known = (name for name, spec in gymnasium.registry.items() if "DFRC" in name)
        raise InputError(unknown_name("environment", env_id, known)) from None
    except gymnasium.error.Error as error:
        raise InputError(f"env: {error}") from None
    if not isinstance(env.unwrapped, EnvBase):
        raise InputError(f"env: {env_id} is not an ma_dfrc environment, or a variant of one")
    return env


class BatchVecEnv(VecEnv):
    """``n_envs`` scenes stepped by one compiled call, with the trajectories of a ``DummyVecEnv``.

    An episode that ends starts again in the same step. Its last observation is then in
    ``info["terminal_observation"]``. Wrap it in ``VecMonitor`` to log returns. In Ports it also
    gives MaskablePPO the action masks.

    Args:
        env_id: such as ``"CovertDFRC-v0"``.
        n_envs: the number of scenes.
        **arguments: those of ``gymnasium.make``, and ``threads``.
    """

    def __init__(self, env_id: str, n_envs: int, **arguments: Any) -> None:
        try:
            batch = native_vector_env(env_id, n_envs, autoreset_mode="SameStep", **arguments)
        except TypeError:  # another library's id may refuse the mode, before it can be explained
            native_vector_env(env_id, 1, **arguments)
            raise
        self._batch = batch
        super().__init__(n_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata["render_fps"] = batch.metadata["render_fps"]

    def reset(self) -> np.ndarray:
        observations, infos = self._reset()
        self.reset_infos = _one_each(infos)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batch_infos = self._batch.step(self._actions)
        infos, ended = _one_each(batch_infos), terminated | truncated
        if ended.any():
            last_infos = _one_each(batch_infos["final_info"])
            for b in np.flatnonzero(ended):
                self.reset_infos[b] = infos[b]
                infos[b] = last_infos[b] | {"terminal_observation": batch_infos["final_obs"][b]}
        for info, cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._batch.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Each episode's ``scene`` or ``design``, or an attribute that all share."""
        if callable(method := getattr(self._batch, attr_name, None)):  # it is not to be called
            return [method for _ in self._get_indices(indices)]
        values = self._batch.get_attr(attr_name)
        return [values[b] for b in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._batch.set_attr(attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        if method_name == "action_masks":
            return list(self.get_attr(method_name, 0)[0]()[list(self._get_indices(indices))])
        raise NotImplementedError(
            f"cannot call {method_name}: a batch holds no single environments"
        )

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _reset(self) -> tuple[np.ndarray, Infos]:
        """Use up the seeds and options that SB3 has stored for this reset, even if they are bad."""
        seeds, options = self._seeds, [each or {} for each in self._options]
        self._reset_seeds()
        self._reset_options()
        if len(options) != self.num_envs:
            raise InputError(f"options: expected one for each of the {self.num_envs} environments")
        if not any(options):
            return self._batch.reset(seed=seeds)
        try:
            self._batch.reset(options={"reset_mask": np.zeros(self.num_envs, bool)})
        except gymnasium.error.ResetNeeded:  # a part can only be reset once the whole has been
            self._batch.reset()
        for index, each in enumerate(options):
            alone = np.arange(self.num_envs) == index
            result = self._batch.reset(seed=seeds, options=each | {"reset_mask": alone})
        return result


def _one_each(infos: Infos) -> list[Infos]:
    """Filled key by key, which takes half as long as building each dict from its row."""
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    blank = dict.fromkeys(keys)
    rows = [blank.copy() for _ in range(len(infos[keys[0]]))]
    for key in keys:
        for row, value in zip(rows, infos[key].tolist(), strict=True):
            row[key] = value
    return rows
