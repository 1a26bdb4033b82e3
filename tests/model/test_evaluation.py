"""Each constraint at its edge, and the symmetries that `evaluate` must have."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import Design, InputError, Scenario, Scene, Status, evaluate
from ma_dfrc.solution import judge

SCENE = Scenario().sample(0)
edges = pytest.mark.parametrize(("excess", "broken"), [(5e-7, False), (2e-6, True), (0.2, True)])
seeds = st.integers(0, 2**32)
scenarios = st.builds(
    Scenario,
    n_antennas=st.integers(1, 8),
    n_users=st.integers(1, 5),
    n_paths=st.integers(1, 4),
    target_angles_deg=st.lists(st.integers(0, 180), min_size=1, max_size=4),
    power_dbw=st.integers(-10, 45),
    colluding=st.booleans(),
)
few = settings(max_examples=40)


@pytest.fixture
def design(nulling_design):
    return nulling_design(SCENE.scenario, 0)


def under(design, **fields):
    return evaluate(SCENE.with_scenario(Scenario(**fields)), design)


def assert_violation(report, name, excess, broken):
    assert report.violations == ({name: pytest.approx(excess, rel=1e-3)} if broken else {})
    assert report.feasible != broken
    assert report.covert_rate == (0 if broken else report.sum_rate)
    assert (name in report.describe_violations()) == broken


def assert_same_figures(first, second):
    for name in ("user_rates", "radar_sinr_db", "kl", "dep"):
        figures = (np.sort(getattr(report, name)) for report in (first, second))
        np.testing.assert_allclose(*figures, rtol=1e-6, atol=1e-7, err_msg=name)


@edges
def test_power(design, excess, broken):
    budget = evaluate(SCENE, design).power_w / (1 + excess)
    assert_violation(under(design, power_dbw=10 * np.log10(budget)), "power", excess, broken)


@edges
def test_radar_floor_of_each_target(design, excess, broken):
    floor_db = evaluate(SCENE, design).radar_sinr_db[:, 1].min() - 10 * np.log10(1 - excess)
    assert_violation(under(design, radar_sinr_db=(0, floor_db)), "radar", excess, broken)


def test_radar_floor_holds_under_each_hypothesis(design):
    silent = replace(design, radar_covariance=np.zeros((6, 6)))
    assert evaluate(SCENE, silent).violations["radar"] == 1

    # A beam on the neighbouring target is clutter under H1 alone.
    close = {"target_angles_deg": (90, 90.5), "covertness": "none", "power_dbw": 30}
    beam = np.exp(2j * np.pi * 14 * np.cos(np.radians(90.5)) * np.arange(2)) * [1, -1]
    tx_m, rx_m = [0, 1.4], [0, 0.05]
    loud = Design(tx_m, rx_m, np.outer(10 * beam, [1, 0, 0]), 50 * np.eye(2))
    quiet_db, active_db = under(loud, n_antennas=2, **close).radar_sinr_db[:, 1]
    assert active_db < quiet_db - 1
    floors = (-50, quiet_db - 0.5)
    assert list(under(loud, n_antennas=2, radar_sinr_db=floors, **close).violations) == ["radar"]


@edges
@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("covertness", ["kl", "dep"])
def test_covertness(random_design, covertness, colluding, excess, broken):
    leaky = random_design(SCENE.scenario, 1, beam_share=0.02)
    fields = {"colluding": colluding, "covertness": covertness, "radar_sinr_db": -20}
    report = under(leaky, **fields)
    if covertness == "kl":
        edge = np.sqrt(report.kl[-1] / (1 + excess) / 2)
    else:
        edge = (1 - report.dep[-1]) / (1 + excess)
    assert len(report.kl) == len(report.dep) == (1 if colluding else 2)
    assert_violation(under(leaky, epsilon=(0.9, edge), **fields), "covertness", excess, broken)


def test_without_covertness_the_leak_is_reported_but_allowed(random_design):
    report = under(random_design(SCENE.scenario, 1), covertness="none", radar_sinr_db=-20)
    assert report.feasible
    assert report.dep.min() < 0.5


@edges
@pytest.mark.parametrize("rail", ["tx", "rx"])
@pytest.mark.parametrize("fault", ["start", "end", "spacing"])
def test_placement(design, rail, fault, excess, broken):
    positions = np.linspace(0, 1.4, 6)
    index, value = {
        "start": (0, -1.4 * excess),
        "end": (5, 1.4 * (1 + excess)),
        "spacing": (4, 0.05 * (1 - excess)),  # out of order, beside antenna 0
    }[fault]
    positions[index] = value
    moved = replace(design, **{f"{rail}_m": positions})
    name = f"{rail}_spacing" if fault == "spacing" else f"{rail}_region"
    assert_violation(under(moved, covertness="none", radar_sinr_db=-50), name, excess, broken)


def test_a_negative_eigenvalue_is_a_violation_and_buys_nothing(design):
    _, axes = np.linalg.eigh(design.radar_covariance)
    cheat = design.radar_covariance - np.outer(axes[:, 0], axes[:, 0].conj())
    honest, report = (evaluate(SCENE, d) for d in (design, replace(design, radar_covariance=cheat)))
    assert list(report.violations) == ["radar_covariance"]
    assert report.sum_rate == pytest.approx(honest.sum_rate)
    assert report.power_w == pytest.approx(honest.power_w)


def test_a_covariance_must_be_hermitian(design):
    skewed = design.radar_covariance + 0.1j * np.eye(6)
    assert (
        "radar_covariance" in evaluate(SCENE, replace(design, radar_covariance=skewed)).violations
    )


def test_a_design_of_another_size_is_refused(design):
    with pytest.raises(InputError, match="n_antennas=4"):
        under(design, n_antennas=4)


def test_status_follows_the_report(design):
    assert judge(SCENE, design, "mine").status == "solved"
    wasteful = replace(design, beams=3 * design.beams)
    solution = judge(SCENE, wasteful, "mine")
    assert solution.status == Status.INFEASIBLE
    assert "power" in solution.message
    assert judge(SCENE, wasteful, "mine", otherwise=Status.FAILED).status == "failed"


@few
@given(scenario=scenarios, seed=seeds, decibels=st.integers(-60, 60), stretch=st.floats(1e-3, 1e3))
def test_units_do_not_matter(random_design, scenario, seed, decibels, stretch):
    scene, design = scenario.sample(seed), random_design(scenario, seed)
    powers = ("power_dbw", "user_noise_dbw", "radar_noise_dbw", "warden_noise_dbw")
    other = scenario.replace(
        wavelength_m=0.1 * stretch, **{name: getattr(scenario, name) + decibels for name in powers}
    )
    gain = 10 ** (decibels / 10)
    scaled = Design(
        design.tx_m * stretch,
        design.rx_m * stretch,
        design.beams * gain**0.5,
        design.radar_covariance * gain,
    )
    first, second = evaluate(scene, design), evaluate(scene.with_scenario(other), scaled)
    assert_same_figures(first, second)
    assert first.violations.keys() == second.violations.keys()


@few
@given(scenario=scenarios, seed=seeds)
def test_the_order_of_antennas_users_and_targets_does_not_matter(random_design, scenario, seed):
    scene, design = scenario.sample(seed), random_design(scenario, seed)
    other = scenario.replace(
        target_angles_deg=scenario.target_angles_deg[::-1], angle_convention="paper"
    )
    turned_scene = Scene(
        other, scene.path_gains[::-1], scene.path_angles_deg[::-1], as_written=True
    )
    turned = Design(
        design.tx_m[::-1],
        np.roll(design.rx_m, 1),
        1j * design.beams[::-1, ::-1],
        design.radar_covariance[::-1, ::-1],
    )
    assert_same_figures(evaluate(scene, design), evaluate(turned_scene, turned))


@few
@given(scenario=scenarios, seed=seeds, share=st.floats(0, 1))
def test_the_fusion_centre_does_at_least_as_well_as_each_warden(
    random_design, scenario, seed, share
):
    design = random_design(scenario, seed, beam_share=share)
    lone, joint = (
        evaluate(scenario.replace(colluding=c).sample(seed), design) for c in (False, True)
    )
    assert joint.kl[0] >= lone.kl.max() * (1 - 1e-8) - 1e-20
    assert joint.dep[0] <= lone.dep.min() + 1e-8
