"""TRANSITION: import from ``stages``."""

from .stages import search_placement as search_placement
