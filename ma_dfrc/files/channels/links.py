"""What every channel reader ends with: the paths of each link, and the scenes that they make."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ... import limits, plausibility
from ...arrays import Complex, Indices, Real
from ...errors import InputError
from ...physics.response import direction
from ...scenario_fields import size_of
from ...scene import quiet_scene
from ...scene_set import SceneSet
from .merging import SHORTEST_RAIL, merge_rays
from .reading import Reading


class Paths(NamedTuple):
    """Each path's amplitude σ, its angle ψ from the rail, and its elevation if that is known."""

    gains: Complex
    angles_deg: Real
    elevations_deg: Real | None = None

    def at(self, rows: Indices | slice) -> "Paths":
        """Some of the paths."""
        gains, angles, elevations = self
        return Paths(gains[rows], angles[rows], None if elevations is None else elevations[rows])


def rows_of_links(scenes: Indices, users: Indices) -> list[list[Indices]]:
    """For each scene and each of its users, the rows that have those two numbers."""
    order = np.lexsort((users, scenes))
    starts = np.flatnonzero(np.diff(scenes[order], prepend=-1) | np.diff(users[order], prepend=-1))
    _, n_users = np.unique(scenes[order[starts]], return_counts=True)
    check_counts(len(n_users), n_users.max(), len(order))
    links = (order[start:end] for start, end in pairwise([*starts, len(order)]))
    return [list(own) for _, own in groupby(links, key=lambda rows: scenes[rows[0]])]


def to_scenes(links: list[list[Paths]], reading: Reading) -> SceneSet:
    """The scenes in which user k of scene s has the paths ``links[s][k]``."""
    scenario, n_users = reading.scenario, list(map(len, links))
    links = [list(map(_never_empty, users)) for users in links]
    n_paths = [max(len(paths.gains) for paths in users) for users in links]
    check_counts(len(links), max(n_users), int(np.dot(n_users, n_paths)))
    if max(n_paths) > limits.MAX_PATHS:
        width, height = size_of(scenario)
        reading.valid_region = width if scenario.planar else max(width, SHORTEST_RAIL), height
        region = complex(*reading.valid_region)
        merged = [[_merged(paths, region, scenario.planar) for paths in users] for users in links]
        return to_scenes(merged, reading)
    line_of_sight = scenario.n_drawn_paths - scenario.n_paths  # which n_paths does not count
    longest = max(1, max(n_paths) - line_of_sight)
    settings = {count: scenario.replace(n_users=count, n_paths=longest) for count in set(n_users)}
    scenes = []
    for users in links:
        gains, angles, elevations = zip(*users, strict=True)
        known = None if elevations[0] is None else elevations
        scenes.append(quiet_scene(settings[len(users)], gains, angles, known, reading.valid_region))
    power_gain = sum(np.vdot(s.path_gains, s.path_gains).real for s in scenes) / sum(n_users)
    plausibility.warn_if_far_from_noise(f"{reading.source}: gains", scenario, power_gain)
    return SceneSet(scenes, time_series=reading.time_series)


def _never_empty(paths: Paths) -> Paths:
    """A receiver that nothing reaches stays a user, with one path of zero gain at broadside."""
    if len(paths.gains):
        return paths
    level = None if paths.elevations_deg is None else np.zeros(1)
    return Paths(np.zeros(1, complex), np.full(1, 90.0), level)


def _merged(paths: Paths, region: complex, is_planar: bool) -> Paths:
    """Far fewer paths with the same channel. On a rail, their elevations would mean nothing."""
    paths = paths if is_planar else paths._replace(elevations_deg=None)
    kept, gains = merge_rays(paths.gains, direction(paths.angles_deg, paths.elevations_deg), region)
    return paths.at(kept)._replace(gains=gains)


def check_counts(n_scenes: int, n_users: int, total: int) -> None:
    """Refuse more scenes, users or paths than the limits allow."""
    for what, count, limit in (
        ("scenes", n_scenes, limits.MAX_SCENES),
        ("users in a scene", n_users, limits.MAX_USERS),
        ("paths in all", total, limits.MAX_SET_PATHS),
    ):
        if count > limit:
            raise InputError(f"{count} {what}; the limit is {limit}")
