"""The paper's block coordinate descent. Importing this package imports cvxpy."""

from ma_dfrc.optim.bcd.loop import bcd

__all__ = ["bcd"]
