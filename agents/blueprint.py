"""What a network is made for: enough to build it again, and to tell whether it fits elsewhere."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import gymnasium
from gymnasium.spaces import Space
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ma_dfrc.envs import Layout
from ma_dfrc.errors import InputError
from ma_dfrc.registration import ENV_IDS

from .channel.steering import ChannelNetwork
from .perceptron import Activation, Output, Perceptron
from .profile.features import axes_of
from .profile.networks import AntennaNetwork, FlatNetwork

MAX_WIDTH = 1024  # twenty times the default; it bounds what a damaged file can allocate
MAX_PROPOSALS = 1024  # likewise
MAX_MEMORY_STEPS = 256

_Width = Annotated[int, Field(ge=1, le=MAX_WIDTH)]


class Blueprint(BaseModel):
    """The observations and actions that a network was made for, and its width.

    Attributes:
        layout: that of the profile observation, or ``None`` for any other.
        trims: whether the controls can also be set by feedback from the margins.
        standardised: whether a network without a layout first standardises its observations.
        proposals: the goals that the channel agent compares at once; ``None`` for any other.
        memory_steps: the steps whose samples of a hidden channel it remembers.
        rate_formula: whether its scorer corrects a formula for the sum rate.
        layers: the hidden widths of a stock algorithm's ``Perceptron``, which also has an
            ``activation`` and an ``output``; ``None`` for any other network.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    layout: Layout | None
    observation_size: int = Field(ge=1)
    action_size: int = Field(ge=1)
    width: _Width
    trims: bool = False
    standardised: bool = False
    proposals: int | None = Field(default=None, ge=0, le=MAX_PROPOSALS)
    memory_steps: int = Field(default=0, ge=0, le=MAX_MEMORY_STEPS)
    rate_formula: bool = False
    layers: tuple[_Width, ...] | None = Field(default=None, max_length=16)
    activation: Activation = "Tanh"
    output: Output = "clip"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An SB3 zip may hold a pickle that lacks some fields."""
        super().__setstate__(Blueprint.model_construct(**state["__dict__"]).__getstate__())

    def build(self) -> Any:
        """An untrained network."""
        if self.proposals is not None:
            return ChannelNetwork(self.width, self.proposals, self.memory_steps, self.rate_formula)
        if self.layers is not None:
            sizes = self.observation_size, *self.layers, self.action_size
            return Perceptron(sizes, self.activation, self.output)
        if self.layout is None:
            return FlatNetwork(
                self.observation_size, self.action_size, self.width, self.standardised
            )
        return AntennaNetwork(self.layout, self.width, self.trims)


def validated(kind: type[BaseModel], values: Mapping[str, Any], prefix: str = "") -> Any:
    """A blueprint or a recipe. Its first faulty field is refused in one line, after ``prefix``."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
    field, message = ".".join(map(str, fault["loc"])), fault["msg"][:1].lower() + fault["msg"][1:]
    raise InputError(f"{prefix}{field}: {message}, got {fault['input']!r:.60}")


def size_of(space: Space[Any]) -> int:
    """The length of a flat space's vectors."""
    if space.shape is None or len(space.shape) != 1:
        raise InputError(
            f"env: expected flat observations and actions, got {space!s:.80}; "
            "let your observation return one vector"
        )
    return space.shape[0]


def layout_for(observation_size: int, action_size: int) -> Layout:
    """The profile layout that has these sizes. SB3 shows a policy the spaces and nothing else."""
    for env_id in ENV_IDS:
        default = gymnasium.make(env_id).get_wrapper_attr("layout")
        if not isinstance(default, Layout):
            continue
        count, odd = divmod(action_size - len(default.controls), 2 * len(axes_of(default)))
        layout = replace(default, n_antennas=count)
        if not odd and layout.size == observation_size:
            return layout
    raise InputError(
        "env: AntennaPolicy needs the profile observation of an ma_dfrc environment, but none has "
        f"{observation_size} values with {action_size} actions; use ChannelPolicy in Ports, "
        "and 'MlpPolicy' for other observations"
    )
