"""The region, compiled: each of its operations, for a rail and for a plane."""

from ..compiler import by_region
from .plane import block_discs, project_onto_plane, step_on_plane
from .rail import block_spans, project_onto_rail, step_on_rail

project = by_region(project_onto_rail, project_onto_plane)
"""(places, problem): a legal placement at or near these places."""

step_towards = by_region(step_on_rail, step_on_plane)
"""(wanted, here, problem, reach): the same, for antennas that can move only so far."""

block_crowded = by_region(block_spans, block_discs)
"""(grid, profile, first, places, spacing, fill): set ``profile[i, g] = fill`` where another antenna
keeps antenna ``first + i`` from point g."""
