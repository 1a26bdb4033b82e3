"""Training the channel agent. Each of its parts learns from what it is to predict or to earn.

In *practice*, scenes stand still and antennas may jump. The scorer's predictions are regressed on
the scores that its own placements get, and its logits follow REINFORCE on those predictions, with
the mean over a scene's ``copies`` as the baseline.

In whole *episodes* of the task, the route's weights θ follow an evolution strategy: each scene is
played with θ + σε and θ − σε, and θ moves along Σ (R₊ − R₋) ε. Where the channel is hidden, these
episodes also give the scorer samples with a variance, and the predictor the true channels.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ma_dfrc.envs import ChannelLayout, CovertDFRCVectorEnv
from ma_dfrc.physics.response import user_channels

from ..channel.pointing import View, columns_of, gumbel, point_again, propose
from ..channel.predictor import LEAD_STEPS
from ..channel.recipe import ROUTE_SPREADS
from ..channel.steering import ChannelNetwork
from ..vec_env import native_vector_env
from .recipes import Recipe
from .soap import OPTIMIZERS

_PRACTICE_SCENES = 16  # for each update; more make each update dearer, and so fewer
_TEMPERATURES = (0.1, 0.3, 1.0)  # of pointing again in practice: near the best places, and further
_REPLAY = 2**16  # samples kept of each kind: about a round's
_LOGIT_WEIGHT = 0.3  # of REINFORCE beside the regression, which is far less noisy
_ROUTE_RATE = 0.1  # spreads a batch; at 0.3 the weights wandered as far as they learned
_TRUTH_STEPS = 4  # between samples for the predictor, since neighbouring steps are alike

Replays = dict[ChannelLayout, list[Tensor]]
"""Samples by layout, so that one batch mixes all the SNRs of a size."""


class ModelBasedLearner:
    """Like ``Learner``, it learns in rounds that depend only on their seed and the state."""

    def __init__(
        self, env_id: str, variants: Sequence[dict[str, Any]], network: Any, recipe: Recipe
    ) -> None:
        self.network: ChannelNetwork = network
        self._recipe, self._own_reward = recipe, False
        self._envs = [native_vector_env(env_id, recipe.n_envs, **each) for each in variants]
        self._practice = [self._practice_env(env) for env in self._envs]
        self._optimizer = OPTIMIZERS[recipe.optimizer](network.parameters(), recipe.learning_rate)
        # Once glibc has freed a block this large, it stops returning smaller ones to the system.
        # Without that, page faults take half of the time.
        torch.empty(30 * 2**20, dtype=torch.uint8)

    def _practice_env(self, env: Any) -> CovertDFRCVectorEnv:
        layout, given = env.layout, env.spec.kwargs
        self._own_reward = given.get("reward") is not None
        fields = given.keys() & {"scenario", "scenes", "reward", *type(env.scenario).model_fields}
        return native_vector_env(
            "CovertDFRCPlane-v0" if layout.planar else "CovertDFRC-v0",
            min(_PRACTICE_SCENES, env.num_envs),
            **{name: given[name] for name in fields} | {"colluding": env.scenario.colluding},
            observation="channel",
            grid_spacing_wavelengths=layout.grid_spacing,
            max_move_wavelengths=max(*layout.region, 1.0),
            episode_steps=self._recipe.copies * (1 + len(_TEMPERATURES)),
            threads=1,
        )

    def learn(
        self, steps: int, done: int, share_left: float, seed: int, advance: Callable[[int], None]
    ) -> dict[str, float]:
        """One round, after ``done`` steps. Returns the latest losses."""
        recipe, rng = self._recipe, np.random.default_rng(seed)
        torch.manual_seed(seed)
        self._placements: Replays = {}
        self._channels: Replays = {}
        self._losses: dict[str, float] = {}
        batch = recipe.n_envs * self._envs[0].rules.episode_steps
        whole = max(round(done / (1 - share_left)) if done else recipe.steps, steps)
        for index in range(done // batch, (done + steps) // batch):
            decay = min(2 * (1 - index * batch / whole), 1.0)
            self._optimizer.param_groups[0]["lr"] = decay * recipe.learning_rate
            practised = math.ceil(index * recipe.practice_share)
            if math.ceil((index + 1) * recipe.practice_share) > practised:
                each = self._practice[0].num_envs * self._practice[0].rules.episode_steps
                turns = math.ceil(batch / each)
                for turn in range(practised * turns, (practised + 1) * turns):
                    self._practise(self._practice[turn % len(self._practice)], rng)
            else:
                self._play(self._envs[(index - practised) % len(self._envs)], rng, decay)
            advance(batch)
        return self._losses

    def _practise(self, env: Any, rng: np.random.Generator) -> None:
        scorer, recipe = self.network.scorer, self._recipe
        view = View.of(torch.from_numpy(env.reset(seed=int(rng.integers(2**61)))[0]))
        shape = (env.num_envs, recipe.copies, len(view.grid))
        noise, nothing = gumbel((view.layout.n_antennas, *shape)), torch.zeros(*shape[:2], 0).long()
        placed, scores, log_probs = propose(scorer, view, nothing, noise)
        unit = scorer.unit(view.settings, view.layout.n_antennas)
        advantages = (scores - scores.mean(1, keepdim=True)) / unit
        for n, each in enumerate(log_probs):
            gain = advantages * each.gather(-1, placed[..., n, None])[..., 0]
            gain -= recipe.entropy_bonus * (each.exp() * each).sum(-1)
            (-_LOGIT_WEIGHT * gain.mean()).backward()
        with torch.no_grad():
            placements = [placed]
            for temperature in _TEMPERATURES:
                noise = temperature * unit[..., None] * gumbel(shape)
                placements.append(point_again(scorer, view, placements[-1], noise))
        samples = []
        for placement in torch.cat(placements, 1).split(1, 1):
            ways = (view.grid[view.matched(placement)[:, 0]] - view.here).flatten(1).numpy()
            actions = np.hstack([ways / view.layout.max_move, 0 * ways])
            observations, rewards, _, _, infos = env.step(actions)
            parts = view.layout.named(torch.from_numpy(observations))
            view = view._replace(here=View.arrays(view.layout, parts)[:, 0])
            columns = columns_of(parts["antenna_rows"])
            samples.append((view.settings, columns, self._scores(rewards, infos)))
        _remember(self._placements, env.layout, samples)
        self._fit(self._recipe.gradient_steps)

    def _play(self, env: Any, rng: np.random.Generator, decay: float) -> None:
        network, layout, pairs = self.network, env.layout, torch.arange(env.num_envs) // 2
        spreads = torch.tensor(ROUTE_SPREADS)
        signs = 1 - 2 * (torch.arange(env.num_envs) % 2)[:, None]
        noise = signs * torch.randn(env.num_envs, len(spreads))[pairs]
        observations, _ = env.reset(seed=(int(rng.integers(2**61)) + pairs).tolist())
        weights, memory = network.route_weights + spreads * noise, None
        returns, samples, beliefs, truths = torch.zeros(env.num_envs), [], [], []
        for step in range(layout.episode_steps):
            view = View.of(torch.from_numpy(observations))
            actions, memory, view = network.act(view, memory, None, weights)
            if layout.hidden and step % _TRUTH_STEPS == 1:
                beliefs.append([view.parts[name] for name in ("mean", "variance", "trend")])
            observations, rewards, _, _, infos = env.step(actions.numpy())
            returns += torch.from_numpy(rewards)
            if layout.hidden:
                here = View.arrays(layout, layout.named(torch.from_numpy(observations)))[:, 0]
                columns = view.frame(0).columns(view._replace(here=here).nearest()[:, None])
                samples.append((view.settings, columns[:, 0], self._scores(rewards, infos)))
                if step % _TRUTH_STEPS == LEAD_STEPS and beliefs:
                    truths.append(_true_rows(env.scenes, layout))
        leads = returns - returns[(torch.arange(env.num_envs) ^ 1).clamp(max=env.num_envs - 1)]
        gradient = leads @ noise / (math.sqrt(2) * leads.norm() + 1e-9)  # 1 for mere noise
        network.route_weights += decay * _ROUTE_RATE * spreads * gradient
        if layout.hidden:
            _remember(self._placements, layout, samples)
            pairs_of = zip(beliefs, truths, strict=False)
            rows = [[part.flatten(0, 1) for part in (*seen, true)] for seen, true in pairs_of]
            _remember(self._channels, layout, rows)
            self._fit(self._recipe.gradient_steps * math.ceil(len(samples) * env.num_envs / 1024))

    def _scores(self, rewards: Any, infos: dict[str, Any]) -> Tensor:
        """What the scorer is to predict."""
        scores = rewards if self._own_reward else np.where(infos["feasible"], infos["score"], 0)
        return torch.from_numpy(scores).float()

    def _fit(self, updates: int) -> None:
        """Each update adds to the gradient that is already there."""
        scorer, size = self.network.scorer, self._recipe.batch_size
        layouts = [e.layout for e in self._practice + self._envs if e.layout in self._placements]
        for _ in range(updates):
            layout = _one_of(layouts)
            settings, columns, scores = _sample(self._placements[layout], size)
            count, unit = layout.n_antennas, scorer.unit(settings, layout.n_antennas)[:, 0]
            columns = columns[:, None, :, torch.randperm(count)]
            predicted = scorer(settings, columns[..., 1:], columns[..., :1], count, 0)[0].flatten()
            losses = {"score": torch.nn.functional.huber_loss(predicted / unit, scores / unit)}
            if self._channels:
                hidden = _one_of(list(self._channels))
                *belief, truth = _sample(self._channels[hidden], size // 4)
                grid = torch.tensor(hidden.grid[:, 0]).float()
                errors = torch.view_as_real(self.network.predictor(*belief, grid) - truth)
                losses["channel"] = 2 * errors.square().mean()
            loss = torch.stack(list(losses.values())).sum()
            loss.backward()
            norm = torch.nn.utils.clip_grad_norm_(self.network.parameters(), 3.0)
            if not (loss + norm).isfinite():
                raise FloatingPointError("the loss is not finite")
            self._optimizer.step()
            self._optimizer.zero_grad()
            self._losses |= {f"train/{name}_loss": loss.item() for name, loss in losses.items()}

    def state(self) -> dict[str, Any]:
        """All that the next round depends on."""
        return {"network": self.network.state_dict(), "optimizer": self._optimizer.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of ``state``."""
        self.network.load_state_dict(state["network"])
        self._optimizer.load_state_dict(state["optimizer"])


def _remember(replays: Replays, layout: ChannelLayout, samples: Sequence[Sequence[Tensor]]) -> None:
    if samples:
        parts = zip(*([replays[layout]] if layout in replays else []), *samples, strict=True)
        replays[layout] = [torch.cat(part)[-_REPLAY:] for part in parts]


def _one_of(layouts: Sequence[ChannelLayout]) -> ChannelLayout:
    return layouts[int(torch.randint(len(layouts), ()))]


def _sample(replay: list[Tensor], count: int) -> list[Tensor]:
    index = torch.randint(len(replay[0]), (max(count, 1),))
    return [part[index] for part in replay]


def _true_rows(scenes: Sequence[Any], layout: ChannelLayout) -> Tensor:
    """The users' rows on the grid at unit mean power, (B, K, G)."""
    rows = np.zeros((len(scenes), layout.n_users, len(layout.grid)), np.complex64)
    for own, scene in zip(rows, scenes, strict=True):
        channels = user_channels(scene, layout.grid[:, 0] * scene.scenario.wavelength_m)
        norms = np.linalg.norm(scene.path_gains, axis=1, keepdims=True)
        own[: len(channels)] = channels / np.where(norms > 0, norms, 1)  # a user may be blocked
    return torch.from_numpy(rows)
