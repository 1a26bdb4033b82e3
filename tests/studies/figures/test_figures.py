"""The figures end to end, on a small scenario and with the solvers cut short."""

import csv
import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from ma_dfrc import InputError, Scenario
from ma_dfrc.cli import main
from ma_dfrc.optim import solve
from ma_dfrc.optim.bcd import bcd
from ma_dfrc.optim.oracle import oracle, upper_bound
from ma_dfrc.studies.figures import FIGURES, draw_figures
from ma_dfrc.studies.figures.curves import dep_off_angle
from ma_dfrc.studies.figures.store import Case, Store
from ma_dfrc.studies.methods.optimizers import Optimizer

SMALL = Scenario(n_users=1, n_paths=4)


@pytest.fixture(scope="module", autouse=True)
def short_solvers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(bcd.__kwdefaults__, "max_iterations", 2)
        patch.setitem(oracle.__kwdefaults__, "effort", 0.1)
        patch.setitem(upper_bound.__kwdefaults__, "effort", 0.1)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory, short_solvers):
    out = tmp_path_factory.mktemp("figures")
    draw_figures(out=out, scenes=1, seed=4, scenario=SMALL, jobs=0, progress=False)
    return out


def table(path, **wanted):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if all(row[key] == str(value) for key, value in wanted.items())]


def solved(method, **fields):
    return solve(SMALL.replace(**fields).sample(4, split="test"), method)


@pytest.mark.parametrize("name", FIGURES[:-1])
def test_each_figure_is_a_column_wide_with_both_kinds_of_warden(folder, name):
    with Image.open(folder / f"{name}.png") as picture:
        assert picture.width == 3.5 * 300
    assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    rows = table(folder / f"{name}.csv")
    assert {row["colluding"] for row in rows} == {"False", "True"}
    assert {row["failed"] for row in rows} == {"0"}


def test_curves_hold_the_solvers_results_at_the_papers_settings(folder):
    (row,) = table(folder / "antennas.csv", colluding=True, curve="gas", n_antennas=8)
    expected = solved("gas", colluding=True, n_antennas=8, power_dbw=10).report
    assert float(row["covert_rate"]) == pytest.approx(expected.sum_rate, abs=1e-5)

    (row,) = table(folder / "wardens.csv", colluding=False, curve="fpa", n_targets=3)
    expected = solved("fpa", n_antennas=8, target_angles_deg=(20, 105, 60)).report
    assert float(row["covert_rate"]) == pytest.approx(expected.sum_rate, abs=1e-5)

    (row,) = table(folder / "dep.csv", colluding=False, curve="fpa", epsilon=0.2)
    assert float(row["dep"]) == pytest.approx(solved("fpa", epsilon=0.2).report.dep.min(), abs=1e-5)

    rows = table(folder / "convergence.csv", colluding=True, curve="bcd, $N=4$")
    history = solved("bcd", colluding=True, n_antennas=4).history
    rates = [float(row["covert_rate"]) for row in rows]
    assert rates[: len(history)] == pytest.approx(history, abs=1e-5)
    assert rates[-1] == pytest.approx(history[-1], abs=1e-5)


def test_only_robust_designs_stay_covert_off_their_angle(folder):
    def least_dep(curve):
        rows = table(folder / "angle-dep.csv", colluding=False, curve=curve)
        return min(float(row["dep"]) for row in rows if abs(float(row["true_error_deg"])) <= 0.5)

    assert least_dep("nominal") < 0.9
    assert least_dep(r"robust, $\delta=0.5^\circ$") >= 0.95


def test_dep_off_angle_is_the_nominal_one_at_no_error():
    solution = solved("fpa")
    assert dep_off_angle(solution, 0.0) == pytest.approx(solution.report.dep.min())


def test_claims_are_paired_differences(folder):
    (row,) = table(folder / "claims.csv", quantity="Gain at N = 4", method="bcd")
    lone, colluding = (solved("bcd", n_antennas=4, colluding=each) for each in (False, True))
    gain = lone.report.sum_rate - colluding.report.sum_rate
    assert (row["paper"], float(row["mean"])) == ("5.08", pytest.approx(gain, abs=1e-5))
    assert f"| Gain at N = 4 | 5.08 | {gain:z.2f} |" in (folder / "claims.md").read_text("utf-8")


def test_no_solve_is_repeated(folder):
    solves = [
        (json.dumps(point, sort_keys=True), method["name"])
        for manifest in folder.glob("runs/*/manifest.json")
        for settings in [json.loads(manifest.read_text())["settings"]]
        for point in settings["points"]
        for method in settings["methods"]
    ]
    assert len(solves) == len(set(solves)) > 100


def test_command_redraws_one_figure_without_solving(folder):
    before = (folder / "power.csv").read_bytes(), sorted((folder / "runs").iterdir())
    arguments = f"figures power --scenes 1 --seed 4 --set n_users=1 --set n_paths=4 --out {folder}"
    result = CliRunner().invoke(main, arguments.split())
    assert result.exit_code == 0 and "solves to do" not in result.stderr
    assert [Path(line).name for line in result.stdout.split()] == [
        f"power.{kind}" for kind in ("csv", "pdf", "png")
    ]
    assert before == ((folder / "power.csv").read_bytes(), sorted((folder / "runs").iterdir()))


def test_store_adds_scenes_resumes_and_counts_infeasible_ones_as_zero(tmp_path):
    cases = [Case(SMALL, "fpa"), Case(SMALL.replace(radar_sinr_db=40), "fpa")]
    first = Store(tmp_path, range(4, 5))
    first.run(*first.missing(cases), jobs=0)

    (batch,) = Store(tmp_path, range(4, 7)).missing(cases)
    assert batch.seeds == range(5, 7)
    before = set(tmp_path.iterdir())
    Store(tmp_path, range(4, 7)).run(batch, jobs=0)
    (added,) = set(tmp_path.iterdir()) - before
    journal = added / "records.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:1]))

    store = Store(tmp_path, range(4, 7))
    assert store.missing(cases) == [batch]
    store.run(batch, jobs=0)
    rates = [solve(SMALL.sample(seed, split="test"), "fpa").report.sum_rate for seed in (4, 5, 6)]
    assert store.summary(cases[0]).covert_rate.mean == pytest.approx(np.mean(rates))
    unmet = store.summary(cases[1])
    assert (unmet.covert_rate.mean, unmet.feasible, unmet.scenes) == (0, 0, 3)


def test_failed_solves_are_counted_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("ma_dfrc.optim.solve", Mock(side_effect=ArithmeticError("no luck")))
    monkeypatch.setattr(Optimizer, "compile", Mock())
    with pytest.warns(RuntimeWarning, match="no luck") as caught:
        draw_figures("convergence", out=tmp_path, scenes=1, jobs=0, progress=False)
    assert caught[-1].message.args[0].startswith("12 solves failed")
    rows = table(tmp_path / "convergence.csv")
    assert {(row["covert_rate"], row["feasible"], row["failed"]) for row in rows} == {
        ("0.0", "0", "1")
    }
    monkeypatch.undo()
    draw_figures("convergence", out=tmp_path, scenes=1, jobs=0, progress=False)
    assert {row["failed"] for row in table(tmp_path / "convergence.csv")} == {"0"}


def test_help_lists_every_figure():
    text = CliRunner().invoke(main, ["figures", "--help"]).output
    assert all(f"\n  {name} " in text for name in (*FIGURES, "errors", "plane", "time"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("powr", "did you mean 'power'"),
        ("--methods gaz", "did you mean 'gas'"),
        ("--methods channel-agent:seeds=2", "one training seed"),
        ("claims --methods paper", "'claims' cannot show them"),
        ("convergence --methods gas", "'convergence' cannot show them"),
        ("--quick --scenes 5", "one or the other"),
        ("--set colluding=true", "both kinds"),
        ("wardens --set epsilon=0.1,0.2", "epsilon: 2 values for 3 targets"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, message):
    out = tmp_path / "out"
    result = CliRunner().invoke(main, ["figures", *arguments.split(), "--out", str(out)])
    assert result.exit_code == 2 and message in result.stderr and not out.exists()


def test_a_folder_of_the_first_release_opens(tmp_path):
    shutil.copy(Path(__file__).parent / "figures-v1.json", tmp_path / "figures.json")
    assert draw_figures([], out=tmp_path, seed=4, scenario=SMALL) == []


def test_a_folder_of_another_version_is_redrawn_but_not_added_to(tmp_path):
    pinned = Path(__file__).parents[2] / "release/50c2085/figures"
    shutil.copytree(pinned, out := tmp_path / "old")
    options = {"out": out, "seed": 4, "scenario": SMALL.replace(n_antennas=3), "jobs": 0}
    before = {path: path.is_file() and path.read_bytes() for path in out.rglob("*")}
    for name, scenes in (("epsilon", 2), ("power", 1), ("time", 1)):
        with pytest.raises(InputError, match=r"begun by ma-dfrc 0\.2\.0.*still redraw"):
            draw_figures(name, scenes=scenes, **options)
    assert before == {path: path.is_file() and path.read_bytes() for path in out.rglob("*")}
    assert len(draw_figures(["epsilon", "dep"], scenes=1, **options)) == 6
    for old, new in zip(table(pinned / "epsilon.csv"), table(out / "epsilon.csv"), strict=True):
        assert old.items() <= new.items()


def test_the_papers_schemes_are_drawn_under_its_names(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    line = (
        "figures convergence epsilon dep --methods paper --scenes 1 --seed 4 -j 0 --set n_users=1"
    )
    result = CliRunner().invoke(main, [*line.split(), "--set", "n_paths=4", "--out", str(out)])
    assert result.exit_code == 0, result.output
    for colluding in (False, True):
        fields = {"colluding": colluding, "epsilon": 0.1}
        free = solved("gas", covertness="none")
        gas = solved("gas", **fields)
        expected = {
            "Upper bound": solve(free.scene, "bcd", start=free.design),
            "Proposed": solve(gas.scene, "bcd", start=gas.design),
            "GAS": gas,
            "FPA": solved("fpa", **fields),
        }
        rates = {r["curve"]: float(r["covert_rate"]) for r in table(out / "epsilon.csv", **fields)}
        assert rates == pytest.approx({n: s.report.score for n, s in expected.items()}, abs=1e-5)
    assert {row["curve"] for row in table(out / "dep.csv")} == {"Proposed", "GAS", "FPA"}
    curves = {(row["curve"], row["method"]) for row in table(out / "convergence.csv")}
    assert curves == {(f"Proposed, $N={n}$", "bcd:start=gas") for n in (4, 6, 8)}


def test_other_folders_are_refused(tmp_path, folder):
    with pytest.raises(InputError, match="other settings"):
        draw_figures(out=folder, seed=4)
    with pytest.raises(InputError, match=r"other settings \(seed"):
        draw_figures(out=folder, scenario=SMALL)
    (tmp_path / "power.png").write_text("mine")
    with pytest.raises(InputError, match="not empty, and holds no figures"):
        draw_figures(out=tmp_path)
    shutil.copy(folder / "figures.json", tmp_path)
    newer = json.loads((tmp_path / "figures.json").read_text()) | {"format_version": 2}
    (tmp_path / "figures.json").write_text(json.dumps(newer))
    with pytest.raises(InputError, match="newer"):
        draw_figures(out=tmp_path)
