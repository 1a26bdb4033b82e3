"""Compiled kernels. Internal: their names and signatures may change in any release."""
