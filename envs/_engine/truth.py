"""The true state of a batch of episodes: scenes go in, and scenes and designs come out."""

from collections.abc import Callable
from functools import partial

import numpy as np
from gymnasium.error import ResetNeeded

from ma_dfrc.arrays import Places, Real
from ma_dfrc.design import Design
from ma_dfrc.optim.model.problem import design_of, scene_arrays
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene, all_rows, quiet_scene, unpadded

from ..state import Drift
from .batch import START, Batch, carry_over, empty_batch
from .setting import Setting


class Truth:
    """The batch, with the scenes behind its arrays.

    Args:
        n_entries: of an action.
        n_radar_signals: the most that a design can have.

    Attributes:
        drifts: how each episode's scene changes, if it does.
    """

    def __init__(self, setting: Setting, n_entries: int, n_radar_signals: int) -> None:
        self._setting, self._sizes = setting, (n_entries, n_radar_signals)
        self._scenes: list[Scene | None] = [None] * setting.count
        self.drifts: list[Drift | None] = [None] * setting.count
        self.batch: Batch = empty_batch(setting, *setting.largest, *self._sizes)

    def make_room(self, n_users: int, n_paths: int) -> bool:
        """Pad the batch so that it holds scenes of this size. Returns whether it had to grow."""
        smaller, (_, users, paths) = self.batch, self.batch.gains.shape
        if n_users > users or n_paths > paths:
            larger = max(n_users, users), max(n_paths, paths)
            self.batch = empty_batch(self._setting, *larger, *self._sizes)
            carry_over(smaller, self.batch)
        return self.batch is not smaller

    def load(self, b: int, scene: Scene, drift: Drift | None, start: Places) -> None:
        """Order episode b to start on a scene that fits, with its antennas at these places."""
        batch, (gains, cosines, angles) = self.batch, scene_arrays(scene)
        n_users, n_paths = gains.shape
        if gains.shape != batch.gains.shape[1:]:
            batch.first_gains[b] = batch.cosines[b] = batch.doppler[b] = 0
        batch.first_gains[b, :n_users, :n_paths] = gains
        batch.cosines[b, :n_users, :n_paths] = cosines
        batch.first_angles[b], batch.n_users[b] = angles, n_users
        batch.positions[b], batch.actions[b], batch.orders[b] = start, 0.0, START
        self._scenes[b], self.drifts[b] = scene, drift
        if drift:
            batch.doppler[b, :n_users, :n_paths] = drift.doppler
            batch.turning[b] = np.radians(drift.turning_deg)

    def time(self, b: int) -> int:
        """The number of steps that episode b has taken."""
        return self.batch.time.item(b)

    def first_scene(self, b: int) -> Scene:
        """The scene with which episode b began: the same object until its next reset."""
        scene = self._scenes[b]
        if scene is None:
            raise ResetNeeded("call reset() first: the environment has no scene yet")
        return scene

    def scene(self, b: int, ahead: int = 0) -> Scene:
        """Episode b's true scene as it is now, or will be some steps ahead."""
        return _drifted(self.first_scene(b), self.drifts[b], self.time(b) + ahead)

    def scenario_now(self, b: int) -> Scenario:
        """Episode b's settings, with the targets where they are now."""
        return _turned(self.first_scene(b).scenario, self.drifts[b], self.time(b))

    def design(self, b: int) -> Design:
        """Episode b's positions and signals, in physical units."""
        return self.snapshot(b)[1]()

    def units(self, b: int) -> Real:
        """What turns each user's channel from the kernels' units into physical ones, (K,)."""
        scenario = self.first_scene(b).scenario
        return np.sqrt(scenario.user_noises_w / scenario.power_w)

    def snapshot(self, b: int) -> tuple[Callable[[], Scene], Callable[[], Design]]:
        """Functions that build episode b's true scene and its design as they are at this step."""
        scene, (tx, rx) = self.first_scene(b), self.batch.positions[b].copy()
        return (
            partial(_drifted, scene, self.drifts[b], self.time(b)),
            partial(design_of, scene.scenario, tx, rx, self.batch.signals[b].copy()),
        )


def _drifted(scene: Scene, drift: Drift | None, time: int) -> Scene:
    """The plain twin of ``scene_at``."""
    if drift is None or not time:
        return scene
    gains = scene.path_gains * np.exp(2j * np.pi * time * drift.doppler)
    scenario = _turned(scene.scenario, drift, time)
    return quiet_scene(scenario, unpadded(scene, gains), *all_rows(scene)[1:])


def _turned(scenario: Scenario, drift: Drift | None, time: int) -> Scenario:
    if drift is None or not time or not drift.turning_deg.any():
        return scenario
    angles = scenario.target_angles_deg + time * drift.turning_deg
    return scenario.replace(target_angles_deg=np.abs(angles - 360 * np.rint(angles / 360)))
