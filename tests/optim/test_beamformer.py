"""The fast beamformer against closed forms, a second solver and ``evaluate``."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario, Scene, evaluate
from ma_dfrc.optim import beamform
from ma_dfrc.physics.response import user_channels
from ma_dfrc.studies.speed.families import FAMILIES, random_placement
from ma_dfrc.studies.speed.reference import reference_beams

QUIET = {"user_noise_dbw": -110, "radar_noise_dbw": -110, "warden_noise_dbw": -110}


def only(scene, users):
    scenario = scene.scenario.replace(angle_convention="paper")
    return Scene(scenario, scene.path_gains[users], scene.path_angles_deg[users])


def case(scenario, seed):
    return scenario.sample(seed), *random_placement(scenario, seed)


@pytest.mark.parametrize(
    "scenario", [*FAMILIES.values(), Scenario(colluding=True, **QUIET)], ids=[*FAMILIES, "both"]
)
def test_a_general_solver_finds_no_more(scenario):
    for seed in range(2):
        scene, tx, rx = case(scenario, seed)
        ours, reference = beamform(scene, tx, rx), reference_beams(scene, tx, rx, starts=7)
        assert ours.status == reference.status == "solved"
        assert ours.report.covert_rate >= 0.995 * reference.report.sum_rate


def test_one_unconstrained_user_gets_maximum_ratio_transmission():
    scenario = Scenario(n_users=1, covertness="none", radar_sinr_db=-80)
    scene, tx, rx = case(scenario, 0)
    snr = np.sum(np.abs(user_channels(scene, tx)) ** 2) * scenario.power_w / scenario.user_noise_w
    assert beamform(scene, tx, rx).report.sum_rate == pytest.approx(np.log2(1 + snr), rel=1e-6)


@pytest.mark.parametrize("family", ["default", "few-antennas", "high-floor"])
def test_no_subset_of_the_users_does_much_better_alone(family):
    for seed in range(40):
        scene, tx, rx = case(FAMILIES[family], seed)
        rate = beamform(scene, tx, rx).history[-1]
        for size in (1, 2):
            for users in map(list, itertools.combinations(range(3), size)):
                part = only(scene, users)
                assert rate >= 0.97 * beamform(part, tx, rx).history[-1]


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    n_antennas=st.integers(1, 9),
    n_users=st.integers(1, 7),
    n_slots=st.sampled_from([1, 32, 5000]),
    target_angles_deg=st.lists(st.floats(0, 180), min_size=1, max_size=4).filter(
        lambda angles: max(angles) > np.pi  # or they are refused as radians
    ),
    radar_sinr_db=st.floats(-30, 25),
    epsilon=st.sampled_from([1e-4, 0.05, 0.3, 0.9]),
    colluding=st.booleans(),
    covertness=st.sampled_from(["kl", "dep", "none"]),
    user_noise_dbw=st.floats(-160, -50),
    radar_noise_dbw=st.floats(-140, -75),
    warden_noise_dbw=st.floats(-140, -50),
)
def test_the_status_always_agrees_with_the_judge(seed, **fields):
    scene, tx, rx = case(Scenario(**fields), seed)
    solution = beamform(scene, tx, rx)
    report = evaluate(scene, solution.design)
    assert (solution.status == "solved") == report.feasible
    assert solution.history[-1] == pytest.approx(report.sum_rate, rel=1e-5, abs=1e-9)
    assert set(report.violations) <= {"radar"}


def test_results_repeat_exactly_and_survive_pickling():
    first = beamform(*case(Scenario(colluding=True), 3))
    beamform(*case(Scenario(), 4))
    assert beamform(*case(Scenario(colluding=True), 3)).design == first.design
    assert pickle.loads(pickle.dumps(first)).design == first.design
    assert not first.design.beams.flags.writeable


@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("epsilon", [0.05, 0.3])
def test_the_exact_dep_binds_from_above_and_beats_pinskers_bound(colluding, epsilon):
    scenario = Scenario(colluding=colluding, epsilon=epsilon)
    for seed in range(5):
        scene, tx, rx = case(scenario, seed)
        exact = beamform(scene.with_scenario(scenario.replace(covertness="dep")), tx, rx).report
        assert 1 - epsilon <= exact.dep.min() <= 1 - epsilon + 1e-3
        assert exact.covert_rate >= beamform(scene, tx, rx).report.sum_rate


@pytest.mark.parametrize("colluding", [False, True])
def test_robust_beams_hold_at_every_true_angle(colluding):
    scenario = Scenario(colluding=colluding, angle_error_deg=(0.8, 0.5))
    scene, tx, rx = case(scenario, 1)
    solution = beamform(scene, tx, rx)
    assert solution.status == "solved"
    for errors in itertools.product(np.linspace(-0.8, 0.8, 12), np.linspace(-0.5, 0.5, 14)):
        angles = np.add(scenario.target_angles_deg, errors)
        truth = scenario.replace(target_angles_deg=angles, angle_error_deg=0)
        assert evaluate(scene.with_scenario(truth), solution.design).feasible


def test_the_highest_floor_of_one_target_is_the_whole_array_gain():
    scenario = Scenario(target_angles_deg=(70,), radar_sinr_db=40)
    scene, tx, rx = case(scenario, 0)
    gain = 6 * 6 * scenario.echo_gains[0] * scenario.power_w / scenario.radar_noise_w
    solution = beamform(scene, tx, rx)
    assert solution.status == "infeasible"
    assert "radar constraint" in solution.message
    highest = float(solution.message.rpartition("radar_sinr_db=")[2])
    assert highest == pytest.approx(10 * np.log10(gain), abs=0.012)


def test_illegal_positions_are_infeasible_and_unsorted_ones_are_not():
    scene, tx, rx = case(Scenario(), 0)
    assert beamform(scene, tx[::-1], rx).status == "solved"
    assert "tx_spacing" in beamform(scene, tx / 100, rx).message
    assert "rx_region" in beamform(scene, tx, rx + 1).message


@pytest.mark.parametrize("tx", [[0, 0.1], [0, 0.1, 0.2, 0.3, 0.4, np.nan], "abc", None])
def test_bad_positions_are_named(tx):
    scene, _, rx = case(Scenario(), 0)
    with pytest.raises(InputError, match="tx_m"):
        beamform(scene, tx, rx)


@pytest.mark.parametrize(
    ("family", "seed"), [("high-floor", 1998), ("few-antennas", 1510), ("close-targets", 350)]
)
def test_neither_a_saddle_nor_a_starved_user_holds_it_below_any_pair_of_users(family, seed):
    scene = FAMILIES[family].sample(seed)
    placement = random_placement(scene.scenario, seed + 1000)
    pairs = (only(scene, users) for users in ([0, 1], [0, 2], [1, 2]))
    best = max(beamform(pair, *placement).report.covert_rate for pair in pairs)
    assert beamform(scene, *placement).report.covert_rate > 0.99 * best
