"""Compiled kernels of the environments. Internal: they may change in any release."""
