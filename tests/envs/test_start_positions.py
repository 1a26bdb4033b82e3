"""The reset options ``tx_m`` and ``rx_m``."""

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError
from ma_dfrc.optim import solve

RAIL = np.array([0.0, 0.07, 0.3, 0.55, 0.9, 1.4])


def test_the_antennas_start_where_they_are_told_and_only_in_that_episode(every_id):
    env = gymnasium.make(every_id)
    start = np.stack([RAIL / 4, RAIL[::-1] / 4], axis=1) if "Plane" in every_id else RAIL
    if "Ports" in every_id:
        with pytest.raises(InputError, match="tx_m: Ports"):
            env.reset(options={"tx_m": start})
        return
    env.reset(seed=0)
    usual = env.unwrapped.design
    for given, other in (("tx_m", "rx_m"), ("rx_m", "tx_m")):
        env.reset(seed=0, options={given: start})
        assert getattr(env.unwrapped.design, given) == pytest.approx(start)
        assert np.array_equal(getattr(env.unwrapped.design, other), getattr(usual, other))
    env.reset(seed=0)
    assert env.unwrapped.design == usual


def test_an_episode_that_starts_on_a_solvers_design_has_its_score():
    env = gymnasium.make("CovertDFRCLocal-v0")
    scene = env.unwrapped.scenario.sample(0)
    solution = solve(scene, "search")
    options = {"scene": scene, "tx_m": solution.design.tx_m[::-1], "rx_m": solution.design.rx_m}
    assert env.reset(options=options)[1]["score"] == pytest.approx(solution.report.score, rel=1e-4)


def test_the_vector_form_takes_one_start_for_all_or_one_for_each():
    envs, each = gymnasium.make_vec("CovertDFRC-v0", 2), np.array([RAIL, 1.4 - RAIL[::-1]])
    envs.reset(options={"tx_m": each, "rx_m": RAIL})
    assert np.array([design.tx_m for design in envs.designs]) == pytest.approx(each)
    assert np.array([design.rx_m for design in envs.designs]) == pytest.approx(each[[0, 0]])
    envs.reset(options={"tx_m": RAIL, "reset_mask": np.array([False, True])})
    assert np.array([design.tx_m for design in envs.designs]) == pytest.approx(each[[0, 0]])


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (RAIL * 10, "leave the region"),
        (RAIL / 2, "closer than min_spacing_wavelengths"),
        (RAIL[:5], r"shape \(6,\)"),
        (RAIL * np.nan, "finite"),
        ("left", "real numbers"),
    ],
    ids=str,
)
def test_a_bad_start_is_refused_and_changes_nothing(start, message):
    env = gymnasium.make("CovertDFRC-v0")
    env.reset(seed=0)
    scene, design = env.unwrapped.scene, env.unwrapped.design
    with pytest.raises(InputError, match=f"tx_m.*{message}"):
        env.reset(options={"tx_m": start})
    assert (env.unwrapped.scene, env.unwrapped.design) == (scene, design)
