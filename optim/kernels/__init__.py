"""The released import path of the beam kernels."""
