"""The compiled beamformer on the other problems, against cone programmes, SLSQP and WMMSE."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.optim import beamform, rates, solve
from ma_dfrc.studies.speed.cones import cone_optimum
from ma_dfrc.studies.speed.families import CONVEX, random_placement
from ma_dfrc.studies.speed.reference import reference_beams
from ma_dfrc.studies.speed.wmmse import rayleigh_case, wmmse_design

ISAC = {"covertness": "none", "radar_hypotheses": "transmitting"}
PROBLEMS = [
    {"user_weights": (3, 1, 0.5)},
    {"user_sinr_db": 5},
    {"objective": "min_rate"},
    {"objective": "min_rate", "user_weights": (2, 1, 1), "colluding": True},
    {"objective": "power", "user_sinr_db": (3, 0, 6)},
    {"radar_sinr_db": 24, **ISAC},
    {"antenna_power_dbw": 7.5},
    {"antenna_power_dbw": 7.5, "objective": "min_rate", "target_angles_deg": ()},
]


def case(fields, seed=0):
    scenario = Scenario(**fields)
    return scenario.sample(seed, split="validation"), *random_placement(scenario, seed)


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_problem_is_solved_to_its_optimum(name):
    scene, tx, _ = case(CONVEX[name].to_dict())
    found, best = beamform(scene, tx).report, cone_optimum(scene, tx).report
    assert best.feasible and found.score == pytest.approx(best.score, rel=1e-3)


@pytest.mark.parametrize("fields", PROBLEMS, ids=str)
def test_slsqp_finds_no_more(fields):
    scene, tx, rx = case(fields)
    found, general = beamform(scene, tx, rx), reference_beams(scene, tx, rx, starts=4)
    assert general.report.feasible and found.report.score > 0.99 * general.report.score
    assert rates(scene, tx, rx)[0] == pytest.approx(found.report.score)


@pytest.mark.parametrize("fields", PROBLEMS, ids=str)
@pytest.mark.parametrize("method", ["sparse", "gas", "sampling", "search"])
def test_every_method_has_the_best_beams_for_the_problem(fields, method):
    scene = case(fields)[0]
    solution = solve(scene, method, **({"budget": 20} if method == "sampling" else {}))
    again = beamform(scene, solution.design.tx_m, solution.design.rx_m).report
    assert solution.report.score >= again.score * (1 - 1e-6)
    assert solution.status == "solved" or method == "sparse"  # its places may not allow the floors


@pytest.mark.parametrize("objective", ["sum_rate", "power"])
def test_floors_out_of_reach_give_the_highest_that_is_met(objective):
    def floored(db):
        return beamform(*case({"objective": objective, "user_sinr_db": db}))

    solution = floored(40)
    highest = float(re.search(r"user_sinr_db=(\S+)", solution.message)[1])
    assert solution.status == "infeasible"
    assert [floored(highest + by).status for by in (-0.05, 0.1)] == ["solved", "infeasible"]


def test_data_beams_that_may_sense_gain_rate():
    strict, ordinary = (
        beamform(*case({"covertness": "none", "radar_sinr_db": 24, "radar_hypotheses": held}))
        for held in ("both", "transmitting")
    )
    assert ordinary.report.score > strict.report.score > 0
    assert not evaluate(strict.scene, ordinary.design).feasible


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(
        {"n_antennas": st.integers(2, 7), "n_users": st.integers(1, 5)},
        optional={
            "objective": st.sampled_from(["min_rate", "power"]),
            "user_sinr_db": st.integers(-10, 15),
            "antenna_power_dbw": st.integers(3, 14),
            "radar_hypotheses": st.just("transmitting"),
            "covertness": st.sampled_from(["none", "dep"]),
            "colluding": st.just(True),
            "angle_error_deg": st.just(0.3),
            "phase_error_deg": st.just(3),
            "rician_factor_db": st.just(10),
        },
    ),
    st.integers(0, 99),
)
def test_any_fields_work_together_or_are_refused_by_name(fields, seed):
    try:
        solution = beamform(*case(fields, seed))
    except InputError as refusal:
        assert str(refusal).partition(":")[0] in Scenario.model_fields
        return
    violations = evaluate(solution.scene, solution.design).violations
    assert (solution.status == "solved") == (not violations)
    assert violations.keys() <= {"radar", "user_sinr", "confidence"}
    assert not violations or "can meet" in solution.message


@pytest.mark.parametrize("index", [419, *range(15)])
def test_rayleigh_channels_get_what_wmmse_gives(index):
    """In scene 419, WMMSE serves two users whom dropping one after another leaves out."""
    scene, tx = rayleigh_case(index)
    found = beamform(scene, tx).report.score
    assert found >= 0.99 * evaluate(scene, wmmse_design(scene, tx)).score
    assert [solve(scene, "fpa").report.score, *rates(scene, tx)] == pytest.approx(np.full(2, found))


def test_search_finds_places_where_one_beam_serves_a_user_and_a_target():
    isac = Scenario(radar_sinr_db=27, covertness="none", radar_hypotheses="transmitting")
    many_start_slsqp = 16.0  # studies/speed/reference.py; the ranking's moves alone end at 14.5
    assert solve(isac.sample(2, split="test"), "search").report.score > 0.99 * many_start_slsqp
