import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ma_dfrc.studies import Estimate, Row
from ma_dfrc.studies.reporting.statistics import difference, mean_interval, ratio
from ma_dfrc.studies.reporting.summary import summarise
from ma_dfrc.studies.standings import aggregates


def coverage(estimates, truth):
    """An interval without ends holds everything."""
    return np.mean([each.low is None or each.low <= truth <= each.high for each in estimates])


NEAR_95 = pytest.approx(0.95, abs=0.02)  # three standard errors of 1,000 draws


@pytest.mark.parametrize("scenes", [2, 3, 10])
def test_means_differences_and_ratios_are_covered_95_times_in_100(scenes):
    rng = np.random.default_rng(1)
    scene, own = rng.normal(0, 1.5, (1000, 1, scenes)), rng.normal(0, 1, (1000, 2, scenes))
    draws = np.array([[11.0], [15.0]]) + scene + own
    assert coverage(map(mean_interval, draws[:, 0]), 11) == NEAR_95
    assert coverage([difference(*each) for each in draws], -4) == NEAR_95
    assert coverage([ratio(*each) for each in draws], 11 / 15) >= 0.93  # some have no ends


def test_a_paired_difference_matches_the_paired_t_interval():
    rng = np.random.default_rng(2)
    scene_effect = rng.normal(15.0, 5.0, 200)
    a, b = scene_effect + rng.normal(0.3, 0.1, 200), scene_effect
    gap = difference(a, b)
    low, high = stats.ttest_rel(a, b).confidence_interval()
    assert (gap.low, gap.high) == pytest.approx((low, high))


def test_a_ratio_ends_where_the_paired_t_test_rejects_it():
    a, b = np.random.default_rng(2).normal([[11], [15]], 1, (2, 5))
    share = ratio(a, b)
    for end in (share.low, share.high):
        assert stats.ttest_rel(a, end * b).pvalue == pytest.approx(0.05)


@pytest.mark.parametrize(("seeds", "scenes"), [(2, 2), (3, 50), (2, 50), (10, 3)])
def test_intervals_cover_the_luck_of_training_seeds_too(seeds, scenes):
    rng = np.random.default_rng(3)
    samples = rng.normal(3, 1, (1000, seeds, 1)) + rng.normal(0, 1, (1000, 1, scenes))
    assert coverage(map(mean_interval, samples), 3) >= 0.93


@pytest.mark.parametrize("seeds", [2, 3, 5])
@pytest.mark.parametrize(("shared", "own"), [(0.05, 0.0), (0.0, 0.05), (0.002, 0.002)])
def test_the_leaderboards_intervals_cover_seeds_that_play_one_task_or_all(seeds, shared, own):
    rng = np.random.default_rng(4)
    tasks = rng.normal(0.8, 0.1, 9)

    def trained(*shape):
        return tasks + rng.normal(0, shared, (*shape, 1)) + rng.normal(0, own, (*shape, 9))

    everyone, boards = trained(50_000), trained(1000, seeds)
    iqm = stats.trim_mean(everyone, 0.25, axis=None)
    assert 0.93 <= coverage(map(aggregates.interquartile_mean, boards), iqm) < 0.99
    shares = [aggregates.share_above(each, 0.8) for each in boards]
    assert coverage(shares, (everyone > 0.8).mean()) >= 0.95
    wins = [aggregates.probability_of_improvement(each, tasks[None] - 0.03) for each in boards]
    assert coverage(wins, (everyone > tasks - 0.03).mean()) >= 0.95


def test_one_scene_has_no_interval():
    assert mean_interval([4.0]) == Estimate(4.0, None, None)
    assert f"{Estimate(4.0):.1f} and {Estimate(4, 3, 5):+.0f}" == "4.0 and +4 [+3, +5]"
    assert f"{mean_interval([0.0, 0.0]):.1f}" == "0.0"


def test_a_share_of_nothing_is_not_a_number():
    some, none, once = np.array([[1.0, 2.0], [0.0, 0.0], [0.0, 6.0]])
    assert ratio(some, none) is None
    assert ratio(some, once) == Estimate(0.5)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(0, 50), st.floats(0, 50)), min_size=2, max_size=30))
def test_intervals_hold_their_mean_and_differences_mirror(pairs):
    a, b = np.transpose(pairs)
    forth, back = difference(a, b), difference(b, a)
    assert forth.low <= forth.mean <= forth.high
    assert (forth.low, forth.high) == pytest.approx((-back.high, -back.low), abs=1e-9)


def test_a_bound_that_lacks_a_scene_has_no_mean():
    rows = [
        Row(point=0, method="bound", scene=0, status="bound", score=9.0, covert_rate=9.0),
        Row(point=0, method="bound", scene=1, status="failed", score=0.0),
    ]
    ((summary,), _) = summarise({}, ["bound"], 2, rows)
    assert (summary.score, summary.covert_rate, summary.failed) == (None, None, 1)


def test_a_summary_by_hand():
    def row(method, scene, rate=0.0, status="solved", **others):
        feasible = status == "solved"
        figures = {"feasible": feasible, "sum_rate": rate, "covert_rate": rate * feasible}
        figures["score"] = figures["covert_rate"]
        return Row(point=0, method=method, scene=scene, status=status, **figures, **others)

    rows = [
        *(row("oracle", scene, 10.0 + scene, dep=0.96, seconds=1.0) for scene in range(3)),
        row("mine", 0, 9.0, dep=0.98, seconds=0.4, decisions=4, episode_return=30.0),
        row("mine", 1, 99.0, "infeasible", dep=0.1, seconds=0.8, decisions=4, episode_return=-3.0),
        row("mine", 2, status="failed", message="why"),
        *(row("bcd", scene, status="not applicable") for scene in range(3)),
    ]
    (oracle, mine, bcd), differences = summarise({}, ["oracle", "mine", "bcd"], 3, rows)
    assert (mine.covert_rate.mean, mine.feasible, mine.failed, mine.message) == (3.0, 1, 1, "why")
    assert mine.share_of_oracle.mean == pytest.approx(3 / 11)
    assert (oracle.dep.mean, oracle.seconds) == pytest.approx((0.96, 1.0))
    # A mean without the scenes that went wrong would flatter.
    assert (mine.dep, mine.episode_return, mine.seconds) == (None, None, None)
    assert (bcd.applies, bcd.failed, bcd.share_of_oracle) == (False, 0, None)
    gaps = {(each.method, each.baseline): each.covert_rate.mean for each in differences}
    assert gaps == {("oracle", "mine"): 8.0, ("mine", "oracle"): -8.0}
