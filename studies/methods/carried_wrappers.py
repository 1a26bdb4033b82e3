"""A user's wrappers, with what they have learnt, around each new environment."""

import inspect
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker, TimeLimit

from ma_dfrc.errors import InputError

from .frozen import Frozen


class CarriedWrapper:
    """One wrapper: its class, its arguments, and whatever differs from a new one of its kind.

    Attributes:
        recodes: whether it changes a space, so that our policies cannot play through it.
    """

    def __init__(self, original: gymnasium.Wrapper[Any, Any, Any, Any], arguments: Any) -> None:
        self.kind, self._arguments = type(original), arguments
        self.recodes = _spaces(original) != _spaces(original.env)
        self._shapes = [space.shape for space in _spaces(original.env)]
        self._learnt = Frozen({})

    def learn(self, original: Any, new: Any) -> None:
        """Keep the attributes of the user's wrapper that a new one does not have."""
        learnt = {
            name: value
            for name, value in vars(original).items()
            if name != "_cached_spec"
            and not (inspect.isroutine(value) or isinstance(value, gymnasium.Env | gymnasium.Space))
            and Frozen(value).pickled != Frozen(vars(new).get(name)).pickled
        }
        self._learnt = Frozen(learnt)

    def statistics(self) -> list[Any]:
        """Its running means and variances."""
        kept = self._learnt.copy().values()
        return [[each.mean, each.var] for each in kept if {"mean", "var"} <= _attributes(each)]

    def around(self, env: Any) -> Any:
        """A new wrapper of this kind."""
        if self._arguments is None:
            raise InputError(
                f"env: cannot copy the wrapper {self.kind.__name__}, as it does not inherit from "
                "gymnasium.utils.RecordConstructorArgs"
            )
        return self.kind(env, **Frozen(self._arguments).copy())

    def restore(self, wrapper: Any) -> None:
        """Give a new wrapper what the user's had learnt."""
        learnt = self._learnt.copy()
        if learnt and self._shapes != [space.shape for space in _spaces(wrapper.env)]:
            raise InputError(
                f"env: the wrapper {self.kind.__name__} holds {', '.join(learnt)} from "
                "observations of another size"
            )
        vars(wrapper).update(learnt)


def carry(original: Any, spec: EnvSpec, bare: Any) -> list[CarriedWrapper]:
    """The wrappers of an environment with this spec. ``bare`` is made without them."""
    originals, built = _wrappers(original), _wrappers(bare)
    carried = []
    for wrapper, recorded in zip(originals, spec.additional_wrappers, strict=True):
        carried.append(CarriedWrapper(wrapper, recorded.kwargs))
        if len(built) < len(carried):
            built.append(bare := carried[-1].around(bare))
        carried[-1].learn(wrapper, built[len(carried) - 1])
    return carried


def wrapped(env: Any, carried: list[CarriedWrapper], recoding: bool) -> Any:
    """``env`` inside these wrappers, of which its entry point may have added the first."""
    built = _wrappers(env)
    for each, wrapper in zip(carried, built, strict=False):
        each.restore(wrapper)
    for each in carried[len(built) :]:
        if recoding or not each.recodes:
            each.restore(env := each.around(env))
    return env


def _wrappers(env: Any) -> list[Any]:
    """Innermost first, without those that ``gymnasium.make`` adds by itself."""
    if not isinstance(env, gymnasium.Wrapper):
        return []
    built_in = isinstance(env, OrderEnforcing | PassiveEnvChecker | TimeLimit)
    return _wrappers(env.env) + ([] if built_in else [env])


def _spaces(env: Any) -> list[Any]:
    return [env.observation_space, env.action_space]


def _attributes(value: Any) -> set[str]:
    return set(getattr(value, "__dict__", ()))
