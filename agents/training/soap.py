"""SOAP (Vyas et al., 2024): Adam in the eigenbases of each weight matrix's gradient covariances.

With G the gradient, and U and V the eigenvectors of the running means of G Gᵀ and Gᵀ G,

    W ← W − lr · U (Uᵀ mean(G) V / √mean((Uᵀ G V)²)) Vᵀ.

The observation's features are strongly correlated, so most of what there is to learn lies in
directions that plain Adam barely moves in.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.9, 0.99  # Adam's β₁ and β₂; runs are too short for a longer memory
_REFRESH_STEPS = 16  # the eigenbases turn slowly, and cost several steps to compute


class Soap(torch.optim.Optimizer):
    """Vectors and numbers are treated as matrices of one row."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None and weight.numel():
                    direction = _direction(torch.atleast_2d(weight.grad), self.state[weight])
                    weight -= group["lr"] * direction.view_as(weight)


OPTIMIZERS: dict[str, Any] = {"adam": partial(torch.optim.Adam, fused=True), "soap": Soap}
"""What makes the optimizer for each value of a recipe's ``optimizer``."""


def _direction(gradient: Tensor, state: dict[str, Any]) -> Tensor:
    if not state:
        sides = [gradient.new_zeros(size, size) for size in gradient.shape]
        state.update(count=0, covariances=sides, bases=[torch.eye(len(side)) for side in sides])
        state.update(mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
    left, right = state["bases"]
    count = state["count"] = state["count"] + 1
    mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM) / (1 - _MOMENTUM**count)
    square = state["square"].lerp_((left.T @ gradient @ right) ** 2, 1 - _MEMORY)
    size = (square / (1 - _MEMORY**count)).sqrt()
    direction = left @ (left.T @ mean @ right / (size + 1e-3 * size.mean() + 1e-12)) @ right.T
    for covariance, side in zip(state["covariances"], (gradient, gradient.T), strict=True):
        covariance.addmm_(side, side.T, beta=_MEMORY, alpha=1 - _MEMORY)
    if count % _REFRESH_STEPS == 0:
        state["bases"] = [torch.linalg.eigh(c.double())[1].float() for c in state["covariances"]]
        turns = [(new.T @ old) ** 2 for new, old in zip(state["bases"], (left, right), strict=True)]
        state["square"] = turns[0] @ square @ turns[1].T
    return direction
