import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv

from ma_dfrc import ENV_IDS, InputError
from ma_dfrc.agents import BatchVecEnv, ShapedReward, VecShapedReward
from ma_dfrc.agents.training.lagrangian import LagrangianVecEnv
from ma_dfrc.agents.training.recipes import Recipe, recipe_for
from ma_dfrc.tasks import TASKS

STEPS = 6
NOTHING = {"final_weight": 0, "step_weight": 0, "n_envs": 4, "copies": 2}


def play(env_id, actions, **recipe):
    env = LagrangianVecEnv(env_id, Recipe(**NOTHING | recipe), episode_steps=STEPS)
    env.seed(3)
    env.reset()
    return env, np.array([env.step(action)[1] for action in actions])


def true_rewards(env_id, actions, weight):
    env = gymnasium.make_vec(env_id, 4, episode_steps=STEPS, radar_weight=weight, kl_weight=weight)
    env.reset(seed=[3, 3, 4, 4])
    return np.array([env.step(action)[1] for action in actions])


def lead(values):
    return values[..., 0::2] - values[..., 1::2]


@pytest.fixture
def actions():
    return np.random.default_rng(0).uniform(-1, 1, (STEPS, 4, 12))


@pytest.mark.parametrize("env_id", ["CovertDFRCHeld-v0", "CovertDFRCTracking-v0"])
def test_step_rewards_rank_copies_as_the_environment_does(env_id, actions):
    _, rewards = play(env_id, actions, step_weight=1, penalty_start=2.5)
    np.testing.assert_allclose(lead(rewards), lead(true_rewards(env_id, actions, 2.5)), atol=1e-4)
    np.testing.assert_allclose(rewards[:, 0], -rewards[:, 1], atol=1e-5)


def test_final_rewards_add_up_to_the_final_design(actions):
    _, rewards = play("CovertDFRC-v0", actions, final_weight=1)
    final = true_rewards("CovertDFRC-v0", actions, 1.0)[-1]
    np.testing.assert_allclose(lead(rewards.sum(0)), lead(final), atol=1e-4)


def test_the_potential_moves_rewards_in_time_but_leaves_the_discounted_return(actions):
    recipe, discounts = {"step_weight": 1, "gamma": 0.9}, 0.9 ** np.arange(STEPS)
    _, plain = play("CovertDFRCTracking-v0", actions, **recipe)
    _, early = play("CovertDFRCTracking-v0", actions, persistence=0.8, **recipe)
    assert np.abs(early - plain).max() > 0.1
    np.testing.assert_allclose(discounts @ early, discounts @ plain, atol=1e-4)


def test_a_lagrangian_weight_rises_only_while_its_constraint_breaks():
    recipe = {"penalty_start": 1.0, "penalty_rate": 2.0, "violation_share": 0.1}
    no_radar_power = np.tile([*[0.0] * 12, -1, 1], (STEPS, 4, 1))
    env, _ = play("CovertDFRCJoint-v0", no_radar_power, **recipe)
    assert env.weights == pytest.approx([1 + 2 * 0.9, 1 - 2 * 0.1, 1 - 2 * 0.1])
    env, _ = play("CovertDFRCHeld-v0", np.zeros((STEPS, 4, 12)), **recipe | {"penalty_rate": 50})
    assert env.weights.tolist() == [0, 0, 0]


def test_the_wrapper_pays_the_final_reward_less_the_first_rate_and_then_terminates(actions):
    env, plain = (gymnasium.make("CovertDFRCHeld-v0", episode_steps=STEPS) for _ in range(2))
    env = ShapedReward(env, step_weight=0)
    for seed in (0, 1):
        first = env.reset(seed=seed)[1]["sum_rate"]
        plain.reset(seed=seed)
        _, paid, terminated, truncated, _ = zip(*map(env.step, actions[:, seed]), strict=True)
        last = [plain.step(action)[1] for action in actions[:, seed]][-1]
        assert sum(paid) == pytest.approx(last - first)
        assert min(paid[1:-1]) >= 0
        assert terminated == truncated == (False,) * (STEPS - 1) + (True,)


@pytest.mark.parametrize("env_id", ["CovertDFRC-v0", "CovertDFRCTracking-v0"])
def test_both_wrappers_and_train_pay_alike_across_episode_ends(env_id, actions):
    recipe = recipe_for(gymnasium.make(env_id).unwrapped.task, "ppo", {"n_envs": 4, "copies": 1})
    envs = [
        DummyVecEnv([lambda: ShapedReward(gymnasium.make(env_id, episode_steps=4))] * 4),
        VecShapedReward(BatchVecEnv(env_id, 4, episode_steps=4)),
        VecShapedReward(DummyVecEnv([lambda: gymnasium.make(env_id, episode_steps=4)] * 4)),
        LagrangianVecEnv(env_id, recipe, episode_steps=4),
    ]
    for env in envs:
        env.seed(3)
        env.reset()
    for action in actions:
        single, *others, trained = (env.step(action) for env in envs)
        for other in others:
            np.testing.assert_allclose(other[1], single[1], atol=1e-4)
            assert not any(info["TimeLimit.truncated"] for info in other[3])
        np.testing.assert_allclose(trained[1], single[1] - single[1].mean(), atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_wrapper_passes_the_checker_and_is_rebuilt_from_its_spec(actions):
    env = ShapedReward(gymnasium.make("CovertDFRC-v0"), step_weight=0.3)
    check_env(env, skip_render_check=True)
    again = gymnasium.make(env.spec)
    env.reset(seed=0), again.reset(seed=0)
    assert env.step(actions[0, 0])[1] == again.step(actions[0, 0])[1]


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: ShapedReward(env, step_wieght=1), "did you mean 'step_weight'"),
        (lambda env: ShapedReward(env, gamma=2), "gamma"),
        (lambda env: ShapedReward(gymnasium.make("Pendulum-v1")), "expected an ma_dfrc"),
        (lambda env: ShapedReward(DummyVecEnv([lambda: env])), "VecShapedReward wraps"),
        (VecShapedReward, "ShapedReward wraps a single one"),
    ],
)
def test_a_wrong_use_of_a_wrapper_is_explained(wrap, message):
    with pytest.raises(InputError, match=message):
        wrap(gymnasium.make("CovertDFRC-v0"))


def test_recipes_follow_the_environment_and_then_the_user():
    assert recipe_for(TASKS["CovertDFRC-v0"], "ppo", {}).penalty_rate == 0
    assert recipe_for(TASKS["CovertDFRCHeld-v0"], "ppo", {}).penalty_rate > 0
    assert recipe_for(TASKS["CovertDFRCHeld-v0"], "sac", {"penalty_rate": 7}).penalty_rate == 7
    for changes, message in [
        ({"learningrate": 1}, "did you mean 'learning_rate'"),
        ({"gamma": float("nan")}, "gamma"),
        ({"n_envs": 9, "copies": 2}, "multiple of copies"),
    ]:
        with pytest.raises(InputError, match=message):
            recipe_for(TASKS["CovertDFRC-v0"], "ppo", changes)


def test_a_cut_stays_a_truncation_and_pays_what_the_uncut_episode_does(actions):
    def make(**limit):
        return gymnasium.make("CovertDFRC-v0", episode_steps=STEPS, **limit)

    weights = {"step_weight": 0.5, "persistence": 0.8}
    whole, cut = (ShapedReward(env, **weights) for env in (make(), make(max_episode_steps=3)))
    batch = VecShapedReward(DummyVecEnv([lambda: make(max_episode_steps=3)]), **weights)
    whole.reset(seed=0), cut.reset(seed=0), batch.seed(0), batch.reset()
    for action in actions[:3, 0]:
        paid, (_, reward, *ends, _) = whole.step(action)[1], cut.step(action)
        _, rewards, _, (info,) = batch.step(action[None])
        assert [reward, *rewards] == pytest.approx([paid, paid], abs=1e-5)
    assert ends == [False, True] and info["TimeLimit.truncated"]


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "imitation"])
def test_every_recipe_accepts_any_n_envs(env_id, algorithm):
    task = gymnasium.make(env_id).unwrapped.task
    for n_envs in (*range(1, 18), 100, 65_536):
        recipe = recipe_for(task, algorithm, {"n_envs": n_envs})
        assert recipe.n_envs == n_envs and n_envs % recipe.copies == 0
