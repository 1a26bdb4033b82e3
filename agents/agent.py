"""A trained agent, and its file: tensors and JSON in the safetensors format, with no pickle."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import safetensors
import safetensors.torch
import torch
from numpy.typing import ArrayLike, NDArray

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import entry, parse_json
from ma_dfrc.files.storage import FilePath, naming, read_bytes, write_atomically
from ma_dfrc.files.versions import Document, stamp, upgraded
from ma_dfrc.tasks import DEFAULT, TASKS, Task, stored_task

from .blueprint import Blueprint, validated
from .channel.player import ChannelPlayer
from .profile.likeliest import Weights, likeliest_actions, weights_of
from .profile.networks import AntennaNetwork, choices_of

_KEY = "ma-dfrc"  # safetensors keeps metadata as strings by name
_LENGTH_BYTES = 8  # a safetensors file begins with the length of its JSON header


@dataclass(frozen=True, eq=False)
class Agent:
    """A trained policy. On the profile and channel observations it runs at any N, K, L and W.

    Attributes:
        training: the settings of its run, and the step and validation results of these weights.
    """

    _blueprint: Blueprint = field(repr=False)
    _network: Any = field(repr=False)
    training: Document = field(repr=False)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[Any], Any]:
        """As in SB3: the action for one observation or a batch, and the next ``state``.

        A channel agent keeps its memory in the state. Without one it goes on from its own last
        call, and refuses in mid-episode if that was for another episode or step. Other agents
        return the state unchanged. That of a stock algorithm is always deterministic.
        """
        observations = self._checked(observation)
        batch = observations.reshape(-1, observations.shape[-1])
        if self._blueprint.proposals is not None:
            actions, state = self._player.predict(batch, state, deterministic)
        elif self._blueprint.layers is not None:
            with torch.inference_mode():
                actions = self._network(torch.from_numpy(batch)).numpy()
        elif deterministic and self._weights is not None:
            actions = likeliest_actions(self._weights, batch)
        else:
            with torch.inference_mode():
                choices = choices_of(self._network, torch.from_numpy(batch))
                actions = (choices.mode() if deterministic else choices.sample()).numpy()
            actions = actions.clip(-1, 1)
        return actions[0] if observations.ndim == 1 else actions, state

    @cached_property
    def _player(self) -> ChannelPlayer:
        return ChannelPlayer(self._network, self.training)

    @property
    def _task(self) -> Task:
        """That of its training. A file before version 4 names only the id."""
        if not isinstance(stored := self.training.get("task"), dict):
            return TASKS.get(str(self.training.get("env_id")), DEFAULT)
        return stored_task(stored)

    @cached_property
    def _weights(self) -> Weights | None:
        """For the compiled copy of the network, if it has one."""
        return weights_of(self._network) if type(self._network) is AntennaNetwork else None

    def _checked(self, observation: ArrayLike) -> NDArray[np.float32]:
        try:
            array = np.array(observation, np.float32, order="C")
        except (TypeError, ValueError):
            raise InputError(
                "observation: expected an array of numbers; reset() returns (observation, info)"
            ) from None
        if array.ndim not in (1, 2) or not array.size or not self._takes(array.shape[-1]):
            raise InputError(
                f"observation: shape {array.shape} does not fit this agent, which was trained on "
                f"{self.training.get('env_id')} with {self._blueprint.observation_size} values"
            )
        if not np.isfinite(array).all():
            raise InputError("observation: holds NaN or infinity")
        return array

    def _takes(self, size: int) -> bool:
        if (layout := self._blueprint.layout) is None:  # a channel observation states its own size
            return self._blueprint.proposals is not None or size == self._blueprint.observation_size
        count, rest = divmod(size - len(layout.global_features), 2 * len(layout.antenna_features))
        return count >= 1 and rest == 0


def write_agent(agent: Agent, path: FilePath) -> None:
    """Write the whole file or nothing."""
    network = agent._blueprint.model_dump(mode="json", exclude_defaults=True)
    document = stamp("agent") | {"network": network, "training": agent.training}
    content = safetensors.torch.save(agent._network.state_dict(), {_KEY: json.dumps(document)})
    write_atomically(path, content)


def read_agent(path: FilePath) -> Agent:
    """The agent in a safetensors file. Nothing in the file is run."""
    content = read_bytes(path)
    with naming(path):
        try:
            weights = safetensors.torch.load(content)
        except safetensors.SafetensorError as error:
            raise InputError(f"not an agent's file, or a truncated one ({error})") from None
        end = _LENGTH_BYTES + int.from_bytes(content[:_LENGTH_BYTES], "little")
        metadata = json.loads(content[_LENGTH_BYTES:end]).get("__metadata__") or {}
        if _KEY not in metadata:
            raise InputError("holds tensors, but no agent from ma-dfrc train")
        document = upgraded(parse_json(metadata[_KEY]), "agent")
        blueprint = validated(Blueprint, entry(document, "network", dict), "network.")
        return Agent(blueprint, _filled(blueprint, weights), entry(document, "training", dict))


def _filled(blueprint: Blueprint, weights: dict[str, torch.Tensor]) -> Any:
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        raise InputError("the weights hold NaN or infinity")
    inputs = blueprint.observation_size if blueprint.proposals is None else 0
    widest = max([blueprint.width, *(blueprint.layers or ())])
    if widest * max(inputs, blueprint.action_size) > 2**27:  # half a gibibyte
        raise InputError("network: too large")
    try:
        with torch.random.fork_rng(devices=[]):  # loading must not shift the caller's random stream
            network = blueprint.build()
        network.load_state_dict(weights)
    except (RuntimeError, ValueError):
        raise InputError("the weights do not match the network that the file describes") from None
    return network
