import gymnasium
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from ma_dfrc import ENV_IDS, InputError, Scenario, evaluate
from ma_dfrc.agents import BatchVecEnv


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_it_is_a_dummy_vec_env_across_episode_ends(env_id):
    length = {"n_antennas" if "Ports" in env_id else "episode_steps": 3}
    ours = BatchVecEnv(env_id, 3, **length)
    theirs = DummyVecEnv([lambda: gymnasium.make(env_id, **length)] * 3)
    assert ours.seed(5) == theirs.seed(5)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    ours.action_space.seed(0)
    ends = 0
    for _ in range(7):
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        assert ours.has_attr("action_masks") == (not ours.action_space.shape)
        if not ours.action_space.shape:
            np.testing.assert_equal(*(env.env_method("action_masks") for env in (ours, theirs)))
        result = ours.step(actions)
        np.testing.assert_equal(result, theirs.step(actions))
        assert ours.reset_infos == theirs.reset_infos
        ends += sum("terminal_observation" in info for info in result[3])
    assert ends == 6
    np.testing.assert_array_equal(ours.reset(), theirs.reset())


def test_a_monitor_logs_its_episodes():
    env = VecMonitor(BatchVecEnv("CovertDFRC-v0", 2, episode_steps=2))
    env.reset()
    first, (_, second, _, infos) = env.step(np.zeros((2, 12)))[1], env.step(np.zeros((2, 12)))
    assert [info["episode"]["r"] for info in infos] == pytest.approx(first + second)


def test_given_scenes_and_their_designs():
    env, scenes = BatchVecEnv("CovertDFRC-v0", 2), [Scenario().sample(seed) for seed in (1, 2)]
    env.set_options([{"scene": scene} for scene in scenes])
    env.reset()
    assert env.get_attr("scene") == scenes
    (design,) = env.get_attr("design", 1)
    assert evaluate(scenes[1], design).sum_rate == pytest.approx(env.reset_infos[1]["sum_rate"])
    env.reset()
    assert env.get_attr("scene") != scenes


@pytest.mark.parametrize("started", [False, True])
def test_options_for_some_environments_act_as_in_a_dummy_vec_env(started):
    start = {"tx_m": np.linspace(0.1, 1.2, 6)}
    envs = (
        BatchVecEnv("CovertDFRC-v0", 3),
        DummyVecEnv([lambda: gymnasium.make("CovertDFRC-v0")] * 3),
    )
    for env in envs:
        if started:
            env.reset()
        env.seed(4)
        env.set_options([{}, {"scene": Scenario().sample(9)}, start])
    for _ in range(2):
        np.testing.assert_array_equal(*(env.reset() for env in envs))
        assert envs[0].reset_infos == envs[1].reset_infos


@pytest.mark.parametrize("options", [{"sceen": 1}, {"scene": 1}, [{}], [{}, {"scene": 1}]])
def test_bad_options_spoil_one_reset_only(options):
    env = BatchVecEnv("CovertDFRC-v0", 2)
    env.set_options(options)
    with pytest.raises(InputError):
        env.reset()
    assert len(env.reset()) == 2


def test_it_tells_a_video_recorder_its_frame_rate():
    fps = gymnasium.make("CovertDFRC-v0").metadata["render_fps"]
    assert BatchVecEnv("CovertDFRC-v0", 2).metadata["render_fps"] == fps


@pytest.mark.parametrize(
    ("env_id", "message"),
    [("CovertDRFC-v0", "did you mean 'CovertDFRC-v0'"), ("CartPole-v1", "not an ma_dfrc")],
)
def test_a_wrong_id_is_explained(env_id, message):
    with pytest.raises(InputError, match=message):
        BatchVecEnv(env_id, 2)
