"""The native vector environment, held against Gymnasium's own loop over single environments."""

import multiprocessing
import pickle
import threading

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import CovertDFRCVectorEnv
from ma_dfrc.optim.threads import run_in_shares, thread_count


def both_forms(env_id, count, mode, **arguments):
    native = gymnasium.make_vec(env_id, count, autoreset_mode=mode, threads=2, **arguments)
    looped = gymnasium.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **arguments)
    assert isinstance(native, CovertDFRCVectorEnv)
    return native, looped


def counted(value):
    """An info dict without the entries that its masks rule out."""
    if isinstance(value, tuple):
        return tuple(map(counted, value))
    if not isinstance(value, dict):
        return value
    kept = {}
    for key in (key for key in value if not key.startswith("_")):
        mask = value[f"_{key}"]
        kept[key] = mask, counted(value[key]) if key == "final_info" else np.stack(value[key][mask])
    return kept


def assert_same_run(native, looped, steps, exact=True):
    def same(one, other):
        return data_equivalence(counted(one), counted(other), exact=exact)

    rng = np.random.default_rng(0)
    assert same(native.reset(seed=7), looped.reset(seed=7))
    for step in range(steps):
        actions = rng.uniform(-1, 1, native.action_space.shape).astype(np.float32)
        ours = native.step(actions)
        assert same(ours, looped.step(actions))
        disabled = native.metadata["autoreset_mode"] == AutoresetMode.DISABLED
        mask = (ours[2] | ours[3]) & disabled | (step == 1) & (np.arange(native.num_envs) % 3 == 0)
        if mask.any():  # after the reset at step 1 the episodes end at different times
            assert same(*(env.reset(options={"reset_mask": mask}) for env in (native, looped)))


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("observation", ["profile", "raw", "channel"])
def test_trajectories_equal_the_single_environments(env_id, mode, observation):
    native, looped = both_forms(env_id, 9, mode, episode_steps=3, observation=observation)
    assert_same_run(native, looped, 9, exact=observation == "profile")
    assert native.scenes == looped.get_attr("scene")
    assert native.designs == looped.get_attr("design")


@pytest.mark.parametrize("env_id", ["CovertDFRC-v0", "CovertDFRCTracking-v0", "CovertDFRCPilot-v0"])
def test_scenes_of_any_size_and_a_reward_of_ones_own(env_id):
    def draw(rng):
        users, paths, angle = rng.integers([1, 1, 40], [6, 20, 80]).tolist()
        return Scenario(n_users=users, n_paths=paths, target_angles_deg=(angle, 120)).sample(rng)

    arguments = {"scenes": draw, "reward": lambda info: 2 * info["sum_rate"], "episode_steps": 3}
    assert_same_run(*both_forms(env_id, 4, AutoresetMode.NEXT_STEP, **arguments), 12, exact=False)


def test_given_scenes_and_seeds():
    envs = gymnasium.make_vec("CovertDFRC-v0", 3)
    scenes = tuple(Scenario(power_dbw=5).sample(seed, split="test") for seed in range(3))
    envs.reset(options={"scenes": scenes})
    assert envs.scenes == scenes
    envs.reset(options={"scene": scenes[1]})
    assert envs.scenes == (scenes[1],) * 3
    envs.reset(seed=[9, 2, 9])
    assert envs.scenes == tuple(map(Scenario().sample, [9, 2, 9]))


def test_bad_input_is_refused_and_changes_nothing():
    envs = gymnasium.make_vec("CovertDFRC-v0", 2)
    envs.reset(seed=0)
    twin, actions = pickle.loads(pickle.dumps(envs)), np.full((2, 12), 0.3)
    unlike = [Scenario().sample(0), Scenario(epsilon=0.2).sample(0)]
    faults = {
        r"action\[1, 0\]": lambda: envs.step(actions * [[1], [np.nan]]),
        r"shape \(2, 12\)": lambda: envs.step(actions[0]),
        "differ in epsilon": lambda: envs.reset(options={"scenes": unlike}),
        "not both": lambda: envs.reset(options={"scene": unlike[0], "scenes": unlike}),
        "scenes: expected one for each": lambda: envs.reset(options={"scenes": unlike[:1]}),
        "reset_mask": lambda: envs.reset(options={"reset_mask": [0, 1]}),
        "num_envs": lambda: CovertDFRCVectorEnv(0),
        "GB of memory": lambda: CovertDFRCVectorEnv(60_000, n_users=200, region_wavelengths=2000),
        "threads": lambda: CovertDFRCVectorEnv(2, threads=1.5),
        "did you mean 'SameStep'": lambda: CovertDFRCVectorEnv(2, autoreset_mode="same_step"),
    }
    for message, fault in faults.items():
        with pytest.raises(InputError, match=message):
            fault()
    assert data_equivalence(envs.step(actions), twin.step(actions), exact=True)


def test_without_autoreset_an_ended_episode_must_be_reset():
    envs = gymnasium.make_vec("CovertDFRC-v0", 2, autoreset_mode="Disabled", episode_steps=1)
    envs.reset(seed=0)
    envs.step(np.zeros((2, 12)))
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 12)))


def test_the_thread_limit_is_respected(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)
    before = threading.active_count()
    gymnasium.make_vec("CovertDFRC-v0", 64).reset(seed=0)
    assert threading.active_count() == before


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_steps_on_threads_of_its_own():
    envs = gymnasium.make_vec("CovertDFRC-v0", 16, threads=2)
    envs.reset(seed=0)
    actions, context = np.full((16, 12), 0.5), multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(envs.step(actions)[1]), daemon=True)
    child.start()
    try:
        assert receiver.poll(60), "the child hangs"
        assert np.array_equal(receiver.recv(), envs.step(actions)[1])
    finally:
        child.kill()
        child.join()


@pytest.mark.parametrize(("count", "threads"), [(1, 2), (8, 2), (9, 4), (256, 2), (1001, 7)])
def test_the_threads_run_every_scene_once(count, threads):
    done = []
    run_in_shares(lambda first, stop: done.extend(range(first, stop)), count, threads)
    assert sorted(done) == list(range(count))


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_max_episode_steps_truncates_as_gymnasiums_time_limit(mode):
    native, looped = both_forms("CovertDFRC-v0", 3, mode, max_episode_steps=2)
    assert_same_run(native, looped, 7)


@pytest.mark.parametrize(("limit", "length"), [(5, 5), (None, 32), (40, 40)])
def test_a_spec_carries_its_time_limit(limit, length):
    envs = gymnasium.make_vec(gymnasium.make("CovertDFRC-v0", max_episode_steps=limit).spec, 2)
    for each in (envs, gymnasium.make_vec(envs.spec)):
        each.reset(seed=0)
        ended = [each.step(np.zeros((2, 12)))[3].all() for _ in range(length)]
        assert ended.index(True) == length - 1


def test_a_batch_that_is_stepped_in_short_calls_has_the_same_trajectories(monkeypatch):
    monkeypatch.setattr("ma_dfrc.envs._engine.simulator.MAX_TERMS", 10_000)  # two scenes' terms
    native, looped = both_forms("CovertDFRC-v0", 5, AutoresetMode.NEXT_STEP)
    assert native._simulator._at_once == 2
    assert_same_run(native, looped, 3)
