"""Release eb1e763 wrote one file of each version 2 format. They open whole."""

from pathlib import Path

import pytest

from ma_dfrc import Scenario, evaluate
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution

PINNED = Path(__file__).with_name("eb1e763")
SCENARIO = Scenario(n_antennas=4, n_users=2, n_paths=2, region_wavelengths=(3, 2))

pytestmark = pytest.mark.filterwarnings("ignore:.*other versions")


def test_a_scenario_and_its_scenes_open():
    assert read_scenario(PINNED / "scenario.toml") == SCENARIO
    assert list(read_paths(PINNED / "scenes.json")) == [SCENARIO.sample(0), SCENARIO.sample(1)]


def test_a_design_earns_what_its_solution_says():
    solution = read_solution(PINNED / "solution.json")
    report = evaluate(SCENARIO.sample(0), read_design(PINNED / "design.json"))
    assert report.feasible and solution.report.feasible
    assert report.covert_rate == pytest.approx(solution.report.covert_rate, rel=1e-9)
