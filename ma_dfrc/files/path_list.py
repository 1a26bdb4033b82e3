"""What every channel reader returns, and its conversion to checked scenes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import limits, plausibility
from ..arrays import Complex, Indices, Real
from ..errors import InputError
from ..physics.response import direction
from ..scene import Size, quiet_scene, size_of
from ..scene_set import SceneSet
from .channels.merging import SHORTEST_RAIL, merge_rays
from .channels.reading import Reading


@dataclass(frozen=True)
class PathList:
    """Paths in any order, one entry each.

    Attributes:
        reading: what the caller asked for, with the settings that the file stated.
        scenes, users: integers whose order is that of the scenes, and of the users in a scene.
        gains: σ, linear complex amplitude.
        angles_deg: ψ, from the rail's direction.
        elevations_deg: each path's elevation above the rail, towards a plane's y axis, if known.
        time_series, valid_region: what ``SceneSet`` and ``Scene`` keep of the paths' origin.
    """

    reading: Reading
    scenes: Indices
    users: Indices
    gains: Complex
    angles_deg: Real
    elevations_deg: Real | None = None
    time_series: bool = False
    valid_region: Size | None = None

    def to_scenes(self) -> SceneSet:
        """The scenes, within the size limits."""
        scenario = self.reading.scenario
        if self.elevations_deg is None and size_of(scenario)[1]:
            self.reading.doubt(
                "the region is a plane, but the paths have no elevation_deg, so an antenna's "
                "height would change nothing; add it, with zeros if all paths are level"
            )
        order = np.lexsort((self.users, self.scenes))
        new_scene = np.diff(self.scenes[order], prepend=-1) != 0
        user_starts = np.flatnonzero(new_scene | (np.diff(self.users[order], prepend=-1) != 0))
        scene_starts = np.flatnonzero(new_scene[user_starts])
        path_bounds = np.append(user_starts, len(order))
        n_users = np.diff(scene_starts, append=len(user_starts))
        n_paths = np.maximum.reduceat(np.diff(path_bounds), scene_starts)
        check_counts(len(scene_starts), n_users.max(), int(n_users @ n_paths))
        if n_paths.max() > limits.MAX_PATHS:
            return self._merged(np.split(order, user_starts[1:])).to_scenes()

        line_of_sight = scenario.n_drawn_paths - scenario.n_paths  # which n_paths does not count
        scenarios = {
            count: scenario.replace(
                n_users=count, n_paths=max(1, int(n_paths.max()) - line_of_sight)
            )
            for count in set(n_users.tolist())
        }
        columns: list[Any] = [self.gains, self.angles_deg, self.elevations_deg]
        scenes = []
        for first, count in zip(scene_starts, n_users, strict=True):
            rows = [order[path_bounds[k] : path_bounds[k + 1]] for k in range(first, first + count)]
            paths: Any = [None if c is None else [c[row] for row in rows] for c in columns]
            scenes.append(quiet_scene(scenarios[count], *paths, self.valid_region))
        power_gain = np.vdot(self.gains, self.gains).real / len(user_starts)
        plausibility.warn_if_far_from_noise(f"{self.reading.source}: gains", scenario, power_gain)
        plausibility.warn_about_targets(scenario)
        return SceneSet(scenes, time_series=self.time_series)

    def _merged(self, links: list[Indices]) -> Self:
        """Far fewer paths with the same channels. ``links`` holds each user's entries."""
        scenario = self.reading.scenario
        width, height = size_of(scenario)
        region = complex(width if scenario.planar else max(width, SHORTEST_RAIL), height)
        elevations = self.elevations_deg if scenario.planar else None
        directions = direction(self.angles_deg, elevations)
        merged = [merge_rays(self.gains[link], directions[link], region) for link in links]
        kept = np.concatenate([link[own] for link, (own, _) in zip(links, merged, strict=True)])
        return replace(
            self,
            scenes=self.scenes[kept],
            users=self.users[kept],
            gains=np.concatenate([gains for _, gains in merged]),
            angles_deg=self.angles_deg[kept],
            elevations_deg=None if elevations is None else elevations[kept],
            valid_region=(region.real, region.imag),
        )


def check_counts(n_scenes: int, n_users: int, total: int) -> None:
    """Refuse more scenes, users or paths than the limits allow."""
    for what, count, limit in (
        ("scenes", n_scenes, limits.MAX_SCENES),
        ("users in a scene", n_users, limits.MAX_USERS),
        ("paths in all", total, limits.MAX_SET_PATHS),
    ):
        if count > limit:
            raise InputError(f"{count} {what}; the limit is {limit}")
