"""The paper's block coordinate descent. Importing this package imports cvxpy."""

from .loop import bcd

__all__ = ["bcd"]
