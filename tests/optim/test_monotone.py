"""An easier problem, a better start or an idle field never costs a method its score."""

import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from ma_dfrc import Design, InputError, Scenario, evaluate
from ma_dfrc.optim import beamform, solve

ISAC = {"covertness": "none", "radar_hypotheses": "transmitting"}


def scene(seed, **fields):
    return Scenario(**fields).sample(seed, split="test")


def score(scene, method, **options):
    return solve(scene, method, **options).report.score


@pytest.mark.parametrize("method", ["bcd", "search", "oracle"])
@pytest.mark.parametrize("colluding", [False, True])
def test_no_method_ends_below_its_feasible_start(method, colluding):
    s = scene(1, colluding=colluding, power_dbw=5)
    options = {"max_iterations": 2} if method == "bcd" else {"effort": 0.001}
    start = solve(s, "search", effort=3)
    solution = solve(s, method, start=start.design, **options)
    assert (solution.status, solution.method) == ("solved", method)
    assert solution.report.score >= start.report.score
    assert solution.history[-1] == pytest.approx(solution.report.score)
    assert method == "bcd" or score(s, method, **options) < start.report.score


def test_a_start_may_be_a_methods_name_whose_time_then_counts():
    s = scene(0)
    named = solve(s, "bcd", start="gas", max_iterations=2)
    given = solve(s, "bcd", start=solve(s, "gas").design, max_iterations=2)
    assert named.design == given.design and named.history == given.history
    assert named.seconds >= named.history_seconds[-1] > 0
    with pytest.raises(InputError, match="did you mean 'gas'"):
        solve(s, "search", start="gass")
    with pytest.raises(InputError, match=r"start: .*solution\.design"):
        solve(s, "oracle", start=named)


@pytest.mark.parametrize("fields", [{"region_wavelengths": (3, 2)}, {"target_angles_deg": ()}])
def test_the_search_takes_a_start_on_a_plane_and_without_targets(fields):
    s = scene(0, **fields)
    start = solve(s, "search")
    assert score(s, "search", effort=0.001, start=start.design) >= start.report.score


@pytest.mark.parametrize("fault", [MemoryError(), RuntimeError("no luck")])
def test_the_oracle_keeps_the_searchs_design_whatever_befalls_bcd(monkeypatch, fault):
    def broken(*_, **__):
        raise fault

    monkeypatch.setattr(import_module("ma_dfrc.optim.bcd.loop"), "iterate", broken)
    solution = solve(scene(0), "oracle")
    assert solution.status == "solved" and solution.design == solve(scene(0), "search").design
    assert (str(fault) or "MemoryError") in solution.message


def test_the_oracles_designs_stay_feasible_in_single_precision():
    for s in map(Scenario().sample, range(8)):
        d = solve(s, "oracle").design
        beams, covariance = (each.astype(np.complex64) for each in (d.beams, d.radar_covariance))
        assert evaluate(s, Design(d.tx_m, d.rx_m, beams, covariance)).feasible


LARGE = """
import resource
from ma_dfrc import Scenario
from ma_dfrc.optim import solve
print(solve(Scenario(n_antennas=16, n_users=12).sample(0, split="test")).message)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory, in kB")
def test_the_oracle_runs_bcd_on_twelve_users_within_a_gigabyte():
    # A child's peak starts at its parent's size, so it is started through a small process.
    relay = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    output = subprocess.check_output([sys.executable, "-c", relay, LARGE], text=True)
    message, peak_kb = output.splitlines()
    assert re.search("bcd converged|bcd's design", message) and int(peak_kb) < 10**6


@pytest.mark.parametrize("method", ["fpa", "gas", "search"])
def test_a_budget_above_the_sum_of_the_caps_changes_nothing(method):
    found = [solve(scene(0, antenna_power_dbw=-5, power_dbw=p), method) for p in (2.8, 15, 30)]
    assert found[0].design == found[1].design == found[2].design
    assert [each.scene.scenario.power_dbw for each in found] == [2.8, 15, 30]


@pytest.mark.parametrize("method", ["gas", "search", "pso"])
def test_a_budget_above_the_least_power_changes_only_the_power_saved(method):
    options = {"budget": 50} if method == "pso" else {}
    scenes = [scene(1, objective="power", user_sinr_db=5, power_dbw=p) for p in (15, 30, 60)]
    found = [solve(each, method, **options) for each in scenes]
    assert found[0].design == found[1].design == found[2].design
    assert found[2].report.score == pytest.approx(found[0].report.score + 45)
    assert found[2].history[-1] == pytest.approx(found[2].report.score)
    assert method == "pso" or 10 * np.log10(found[0].report.power_w) <= 4.68


def test_an_own_constraint_that_does_not_bind_changes_nothing():
    idle = scene(0, constraints=[lambda m: m.power_w / 100 - 1])
    solution = solve(idle, "search")
    assert solution.design == solve(scene(0), "search").design and solution.scene == idle


def test_an_own_function_still_reads_the_budget_that_was_asked_for():
    """The caps allow 1.9 W, and the constraint 1 W of the true budget but less of their sum."""
    cap = {"antenna_power_dbw": -2, "n_antennas": 3, "n_users": 1, "target_angles_deg": ()}
    s = scene(
        0, power_dbw=10, constraints=[lambda m: 10 * m.power_w / m.scenario.power_w - 1], **cap
    )
    assert solve(s, "fpa").report.power_w == pytest.approx(1.0, rel=1e-3)


def test_under_a_tight_cap_the_search_is_above_the_swarm():
    assert score(scene(3, antenna_power_dbw=-5), "search") >= 6.270  # pso at its full budget


CLUTTERED = [
    (
        11773,
        "sparse",
        ISAC,
        {"n_users": 2, "n_paths": 1, "target_angles_deg": (66, 150, 143)}
        | {"power_dbw": 35, "user_weights": (1, 0.1), "radar_hypotheses": "transmitting"},
    ),
    (
        149,
        "fpa",
        {"covertness": "none"},
        {"n_users": 1, "n_paths": 3, "power_dbw": 25}
        | {"target_angles_deg": (122, 38, 143), "region_wavelengths": 2, "rician_factor_db": 0},
    ),
]


@pytest.mark.parametrize(("seed", "method", "relaxed", "fields"), CLUTTERED)
def test_dropping_covertness_costs_nothing_with_more_targets_than_antennas(
    seed, method, relaxed, fields
):
    fields = fields | {"n_antennas": 2, "radar_sinr_db": 0}
    covert, easier = solve(scene(seed, **fields), method), scene(seed, **fields | relaxed)
    known = evaluate(easier, covert.design).score
    assert score(easier, method) > known > 0.8
    assert beamform(easier, covert.design.tx_m, covert.design.rx_m).report.score > known


@pytest.mark.parametrize("method", ["fpa", "gas", "search"])
@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"user_sinr_db": 0}, ["user_sinr_db"]),
        ({"radar_sinr_db": 20}, ["radar_sinr_db"]),
        ({"radar_sinr_db": 20, "user_sinr_db": 30}, ["radar_sinr_db", "user_sinr_db"]),
    ],
)
def test_the_floors_that_an_infeasible_solution_names_can_be_met(method, changes, named):
    fields = {"n_antennas": 4, "n_users": 1, "n_paths": 1, "target_angles_deg": (52,)}
    fields |= {"objective": "min_rate", "power_dbw": 5, "region_wavelengths": 4}
    fields |= {"radar_sinr_db": 15, "radar_hypotheses": "transmitting", "user_sinr_db": -5}
    message = solve(scene(5192, **fields | changes), method).message
    floors = {name: float(x) for name, x in re.findall(r"(\w+_db)=(-?[\d.]+)", message)}
    assert list(floors) == named
    assert solve(scene(5192, **fields | changes | floors), method).status == "solved"
