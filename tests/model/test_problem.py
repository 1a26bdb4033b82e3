"""The fields that pose a problem: scores, constraints, users' functions, and what is refused."""

import pickle
import sys
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from scipy import stats

from ma_dfrc import Design, InputError, InputWarning, Scenario, Scene, evaluate
from ma_dfrc.functions import name_of
from ma_dfrc.physics.objectives import OBJECTIVES, objective_of
from ma_dfrc.physics.problem import refuse, uncompiled
from ma_dfrc.scenario_fields import OBJECTIVE_NAMES

PLACES = 0.05 * np.arange(4)
# Two users and a target on three orthogonal beams, which get 3, 15 and 10 W. Each user's SINR is
# its beam's power, and the echo's is 160 α² / σ² = 100.95.
ROWS = np.exp(1j * np.pi * np.outer([0.5, -0.5, 0], np.arange(4))) / 2
DESIGN = Design(
    PLACES, PLACES, ROWS[:2].conj().T * np.sqrt([3, 15]), 10 * np.outer(ROWS[2], ROWS[2])
)
ECHO_DB = 10 * np.log10(160 * 1e-3 * 100**-2.6 / 1e-8)


def report_of(design=DESIGN, **fields):
    scenario = Scenario(n_antennas=4, n_users=2, target_angles_deg=90, **fields)
    return evaluate(Scene(scenario, [[5e-5], [5e-5]], [[60], [120]]), design)


def least_rate(m):
    return m.user_rates.min()


@pytest.mark.parametrize(
    ("fields", "score"),
    [
        ({}, 6),
        ({"user_weights": (3, 0.5)}, 8),
        ({"user_noise_dbw": (-80, -80 + 10 * np.log10(5))}, 4),
        ({"objective": "min_rate"}, 2),
        ({"objective": "MIN_RATE", "user_weights": (1, 8)}, 0.5),
        ({"objective": "power", "user_sinr_db": (4, 11)}, 15 - 10 * np.log10(28)),
        ({"objective": "secrecy_rate", "user_weights": 2}, 12),
        ({"objective": "echo_sinr"}, ECHO_DB - 10),
        ({"objective": lambda m: -m.power_w}, -28),
        ({"objective": least_rate, "constraints": lambda m: [m.power_w - 29, -m.user_sinr]}, 2),
    ],
)
def test_scores_of_orthogonal_beams(fields, score):
    report = report_of(**fields)
    assert report.score == pytest.approx(score)
    assert report.covert_rate == report.sum_rate == report.user_rates.sum()


@pytest.mark.parametrize(
    ("fields", "violations"),
    [
        ({"user_sinr_db": 10}, {"user_sinr": 0.7}),
        ({"user_sinr_db": (0, 20)}, {"user_sinr": 0.85}),
        ({"antenna_power_dbw": 0}, {"antenna_power": 6}),
        ({"constraints": [lambda m: -m.kl, lambda m: m.user_rates / 2 - 1]}, {"constraints[1]": 1}),
    ],
)
def test_a_broken_constraint_is_named_and_scores_zero(fields, violations):
    report = report_of(**fields)
    assert report.violations == pytest.approx(violations)
    assert (report.score, report.objective_value) == pytest.approx((0, 6))
    assert np.isnan(report_of(objective=least_rate, **fields).score)


@pytest.mark.parametrize("errors", [{}, {"angle_error_deg": 0.5}, {"phase_error_deg": 1}], ids=str)
def test_in_ordinary_isac_a_data_beam_may_sense(errors):
    design = Design(PLACES, PLACES, np.outer(ROWS[2], [3, 1]))
    assert "radar" in report_of(design, covertness="none", **errors).violations
    report = report_of(design, covertness="none", radar_hypotheses="transmitting", **errors)
    assert report.feasible and report.chance == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objective": "sumrate"}, "did you mean 'sum_rate'"),
        ({"objective": 3}, "objective: expected"),
        ({"constraints": ["power"]}, r"constraints\[0\]: expected a function"),
        ({"objective": "power"}, "needs user_sinr_db"),
        ({"objective": "echo_sinr", "target_angles_deg": ()}, "needs targets"),
        ({"user_weights": (1, 2)}, "user_weights: 2 values for 3 users"),
        ({"user_weights": (1, 0, 1)}, "user_weights: .*greater than"),
        ({"user_distance_m": (40, 4, 40)}, "user_radius_m"),
        ({"user_sinr_db": 3, "phase_error_deg": 1}, "phase_error_deg: .*user_sinr_db"),
        ({"objective": "secrecy_rate", "angle_error_deg": 1}, "angle_error_deg: .*secrecy_rate"),
        ({"constraints": least_rate, "path_angle_error_deg": 1}, "path_angle_error_deg: .*own"),
    ],
)
def test_bad_problems_are_refused_by_name(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**fields)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda m: m.rates, "raised AttributeError.*rates"),
        (lambda m: (-m.power_w).log(), "returned NaN"),
        (lambda m: m.user_rates, "must return one number, got 2"),
        (lambda m: None, "must return a tensor"),
        (lambda m: m.power_w < 3, "must return real numbers"),
        ("no_such_module:f", "cannot find"),
        ("math:pi", "not a function"),
        (name_of(lambda m: m.power_w), "cannot be imported"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(InputError, match=f"^objective: .*{message}"):
        report_of(objective=function)


def test_a_named_function_is_imported_only_when_called(tmp_path, monkeypatch):
    (tmp_path / "My_Paper.py").write_text("def Total_power(m):\n    return m.power_w\n")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = Scenario(**Scenario(objective="My_Paper:Total_power").to_dict())
    assert (objective_of(scenario).label, uncompiled(scenario)) == ("Total power", ("objective",))
    assert "My_Paper" not in sys.modules
    assert report_of(objective=scenario.objective).score == pytest.approx(28)
    function = sys.modules.pop("My_Paper").Total_power
    monkeypatch.setitem(sys.modules, "My_Paper", type("module", (), {"Total_power": function}))
    assert Scenario(objective=function).to_dict() == scenario.to_dict()


def test_functions_that_differ_have_different_names():
    def capped(limit):
        return lambda m: m.power_w - limit

    functions = [
        capped(1),
        capped(2),
        lambda m: m.kl,
        lambda m: m.dep,
        partial(min, 1),
        partial(min, 2),
    ]
    assert len(set(map(name_of, functions))) == len(functions)
    assert name_of(capped(1)) == name_of(capped(1))


def test_every_objective_is_a_value_of_the_field():
    assert tuple(OBJECTIVES) == OBJECTIVE_NAMES


def test_a_solver_refuses_what_it_does_not_honour():
    refuse(Scenario(user_weights=2, user_noise_dbw=(-80, -80, -90)), "bcd", ["user_weights"])
    with pytest.raises(InputError, match="user_sinr_db: bcd cannot"):
        refuse(Scenario(user_weights=2, user_sinr_db=0), "bcd", ["user_weights"])


def test_a_report_keeps_its_fields_and_pickles():
    report = report_of(objective="min_rate")
    assert len(asdict(report)) == 9
    assert pickle.loads(pickle.dumps(report)).score == report.score


def test_a_rician_scene_adds_a_line_of_sight_to_the_seeds_paths():
    scenario = Scenario(n_users=256, user_radius_m=0)
    plain, rician = (
        scenario.sample(0),
        scenario.replace(rician_factor_db=10 * np.log10(3)).sample(0),
    )
    assert rician.path_counts == (rician.scenario.n_drawn_paths,) * 256
    np.testing.assert_allclose(rician.path_gains[:, :-1], plain.path_gains / 2)
    np.testing.assert_array_equal(rician.path_angles_deg[:, :-1], plain.path_angles_deg)
    sight, angles = rician.path_gains[:, -1], rician.path_angles_deg[:, -1]
    np.testing.assert_allclose(np.abs(sight) ** 2, 0.75 * 1e-3 * 40**-3.2)
    assert stats.kstest(np.angle(sight), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    assert stats.kstest(angles, "uniform", (0, 180)).pvalue > 0.01


def test_each_users_distance_scales_its_own_paths():
    near, mixed = (
        Scenario(user_radius_m=0, user_distance_m=d).sample(0) for d in (40, (40, 80, 20))
    )
    np.testing.assert_allclose(mixed.path_gains, near.path_gains * np.c_[[1, 2, 0.5]] ** -1.6)


@pytest.mark.parametrize(
    ("base", "idle"),
    [
        ({"target_angles_deg": ()}, {"wavefront": "spherical"}),
        ({"target_angles_deg": ()}, {"radar_sinr_db": 20}),
        ({"covertness": "none"}, {"epsilon": 0.1}),
        ({"path_angle_error_deg": 1}, {"confidence": 0.9}),
        ({"objective": "echo_sinr"}, {"user_weights": 2}),
    ],
)
def test_a_field_without_effect_is_warned_of_once(base, idle):
    for make in lambda: Scenario(**base, **idle), lambda: Scenario(**base).replace(**idle):
        with pytest.warns(InputWarning, match=f"{next(iter(idle))}: this has no effect") as caught:
            make().replace(n_users=2).sample(0)
        assert [warning.filename for warning in caught] == [__file__]
