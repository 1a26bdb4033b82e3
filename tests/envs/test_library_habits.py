"""What other libraries and training scripts do to an environment."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError
from ma_dfrc.envs import AbsolutePositions, run_episode

ID, PORTS = "CovertDFRC-v0", "CovertDFRCPorts-v0"
FORMS = pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])


def length_and_end(env):
    env.reset(seed=0)
    for step in range(1, 100):
        ends = np.ravel(env.step(env.action_space.sample())[2:4]).tolist()
        if any(ends):
            return step, ends


@FORMS
def test_an_unknown_keyword_is_a_type_error_in_pythons_words(make, every_id):
    with pytest.raises(TypeError, match="got an unexpected keyword argument 'frameskip'") as caught:
        make(every_id, frameskip=1)
    assert isinstance(caught.value, InputError)


@FORMS
def test_a_tensor_is_an_action_whatever_it_tracks(make):
    import torch

    def reward(action):
        env.reset(seed=0)
        return env.step(action)[1]

    env = make(ID)
    halves = torch.full(env.action_space.shape, 0.5, requires_grad=True)
    assert reward(halves) == reward(halves.bfloat16()) == reward(np.full(halves.shape, 0.5))
    with pytest.raises(InputError, match="detach"):
        reward(list(halves))


def test_a_network_serves_as_a_policy_an_observation_and_a_reward():
    import torch

    weight = torch.ones((), requires_grad=True)
    env = gymnasium.make(
        ID,
        episode_steps=2,
        observation=lambda state: weight * torch.tensor(state.tx_m),
        reward=lambda info: 3 * weight,
    )
    episode = run_episode(AbsolutePositions(env), lambda seen: weight * torch.zeros(12), seed=0)
    assert episode.total_reward == 6 and not episode.actions.any()


@FORMS
@pytest.mark.parametrize("name", ["move_cost", "kl_weight", "power_dbw", "scenario", "reward"])
def test_setting_an_argument_is_refused_with_the_way_to_do_it(make, name):
    env, way = make(ID), rf"gymnasium.make\(..., {name}="
    with pytest.raises(InputError, match=way):
        setattr(env.unwrapped, name, 1.0)
    with pytest.raises(InputError, match=way):
        (env.set_wrapper_attr if make is gymnasium.make else env.set_attr)(name, 1.0)
    with pytest.raises(InputError, match=way):
        setattr(env.unwrapped.rules, name, 1.0)
    env.unwrapped.own_note = 1.0
    assert env.unwrapped.own_note == 1.0


def test_call_gives_what_the_sync_form_gives():
    native, sync = (
        gymnasium.make_vec(PORTS, 2, mode, render_mode="rgb_array") for mode in (None, "sync")
    )
    for envs in (native, sync):
        envs.reset(seed=0)
        envs.step([3, 40])
    for name in ("render", "action_masks"):
        assert np.array_equal(native.call(name), sync.call(name))
    for name in ("scene", "design", "scenario", "task", "action_space", "render_mode"):
        assert native.get_attr(name) == sync.get_attr(name)
    with pytest.raises(InputError, match="reset"):
        native.call("reset")
    with pytest.raises(AttributeError):
        native.call("frameskip")


@FORMS
def test_only_a_task_with_masks_offers_them(make, every_id):
    assert hasattr(make(every_id).unwrapped, "action_masks") == (
        every_id in (PORTS, "CovertDFRCLocal-v0")
    )


@FORMS
def test_a_limit_lengthens_or_cuts_an_episode(make):
    longer = make(ID, max_episode_steps=40)
    assert length_and_end(longer) == (40, [True, True])
    assert longer.unwrapped.spec.kwargs["episode_steps"] == 40
    assert length_and_end(make(longer.spec)) == (40, [True, True])
    registered = replace(gymnasium.spec("CovertDFRCHeld-v0"), max_episode_steps=35)
    assert length_and_end(make(registered)) == (35, [True, True])
    assert length_and_end(make(ID, max_episode_steps=3)) == (3, [False, True])
    assert length_and_end(make(ID, max_episode_steps=-1)) == (32, [True, True])


@FORMS
@pytest.mark.parametrize(("env_id", "arguments"), [(PORTS, {}), (ID, {"episode_steps": 16})])
def test_a_limit_that_is_never_reached_is_refused(make, env_id, arguments):
    with pytest.raises(InputError, match="max_episode_steps: 64 is never reached"):
        make(env_id, max_episode_steps=64, **arguments)


@FORMS
def test_a_limit_that_leaves_antennas_without_ports_is_refused(make):
    with pytest.raises(InputError, match="before its 8 antennas have their ports"):
        make(gymnasium.make(PORTS).spec, n_antennas=8)


def test_a_spec_makes_shorter_episodes_than_it_recorded():
    env = gymnasium.make(gymnasium.make(ID).spec, episode_steps=4)
    assert length_and_end(env) == (4, [True, True])


def test_every_id_takes_gymnasiums_list_mode(every_id):
    env = gymnasium.make(every_id, render_mode="rgb_array_list")
    assert isinstance(env, gymnasium.wrappers.RenderCollection)
