"""What stands between the task and a user's policy, carried to each new environment."""

import inspect
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.wrappers import NormalizeObservation, OrderEnforcing, PassiveEnvChecker, TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.fingerprint import fingerprint

from .blindfold import Blindfold
from .entrant import Wrap
from .env_specs import OBSERVATION_ARGUMENTS, EnvChoice, make, spec_of
from .frozen import Frozen

_MONITOR = "stable_baselines3.common.monitor"  # it only logs, and importing it would load torch
_NOT_LEARNT = ("env", "_cached_spec", "_saved_kwargs")


class Wrappers:
    """The wrappers and the observation of a user's environment, or a function that wraps one.

    Attributes:
        arguments: those of ``gymnasium.make`` that choose the observation and the estimator.
        kinds: the classes of those that are copied from an environment.
    """

    def __init__(self, env: EnvChoice | Wrap | None) -> None:
        self.arguments: dict[str, Any] = {}
        self._function = Frozen(env, Blindfold) if callable(env) else None
        self._carried: list[_Carried] = []
        if env is not None and not callable(env):
            self._carry(env)
        self.kinds = [each.kind for each in self._carried]

    def around(self, task: Any) -> Any:
        """The task inside new wrappers, which know what the user's had learnt."""
        env = wrap_with(self._function, task) if self._function else task
        for each in self._carried:
            env = each.around(env)
        for each in wrappers_of(env, task):
            _check_statistics(each)
        return env

    def _carry(self, env: EnvChoice) -> None:
        spec = spec_of(env)
        own = (*OBSERVATION_ARGUMENTS, "estimator")
        self.arguments = {name: spec.kwargs[name] for name in own if name in spec.kwargs}
        original = env if isinstance(env, gymnasium.Env) else make(spec, {})
        recorded, twin = spec_of(original).additional_wrappers, None
        for wrapper, record in zip(wrappers_of(original), recorded, strict=True):
            if type(wrapper).__module__ != _MONITOR:
                twin = twin or make(replace(spec, additional_wrappers=()), {}).unwrapped
                self._carried.append(_Carried(wrapper, record.kwargs, twin))
                twin = self._carried[-1].around(twin)


class _Carried:
    """One wrapper: its class, its arguments, and whatever differs from a new one of its kind.

    Where its own arguments are not recorded, that is all of its attributes.
    """

    def __init__(self, original: Any, arguments: Any, inner: Any) -> None:
        self.kind, self._shapes = type(original), _shapes(original.env)
        takes_only_the_env = len(inspect.signature(self.kind.__init__).parameters) == 2
        arguments = {} if takes_only_the_env else arguments
        learnt = {name: value for name, value in vars(original).items() if name not in _NOT_LEARNT}
        try:
            new = vars(self.kind(inner, **arguments))
        except TypeError:  # they are None, or those of a parent class
            arguments = None
        else:
            learnt = {name: v for name, v in learnt.items() if _is_learnt(v, new.get(name))}
        self._state = Frozen((arguments, learnt), Blindfold)

    def around(self, env: Any) -> Any:
        arguments, learnt = self._state.copy()
        if learnt and self._shapes != _shapes(env):
            raise InputError(
                f"env: the wrapper {self.kind.__name__} holds {', '.join(learnt)} from "
                "observations of another size; give Entrant a function that wraps"
            )
        wrapper = object.__new__(self.kind) if arguments is None else self.kind(env, **arguments)
        vars(wrapper).update(learnt, env=env, _cached_spec=None)
        return wrapper


def wrap_with(function: Frozen, env: Any) -> Any:
    """What a user's function makes of an environment, which must be a wrapper around it."""
    rule = (
        "a function that wraps must return a wrapper of the environment it gets. To use one that "
        "creates an environment, call it, as in env=make_env()"
    )
    try:
        wrapped = layer = function.copy()(env)
    except InputError:
        raise
    except Exception as error:  # the user's own code
        raise InputError(f"{rule}. It raised {type(error).__name__}: {error}") from error
    while layer is not env and isinstance(layer, gymnasium.Wrapper):
        layer = layer.env
    if layer is not env:
        raise InputError(rule)
    return wrapped


def wrappers_of(env: Any, inside: Any = None) -> list[Any]:
    """Those around ``inside``, innermost first, less those that ``gymnasium.make`` adds."""
    if env is inside or not isinstance(env, gymnasium.Wrapper):
        return []
    built_in = isinstance(env, OrderEnforcing | PassiveEnvChecker | TimeLimit)
    return wrappers_of(env.env, inside) + ([] if built_in else [env])


def _is_learnt(value: Any, new: Any) -> bool:
    """Functions, environments and spaces are better taken from the new wrapper."""
    built = inspect.isroutine(value) or isinstance(value, gymnasium.Env | gymnasium.Space)
    return not built and fingerprint(value) != fingerprint(new)


def _shapes(env: Any) -> list[Any]:
    return [env.observation_space.shape, env.action_space.shape]


def _check_statistics(wrapper: Any) -> None:
    """Refuse a ``NormalizeObservation`` that has not seen one episode, and was given no means."""
    if not isinstance(wrapper, NormalizeObservation):
        return
    few = wrapper.obs_rms.count < wrapper.get_wrapper_attr("rules").episode_steps
    if few and (wrapper.update_running_mean or not wrapper.obs_rms.mean.any()):
        raise InputError(
            f"its {type(wrapper).__name__} is new, and holds no statistics of the training. Pass "
            "the environment that you trained on, or give this one that one's obs_rms"
        )
