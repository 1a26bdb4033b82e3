"""A function that stored scenes or results name is imported only once the caller repeats it."""

import sys

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner

from ma_dfrc import Design, InputError, Scenario, evaluate
from ma_dfrc.cli import main
from ma_dfrc.files import read_paths, read_scenario, read_solution, save
from ma_dfrc.optim import solve
from ma_dfrc.solution import judge
from ma_dfrc.studies import compare, load_results

NAME = "strangers_helper:f"
BASE = Scenario(n_antennas=2, n_users=1, target_angles_deg=())
DESIGN = Design([0, 0.25], None, [[1j], [-1]], np.zeros((2, 2)))


@pytest.fixture(params=["objective", "constraints"])
def field(request):
    return request.param


@pytest.fixture
def theirs(tmp_path, monkeypatch, field):
    """A solution's two files, beside the module that they name."""
    (tmp_path / "strangers_helper.py").write_text("def f(m):\n    return m.power_w - 20\n")
    monkeypatch.syspath_prepend(tmp_path)
    solution = judge(BASE.replace(**{field: NAME}).sample(0), DESIGN, "theirs")
    for name in "a.json", "a.mat":
        save(solution, tmp_path / name)
    del sys.modules["strangers_helper"]
    yield tmp_path / "a.json"
    sys.modules.pop("strangers_helper", None)


def test_nothing_that_uses_a_stored_scene_imports_its_function(theirs):
    for scenes in read_paths(theirs), read_paths(theirs.with_suffix(".mat"), {"power_dbw": 10}):
        for use in (
            lambda s: evaluate(s[0], DESIGN),
            lambda s: evaluate(Scenario(**s.scenario.to_dict()).sample(0), DESIGN),
            lambda s: solve(s[0], "fpa"),
            lambda s: compare(methods=["fpa"], scenes=s, jobs=0),
            lambda s: gymnasium.make("CovertDFRC-v0", scenes=s).reset(),
            lambda s: read_solution(theirs).report,
        ):
            with pytest.raises(InputError, match="not imported until you repeat it"):
                use(scenes)
    result = CliRunner().invoke(main, ["solve", "--design", str(theirs)])
    assert (result.exit_code, "repeat it" in result.output) == (2, True)
    assert "strangers_helper" not in sys.modules


def test_the_callers_word_imports_it(theirs, field):
    value = read_solution(theirs, **{field: NAME}).report.objective_value
    stored = read_paths(theirs)[0]
    for scene in read_paths(theirs, {field: NAME})[0], stored.with_scenario(read_scenario(theirs)):
        assert evaluate(scene, DESIGN).objective_value == value
    for word in ["--set", f"{field}={NAME}"], ["--scenario", str(theirs)]:
        result = CliRunner().invoke(main, ["solve", "--design", str(theirs), *word])
        assert result.exit_code == 0, result.output


def test_a_stored_run_imports_nothing_and_a_repeated_name_serves_an_environment(theirs, field):
    scenes = read_paths(theirs)
    gymnasium.make("CovertDFRC-v0", scenes=scenes, **{field: NAME}).reset()
    own, out = BASE.replace(**{field: NAME}), theirs.with_name("run")
    compare(methods={"fixed": lambda scene: DESIGN}, scenario=own, scenes=scenes, jobs=0, out=out)
    del sys.modules["strangers_helper"]
    results = load_results(out)
    assert str(results)
    with pytest.raises(InputError, match="repeat it"):
        _ = results.solution(next(iter(results.rows()))).report
    assert "strangers_helper" not in sys.modules
