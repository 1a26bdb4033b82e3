"""The figures of errors and of a plane against rails, at few points."""

import csv

import pytest

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.optim import solve
from ma_dfrc.studies.figures import draw_figures, nominal_against_robust, plane_against_rails
from ma_dfrc.studies.figures.axes import Study

SMALL = Scenario(n_users=1, n_paths=4)


def drawn(name, out, scenario):
    paths = draw_figures(name, out=out, scenes=1, scenario=scenario, jobs=0, progress=False)
    assert [path.suffix for path in paths] == [".csv", ".pdf", ".png"]
    return list(csv.DictReader(paths[0].read_text().splitlines()))


def searched(base=SMALL, **fields):
    return solve(base.replace(**fields).sample(0, split="test"), "search")


def test_both_designs_are_judged_in_the_world_with_the_error(tmp_path, monkeypatch):
    studies = [
        Study(each.axis, each.values[2:3], each.fixed) for each in nominal_against_robust.ERRORS
    ]
    monkeypatch.setattr(nominal_against_robust, "ERRORS", studies)
    rows = iter(drawn("errors", tmp_path, SMALL))
    for study in studies:
        error = {study.axis: study.values[0]}
        robust, nominal = searched(**error, **study.fixed), searched(**error if study.fixed else {})
        for report in (evaluate(robust.scene, nominal.design), robust.report):
            row = next(rows)
            assert (row["field"], int(row["feasible"])) == (study.axis, report.feasible)
            figures = [float(row["sum_rate"]), float(row["dep"])]
            assert figures == pytest.approx([report.sum_rate, report.dep.min()], abs=1e-5)


@pytest.mark.parametrize("targets", [(20, 105), ()])
def test_a_plane_stands_beside_the_rails_that_hold_its_antennas(targets, tmp_path, monkeypatch):
    monkeypatch.setattr(plane_against_rails, "SIDES", (2, 3))
    base = SMALL.replace(target_angles_deg=targets)
    rows = drawn("plane", tmp_path, base)
    regions = [(2, 2), (3, 3), 3, 14, 14]
    kinds = [False, True] if targets else [False]
    expected = [
        searched(base, region_wavelengths=region, colluding=colluding).report.covert_rate
        for colluding in kinds
        for region in regions
    ]
    assert [float(row["covert_rate"]) for row in rows] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("errors", "target_angles_deg", ()),
        ("dep", "target_angles_deg", ()),
        ("claims", "region_wavelengths", (4, 4)),
    ],
)
def test_a_figure_that_would_be_empty_is_refused(name, field, value, tmp_path):
    with pytest.raises(InputError, match=f"{field}: '{name}'"):
        draw_figures(name, out=tmp_path, scenario=Scenario(**{field: value}))
