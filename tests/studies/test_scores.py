"""Studies of other objectives and of the user's metrics, with their tables and plots."""

import csv
import json

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.optim import solve
from ma_dfrc.solution import judge
from ma_dfrc.studies import compare, load_results, sweep
from ma_dfrc.studies.reporting.latex import latex_text

QUIET = {"jobs": 0, "progress": False}


def lines(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def reports(toys, scenario, count, share=0.5):
    scenes = [scenario.sample(seed, split="test") for seed in range(count)]
    return [evaluate(scene, toys.matched(scene, share)) for scene in scenes]


def weakest(scene, design):
    return evaluate(scene, design).user_rates.min()


@pytest.fixture
def methods(toys):
    """``flaky`` breaks the power budget on scene 0, and is ``faint`` elsewhere."""

    def flaky(scene):
        design = toys.matched(scene, 0.01)
        if scene != scene.scenario.sample(0, split="test"):
            return design
        return type(design)(design.tx_m, design.rx_m, 100 * design.beams, design.radar_covariance)

    return {"matched": toys.matched, "flaky": flaky}


def test_the_score_is_the_objective_under_its_own_name(toys, tmp_path, no_report):
    scenario = toys.SCENARIO.replace(objective="min_rate")
    compare(methods=[toys.matched], scenario=scenario, scenes=3, out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    rates = np.array([report.user_rates for report in reports(toys, scenario, 3)])
    (summary,) = results.summary
    assert summary.score.mean == pytest.approx(rates.min(axis=1).mean())
    assert summary.covert_rate.mean == pytest.approx(rates.sum(axis=1).mean())
    saved = [json.loads(line["user_rates"]) for line in lines(tmp_path / "results.csv")]
    np.testing.assert_allclose(saved, rates, rtol=1e-11)
    assert "mean minimum rate, bit/s/Hz" in str(results) and "covert rate" not in str(results)
    assert results.plot().axes[0].get_xlabel() == "Minimum rate (bit/s/Hz)"


def test_under_an_own_objective_infeasible_designs_are_missing(toys, methods, tmp_path, no_report):
    def study(offset):
        scenario = toys.SCENARIO.replace(objective=lambda m: m.user_rates.sum() - offset)
        options = {"scenario": scenario, "scenes": 3, "out": tmp_path, "progress": False}
        return compare(methods=methods, jobs=1, **options)

    study(100)
    results = load_results(tmp_path)
    strong, faint = (
        np.array([r.sum_rate for r in reports(toys, toys.SCENARIO, 3, share)])
        for share in (0.5, 0.01)
    )
    _, flaky = results.summary
    assert (flaky.feasible, flaky.score) == (2, None)
    assert results.summary[0].score.mean == pytest.approx(strong.mean() - 100)
    assert results.differences[0].score.mean == pytest.approx((strong - faint)[1:].mean())
    assert next(results.rows(method="flaky")).score is None
    assert "has no mean" in str(results) and "66.6%" in str(results)
    assert results.plot(kind="cdf").axes[0].lines[1].get_ydata() == pytest.approx([1 / 3, 2 / 3, 1])
    assert len(results.plot(kind="convergence").axes[0].lines) == 2  # one level, and one marker
    resumed = study(100)
    assert resumed.solution(row := next(resumed.rows())).report.score == row.score
    with pytest.raises(InputError, match="other settings"):
        study(101)


def test_a_power_that_is_cut_off_at_the_budget_has_no_mean():
    scenario = Scenario(objective="power", user_sinr_db=12)
    results = sweep(
        {"power_dbw": [15, 20, 60]}, methods=["fpa"], scenario=scenario, scenes=10, **QUIET
    )
    none, some, every = results.summary
    assert none.feasible < some.feasible < every.feasible == 10
    assert none.score is None and some.score is None
    powers = [10 * np.log10(row.power_w) for row in results.rows(point=2)]
    assert every.score.mean == pytest.approx(60 - np.mean(powers))
    assert np.isnan(results.plot().axes[0].lines[0].get_ydata()).tolist() == [True, True, False]


def test_an_unfinished_run_opens_with_the_scenes_that_all_have_finished(toys, tmp_path, no_report):
    methods = {"a": toys.matched, "b": toys.matched}
    options = {"methods": methods, "scenario": toys.SCENARIO, "scenes": 3, **QUIET}
    scores = [row.score for row in sweep({"power_dbw": [10, 15]}, out=tmp_path, **options).rows()]
    journal = tmp_path / "records.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:5]))
    results = load_results(tmp_path)
    assert str(results).startswith("Unfinished, with 5 of 12 rows") and len([*results.rows()]) == 5
    assert [each.scenes for each in results.summary] == [2, 2, 0, 0]
    assert results.summary[0].score.mean == pytest.approx(np.mean(scores[0:4:2]))
    for kind in ("mean", "cdf", "convergence"):
        assert results.plot(kind=kind).axes[0].lines


def test_objectives_can_vary_and_each_gets_its_panel(toys, tmp_path):
    vary = {"objective": ["sum_rate", "echo_sinr", lambda m: -m.power_w], "power_dbw": [12, 15]}
    sweep(vary, methods=[toys.matched], scenario=toys.SCENARIO, scenes=1, out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    assert results.summary[-1].score.mean == pytest.approx(-(10**1.5))
    labels = [axes.get_ylabel() for axes in results.plot().axes]
    assert labels == ["Sum rate (bit/s/Hz)", "Echo SINR margin (dB)", "objective".title()]


def test_the_default_line_up_leaves_out_what_cannot_honour_a_field():
    scenario = Scenario(n_antennas=4, n_users=2, user_weights=(3, 1), user_distance_m=(30, 50))
    results = compare(scenario=scenario, scenes=1, **QUIET)
    assert "bcd is left out: user_weights" in str(results)
    for row in results.rows():
        assert row.score == pytest.approx(np.dot((3, 1), row.user_rates))


def test_metrics_get_intervals_differences_files_and_plots(toys, methods, tmp_path):
    metrics = {"weakest α": weakest, "crb_deg2": "crb_deg2"}
    options = {"methods": methods, "scenario": toys.SCENARIO, "scenes": 4, **QUIET}
    compare(metrics=metrics, out=tmp_path, **options)
    results = load_results(tmp_path)
    strong, faint = (
        np.array([r.user_rates.min() for r in reports(toys, toys.SCENARIO, 4, share)])
        for share in (0.5, 0.01)
    )
    matched, flaky = (summary.metrics["weakest α"] for summary in results.summary)
    assert (matched.mean, flaky) == (pytest.approx(strong.mean()), None)
    assert matched.low < matched.mean < matched.high
    gap = float(lines(tmp_path / "differences.csv")[0]["weakest α"])
    assert gap == pytest.approx((strong - faint)[1:].mean())
    crb = [report.crb_deg2.max() for report in reports(toys, toys.SCENARIO, 4)]
    assert [float(line["crb_deg2"]) for line in lines(tmp_path / "results.csv")[::2]] == crb
    assert r"weakest $\alpha$" in (tmp_path / "summary.tex").read_text(encoding="ascii")
    assert (tmp_path / "plot-crb_deg2.pdf").is_file()
    first, second = results.plot(metric="weakest α", kind="cdf").axes[0].lines
    assert set(first.get_xdata()) == set(strong) and set(second.get_xdata()) == set(faint[1:])
    assert first.get_ydata().tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert second.get_ydata() == pytest.approx([0, 0.25, 0.5, 0.75])


def test_a_metric_is_added_to_a_finished_run_without_solving_again(toys, tmp_path, no_report):
    def study(**metrics):
        return toys.study(tmp_path, tmp_path / "run", jobs=0, metrics=metrics)

    study()
    calls = (tmp_path / "calls").read_text()
    for metric in (weakest, "min_rate", lambda scene, design: 1 + weakest(scene, design)):
        study(least=metric)
        offset = callable(metric) and metric is not weakest
        rows = list(load_results(tmp_path / "run").rows())
        assert [row.metrics["least"] for row in rows] == [min(r.user_rates) + offset for r in rows]
    assert (tmp_path / "calls").read_text() == calls


def test_a_metric_that_fails_on_one_design_costs_only_that_value(toys):
    def fussy(scene, design):
        return 1 / (scene != toys.SCENARIO.sample(1, split="test"))

    results = compare(
        methods=[toys.matched], metrics=fussy, scenario=toys.SCENARIO, scenes=2, **QUIET
    )
    assert [(row.feasible, row.metrics["fussy"]) for row in results.rows()] == [(1, 1), (1, None)]
    assert "no finite value on 1 of" in str(results)


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        (["crb_deg"], "did you mean 'crb_deg2'"),
        *(
            ({name: "power_w"}, "taken by a column")
            for name in ("score", "share_of_oracle", "score_low", "training_seeds", " dep_high")
        ),
        ({"crb_deg2_low": weakest, "crb_deg2": "crb_deg2"}, "taken by a column"),
        ([lambda scene, design: 1], "its own name"),
        ({"f": lambda design: 1}, "f raised TypeError"),
        ({"f": lambda scene, design: design.tx_m}, "one real number"),
        ({"f": 3}, "expected a function"),
        ("dep", "needs targets"),
    ],
)
def test_a_bad_metric_is_refused_before_the_run(metrics, message, tmp_path):
    with pytest.raises(InputError, match=message):
        compare(metrics=metrics, scenario=Scenario(target_angles_deg=()), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_under_errors_a_metric_is_that_of_the_same_draws_or_is_refused():
    options = {"methods": ["sparse"], "scenes": 2, **QUIET}
    scenario = Scenario(path_angle_error_deg=1)
    for row in compare(scenario=scenario, metrics="secrecy_rate", **options).rows():
        assert 0 < row.metrics["secrecy_rate"] <= row.sum_rate
    for metric, error in (("crb_deg2", "phase_error_deg"), ("secrecy_rate", "angle_error_deg")):
        with pytest.raises(InputError, match=f"{metric} is not known under {error}"):
            compare(scenario=Scenario(**{error: 1}), metrics=metric, **options)


def test_convergence_is_the_mean_of_the_scenes_step_functions(toys):
    def climbing(scene):
        late = scene == toys.SCENARIO.sample(1, split="test")
        work = (2, 50, 100) if late else (1, 10, 20)
        axes = {"history_evaluations": work, "history_seconds": tuple(np.divide(work, 1000))}
        return judge(scene, toys.matched(scene), "", history=(1.0, 3.0, 7.0), **axes)

    results = compare(methods=[climbing], scenario=toys.SCENARIO, scenes=2, **QUIET)
    for against, unit in (("evaluations", 1), ("seconds", 1e-3)):
        x, y = results.plot(kind="convergence", against=against).axes[0].lines[-1].get_data()
        assert (x[0], x[-1]) == pytest.approx((2 * unit, 100 * unit))
        assert np.interp(np.array([5, 15, 30, 70, 100]) * unit, x, y).tolist() == [1, 2, 4, 5, 7]
    with pytest.raises(InputError, match="repeat it with metrics"):
        results.plot(metric="crb_deg2")


def test_a_solvers_history_is_kept_with_its_axes():
    results = compare(methods=["sampling:budget=20"], scenes=1, **QUIET)
    kept = results.solution(next(results.rows()))
    direct = solve(kept.scene, "sampling", budget=20)
    assert (kept.history, kept.history_evaluations) == (direct.history, direct.history_evaluations)
    assert len(kept.history_seconds) == len(kept.history)


@pytest.mark.parametrize("vary", [{"power_dbw": [10, 15]}, [{}]], ids=["sweep", "compare"])
def test_long_names_stay_on_the_plot(toys, vary):
    names = [
        "Proposed movable-antenna scheme",
        "Fixed-position antennas (FPA)",
        "W" * 30,
        "a " * 60,
    ]
    methods = dict.fromkeys(names, toys.matched)
    results = sweep(vary, methods=methods, scenario=toys.SCENARIO, scenes=1, **QUIET)
    for figure in (results.plot(), results.plot(kind="cdf")):
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
        assert min(drawn.min) >= 0 and all(drawn.max <= figure.get_size_inches())
        assert figure.axes[0].get_window_extent().size.min() > figure.dpi


def test_latex_gets_greek_letters_and_signs_as_mathematics():
    assert latex_text("λ/2, ΔΓ, Α") == r"$\lambda$/2, $\Delta$$\Gamma$, A"
    assert latex_text("ε ≤ 5%") == r"$\varepsilon$ $\leq$ 5\%"
    greek = [chr(code) for code in (*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)) if code != 0x3A2]
    assert latex_text("".join(greek) + "R₀²").isascii()
