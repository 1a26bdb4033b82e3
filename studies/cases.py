"""What every method is asked to solve: the same scenes at each point of a sweep."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from ma_dfrc.errors import InputError
from ma_dfrc.files.versions import Document
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.functions import name_of, resolve
from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.physics.problem import nearest_compiled, uncompiled
from ma_dfrc.sampling import split_generator
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import OF_RANDOM_USERS, PER_USER
from ma_dfrc.scene import PATH_NAMES, Scene, check_holds
from ma_dfrc.scene_set import SceneSet

from .methods.env_specs import described
from .points import Point, show_point

_TARGET_COLUMNS = ("dep", "kl", "min_radar_sinr_db")
_paths_of = attrgetter("path_counts", *PATH_NAMES)


@dataclass(frozen=True)
class Cases:
    """Points times scenes.

    Attributes:
        points: the fields that each point changes in ``scenario``.
        scenario: the settings that the points start from.
        count: the number of scenes at each point.
        seed: the first test scene's seed. It also fixes the chance in each episode.
        given: the user's own scenes, in place of random ones.
        owner: ``"entrant"`` or ``"environment"``, if those are the scenes that it was made with.
    """

    points: list[Point]
    scenario: Scenario
    count: int
    seed: int
    given: SceneSet | None = None
    owner: str | None = None

    def check(self) -> None:
        """Refuse a point that is not a valid scenario, comes twice, or cannot have an effect."""
        idle = [field for field in self.varied if field in OF_RANDOM_USERS]
        if self.given and idle:
            raise InputError(f"{idle[0]}: cannot be varied, since the given scenes fix the users")
        seen: set[str] = set()
        for index, point in enumerate(self.points):
            scenario = self.scenario_at(index)
            for scene in self.given or ():
                check_holds(scene, scenario)
            if (name := show_point(dict(sorted(point.items())))) in seen:
                raise InputError(f"vary: the point {name} is given twice")
            seen.add(name)

    @cached_property
    def varied(self) -> list[str]:
        """Every field that some point sets, in order of appearance."""
        return list(dict.fromkeys(field for point in self.points for field in point))

    def values_at(self, point: Mapping[str, Any]) -> Point:
        """A point's value of every varied field, whether that point sets it or not."""
        return {field: point.get(field, getattr(self.scenario, field)) for field in self.varied}

    def scenario_at(self, point: int) -> Scenario:
        """The settings of one point."""
        changes = self.points[point]
        return self.scenario.replace(**changes) if changes else self.scenario

    def anywhere(self, holds: Callable[[Scenario], object]) -> bool:
        """Whether something is true of the settings at some point."""
        return any(holds(self.scenario_at(point)) for point in range(len(self.points)))

    @cached_property
    def has_targets(self) -> bool:
        """Whether there is a radar at some point."""
        return self.anywhere(lambda scenario: scenario.n_targets)

    @cached_property
    def has_wardens(self) -> bool:
        """Whether covertness is asked for at some point."""
        return self.anywhere(lambda each: each.n_targets and each.covertness != "none")

    @cached_property
    def needs_general_solver(self) -> bool:
        """Whether the kernels do not know the objective or a constraint at some point."""
        return self.anywhere(uncompiled)

    @cached_property
    def has_chance(self) -> bool:
        """Whether constraints hold only by chance at some point."""
        return self.anywhere(has_hardware_errors)

    def reported(self, columns: Iterable[str]) -> list[str]:
        """These columns, without those that no point has a figure for."""
        absent = [*_TARGET_COLUMNS * (not self.has_targets), *["chance"] * (not self.has_chance)]
        return [column for column in columns if column not in absent]

    def scene_at(self, point: int, index: int) -> Scene:
        """One point's scene number ``index``, counted from zero."""
        if self.given is None:
            return self.scenario_at(point).sample(self.seed + index, split="test")
        scenario = self.scenario_at(point)  # its convention is the study's, whether set or not
        return self.given[index].with_scenario(
            scenario.replace(angle_convention=scenario.angle_convention)
        )

    def small_scene(self, point: int) -> Scene:
        """A quick scene that needs the kernels of a point's own."""
        scenario = self.scenario_at(point)
        scenario = nearest_compiled(scenario) if uncompiled(scenario) else scenario
        sizes = {"n_antennas": min(scenario.n_antennas, 6), "n_paths": 4}
        if not any(isinstance(getattr(scenario, field), tuple) for field in PER_USER):
            sizes["n_users"] = 2
        return scenario.replace(**sizes).sample(0, split="validation")

    @property
    def first_label(self) -> int:
        """What rows call the first scene: its seed, or else its index."""
        return 0 if self.given else self.seed

    def episode_seed(self, index: int) -> int:
        """The seed of all that is random on a scene, from a stream that training never draws."""
        return int(split_generator(self.seed + index, "test").spawn(1)[0].integers(2**31))

    def describe(self) -> Document:
        """The settings that identify these cases in a manifest."""
        scenes: dict[str, Any] = {"count": self.count, "seed": self.seed}
        if self.given:
            scenes["sha256"] = fingerprint([*map(_paths_of, self.given)])
            scenes["owner"] = self.owner
        else:
            scenes["split"] = "test"
        scenario = self.scenario.to_dict()
        if self.scenario.angle_convention == "paper":  # the same run, whether it was set or not
            scenario.pop("angle_convention", None)
        points = described(self.points, name_of)
        settings = {"scenario": scenario, "points": points, "scenes": scenes}
        functions = [f for at in range(len(points)) for f in self.scenario_at(at).functions]
        if functions:  # a name does not show that its function has changed
            resolved = (resolve("scenario", each) for each in dict.fromkeys(functions))
            settings["functions"] = [*map(fingerprint, resolved)]
        return settings
