"""``solve`` with a proven bound, and on the paths in a design's own file."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from ma_dfrc.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["solve", *map(str, arguments)])


def test_the_bound_stands_above_the_design_and_is_not_saved(tmp_path):
    shown = json.loads(
        run("--method", "fpa", "--bound", "--json", "--out", tmp_path / "a.json").stdout
    )
    assert shown["score"] < shown["rate_bound"]
    assert "rate_bound" not in (tmp_path / "a.json").read_text()
    share = shown["score"] / shown["rate_bound"]
    assert f"this design has {share:.1%} of it" in run("--method", "fpa", "--bound").stdout
    assert run("--bound", "--set", "objective=min_rate").exit_code == 2


@pytest.mark.parametrize(("flags", "status"), [([], 2), (["--as-written"], 0)])
def test_doubtful_paths_beside_a_design_are_not_swapped_for_random_ones(tmp_path, flags, status):
    paths = {"path_gains": [[1e-4, 1e-4j]], "path_angles_deg": [[0.5, 1.7]]}
    np.savez(tmp_path / "a.npz", tx_m=[0, 0.1], beams=[[1], [1]], **paths)
    settings = ["--set", "n_antennas=2", "--set", "target_angles_deg=[]"]
    result = run("--design", tmp_path / "a.npz", *settings, *flags)
    assert (result.exit_code, "radians" in result.output) == (status, bool(status))
