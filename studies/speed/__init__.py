"""Benchmarks of speed, memory and solution quality, behind ``ma-dfrc bench``."""
