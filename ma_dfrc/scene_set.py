"""A fixed list of scenes, such as a ray tracer's, and its split for training and testing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from typing import Literal, get_args, overload

import numpy as np

from .errors import InputError, unknown_name
from .sampling import Split
from .scenario import Scenario
from .scene import Scene

LEAST_TO_SPLIT = 3  # one scene each for training, validation and testing


class SceneSet(Sequence[Scene]):
    """One or more scenes under the same settings. Their numbers of users and paths may differ.

    Attributes:
        time_series: whether the scenes are steps in time, which ``split`` does not shuffle.
    """

    time_series = False

    def __init__(self, scenes: Iterable[Scene], *, time_series: bool = False) -> None:
        if not isinstance(scenes, Iterable):
            raise InputError(f"scenes: expected a list of scenes, got {type(scenes).__name__}")
        self._scenes = tuple(scenes)
        self.time_series = time_series or (isinstance(scenes, SceneSet) and scenes.time_series)
        if not self._scenes:
            raise InputError("scenes: expected at least one scene")
        checked: set[int] = set()
        for index, scene in enumerate(self._scenes):
            if not isinstance(scene, Scene):
                raise InputError(f"scenes[{index}]: expected a Scene, got {type(scene).__name__}")
            if id(scene.scenario) not in checked:
                _check_same_settings(index, scene.scenario, self.scenario)
                checked.add(id(scene.scenario))

    @property
    def scenario(self) -> Scenario:
        """The settings, with the first scene's ``n_users``."""
        return self._scenes[0].scenario

    def with_scenario(self, scenario: Scenario) -> SceneSet:
        """The same paths under other settings."""
        return self._like(scene.with_scenario(scenario) for scene in self)

    def _like(self, scenes: Iterable[Scene]) -> SceneSet:
        return SceneSet(scenes, time_series=self.time_series)

    def split(
        self,
        name: Split,
        *,
        test_share: float = 0.2,
        validation_share: float = 0.1,
        seed: int | Literal["auto"] | None = "auto",
    ) -> SceneSet:
        """The training, validation or test scenes, in their order in this set.

        With the same options the three parts are disjoint and cover the set, on every machine
        and in every release. A share above zero gets at least one scene.

        Args:
            name: ``"train"``, ``"validation"`` or ``"test"``.
            test_share: the share of scenes held out for testing.
            validation_share: the share held out for model selection.
            seed: picks the shuffle. ``None`` does not shuffle, and tests on the last scenes. The
                default is that for a time series and wherever neighbours are alike, and else 0.
        """
        if name not in get_args(Split):
            raise InputError(unknown_name("split", name, get_args(Split)))
        if not (test_share >= 0 and validation_share >= 0 and test_share + validation_share < 1):
            raise InputError(
                "test_share and validation_share: expected 0 or more each and under 1 together, "
                f"got {test_share} and {validation_share}"
            )
        n_test, n_validation = (
            max(1, round(share * len(self))) if share else 0
            for share in (test_share, validation_share)
        )
        n_train = len(self) - n_validation - n_test
        if n_train < 1:
            raise InputError(
                f"split: too few scenes ({len(self)}) to keep {n_test} for testing, "
                f"{n_validation} for validation and any for training"
            )
        if seed == "auto":
            seed = None if self.time_series or _neighbours_are_alike(self) else 0
        order = _shuffled(len(self), seed)
        chosen = {
            "train": order[:n_train],
            "validation": order[n_train : n_train + n_validation],
            "test": order[n_train + n_validation :],
        }[name]
        if not chosen:
            raise InputError(f"split: {name}_share is 0, so there are no {name} scenes")
        return self._like(self._scenes[index] for index in sorted(chosen))

    @overload
    def __getitem__(self, index: int) -> Scene: ...
    @overload
    def __getitem__(self, index: slice) -> SceneSet: ...
    def __getitem__(self, index: int | slice) -> Scene | SceneSet:
        return self._like(self._scenes[index]) if isinstance(index, slice) else self._scenes[index]

    def __iter__(self) -> Iterator[Scene]:
        return iter(self._scenes)

    def __len__(self) -> int:
        return len(self._scenes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SceneSet) and self._scenes == other._scenes

    def __hash__(self) -> int:
        return hash(self._scenes)

    def __repr__(self) -> str:
        return f"SceneSet({len(self)} scenes, first {self._scenes[0]!r})"


def _check_same_settings(index: int, scenario: Scenario, first: Scenario) -> None:
    for field, value in vars(scenario).items():
        if field not in ("n_users", "n_paths") and value != getattr(first, field):
            raise InputError(
                f"scenes[{index}]: {field} is {value}, but {getattr(first, field)} in the first "
                "scene; the scenes of a set share their settings"
            )


def _neighbours_are_alike(scenes: SceneSet) -> bool:
    """Whether the paths' mean angle, or the channel at the origin, changes slowly along the set.

    By von Neumann's ratio of the squared steps to the variance, which for n independent scenes is
    2 ± 2/√n. It must be five of those deviations lower, and under 1.
    """
    limit = min(1.0, max(2 - 10 / np.sqrt(len(scenes)), 0.2 * (len(scenes) >= 10)))
    angles = np.array([scene.path_angles_deg.mean() for scene in scenes])
    channels = np.array([scene.path_gains.sum() for scene in scenes])
    return any(
        np.mean(np.abs(np.diff(each)) ** 2) < limit * each.var()
        for each in (angles, channels)
        if (each != each[0]).any()
    )


def _shuffled(count: int, seed: int | None) -> list[int]:
    """Indices ordered by a hash, since NumPy's shuffles may change between its releases."""
    if seed is None:
        return list(range(count))
    return sorted(range(count), key=lambda index: blake2b(f"{seed}:{index}".encode()).digest())
