"""Optimizers and policies as the methods of a study."""
