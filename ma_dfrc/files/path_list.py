"""What every channel reader returns, and its conversion to checked scenes."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .. import limits, plausibility
from ..arrays import Complex, Indices, Real
from ..errors import InputError
from ..physics.response import direction
from ..scenario import Scenario
from ..scene import quiet_scene
from ..scene_set import SceneSet
from .channels.merging import MERGING_ERROR, merge_rays, merged_region


@dataclass(frozen=True)
class PathList:
    """Paths in any order, one entry each.

    Attributes:
        scenes, users: integers whose order is that of the scenes, and of the users in a scene.
        gains: σ, linear complex amplitude.
        angles_deg: ψ, from the rail's direction.
        in_degrees: values that the file called degrees, by name, to be checked for radians.
        elevations_deg: each path's elevation above the rail, towards a plane's y axis, if known.
    """

    scenes: Indices
    users: Indices
    gains: Complex
    angles_deg: Real
    in_degrees: dict[str, Real] = field(default_factory=dict)
    elevations_deg: Real | None = None

    def to_scenes(self, scenario: Scenario, source: str) -> SceneSet:
        """The scenes, with one warning for each likely slip in ``source``."""
        order = np.lexsort((self.users, self.scenes))
        new_scene = np.diff(self.scenes[order], prepend=-1) != 0
        user_starts = np.flatnonzero(new_scene | (np.diff(self.users[order], prepend=-1) != 0))
        scene_starts = np.flatnonzero(new_scene[user_starts])
        path_bounds = np.append(user_starts, len(order))
        n_users = np.diff(scene_starts, append=len(user_starts))
        n_paths = np.maximum.reduceat(np.diff(path_bounds), scene_starts)
        check_counts(len(scene_starts), n_users.max(), int(n_users @ n_paths))
        if n_paths.max() > limits.MAX_PATHS:
            merged = self._merged(np.split(order, user_starts[1:]), scenario, source)
            return merged.to_scenes(scenario, source)

        line_of_sight = scenario.n_drawn_paths - scenario.n_paths  # which n_paths does not count
        scenarios = {
            count: scenario.replace(
                n_users=count, n_paths=max(1, int(n_paths.max()) - line_of_sight)
            )
            for count in set(n_users.tolist())
        }
        columns: list[Any] = [self.gains, self.angles_deg]
        columns += [] if self.elevations_deg is None else [self.elevations_deg]
        scenes = []
        for first, count in zip(scene_starts, n_users, strict=True):
            rows = [order[path_bounds[k] : path_bounds[k + 1]] for k in range(first, first + count)]
            scenes.append(quiet_scene(scenarios[count], *([c[r] for r in rows] for c in columns)))
        self._warn(scenario, source, len(user_starts))
        return SceneSet(scenes)

    def _merged(self, links: list[Indices], scenario: Scenario, source: str) -> Self:
        """Far fewer paths with the same channels. ``links`` holds each user's entries."""
        region = merged_region(scenario)
        elevations = self.elevations_deg if scenario.planar else None
        directions = direction(self.angles_deg, elevations)
        merged = [merge_rays(self.gains[link], directions[link], region) for link in links]
        kept = np.concatenate([link[own] for link, (own, _) in zip(links, merged, strict=True)])
        where = f"{region.real:g} × {region.imag:g}" if scenario.planar else f"{region.real:g}"
        plausibility.warn(
            f"{source}: merged up to {max(map(len, links))} rays a user into "
            f"{max(len(own) for own, _ in merged)}. Each channel is right to {MERGING_ERROR:.1%} "
            f"within {where} wavelengths; for a larger region, read the rays again under it"
        )
        return replace(
            self,
            scenes=self.scenes[kept],
            users=self.users[kept],
            gains=np.concatenate([gains for _, gains in merged]),
            angles_deg=self.angles_deg[kept],
            elevations_deg=None if elevations is None else elevations[kept],
        )

    def _warn(self, scenario: Scenario, source: str, n_links: int) -> None:
        for name, degrees in self.in_degrees.items():
            if plausibility.look_like_radians(degrees):
                plausibility.warn(f"{source}: {name}: these look like radians")
        if self.elevations_deg is None and np.ravel(scenario.region_wavelengths)[1:].any():
            plausibility.warn(
                f"{source}: it has no elevation_deg, so on this plane all its paths are level, "
                "and an antenna's height changes nothing for the users"
            )
        power_gain = np.vdot(self.gains, self.gains).real / n_links
        plausibility.warn_if_far_from_noise(f"{source}: gains", scenario, power_gain)
        plausibility.warn_about_targets(scenario)


def check_counts(n_scenes: int, n_users: int, total: int) -> None:
    """Refuse more scenes, users or paths than the limits allow."""
    for what, count, limit in (
        ("scenes", n_scenes, limits.MAX_SCENES),
        ("users in a scene", n_users, limits.MAX_USERS),
        ("paths in all", total, limits.MAX_SET_PATHS),
    ):
        if count > limit:
            raise InputError(f"{count} {what}; the limit is {limit}")
