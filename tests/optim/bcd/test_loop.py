"""The whole algorithm, as a user meets it."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate
from ma_dfrc.optim.bcd import bcd, conic, sdr, steps
from ma_dfrc.optim.bcd.feasible_start import cold_start, warm_start
from ma_dfrc.optim.bcd.iterate import Setting
from ma_dfrc.optim.bcd.loop import iterate
from ma_dfrc.physics.response import user_channels

QUIET = {"user_noise_dbw": -110, "radar_noise_dbw": -110, "warden_noise_dbw": -110}
FAMILIES = {
    "default": {},
    "few antennas": {"n_antennas": 4, "power_dbw": 10},
    "hard radar": {"radar_sinr_db": 20},
    "five wardens": {"n_antennas": 8, "target_angles_deg": (20, 105, 60, 140, 80)},
    "close targets": {"target_angles_deg": (88, 91), "radar_sinr_db": 20},
    "one angle": {"target_angles_deg": (60, 60), "radar_sinr_db": -3},
    "quiet": QUIET,
    "quiet wardens": {"warden_noise_dbw": -110},
    "more users than antennas": {"n_antennas": 3, "n_users": 5},
    "one antenna": {"n_antennas": 1, "target_angles_deg": (20,)},
    "full rail": {"region_wavelengths": 2.5},
    "dep": {"covertness": "dep"},
    "none": {"covertness": "none"},
}
both_kinds = pytest.mark.parametrize("colluding", [False, True], ids=["lone", "colluding"])


@both_kinds
@pytest.mark.parametrize("family", FAMILIES)
def test_every_iterate_is_feasible_and_the_rate_climbs(family, colluding):
    scene = Scenario(colluding=colluding, **FAMILIES[family]).sample(1)
    point, rates = cold_start(Setting(scene)), []
    for _ in range(5):
        report = evaluate(scene, point.design())
        assert report.feasible and point.excess <= 0
        assert report.sum_rate == pytest.approx(point.rate)
        rates.append(point.rate)
        point = iterate(point)
    assert rates == sorted(rates) and 0 < rates[0] < rates[-1]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    n_antennas=st.sampled_from([2, 4]),
    colluding=st.booleans(),
    angles=st.lists(st.floats(7, 180), min_size=2, max_size=2),
    noises=st.lists(st.floats(-120, -70), min_size=3, max_size=3),
    floor=st.floats(-10, 20),
    epsilon=st.floats(0.001, 0.9),
)
def test_any_scene_is_solved_or_explained(
    seed, n_antennas, colluding, angles, noises, floor, epsilon
):
    scenario = Scenario(
        n_antennas=n_antennas,
        colluding=colluding,
        target_angles_deg=angles,
        radar_sinr_db=floor,
        epsilon=epsilon,
        **dict(zip(QUIET, noises, strict=True)),
    )
    solution = bcd(scenario.sample(seed), max_iterations=3)
    assert solution.status == ("solved" if solution.report.feasible else "infeasible")
    assert solution.report.feasible or "radar" in solution.message
    assert list(solution.history) == sorted(solution.history)


def test_one_user_without_constraints_gets_maximum_ratio_transmission():
    scene = Scenario(n_users=1, covertness="none", radar_sinr_db=-60, power_dbw=0).sample(0)
    solution = bcd(scene)
    gain = np.sum(np.abs(user_channels(scene, solution.design.tx_m)) ** 2)
    snr = gain * scene.scenario.power_w / scene.scenario.user_noise_w
    assert solution.report.sum_rate == pytest.approx(np.log2(1 + snr), abs=5e-3)
    assert solution.history[-1] > solution.history[0]


def test_orthogonal_users_get_water_filling():
    scenario = Scenario(n_antennas=4, region_wavelengths=1.5, covertness="none", radar_sinr_db=-60)
    snr = np.array([4.0, 1.0])
    gains = np.sqrt(snr / 4 * scenario.user_noise_w / scenario.power_w)
    solution = bcd(
        Scene(scenario.replace(angle_convention="paper"), gains[:, None], [[90], [60]]),
        tolerance=1e-7,
    )
    level = (1 + np.sum(1 / snr)) / 2
    np.testing.assert_allclose(solution.report.user_rates, np.log2(level * snr), atol=5e-3)


@both_kinds
def test_other_units_give_the_same_rate(colluding):
    scenario = Scenario(colluding=colluding)
    other = scenario.replace(power_dbw=-15, wavelength_m=0.005, **QUIET)
    first, second = (bcd(each.sample(2), max_iterations=3) for each in (scenario, other))
    assert first.history == pytest.approx(second.history, abs=1e-3)


@both_kinds
def test_zero_channels(colluding):
    drawn = Scenario(colluding=colluding).sample(0)
    for live in ([1, 0, 1], [0, 0, 0]):
        gains = drawn.path_gains * np.array(live)[:, None]
        solution = bcd(
            Scene(drawn.scenario.replace(angle_convention="paper"), gains, drawn.path_angles_deg),
            max_iterations=3,
        )
        assert solution.status == "solved"
        np.testing.assert_array_equal(solution.report.user_rates > 0, live)


def test_dep_limit_is_reached_by_lone_wardens_and_never_passed():
    dep = bcd(Scenario(covertness="dep").sample(0), max_iterations=5).report.dep
    assert 0.95 <= dep.min() < 0.951


def test_result_does_not_depend_on_earlier_solves():
    scene = Scenario().sample(0)
    sdr.beam_program.cache_clear()
    steps._program.cache_clear()
    first = bcd(scene, max_iterations=3)
    bcd(Scenario(**QUIET).sample(1), max_iterations=2)
    again = bcd(scene, max_iterations=3)
    assert again.history == first.history and again.design == first.design


def test_start_is_used_in_any_antenna_order():
    scene = Scenario().sample(0)
    first = bcd(scene, max_iterations=3)
    d = first.design
    backwards = Design(d.tx_m[::-1], d.rx_m[::-1], d.beams[::-1], d.radar_covariance[::-1, ::-1])
    resumed = bcd(scene, start=backwards, max_iterations=2)
    assert resumed.history[0] == pytest.approx(first.history[-1])
    assert resumed.status == "solved" and resumed.history[-1] > resumed.history[0]


def test_colluding_start_is_brought_inside_the_log_det_bound():
    scene = Scenario(colluding=True).sample(0)
    looser = scene.with_scenario(scene.scenario.replace(covertness="dep", epsilon=0.03))
    start = bcd(looser, max_iterations=5)
    assert evaluate(scene, start.design).feasible and start.report.kl[0] > 1e-4
    inside = warm_start(Setting(scene), start.design, feasible=True).design()
    report = evaluate(scene, inside)
    assert report.feasible and report.kl[0] < 32 * (2 * 0.05**2 / 32) ** 2
    assert report.sum_rate > 0.9 * start.report.sum_rate
    np.testing.assert_allclose(inside.tx_m, start.design.tx_m)


def test_infeasible_start_gives_its_positions():
    positions = np.array([0.0, 0.13, 0.3, 0.55, 0.9, 1.2])
    start = Design(positions, positions, np.zeros((6, 3)), np.zeros((6, 6)))
    solution = bcd(Scenario().sample(0), start=start, max_iterations=0)
    assert solution.status == "solved" and solution.report.sum_rate > 1
    np.testing.assert_allclose(solution.design.tx_m, positions)


def test_receive_antennas_move_to_find_a_feasible_start():
    scene = Scenario(target_angles_deg=(90, 70), radar_sinr_db=23).sample(0)
    solution = bcd(scene, max_iterations=0)
    assert solution.status == "solved"
    assert not np.allclose(solution.design.rx_m, solution.design.tx_m)


def test_unreachable_radar_floor_is_infeasible():
    scenario = Scenario(target_angles_deg=(20,), radar_sinr_db=35)
    reachable = scenario.echo_gains[0] * scenario.power_w / scenario.radar_noise_w * 6**2
    solution = bcd(scenario.sample(0))
    assert solution.status == "infeasible"
    assert f"{35 - 10 * np.log10(reachable):.2f} dB short" in solution.message


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"angle_error_deg": 0.5}, "no robust form.*angle_error_deg"),
        ({"region_wavelengths": (4, 4)}, "region_wavelengths"),
        ({"wavefront": "spherical"}, "wavefront"),
        ({"n_users": 32, "n_antennas": 24}, "n_users: too large"),
        (
            {"n_antennas": 512, "region_wavelengths": 300, "target_angles_deg": [70] * 9},
            "n_antennas: too large",
        ),
    ],
)
def test_what_bcd_cannot_take_is_refused_by_name(fields, reason):
    with pytest.raises(InputError, match=reason):
        bcd(Scenario(**fields).sample(0))


class Panic(BaseException):
    """Like a Rust panic, not an Exception."""


def broken_clarabel(monkeypatch, fault, after):
    """Make every beam block after the first few end in a fault."""
    real, calls = conic.clarabel.DefaultSolver, []

    def solver(quadratic, cost, *rest):
        calls.extend([cost] * (len(cost) > 50))
        if len(calls) <= after:
            return real(quadratic, cost, *rest)
        if fault == "panic":
            raise Panic("index out of bounds")
        x = np.full(len(cost), np.nan if fault == "nan" else 7.0)
        status = "Solved" if fault == "lie" else "NumericalError"
        return SimpleNamespace(solve=lambda: SimpleNamespace(x=x, status=status))

    monkeypatch.setattr(conic.clarabel, "DefaultSolver", solver)


@pytest.mark.parametrize("fault", ["panic", "nan", "rubbish"])
@pytest.mark.parametrize(("after", "status"), [(-1, "failed"), (0, "failed"), (2, "solved")])
def test_solver_failure_becomes_a_status(monkeypatch, fault, after, status):
    broken_clarabel(monkeypatch, fault, after)
    solution = bcd(Scenario().sample(0))
    assert solution.status == status and "Clarabel" in solution.message
    assert solution.report.feasible or after < 0


def test_wrong_answer_called_solved_is_rejected(monkeypatch):
    broken_clarabel(monkeypatch, "lie", 1)
    solution = bcd(Scenario().sample(0), max_iterations=4)
    assert solution.report.feasible and list(solution.history) == sorted(solution.history)


@pytest.mark.parametrize(
    "options",
    [{"max_iterations": -1}, {"max_iterations": 2.5}, {"tolerance": np.nan}, {"start": "search"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        bcd(Scenario().sample(0), **options)


def test_start_of_another_size_is_refused():
    start = bcd(Scenario(n_antennas=4).sample(0), max_iterations=0).design
    with pytest.raises(InputError, match="n_antennas=6"):
        bcd(Scenario().sample(0), start=start)
