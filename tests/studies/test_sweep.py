"""Points, scenes, kept designs, tables and plots."""

import csv
import dataclasses
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario, Status, evaluate
from ma_dfrc.optim import solve
from ma_dfrc.solution import judge
from ma_dfrc.studies import load_results, sweep
from ma_dfrc.studies.reporting.spreadsheet import csv_line
from ma_dfrc.studies.reporting.tables import Table, render

QUIET = {"jobs": 0, "progress": False}


def test_every_row_can_be_checked_again_from_its_folder(tmp_path):
    vary = {"n_antennas": np.array([4, 6]), "radar_sinr_db": (10, 40)}
    sweep(vary, methods=["fpa", "search"], scenes=2, seed=5, out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    with (tmp_path / "results.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    assert len(lines) == 16
    for row, line in zip(results.rows(), lines, strict=True):
        scenario = Scenario(n_antennas=line["n_antennas"], radar_sinr_db=line["radar_sinr_db"])
        scene = scenario.sample(int(line["scene"]), split="test")
        kept, direct = results.solution(row), solve(scene, line["method"])
        assert (kept.scene, kept.design, kept.history) == (scene, direct.design, direct.history)
        report = evaluate(scene, kept.design)
        assert (float(line["sum_rate"]), line["feasible"]) == (report.sum_rate, str(row.feasible))
        assert report.feasible == row.feasible == (scenario.radar_sinr_db == 10)
    assert {row.scene for row in results.rows(point=3, method="fpa")} == {5, 6}
    assert "Feasible share" in str(results)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_given_scenes_keep_their_paths_at_every_point(toys, tmp_path):
    own = [toys.SCENARIO.replace(n_users=users).sample(users) for users in (1, 2)]
    points = [{"power_dbw": 12}, {"n_antennas": 3}]
    sweep(points, methods=[toys.matched], scenes=own, out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    for row in results.rows():
        wanted = own[row.scene].scenario.replace(**points[row.point])
        assert results.solution(row).scene == own[row.scene].with_scenario(wanted)
    table = list(csv.DictReader(io.StringIO(results.table("csv"))))
    assert [(line["power_dbw"], line["n_antennas"]) for line in table] == [
        ("12", "6"),
        ("15.0", "3"),
    ]


def test_a_method_cannot_claim_what_evaluate_rejects(toys):
    def boastful(scene):
        solution = judge(scene, toys.matched(scene), "mine")
        return dataclasses.replace(solution, status=Status.SOLVED)

    (row,) = sweep([{}], methods=[boastful], scenes=1, **QUIET).rows()
    assert (row.status, row.feasible, row.covert_rate) == ("infeasible", False, 0.0)
    assert row.sum_rate > 0


def test_a_method_that_cannot_apply_is_shown_as_such():
    results = sweep({"angle_error_deg": [0.2]}, methods=["bcd", "fpa"], scenes=1, **QUIET)
    assert [(each.applies, each.failed) for each in results.summary] == [(False, 0), (True, 0)]
    assert "n/a" in str(results)
    assert "bcd does not apply at angle_error_deg=0.2" in str(results)
    assert not results.differences


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"power_db": [1]}}, "did you mean 'power_dbw'"),
        ({"vary": {"epsilon": [0.1, 2]}}, "epsilon"),
        ({"vary": {"power_dbw": 5}}, "needs a list"),
        ({"vary": {"power_dbw": [5, 5.0]}}, "given twice"),
        ({"vary": "power_dbw"}, "vary: expected"),
        ({"vary": dict.fromkeys(["n_slots", "n_paths"], range(1, 1000))}, "the limit"),
        ({"vary": {"n_users": [2]}, "scenes": [Scenario().sample(0)]}, "cannot be varied"),
        ({"methods": ["serch"]}, "did you mean 'search'"),
        ({"methods": ["fpa", "fpa"]}, "given twice"),
        ({"methods": ["gas:scene=1"]}, "expected METHOD:OPTION"),
        ({"vary": {1: [2]}}, "unknown scenario field '1'"),
        ({"methods": []}, "methods: expected"),
        ({"agents": 3}, "must be a function"),
        ({"scenes": 0}, "scenes: expected"),
        ({"scenes": 10**7}, "the limit"),
        ({"seed": -1}, "seed: expected"),
        ({"env": "CovertDFRCHeld"}, "did you mean 'CovertDFRCHeld-v0'"),
        ({"env": "Pendulum-v1"}, "not an ma-dfrc environment"),
        ({"jobs": 2, "scheduler": "somewhere"}, "one or the other"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(**{"vary": {"power_dbw": [5]}, **arguments}, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_users_names_stay_text_everywhere(toys, tmp_path):
    name = r"=1+$\bad{$|_%"
    vary = {"target_angles_deg": [[20], [20, 105]], "colluding": [False, True]}
    methods = {name: toys.matched, "_hidden": toys.matched}
    results = sweep(vary, methods=methods, scenario=toys.SCENARIO, scenes=2, out=tmp_path, **QUIET)
    for file in ("results.csv", "summary.csv", "differences.csv"):
        assert f",'{name}," in (tmp_path / file).read_text()
    assert r"=1+\$\textbackslash{}bad\{\$\textbar{}\_\%" in results.table("latex")
    assert r"| =1+\$\\bad{\$\|\_% |" in results.table("markdown")
    (legend,) = results.plot().legends
    assert [text.get_text() for text in legend.texts] == [name.replace("$", r"\$"), "_hidden"]


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")), st.floats(allow_nan=False))
def test_a_csv_line_is_one_line_with_no_formula_and_every_digit(text, number):
    line = csv_line([text, number]).decode()
    assert len(line.splitlines()) == 1
    ((cell, digits),) = csv.reader([line])
    assert not cell.startswith(tuple("=+-@"))
    assert float(digits) == number


@given(st.lists(st.integers(1, 30), min_size=2, max_size=12))
def test_text_tables_fit_80_columns_and_lose_no_cell(widths):
    cells = [chr(ord("A") + column) * width for column, width in enumerate(widths)]
    text = render([Table("title", ["h"] * len(cells), [cells], notes=["word " * 40])], "text")
    assert max(map(len, text.splitlines())) <= 80
    assert set(cells) <= set(text.split())
