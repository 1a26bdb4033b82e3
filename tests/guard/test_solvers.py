"""What must hold of every method, on random combinations of fields."""

import math

import numpy as np
import pytest
import second_judge
from draws import changed, draw_scene, pick, seeds

from ma_dfrc import Design, InputError, Scenario, evaluate
from ma_dfrc.optim import METHODS, solve

pytestmark = pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")

SAMPLERS = ("pso", "aps", "sampling", "gradient")
BASELINES = ("fpa", "sparse", "gas", *SAMPLERS)


def solved(scene, method, **options):
    """The solution, or None if refused. One that claims to be solved passes the second judge."""
    if method in SAMPLERS:
        options["budget"] = 10 if scene.scenario.functions else 200
    if method == "bcd":
        options["max_iterations"] = 2
    if method == "exhaustive" and scene.scenario.n_antennas > 2:
        method = "gas"
    try:
        solution = solve(scene, method, **options)
    except InputError:
        return None
    assert solution.scene == scene
    assert (solution.status == "solved") == solution.report.feasible
    if solution.status == "solved":
        second_judge.check(solution.judged_scene, solution.design, solution.report.score)
    return solution


def score(solution):
    """Any feasible design beats none."""
    return solution.report.score if solution and solution.status == "solved" else -math.inf


def assert_at_least(higher, lower, share, what):
    assert lower == -math.inf or higher >= lower - share * abs(lower) - 1e-4, what


def test_the_second_judge_refuses_each_broken_constraint():
    scene = Scenario(colluding=True, covertness="dep").sample(0)
    good = solve(scene, "sparse")
    d, rate = good.design, good.report.score
    second_judge.check(scene, d, rate)
    stricter = [
        {"power_dbw": 14.99},
        {"radar_sinr_db": 10.01},
        {"epsilon": 0.049},
        {"covertness": "kl"},
        {"region_wavelengths": 13.9},
        {"min_spacing_wavelengths": 2.8, "region_wavelengths": 14},
        {"user_sinr_db": 30},
        {"antenna_power_dbw": 5},
        {"angle_error_deg": 0.1},
        {"phase_error_deg": 3},
    ]
    crowded = Design(d.tx_m, np.r_[0, 0.04, d.rx_m[2:]], d.beams, d.radar_covariance)
    for fields in stricter:
        design = crowded if "min_spacing_wavelengths" in fields else d
        with pytest.raises(AssertionError):
            second_judge.check(changed(scene, **fields), design, rate)
    with pytest.raises(AssertionError):
        second_judge.check(scene, d, rate + 1e-4)


@seeds(40)
def test_any_method_gives_a_true_verdict_or_refuses(seed):
    rng, scene = draw_scene("verdict", seed)
    method = pick(rng, METHODS)
    print(method)
    assert solved(scene, method) or solved(scene, "search"), "search refuses no scene"


@seeds(40)
def test_search_is_at_least_every_baseline(seed):
    _, scene = draw_scene("baselines", seed)
    best = score(solved(scene, "search"))
    for method in BASELINES:
        # search starts from the fixed arrays and gas. The samplers are independent of it.
        share = 0.01 if method in SAMPLERS else 1e-6
        assert_at_least(best, score(solved(scene, method)), share, method)


@seeds(3)
def test_search_is_at_least_every_baseline_on_an_own_problem(seed):
    _, scene = draw_scene("own", seed, own=True)
    best = score(solved(scene, "search"))
    for method in ("fpa", "sparse", "gas", "pso"):
        assert_at_least(best, score(solved(scene, method)), 0.01 * (method == "pso"), method)


def relaxations(s):
    """Changes that keep every feasible design feasible."""
    found = [{"power_dbw": s.power_dbw + 3}]
    if s.n_targets:
        found += [{"radar_sinr_db": np.subtract(s.radar_sinr_db, 5)}, {"covertness": "none"}]
        found += [{"radar_hypotheses": "transmitting"}, {"angle_error_deg": 0}]
        found += [{"covertness": "dep"}] * (s.covertness == "kl")
        found += [{"colluding": False}]
    found += [{"antenna_power_dbw": None}, {"user_sinr_db": None} if s.objective != "power" else {}]
    return [f for f in found if any(np.any(getattr(s, k) != v) for k, v in f.items())]


@seeds(60)
def test_an_easier_problem_never_lowers_searchs_score(seed):
    rng, scene = draw_scene("easier", seed)
    fields = pick(rng, relaxations(scene.scenario))
    easier, hard = changed(scene, **fields), solved(scene, "search")
    if hard.status == "solved":
        # On the easier scene, since the power saved is counted from the budget.
        known = evaluate(easier, hard.design)
        assert known.feasible, fields
        assert_at_least(score(solved(easier, "search")), known.score, 0.01, fields)


def idle_changes(s):
    """Pairs of changes that pose one problem."""
    caps = 3 + 10 * math.log10(s.n_antennas)
    found = [
        ({"antenna_power_dbw": None}, {"antenna_power_dbw": s.power_dbw + 0.1}),
        (
            {"antenna_power_dbw": 3, "power_dbw": caps + 0.1},
            {"antenna_power_dbw": 3, "power_dbw": caps + 20},
        ),
        ({"confidence": 0.9}, {"confidence": 0.99})
        if not s.phase_error_deg + s.position_error_wavelengths
        else ({}, {}),
    ]
    if s.n_targets:
        plain = {"covertness": "none"}
        found += [
            (plain | {"epsilon": 0.01, "n_slots": 8}, plain | {"epsilon": 0.3, "n_slots": 99})
        ]
        found += [(plain | {"colluding": False}, plain | {"colluding": True})]
    if s.n_targets == 1:
        found += [({"colluding": False}, {"colluding": True})]
    return found


@seeds(60)
def test_a_field_that_cannot_bind_changes_no_score(seed):
    rng, scene = draw_scene("idle", seed)
    method, pair = (
        pick(rng, ("search", "search", "gas", *BASELINES)),
        pick(rng, idle_changes(scene.scenario)),
    )
    first, second = (solved(changed(scene, **fields), method) for fields in pair)
    if first and second:
        again = evaluate(first.scene, second.design)
        other = again.score if second.status == "solved" else -math.inf
        assert other == pytest.approx(score(first), rel=1e-3, abs=1e-4), (method, pair)


@seeds(12)
def test_no_method_ends_below_its_feasible_start(seed):
    rng, scene = draw_scene("start", seed, errors=0.05)
    start, method = solved(scene, pick(rng, BASELINES)), pick(rng, ("bcd", "search", "oracle"))
    if score(start) > -math.inf and (end := solved(scene, method, start=start.design)):
        assert_at_least(score(end), score(start), 0, method)
