"""The part of SB3's ``MlpPolicy`` that acts."""

from itertools import pairwise
from typing import Literal

from torch import Tensor, nn

Activation = Literal["Tanh", "ReLU"]
Output = Literal["argmax", "clip", "tanh"]


class Perceptron(nn.Module):
    """Gives the likeliest action: the index of the highest output, or outputs within [−1, 1]."""

    def __init__(self, sizes: tuple[int, ...], activation: Activation, output: Output) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        self._activation, self._output = getattr(nn, activation)(), output

    def forward(self, values: Tensor) -> Tensor:
        for layer in self.layers[:-1]:
            values = self._activation(layer(values))
        values = self.layers[-1](values)
        if self._output == "argmax":
            return values.argmax(-1)
        return values.tanh() if self._output == "tanh" else values.clamp(-1, 1)
