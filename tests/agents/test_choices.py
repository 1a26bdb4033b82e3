import math
from collections import Counter

import pytest
import torch
from scipy import stats

from ma_dfrc.agents.profile.choices import Choices, Normal, Picks

# Two antennas and three candidates. The first antenna's last two candidates are the same move.
MOVES = torch.tensor([[[0.0, 1.0, 1.0], [0.0, -0.5, 0.25]]])
PLANS = [0.1, 0.2, 0.1, 0.6]
PICKS = [[0.4, 0.3, 0.2, 0.1], [0.5, 0.2, 0.2, 0.1]]


def choices(count=1):
    free = Normal(torch.full((count, 2), 0.3), torch.tensor(math.log(0.2)))
    moves = MOVES.expand(count, -1, -1)
    picks = Picks(torch.tensor(PICKS).log().expand(count, -1, -1), moves, free)
    return Choices([Picks(torch.tensor(PLANS).log().expand(count, 1, -1), moves, picks)])


def likelihood(*action, label_std=0.0):
    return choices().log_prob(torch.tensor([action]), label_std=label_std).exp().item()


def test_likelihoods_are_the_sampled_frequencies():
    torch.manual_seed(0)
    counts = Counter(map(tuple, choices(40_000).sample().tolist()))
    repeated = {action: count for action, count in counts.items() if count > 20}
    assert len(repeated) == 6
    for action, count in repeated.items():
        assert likelihood(*action) == pytest.approx(count / 40_000, abs=0.007)


def test_a_move_has_the_mass_of_every_way_to_choose_it():
    assert likelihood(1.0, -0.5) == pytest.approx(0.2 + 0.6 * (0.3 + 0.2) * 0.2, rel=1e-5)


def test_a_free_move_has_its_gaussian_density():
    expected = 0.6 * 0.4 * 0.1 * stats.norm.pdf(0.6, 0.3, 0.2)
    assert likelihood(0.0, 0.6) == pytest.approx(expected, rel=1e-5)


def test_the_blurred_likelihood_is_a_density():
    axis = torch.linspace(-1.5, 2.0, 141)
    grid = torch.cartesian_prod(axis, axis)
    total = choices(len(grid)).log_prob(grid, label_std=0.1).exp().sum() * (axis[1] - axis[0]) ** 2
    assert total.item() == pytest.approx(1.0, abs=1e-3)


def test_the_mode_pools_candidates_for_the_same_move():
    assert choices().mode().tolist() == [[1.0, 0.0]]


def test_the_entropy_of_the_picks_counts_as_often_as_they_are_made():
    picks = sum(map(stats.entropy, PICKS)) / len(PICKS)
    assert choices().entropy().item() == pytest.approx(stats.entropy(PLANS) + PLANS[-1] * picks)
