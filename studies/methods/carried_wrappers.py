"""What stands between the task and a user's policy, carried to each new environment."""

import inspect
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers import NormalizeObservation, OrderEnforcing, PassiveEnvChecker, TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.fingerprint import fingerprint

from .blindfold import Blindfold
from .entrant import Wrap
from .env_specs import OBSERVATION_ARGUMENTS, EnvChoice, make, spec_of
from .frozen import Frozen


class Wrappers:
    """The wrappers and the observation of a user's environment, or a function that wraps one.

    Attributes:
        arguments: those of ``gymnasium.make`` that choose the observation and the estimator.
    """

    def __init__(self, env: EnvChoice | Wrap | None) -> None:
        self.arguments: dict[str, Any] = {}
        self._function = Frozen(env, Blindfold) if callable(env) else None
        self._carried: list[_Carried] = []
        self._entry_point: EnvSpec | None = None  # kept only if it adds wrappers by itself
        if env is not None and not callable(env):
            self._carry(env)

    def around(self, task: Any) -> Any:
        """The task inside new wrappers, which know what the user's had learnt."""
        env = wrap_with(self._function, task) if self._function else self._copied_around(task)
        for each in wrappers_of(env, task):
            _check_statistics(each)
        return env

    @property
    def kinds(self) -> list[type]:
        """The classes of those that are copied from the user's environment."""
        return [each.contents()[0] for each in self._carried]

    def contents(self) -> list[Any]:
        """All that decides what they do, for a fingerprint."""
        function = self._function and self._function.copy()
        return [function, self.arguments, *(each.contents() for each in self._carried)]

    def _copied_around(self, task: Any) -> Any:
        built = []
        if self._entry_point:
            built = wrappers_of(make(self._entry_point, task.unwrapped.scenario.model_dump()))
            built[0].env = task
        for each, wrapper in zip(self._carried, built, strict=False):
            each.restore(wrapper)
        env = built[-1] if built else task
        for each in self._carried[len(built) :]:
            each.restore(env := each.around(env))
        return env

    def _carry(self, env: EnvChoice) -> None:
        spec = spec_of(env)
        own = (*OBSERVATION_ARGUMENTS, "estimator")
        self.arguments = {name: spec.kwargs[name] for name in own if name in spec.kwargs}
        original = env if isinstance(env, gymnasium.Env) else make(spec, {})
        if not (originals := wrappers_of(original)):
            return
        unwrapped_spec = replace(spec, additional_wrappers=())
        twin = make(unwrapped_spec, {})
        if built := wrappers_of(twin):
            self._entry_point = unwrapped_spec
        recorded = spec_of(original).additional_wrappers
        for index, (wrapper, record) in enumerate(zip(originals, recorded, strict=True)):
            if index >= len(built) and _is_monitor(wrapper):
                continue
            self._carried.append(carried := _Carried(wrapper, record.kwargs))
            if index >= len(built):
                twin = carried.around(twin)
            carried.learn(wrapper, built[index] if index < len(built) else twin)


class _Carried:
    """One wrapper: its class, its arguments, and whatever differs from a new one of its kind."""

    def __init__(self, original: gymnasium.Wrapper[Any, Any, Any, Any], arguments: Any) -> None:
        self._kind = type(original)
        takes_only_the_env = len(inspect.signature(self._kind.__init__).parameters) == 2
        self._arguments = Frozen({} if takes_only_the_env else arguments, Blindfold)
        self._shapes = _inner_shapes(original)
        self._learnt = Frozen({})

    def learn(self, original: Any, new: Any) -> None:
        """Keep the attributes of the user's wrapper that a new one does not have."""
        learnt = {
            name: value
            for name, value in vars(original).items()
            if name not in ("_cached_spec", "_saved_kwargs")
            and not (inspect.isroutine(value) or isinstance(value, gymnasium.Env | gymnasium.Space))
            and fingerprint(value) != fingerprint(vars(new).get(name))
        }
        self._learnt = Frozen(learnt, Blindfold)

    def contents(self) -> list[Any]:
        return [self._kind, self._arguments.copy(), self._learnt.copy()]

    def around(self, env: Any) -> Any:
        try:  # the arguments are None, or those of a parent class, unless its own are recorded
            return self._kind(env, **self._arguments.copy())
        except TypeError:
            raise InputError(
                f"env: cannot copy the wrapper {self._kind.__name__}, whose own arguments are not "
                "recorded. Let it call gymnasium.utils.RecordConstructorArgs.__init__ first, or "
                f"pass Entrant(policy, env=lambda env: {self._kind.__name__}(env, ...))"
            ) from None

    def restore(self, wrapper: Any) -> None:
        """Give a new wrapper what the user's had learnt."""
        learnt = self._learnt.copy()
        if learnt and self._shapes != _inner_shapes(wrapper):
            raise InputError(
                f"env: the wrapper {self._kind.__name__} holds {', '.join(learnt)} from "
                "observations of another size"
            )
        vars(wrapper).update(learnt)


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


def _is_monitor(wrapper: Any) -> bool:
    """SB3's ``Monitor`` only logs. It is known by name, as importing it would load torch."""
    return (type(wrapper).__module__, type(wrapper).__name__) == (
        "stable_baselines3.common.monitor",
        "Monitor",
    )


def _inner_shapes(wrapper: Any) -> list[Any]:
    return [wrapper.env.observation_space.shape, wrapper.env.action_space.shape]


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
