"""The arguments of ``train``, checked, and the record of them that a run's folder keeps."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from ma_dfrc.envs import ChannelLayout, CovertDFRCVectorEnv, Layout
from ma_dfrc.envs.sources import SceneSource
from ma_dfrc.errors import InputError, InputWarning, unknown_name
from ma_dfrc.files.encoding import encode_scene_set
from ma_dfrc.files.storage import naming
from ma_dfrc.files.versions import Document
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.functions import resolved, short_name
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.sampling import split_generator
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import SceneSet

from ..agent import Agent
from ..blueprint import Blueprint, size_of
from ..compatibility import check_fit
from ..teachers import teacher_for
from ..vec_env import native_vector_env
from .recipes import (
    WITHOUT_PENALTIES,
    Algorithm,
    Recipe,
    is_stock,
    recipe_for,
    stock_recipe_for,
)
from .validation import criterion, given_scenes, scenes_of

_MAX_VARIANTS = 64  # each is validated after every round


class Settings:
    """One run's settings.

    Attributes:
        recipe: a ``Recipe``, or a ``StockRecipe``.
        scenes: a set to split, a function that draws them, or ``None`` for random users.
        variants: the arguments of each environment that is trained in, the main one first.
        criterion: the validation score that picks the agent.
        record: all that decides the run, as JSON.
    """

    def __init__(
        self,
        env_id: str,
        algorithm: Algorithm | None,
        seed: int,
        scenes: SceneSource | None,
        start: Agent | None,
        penalties: bool,
        changes: Mapping[str, Any],
        arguments: dict[str, Any],
        also: Sequence[Mapping[str, Any]],
    ) -> None:
        split_generator(seed)  # refuses a bad seed
        self.env_id, self.seed, self.start = env_id, int(seed), start
        self._probe = probe = native_vector_env(env_id, 1, **arguments, **given_scenes(scenes))
        self._made_with = (probe.spec.kwargs if probe.spec else {}) | arguments  # with the id's own
        self.algorithm = algorithm = _checked_algorithm(algorithm, probe)
        self.task, self.rules, self.scenes = probe.task, probe.rules, scenes_of(probe)
        self.objective = objective_of(probe.scenario)
        self.variants = [arguments, *(arguments | each for each in _checked(also, algorithm))]
        for variant in self.variants[1:]:
            with naming("also"):
                other = native_vector_env(env_id, 1, scenes=self.scenes, **variant)
                _check_alike(probe, other, algorithm)
        self.recipe: Any
        if is_stock(self.task, algorithm, changes):
            for name, given in {"start": start, "also": also, "penalties": not penalties}.items():
                if given:
                    raise InputError(f"{name}: a stock algorithm trains anew, on the task as it is")
            size_of(probe.single_observation_space)
            self.recipe = stock_recipe_for(self.task, self.rules.episode_steps, algorithm, changes)
        else:
            self.recipe = self._own_recipe(dict(changes) | ({} if penalties else WITHOUT_PENALTIES))
        self.criterion = criterion(self.recipe, self.objective, self.task)
        self.record = self._record(also)

    def blueprint(self) -> Blueprint:
        """That of the network which a ``Recipe`` trains."""
        probe, recipe, start = self._probe, self.recipe, self.start
        layout = probe.layout if isinstance(probe.layout, Layout) else None
        own_observation = _is_function(self._made_with.get("observation"))
        channel = {"proposals", "memory_steps", "rate_formula"}
        return Blueprint(
            layout=layout,
            observation_size=size_of(probe.single_observation_space),
            action_size=math.prod(probe.single_action_space.shape or ()),
            width=recipe.width,
            trims=bool(recipe.trims and layout and layout.controls),
            standardised=start._blueprint.standardised if start else own_observation,
            **recipe.model_dump(include=channel if self.algorithm == "model-based" else set()),
        )

    def _own_recipe(self, changes: dict[str, Any]) -> Recipe:
        start = self.start
        if self.task.reward == "own" or self._probe.scenario.objective != "sum_rate":
            changes = {"rate_formula": False} | changes
        if start is not None:
            _check_start(start, self._probe, self.algorithm)
            changes |= start._blueprint.model_dump(include={"width", "rate_formula"})
            changes |= {"trims": True} if start._blueprint.trims else {}
        recipe = recipe_for(self.task, self.algorithm, changes)
        if self.algorithm == "imitation":
            teacher_for(self._probe, recipe.teacher)  # it may not apply here
        return recipe

    def _record(self, also: Sequence[Mapping[str, Any]]) -> Document:
        probe, given, scenes = self._probe, self._made_with, self.scenes
        own = probe.scenario.objective, *probe.scenario.constraints
        return {
            "env_id": self.env_id,
            "task": self.task.name,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "observation": _named("observation", given.get("observation", self.task.observation)),
            "reward": _named("reward", given.get("reward")),
            "estimator": _named("estimator", given.get("estimator")),
            "objective_and_constraints": [_named("scenario", each) for each in own],
            "also": json.loads(json.dumps(list(map(dict, also)), default=_plain)) or None,
            "scenes_sha256": fingerprint(encode_scene_set(scenes))
            if isinstance(scenes, SceneSet)
            else _named("scenes", scenes),
            "start_sha256": self.start and fingerprint(self.start._network.state_dict()),
            "scenario": probe.scenario.to_dict(),
            "rules": probe.rules.model_dump(mode="json"),
            "recipe": json.loads(json.dumps(dict(self.recipe), default=fingerprint)),
        }


def _checked(also: Any, algorithm: Algorithm) -> list[dict[str, Any]]:
    if not isinstance(also, Sequence) or not all(isinstance(each, Mapping) for each in also):
        raise InputError(f"also: expected a list such as [{{'n_antennas': 4}}], got {also!r:.60}")
    if len(also) > _MAX_VARIANTS:
        raise InputError(f"also: has {len(also)} entries; the limit is {_MAX_VARIANTS}")
    if also and algorithm == "sac":
        raise InputError("also: SAC trains in one environment; use PPO")
    for name in {"scenes", "reward", "observation"}.intersection(n for each in also for n in each):
        raise InputError(f"also: cannot vary {name}, only scenario fields and rules")
    return list(map(dict, also))


def default_algorithm(env: CovertDFRCVectorEnv) -> Algorithm:
    """The one that ``train`` takes for an environment."""
    served = isinstance(env.layout, ChannelLayout) and "channel" in env.task.agents
    return "model-based" if served else "ppo"


def _checked_algorithm(algorithm: Algorithm | None, env: CovertDFRCVectorEnv) -> Algorithm:
    algorithm = algorithm or default_algorithm(env)
    if algorithm not in get_args(Algorithm):
        raise InputError(unknown_name("algorithm", algorithm, get_args(Algorithm)))
    if algorithm == "model-based" != default_algorithm(env):
        raise InputError(
            "algorithm: 'model-based' needs observation='channel', and not Local or Beams"
        )
    if not env.single_action_space.shape and algorithm not in ("ppo", "a2c", "dqn", "model-based"):
        raise InputError(f"algorithm: {algorithm!r} has no discrete actions; use ppo, a2c or dqn")
    if env.single_action_space.shape and algorithm == "dqn":
        raise InputError("algorithm: 'dqn' has only discrete actions, and these are continuous")
    return algorithm


def _check_alike(main: CovertDFRCVectorEnv, other: CovertDFRCVectorEnv, algorithm: str) -> None:
    if objective_of(main.scenario).name != objective_of(other.scenario).name:
        raise InputError("cannot vary the objective, which the agent does not observe")
    any_size = isinstance(main.layout, Layout) or algorithm == "model-based"
    spaces = [(env.single_observation_space, env.single_action_space) for env in (main, other)]
    if not any_size and len({tuple(space.shape for space in pair) for pair in spaces}) > 1:
        raise InputError("only the profile and channel agents run at several sizes")


def _check_start(start: object, env: Any, algorithm: str) -> None:
    if not isinstance(start, Agent):
        raise InputError("start: expected an agent from pretrained() or train(), not an SB3 model")
    with naming("start"), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # another environment is the very purpose
        check_fit(start, env)
        channel = start._blueprint.proposals is not None
        if start._blueprint.layers is not None or channel != (algorithm == "model-based"):
            raise InputError(f"the agent has another network than {algorithm!r} trains")


def _is_function(part: object) -> bool:
    return callable(part) or ":" in str(part)


def _named(argument: str, part: Any) -> Any:
    """A user's function by its name and its fingerprint, so that an edit is not resumed."""
    if not _is_function(part):
        return part
    function = resolved(argument, part)
    return f"{short_name(function)} {fingerprint(function)}"


def _plain(value: Any) -> Any:
    return value.to_dict() if isinstance(value, Scenario) else value.tolist()
