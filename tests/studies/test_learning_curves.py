"""Learning curves over training seeds, and their levels on the same scenes."""

from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from stable_baselines3 import PPO

from ma_dfrc import InputError, Scenario
from ma_dfrc.agents import ValidationCallback, train
from ma_dfrc.optim import rate_bound, solve
from ma_dfrc.studies.plots import plot_learning_curve

SCENES = [Scenario(n_users=2).sample(seed, split="validation") for seed in range(3)]


def run(scores, steps=(0, 100, 200), scenes=SCENES):
    curve = [
        {"steps": at, "covert_rate": y, "return": -1} for at, y in zip(steps, scores, strict=True)
    ]
    return SimpleNamespace(curve=curve, scenes=scenes)


def drawn(runs, **options):
    ax = plot_learning_curve(runs, Figure().subplots(), **options)
    return ax, {line.get_label(): list(line.get_ydata()) for line in ax.lines}


def test_the_curve_is_the_mean_over_seeds_and_the_levels_are_on_its_scenes():
    seeds = np.array([[1, 4, 8], [2, 6, 9], [3, 5, 13]])
    ax, lines = drawn({"PPO": [*map(run, seeds)]}, levels=["fpa", "gas"])
    assert lines["PPO (3 seeds)"] == [2, 5, 10]
    for method in ("fpa", "gas"):
        level = np.mean([solve(scene, method).report.score for scene in SCENES])
        assert lines[method] == pytest.approx([level] * 2)
    band = ax.collections[0].get_paths()[0].vertices
    ends = stats.ttest_1samp(seeds[:, -1], 0).confidence_interval()
    assert np.unique(band[band[:, 0] == 200, 1]) == pytest.approx(ends)


def test_what_a_callback_and_a_training_record_is_drawn_as_it_is(tmp_path):
    task = {"scenes": SCENES[:1], "episode_steps": 4}
    callback = ValidationCallback("CovertDFRC-v0", every=8, episodes=1, **task)
    env = gymnasium.make("CovertDFRC-v0", **task)
    PPO("MlpPolicy", env, n_steps=8, batch_size=8, seed=0).learn(16, callback=callback)
    train("CovertDFRC-v0", tmp_path, steps=64, **task)
    _, lines = drawn({"own": callback, "ours": tmp_path}, levels=["gas"])
    assert lines["own"] == [row["covert_rate"] for row in callback.curve]
    stored = np.genfromtxt(tmp_path / "curve.csv", delimiter=",", names=True)
    assert lines["ours"] == stored["covert_rate"].tolist()
    assert lines["gas"][0] == pytest.approx(solve(SCENES[0], "gas").report.score)


def test_seeds_are_averaged_only_where_all_have_trained():
    _, lines = drawn([run([0, 2, 4]), run([0, 3], steps=(0, 150))], levels=[])
    np.testing.assert_array_equal(lines["policy (2 seeds)"], [0, 2, 3, np.nan])


def test_a_file_on_one_fixed_scene_with_numbers_as_levels(tmp_path):
    (tmp_path / "a.csv").write_text("steps,cpu_seconds,covert_rate\n0,0.5,1.0\n10,0.9,2.5\n")
    levels = {"each": [20.0], "goal": 15, "spread": "sparse", "bound": "bound"}
    ax, lines = drawn(tmp_path / "a.csv", scenes=SCENES[0], levels=levels)
    sparse = solve(SCENES[0], "sparse").report.score
    assert [each[-1] for each in lines.values()] == pytest.approx(
        [2.5, 20, 15, sparse, rate_bound(SCENES[0])]
    )
    assert list(lines)[-1] == "proven bound"
    assert "one scene" in ax.get_xlabel()
    with pytest.raises(InputError, match="pass them as scenes="):
        drawn(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        ([run([1, 2, 3]), run([1, 2, 3], scenes=SCENES[:2])], {}, "scenes or settings differ"),
        (run([], steps=()), {}, "that has run"),
        (run([1, 2, 3], steps=(0, 100, 0)), {}, "start again"),
        (run([1, 2, 3]), {"levels": {"bound": [1, 2]}}, "2 values for 3 scenes"),
        (run([1, 2, 3]), {"levels": ["greedy"]}, "depends on its task"),
        (run([1, 2, 3]), {"levels": ["gaz"]}, "did you mean 'gas'"),
    ],
)
def test_what_would_mislead_is_refused(runs, options, message):
    with pytest.raises(InputError, match=message):
        drawn(runs, **options)
