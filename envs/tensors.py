"""Torch tensors where an environment takes arrays."""

from typing import Any


def untracked(value: Any) -> Any:
    """A tensor's numbers, whatever its device, precision or gradient; anything else as it is."""
    return value.tolist() if hasattr(value, "requires_grad") else value
