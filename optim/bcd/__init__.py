"""The paper's block coordinate descent."""

from .loop import bcd

__all__ = ["bcd"]
