"""Pictures, and ``ma-dfrc render``."""

import pickle

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from ma_dfrc.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def test_a_frame_shows_the_episode_and_nothing_of_the_last(env_id):
    env = gymnasium.make(env_id, render_mode="rgb_array").unwrapped
    env.reset(seed=0)
    first = env.render()
    assert (first.shape, first.dtype) == ((576, 960, 3), np.uint8)
    env.step(np.full(env.action_space.shape, 0.7))
    assert not np.array_equal(env.render(), first)
    env.reset(seed=0)
    assert np.array_equal(pickle.loads(pickle.dumps(env)).render(), first)


def test_the_vector_form_draws_the_same_frames():
    fields = {"n_antennas": 1, "region_wavelengths": 0, "covertness": "none"}
    envs = gymnasium.make_vec("CovertDFRC-v0", 2, render_mode="rgb_array", **fields)
    env = gymnasium.make("CovertDFRC-v0", render_mode="rgb_array", **fields).unwrapped
    envs.reset(seed=4)
    env.reset(seed=5)
    assert np.array_equal(envs.render()[1], env.render())


def test_render_writes_a_gif_and_keeps_an_existing_file(tmp_path, monkeypatch):
    spec = gymnasium.spec("CovertDFRCHeld-v0")
    monkeypatch.setitem(spec.kwargs, "episode_steps", 3)
    out = tmp_path / "held.gif"
    command = ["render", "--env", spec.id, "--policy", "greedy", "--out", str(out)]
    result = CliRunner().invoke(main, command)
    assert result.exit_code == 0, result.output
    with Image.open(out) as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 4)
    saved = out.read_bytes()
    again = CliRunner().invoke(main, command)
    assert (again.exit_code, out.read_bytes()) == (2, saved)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "film.mp4"], ".gif or .png"),
        (["--env", "CovertDRFC-v0"], "did you mean"),
        (["--scene", "1"], "needs --paths"),
        (["--policy", "greedy", "--agent", "run"], "one or the other"),
    ],
)
def test_render_explains_bad_input(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["render", *options])
    assert result.exit_code == 2
    assert message in result.output
    assert not list(tmp_path.iterdir())
