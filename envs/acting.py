"""The one way in which a policy is asked for its actions."""

import copy
import inspect
import sys
from collections.abc import Callable, Mapping
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.errors import InputError

from .normalisation import check_statistics

_SPACES = {"observations": "observation_space", "actions": "action_space"}
_TRAINING_ONLY = ("env", "rollout_buffer", "replay_buffer", "_logger")
_ONLOOKERS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecShapedReward")
_OWN_FUNCTION = "pass a function that does the same and then calls predict"


class Actor:
    """A policy, with the statistics that it was trained behind.

    Attributes:
        policy: a function or a torch module from an observation to an action, or anything with
            SB3's ``predict``.
    """

    def __init__(self, policy: Any) -> None:
        if not callable(policy) and not hasattr(policy, "predict"):
            raise InputError(
                "policy: must be a function from an observation to an action, or a model with "
                f"predict(); got {type(policy).__name__}"
            )
        self.policy, self._from_sb3 = policy, hasattr(policy, "get_vec_normalize_env")
        self._scalers = _scalers(policy) if self._from_sb3 else []

    def __getstate__(self) -> dict[str, Any]:
        """An SB3 model travels without its environment and buffers."""
        policy = self.policy
        for scaler in self._scalers:  # pickling one needs these two, which an unpickled one lacks
            vars(scaler).update({"class_attributes": {}, "returns": None} | vars(scaler))
        if self._from_sb3:
            policy = copy.copy(policy)
            vars(policy).update(dict.fromkeys(_TRAINING_ONLY))
        return {**vars(self), "policy": policy}

    def start(self, masks: Callable[[], Any] | None = None) -> Callable[[Any], Any]:
        """The function that plays one episode. It keeps a recurrent policy's state.

        Args:
            masks: the environment's ``action_masks``, for a policy with a parameter of that name.
        """
        if not hasattr(self.policy, "predict"):
            if "torch" in sys.modules and isinstance(self.policy, sys.modules["torch"].nn.Module):
                return _on_arrays(self.policy)
            if masks and "action_masks" in _parameters(self.policy):
                return lambda observation: self.policy(observation, action_masks=masks())
            return self.policy
        parameters = _parameters(self.policy.predict)
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        offered = {"state": None, "episode_start": np.array([True]), "deterministic": True}

        def act(observation: Any) -> Any:
            if masks and "action_masks" in parameters:
                offered["action_masks"] = masks()
            for scaler in self._scalers:
                observation = scaler.normalize_obs(observation)
            taken = {name: offered[name] for name in offered if takes_any or name in parameters}
            answer = self.policy.predict(observation, **taken)
            if not _has_action_and_state(answer):
                raise InputError("policy: predict() must return (action, state), as in SB3")
            offered["state"] = answer[1] if len(answer) > 1 else None
            offered["episode_start"] = np.array([False])
            return answer[0]

        return act


def _on_arrays(network: Any) -> Callable[[Any], Any]:
    """A torch module as a function of NumPy arrays, without dropout or gradients."""
    import torch

    weight = next(network.parameters(), torch.zeros(()))

    def act(observation: Any) -> Any:
        modes = {module: module.training for module in network.modules()}
        try:
            with torch.no_grad():
                action = network.eval()(torch.tensor(observation).to(weight))
        finally:
            for module, training in modes.items():
                module.training = training
        return action.cpu().numpy() if torch.is_tensor(action) else action

    return act


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # a built-in function may have no signature
        return {}


def check_spaces(policy: Any, env: Any) -> None:
    """Refuse a policy that declares other spaces than those of a single or vector ``env``."""
    for kind, name in _SPACES.items():
        own = getattr(policy, name, None)
        given, bare = (
            getattr(each, f"single_{name}", getattr(each, name))
            for each in (env, getattr(env, "unwrapped", env))
        )
        if own is not None and own.shape != given.shape:
            raise InputError(
                f"the agent has {kind} of shape {own.shape}, but the environment's have shape "
                f"{given.shape}; use the environment, n_antennas and observation that it was "
                "trained with"
            )
        if _differ_in_kind(own, given):
            raise InputError(
                f"the agent has {kind} in {own!s:.60}, but the environment's are in {given!s:.60}; "
                "give it the environment and wrappers that it was trained with"
            )
        if getattr(own, "holds_positions", False) > getattr(given, "holds_positions", False):
            raise InputError(
                "the agent was trained behind AbsolutePositions; wrap the environment in it, or "
                "give Entrant(model, env=AbsolutePositions), or --wrapper "
                "ma_dfrc.envs:AbsolutePositions"
            )
        if given is bare and rescaled(own, bare):
            raise InputError(
                f"the agent was trained on {kind} with other bounds than the environment's, as "
                "behind NormalizeObservation or RescaleAction; give it that wrapped environment"
            )


def _differ_in_kind(own: Any, given: Any) -> bool:
    """Whether spaces of one shape hold other values. A bare ``Space`` states only a shape."""
    spaces = gymnasium.spaces
    if isinstance(own, spaces.Dict) and isinstance(given, spaces.Dict):
        return own.keys() != given.keys() or any(
            own[key].shape != given[key].shape or _differ_in_kind(own[key], given[key])
            for key in own
        )
    if isinstance(own, spaces.Box):
        return not isinstance(given, spaces.Box)
    return isinstance(own, spaces.Space) and type(own) is not spaces.Space and own != given


def rescaled(own: Any, bare: Any) -> bool:
    """Whether two boxes differ in their shape or bounds."""
    boxes = isinstance(own, gymnasium.spaces.Box) and isinstance(bare, gymnasium.spaces.Box)
    return boxes and not (
        own.shape == bare.shape and np.allclose([own.low, own.high], [bare.low, bare.high])
    )


def _scalers(model: Any) -> list[Any]:
    """An SB3 model's ``VecNormalize`` wrappers, innermost first. No other can be carried."""
    scalers: list[Any] = []
    layer = model.get_env() or model.get_vec_normalize_env()
    while layer is not None and "venv" in vars(layer):
        if hasattr(type(layer), "normalize_obs"):
            scalers.insert(0, layer)
        elif type(layer).__name__ not in _ONLOOKERS and _alters(layer):
            raise InputError(
                f"policy: was trained behind {type(layer).__name__}, which cannot be carried into "
                f"a single environment; {_OWN_FUNCTION}"
            )
        layer = layer.venv
    check_statistics(scalers, model)
    return scalers


def _alters(wrapper: Any) -> bool:
    """Whether a ``VecEnvWrapper`` may change a space or, tried on a copy, a first observation."""
    inner = wrapper.venv
    if any(getattr(wrapper, name) != getattr(inner, name) for name in _SPACES.values()):
        return True
    try:
        shape = (inner.num_envs, *inner.observation_space.shape)
        first = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)
        stand_in = SimpleNamespace(reset=first.copy, reset_infos=[{} for _ in first])
        twin = object.__new__(type(wrapper))
        state = {**vars(wrapper), "class_attributes": {}}
        vars(twin).update(copy.deepcopy(state, {id(inner): stand_in}))
        return not np.array_equal(twin.reset(), first)
    except Exception:  # the user's own code
        return True


def _has_action_and_state(answer: Any) -> bool:
    """Whether ``predict`` gave more than a bare action. A discrete action is a whole number."""
    if not isinstance(answer, tuple | list) or not answer:
        return False
    return not np.isscalar(answer[0]) or (len(answer) == 2 and isinstance(answer[0], Integral))
