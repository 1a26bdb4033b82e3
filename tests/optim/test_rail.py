"""The projection onto a rail, against the conditions that define a projection."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ma_dfrc.optim.placement.rail import block_crowded, project_onto_rail

positions = st.lists(st.floats(-20, 40), min_size=1, max_size=12).map(np.array)


@given(positions, st.floats(0.01, 2), st.one_of(st.just(0.0), st.floats(0, 20)))
def test_the_projection_is_the_nearest_legal_placement(wanted, spacing, slack):
    count = len(wanted)
    region = (count - 1) * spacing + slack
    placed = project_onto_rail(wanted, region, spacing)
    assert 0 <= placed[0] <= placed[-1] <= region
    assert np.all(np.diff(placed) >= spacing * (1 - 1e-9))
    # The legal set is a simplex whose corners pack some antennas left and the others right.
    corners = spacing * np.arange(count) + slack * np.triu(np.ones((count + 1, count)))
    assert np.all((corners - placed) @ (np.sort(wanted) - placed) <= 1e-7)


@given(positions)
def test_a_legal_placement_is_kept_to_the_last_bit(wanted):
    placed = project_onto_rail(wanted, 14.0, 0.3)
    assert np.array_equal(project_onto_rail(placed[::-1].copy(), 14.0, 0.3), placed)


def test_only_points_too_close_to_another_antenna_are_marked():
    grid, profile = np.linspace(0, 2, 9), np.zeros((2, 9))
    block_crowded(profile, 0, grid, np.array([0.0, 1.25]), 0.5, 1.0)
    assert grid[profile[0] == 1].tolist() == [1.0, 1.25, 1.5]
    assert grid[profile[1] == 1].tolist() == [0.0, 0.25]
