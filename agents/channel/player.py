"""The channel agent's ``predict``: its memory between steps, and what it refuses to play."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from ma_dfrc.errors import InputError
from ma_dfrc.files.versions import Document

from .pointing import View
from .rate_scorer import RateScorer
from .route_planner import is_still
from .steering import ChannelNetwork, Memory

State = tuple[NDArray[Any], ...]

_SERVED = range(2, 97)  # the N at which the formula's agent was checked against greedy


class ChannelPlayer:
    """It keeps the last state, for SB3's usual loop, which does not pass the state back."""

    def __init__(self, network: ChannelNetwork, training: Document) -> None:
        self._network, self._training = network, training
        self._last: tuple[torch.Tensor, State] | None = None

    def __reduce__(self) -> Any:
        """A copy plays episodes of its own."""
        return ChannelPlayer, (self._network, self._training)

    @torch.inference_mode()
    def predict(
        self, batch: NDArray[np.float32], state: State | None, deterministic: bool
    ) -> tuple[NDArray[Any], State]:
        """The actions for a batch of observations, and the next state."""
        view = View.of(torch.from_numpy(batch))
        self._check_size(view.layout.n_antennas)
        steps_left = view.steps_left
        if state is None:
            state = self._recalled(view, steps_left)
        memory = None if state is None else Memory(*map(torch.from_numpy, state))
        actions, memory, _ = self._network.act(view, memory, 0 if deterministic else None)
        state = tuple(part.numpy() for part in memory)
        self._last = _marks(view, (steps_left - 1).clamp(min=0)), state
        return actions.numpy(), state

    def _check_size(self, count: int) -> None:
        if count in _SERVED or not isinstance(self._network.scorer, RateScorer):
            return
        trained = [self._training.get("scenario", {}), *(self._training.get("also") or ())]
        if all(each.get("n_antennas") != count for each in trained):
            raise InputError(
                f"n_antennas: the channel agent serves {_SERVED[0]} to {_SERVED[-1]} antennas, and "
                f"any size that it was trained at; for {count}, train one or use zero_forcing(env)"
            )

    def _recalled(self, view: View, steps_left: torch.Tensor) -> State | None:
        """The last state, if these episodes go on from it. A still scene can be planned afresh."""
        layout, marks = view.layout, _marks(view, steps_left)
        begun = steps_left[:, 0] < layout.episode_steps
        if self._last and self._last[0].shape == marks.shape:
            expected, state = self._last
            if torch.equal(expected[begun], marks[begun]):
                return state
        if begun.any() and not is_still(layout):
            raise InputError(
                "state: in mid-episode the agent needs its memory, and its last call was not for "
                "the step before; use action, state = agent.predict(observation, state)"
            )
        return None


def _marks(view: View, steps_left: torch.Tensor) -> torch.Tensor:
    """What tells each episode from others, and its step from the next."""
    return torch.cat([view.parts["header"], view.parts["snr"], steps_left], 1)
