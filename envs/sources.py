"""Where an environment's scenes come from, and which settings they run under."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import check_scene
from ma_dfrc.functions import resolved
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import overrides
from ma_dfrc.scene import Scene, check_holds

SceneSource = Sequence[Scene] | Callable[[np.random.Generator], Scene] | str
"""Scenes to draw from uniformly, a function that draws one, or ``"module:name"`` of either."""


class Scenes:
    """Draws scenes, and puts the environment's settings on them.

    A scene brings its own scenario. Whatever the environment was given, a whole ``scenario`` or
    single ``fields``, takes precedence over it; the number of users is always the scene's.

    Attributes:
        scenario: the settings of the source's first scene.
        largest: the most users and paths among the scenes known beforehand.
        known: those scenes.
    """

    def __init__(
        self,
        source: SceneSource | None,
        scenario: Scenario | Mapping[str, Any] | None,
        fields: Mapping[str, Any],
    ) -> None:
        if not isinstance(scenario, Scenario | Mapping | None):
            raise InputError(
                f"scenario: expected a Scenario or a dict of fields, got {type(scenario).__name__}"
            )
        if isinstance(scenario, Mapping):
            scenario = Scenario(**{**scenario, **fields})
        self._given = {**(overrides(scenario) if scenario else {}), **fields}
        self._source = resolved("scenes", source)
        self._last: tuple[Scenario, Scenario] | None = None
        self.known: Sequence[Scene] = ()
        if self._source is None:
            self.scenario = Scenario(**self._given)
            self.largest = self.scenario.n_users, self.scenario.n_drawn_paths
        elif callable(self._source):
            self.known = [self.draw(np.random.default_rng(0))]
            self.scenario, self.largest = self.known[0].scenario, _largest(self.known)
        elif isinstance(self._source, Sequence) and len(self._source):
            self.known, self.largest = self._source, _largest(self._source)
            for scene in self.known:
                check_holds(scene, self._imposed(scene.scenario))
            self.scenario = self.adopt(self._source[0]).scenario
        else:
            raise InputError(
                "scenes: expected a non-empty sequence of scenes, or a function that takes a "
                f"NumPy generator and returns one; got {source!r:.60}"
            )

    def draw(self, rng: np.random.Generator) -> Scene:
        """The next scene."""
        if self._source is None:
            return self.scenario.sample(rng)
        if callable(self._source):
            return self.adopt(self._source(rng))
        return self.adopt(self._source[int(rng.integers(len(self._source)))])

    def adopt(self, scene: object) -> Scene:
        """A scene under the settings that the environment was given."""
        scene = check_scene(scene)
        own, wanted = scene.scenario, self._imposed(scene.scenario)
        # A stored name of a function equals the name that the user repeats, but cannot be called.
        return scene if wanted == own and not own.functions else scene.with_scenario(wanted)

    def _imposed(self, own: Scenario) -> Scenario:
        if self._last is None or self._last[0] != own:
            self._last = own, own.replace(**{**self._given, "n_users": own.n_users})
        return self._last[1]


def _largest(scenes: Sequence[object]) -> tuple[int, int]:
    users = paths = 1
    for index, scene in enumerate(scenes):
        if not isinstance(scene, Scene):
            raise InputError(f"scenes[{index}]: expected a Scene, got {type(scene).__name__}")
        users, paths = max(users, len(scene.path_counts)), max(paths, *scene.path_counts)
    return users, paths
