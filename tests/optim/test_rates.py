"""`rates` against the judge, and the example that is built on it."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.optim import beamform, rates

SCENE = Scenario().sample(0)
SPREAD = np.linspace(0, 1.4, 6)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"colluding": True, "covertness": "dep"},
        {"angle_error_deg": 0.2},
        {"target_angles_deg": (88, 91), "radar_sinr_db": 25},
        {"n_antennas": 2, "n_users": 5, "target_angles_deg": 20, "radar_sinr_db": 5},
    ],
    ids=str,
)
def test_each_rate_is_the_judges_for_the_best_beams(fields):
    scene = Scenario(**fields).sample(1)
    scenario, rng = scene.scenario, np.random.default_rng(0)
    n = scenario.n_antennas
    even = np.linspace(0.03, 0.97, n) + rng.normal(0, 0.03, (2, 16, n))
    tx, rx = scenario.region_m * rng.permuted(even, axis=2)
    judged = [beamform(scene, *pair).report.covert_rate for pair in zip(tx, rx, strict=True)]
    assert 0 < np.count_nonzero(judged) < len(judged)
    assert rates(scene, tx, rx) == pytest.approx(judged, rel=1e-3)


def test_the_spacing_and_the_ends_are_judged_with_the_judges_tolerance():
    packed = 0.05 * np.arange(6)
    tx = [packed, packed * (1 - 1e-7), packed * (1 - 1e-5), SPREAD + 1e-7, SPREAD + 1e-5]
    assert list(rates(SCENE, tx, SPREAD) > 0) == [True, True, False, True, False]
    assert list(rates(SCENE, SPREAD, tx) > 0) == [True, True, False, True, False]


def test_threads_and_the_rest_of_the_batch_change_nothing():
    tx = SPREAD * np.linspace(0.3, 1, 40)[:, None]
    alone = np.concatenate([rates(SCENE, each, SPREAD) for each in tx])
    assert np.array_equal(rates(SCENE, np.asfortranarray(tx), SPREAD, threads=3), alone)
    assert rates(SCENE, tx[:0], SPREAD).shape == (0,)


@pytest.mark.parametrize(
    ("tx", "rx", "message"),
    [
        (np.zeros((6, 4)), SPREAD, r"tx_m: expected shape \(B, 6\)"),
        ([SPREAD] * 3, [SPREAD] * 2, "rx_m: 2 placements, but tx_m has 3"),
        ([SPREAD, SPREAD[:5]], SPREAD, "tx_m: expected a rectangular"),
        (SPREAD, [SPREAD, SPREAD * np.nan], r"rx_m\[1, 0\]: nan"),
    ],
)
def test_bad_positions_are_named(tx, rx, message):
    with pytest.raises(InputError, match=message):
        rates(SCENE, tx, rx)


def test_differential_evolution_comes_near_the_search(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "differential_evolution.py"))
    evolved, searched = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert evolved > 0.92 * searched
