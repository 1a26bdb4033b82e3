"""The general solver, against optima that are known in closed form."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch

from ma_dfrc import InputError, Scenario, Scene
from ma_dfrc.optim import beamform
from ma_dfrc.optim.general.fixed import general_beams
from ma_dfrc.optim.general.joint import general_search
from ma_dfrc.physics import constraints
from ma_dfrc.physics.response import user_channels

PACKED = 0.05 * np.arange(4)
POWER, ECHO = 10**1.5, 16 * 1e-3 * 100**-2.6 / 1e-8  # the echo's SINR for each watt on the target
ISAC = {"covertness": "none", "radar_hypotheses": "transmitting"}


def orthogonal(**fields):
    """Two users and a target on orthogonal beams. A watt gives the users SINRs of 1 and 4."""
    scenario = Scenario(n_antennas=4, n_users=2, **{"target_angles_deg": 90} | fields)
    return Scene(scenario, [[5e-5], [1e-4]], [[60], [120]])


def beams_of(scene, **options):
    return general_beams(scene, PACKED, PACKED, **{"quick": True} | options)


def test_the_echo_gets_the_power_that_the_users_floors_leave():
    solution = beams_of(orthogonal(objective="echo_sinr", user_sinr_db=10), quick=False)
    assert solution.report.score == pytest.approx(
        10 * np.log10(ECHO * (POWER - 12.5) / 10), abs=1e-5
    )


def test_a_user_behind_the_target_has_no_secrecy_and_the_other_gets_all():
    scene = orthogonal(
        objective="secrecy_rate",
        target_angles_deg=60,
        radar_sinr_db=-100,
        angle_convention="physical",
        **ISAC,
    )
    report = beams_of(scene, quick=False).report
    assert report.secrecy_rates == pytest.approx([0, np.log2(1 + 4 * POWER)], abs=1e-4)


@pytest.mark.parametrize("listed", [False, True])
def test_a_cap_on_each_antenna_gives_equal_gain_transmission(listed, monkeypatch):
    """It is posed as the user's own constraint, or added to the list as CONTRIBUTING says."""

    def excess(m):
        return m.antenna_power_w / 2 - 1

    if listed:
        cap = constraints.Constraint("cap", lambda scenario: True, excess)
        monkeypatch.setattr(constraints, "CONSTRAINTS", [*constraints.CONSTRAINTS, cap])
    scenario = Scenario(
        n_antennas=4, n_users=1, target_angles_deg=(), constraints=[excess] * (not listed)
    )
    scene = scenario.sample(0)
    snr = 2 * np.abs(user_channels(scene, PACKED)).sum() ** 2 / 1e-8
    assert beams_of(scene, quick=False).report.score == pytest.approx(np.log2(1 + snr), rel=1e-6)


LEVELS = np.linspace(1, 10, 100_001)  # of the water-filling
MOST_EFFICIENT = np.max(np.log2(4 * LEVELS**2) / (2 * LEVELS - 1.25 + 5))


def efficiency(m):
    return m.user_rates.sum() / (m.power_w + 5)


@pytest.mark.parametrize(
    "objective",
    [
        lambda m: m.user_rates.sum() / (m.power_w.item() + 5),
        lambda m: m.user_rates.detach().sum() / (m.power_w + 5),
        lambda m: np.log2(1 + m.user_sinr.numpy()).sum() / (m.power_w + 5),
        lambda m: float(m.user_rates.sum()) / (float(m.power_w) + 5),
        lambda m: m.user_rates.sum() / (torch.tensor(m.power_w.item()) + 5),
        lambda m: efficiency(m) if m.power_w > 1 else m.power_w * 0,
        lambda m: efficiency(m) + 0 * (m.power_w - 4).sqrt(),
        lambda m: efficiency(m) + 0 * math.log(m.power_w - 4),
    ],
    ids=["item", "detach", "numpy", "floats", "single", "if", "nan in part", "raises in part"],
)
def test_energy_efficiency_however_it_is_written(objective):
    scene = orthogonal(target_angles_deg=(), objective=objective)
    assert beams_of(scene, quick=False).report.score == pytest.approx(MOST_EFFICIENT, rel=1e-6)


@pytest.mark.parametrize(("unit", "power_dbw"), [(1e-9, 15), (1e6, 15), (1, 60), (1, 100)])
def test_energy_efficiency_in_any_unit_and_under_any_idle_budget(unit, power_dbw):
    scene = orthogonal(target_angles_deg=(), objective=lambda m: unit * efficiency(m))
    scene = scene.with_scenario(scene.scenario.replace(power_dbw=power_dbw))
    assert beams_of(scene).report.score / unit == pytest.approx(MOST_EFFICIENT, rel=1e-4)


@pytest.mark.parametrize("setting", [torch.no_grad, lambda: torch.device("meta")])
def test_torchs_global_settings_do_not_matter(setting):
    scene = orthogonal(
        target_angles_deg=(),
        objective=lambda m: m.user_rates @ torch.ones(2).double() / (m.power_w + 5),
    )
    with setting():
        assert beams_of(scene, quick=False).report.score == pytest.approx(MOST_EFFICIENT, rel=1e-6)


@pytest.mark.parametrize(
    ("fields", "field", "highest"),
    [
        ({"user_sinr_db": 20}, "user_sinr_db", (POWER - 10 / ECHO) / 1.25),
        ({"radar_sinr_db": 40}, "radar_sinr_db", POWER * ECHO),
    ],
)
def test_floors_out_of_reach_give_the_highest_within_it(fields, field, highest):
    solution = beamform(orthogonal(objective="echo_sinr", **fields), PACKED, PACKED)
    assert solution.status == "infeasible"
    assert float(solution.message.split(f"{field}=")[1]) == pytest.approx(
        10 * np.log10(highest) - 0.005, abs=0.006
    )


def test_a_constraint_out_of_reach_is_missed_by_the_least():
    solution = beams_of(orthogonal(constraints=[lambda m: m.power_w / 0.5 - 1]))
    assert solution.report.violations == pytest.approx({"constraints[0]": 20 / ECHO - 1}, rel=1e-4)


@pytest.mark.parametrize("region", [3, (3, 0.4)], ids=["rail", "plane"])
def test_the_least_crb_puts_the_antennas_at_both_ends(region):
    """With one target and no user to serve, the receive array's variance decides the bound."""
    scenario = Scenario(
        n_antennas=2,
        n_users=1,
        target_angles_deg=90,
        region_wavelengths=region,
        **ISAC,
        objective=lambda m: -m.crb_deg2.sum(),
    )
    solution = general_search(scenario.sample(0), effort=0.1)
    bound = 1 / (2 * 32 * POWER * ECHO / 8 * (2 * np.pi) ** 2 * 4.5) * np.degrees(1) ** 2
    assert solution.report.score == pytest.approx(-bound, rel=1e-4)
    assert list(solution.history) == sorted(solution.history)
    assert solution.history[-1] == pytest.approx(solution.report.score)


def test_a_constraint_on_the_positions_is_met():
    scenario = Scenario(
        n_antennas=2, n_users=1, target_angles_deg=(), constraints=[lambda m: m.tx_m - 0.25]
    )
    scene = Scene(scenario, [[1e-4, 1e-4j]], [[60, 120]])  # crests at 0.025 m and every 0.1 m on
    solution = general_search(scene, effort=0.3)
    assert solution.report.score == pytest.approx(np.log2(1 + 8 * POWER), rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objective": lambda m: (m.user_rates > 1).sum()}, "objective: .*only in jumps"),
        ({"constraints": [lambda m: m.power_w.round() - 9]}, r"constraints\[0\]: .*only in jumps"),
        ({"objective": lambda m: m.rates}, "objective: .*raised AttributeError"),
        ({"objective": lambda m: m.user_rates}, "objective: .*must return one number"),
        ({"objective": lambda m: (-m.power_w).log()}, "objective: a value is not finite"),
        ({"objective": lambda m: 1 / (0 * m.power_w)}, "objective: a value is not finite"),
        ({"objective": "echo_sinr", "angle_error_deg": 1}, "angle_error_deg: .*objective"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(fields, message):
    with pytest.raises(InputError, match=message):
        beams_of(orthogonal(**fields))


@pytest.mark.parametrize(
    ("name", "point", "label"),
    [
        ("least_crb.py", "--floors", "angle accuracy db"),
        ("energy_efficiency.py", "--powers", "energy efficiency"),
    ],
)
def test_the_examples_run(name, point, label, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [name, point, "4", "--methods", "sparse", "--scenes", "1"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / name), run_name="__main__")
    assert label in capsys.readouterr().out.lower()
