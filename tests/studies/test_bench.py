"""`ma-dfrc bench`: its arithmetic, and that every section runs. Nothing here judges a timing."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

from ma_dfrc import Scenario
from ma_dfrc.cli import main
from ma_dfrc.optim import solve
from ma_dfrc.solution import judge
from ma_dfrc.studies.speed import timing
from ma_dfrc.studies.speed.quality import summarize
from ma_dfrc.studies.speed.readout import duration
from ma_dfrc.studies.speed.request import Settings
from ma_dfrc.studies.speed.sections import GROUPS, SECTIONS, chosen_sections, measure
from ma_dfrc.studies.speed.stepping import BATCH, sb3_steps, single_steps, vector_steps


@pytest.mark.parametrize("section", SECTIONS)
def test_each_section_fills_its_table(section):
    scenario = Scenario(n_users=2) if section in GROUPS["quality"] else Scenario()
    if section == "cones":
        scenario = Scenario(n_users=2, target_angles_deg=(), objective="min_rate")
    table = SECTIONS[section](Settings(scenario, scale=1e-4))
    assert table.rows
    for row in table.rows:
        assert len(row) == len(table.header)
        assert float(row[table.keys].split()[0].replace(",", "")) > 0


@pytest.mark.parametrize(
    ("fields", "refused"),
    [
        ({"region_wavelengths": (2, 2)}, []),
        ({"target_angles_deg": ()}, []),
        ({"wavefront": "spherical"}, []),
        ({"phase_error_deg": 1}, ["beamform", "planes"]),
    ],
    ids=str,
)
def test_quality_is_measured_in_every_world_or_says_why_not(fields, refused):
    settings = Settings(Scenario(n_antennas=4, n_users=2, **fields), scale=1e-4)
    names = ["beamform", "subsets", "search", "planes"]
    for name, table in zip(names, measure(names, settings), strict=True):
        if name in refused:
            assert "not measured" in table.title and next(iter(fields)) in table.rows[0][0]
        else:
            assert float(table.rows[0][2].rstrip("%")) > 95


def test_workloads_take_turns_and_one_slow_round_is_ignored(monkeypatch):
    now, calls = [0.0], []
    monkeypatch.setattr(timing.time, "perf_counter", lambda: now[0])

    def work(name, seconds, units):
        calls.append(name)
        now[0] += 100 if len(calls) == 5 else seconds
        return units

    workloads = {"a": lambda: work("a", 1, 4), "b": lambda: work("b", 2, 1)}
    assert timing.seconds_per_unit(workloads, 7) == {"a": 0.25, "b": 2}
    assert calls == ["a", "b"] * 8


def test_steps_are_counted_without_the_resets():
    single, vector = single_steps("CovertDFRC-v0"), vector_steps("CovertDFRC-v0", episode_steps=2)
    assert [single(), single(), vector(), vector()] == [32, 32, 2 * BATCH, 2 * BATCH]
    assert sb3_steps("CovertDFRC-v0", episode_steps=2)() == 2 * BATCH


@pytest.mark.parametrize(
    ("fields", "stepped"),
    [
        ({"region_wavelengths": (2, 2)}, "CovertDFRCPlane-v0"),
        ({"target_angles_deg": (), "path_angle_error_deg": 1}, "CovertDFRC-v0"),
    ],
    ids=str,
)
def test_steps_are_measured_in_worlds_that_the_block_lacks(fields, stepped):
    table = SECTIONS["steps"](Settings(Scenario(**fields), scale=1e-4))
    assert {row[0]: row[-1] for row in table.rows}[stepped] == "1"


def test_figures_take_the_unit_that_suits_them():
    assert [duration(t) for t in (2e-5, 0.1234, 1234.5)] == ["20 us", "123 ms", "1,234 s"]


def test_an_infeasible_design_is_a_miss_and_scores_nothing():
    good = solve(Scenario().sample(0), "fpa")
    bad = judge(good.scene, replace(good.design, beams=2 * good.design.beams), "cheat")
    assert summarize([(good, good), (bad, good)])[1:] == ["50.00%", "0.00%", "1"]
    assert summarize([(good, good), (bad, bad)])[1:] == ["100.00%", "100.00%", "0"]


def test_groups_expand_without_repeats():
    names = chosen_sections(["search", "quality"])
    assert names[:2] == ["search", "beamform"]
    assert sorted(names) == sorted(GROUPS["quality"])


def test_the_command_prints_a_table_and_the_hardware():
    arguments = ["bench", "beamform", "--quick", "--set", "n_users=2", "--format", "markdown"]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0
    assert "| your scenario |" in result.stdout
    assert "numba" in result.stdout.splitlines()[-1]
    assert "Measuring" not in result.stdout


def test_the_help_lists_every_section_and_a_misspelt_one_is_bad_input():
    text = CliRunner().invoke(main, ["bench", "--help"]).stdout
    assert [name for name in SECTIONS if f"    {name} " not in text] == []
    result = CliRunner().invoke(main, ["bench", "step"])
    assert result.exit_code == 2
    assert "did you mean 'steps'" in result.stderr
