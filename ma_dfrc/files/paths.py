"""Channels from a file of any supported format, told apart by content."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..functions import as_stored
from ..scenario import Scenario
from ..scenario_fields import PER_USER
from ..scene_set import SceneSet
from .channels.nist_qd import is_qd, parse_qd
from .channels.orientation import Direction
from .channels.path_arrays import parse_path_arrays
from .channels.path_table import parse_path_table, parse_workbook
from .channels.reading import Reading, as_measured
from .containers.compression import read_unpacked
from .containers.variables import Variables, read_variables
from .containers.workbook import is_workbook, read_sheets
from .documents import entry, is_json_text, parse_json
from .encoding import decode_scene, decode_scene_set
from .scenario_file import exported_fields
from .storage import FilePath, decode, naming
from .versions import Document, kind_of, upgraded_model

Settings = Scenario | Mapping[str, Any] | None


def read_paths(
    path: FilePath,
    scenario: Settings = None,
    *,
    receivers: Sequence[int] | None = None,
    transmitter: int | str | None = None,
    rail_direction: Direction | None = None,
    up_direction: Direction | None = None,
    as_written: bool = False,
) -> SceneSet:
    """The scenes in a table, workbook, ``.mat``, ``.npz``, NIST Q-D output or file from ``save``.

    docs/files.md describes each format. The numbers of users and paths come from the file;
    if stated, they tell which axis of an array is which. Unless ``scenario`` sets
    ``angle_convention``, saved scenes keep theirs and others get ``"physical"``.

    Args:
        scenario: the settings. A dict of fields changes only those, in the settings saved with
            the scenes or else the defaults.
        receivers: the numbers of the users to keep, in this order. By default all.
        transmitter: the base station, where the file has several. In Q-D output, by default 0.
        rail_direction: for rays: ``"x"`` (the default), ``"-y"``, … or three numbers.
        up_direction: for rays: a plane's y axis, in the same form. By default ``"z"``.
    """
    if not isinstance(scenario, Scenario | Mapping | None):
        raise InputError(f"scenario: expected a Scenario or a dict, got {type(scenario).__name__}")
    chosen = scenario.model_fields_set if isinstance(scenario, Scenario) else set(scenario or ())
    options = receivers, transmitter, rail_direction, up_direction

    def reading_under(stored: Scenario | None) -> Reading:
        return Reading(str(path), _settings(scenario, stored), *options, chosen, as_written)

    data = read_unpacked(path)
    with naming(path):
        if is_workbook(data):
            paths = parse_workbook(read_sheets(data), reading := reading_under(None))
        elif (variables := read_variables(path, data)) is not None:
            fields = exported_fields(variables, str(path))
            reading = reading_under(None if fields is None else Scenario(**as_stored(fields)))
            if fields is not None:  # an export, whose axes, settings and results are our own
                reading = replace(reading, chosen=chosen - {"n_users", "n_paths"})
                variables = Variables(
                    v for v in variables if not {"scenario", "report"} & {*v.path[:-1]}
                )
            paths = parse_path_arrays(variables, reading)
        elif not is_json_text(path, text := decode(data)):
            paths = parse_path_table(text, reading := reading_under(None))
        elif is_qd(text):
            paths = parse_qd(text, reading := reading_under(None))
        else:
            scenes = _saved_scenes(parse_json(text))
            reading = reading_under(scenes.scenario)
            reading.refuse(
                ["receivers", "transmitter", "rail_direction", "up_direction"],
                "not for scenes saved as JSON",
            )
            is_same = reading.scenario == scenes.scenario and not scenes.scenario.functions
            return scenes if is_same else scenes.with_scenario(reading.scenario)
        return paths.to_scenes(reading.scenario, reading.source)


def _settings(given: Settings, stored: Scenario | None) -> Scenario:
    if stored is None:
        return as_measured(given if isinstance(given, Scenario) else _for_any_users(given or {}))
    if not isinstance(given, Scenario):
        return stored.replace(**given or {})
    if "angle_convention" in given.model_fields_set or stored.angle_convention == "paper":
        return given
    return given.replace(angle_convention=stored.angle_convention)


def _for_any_users(fields: Mapping[str, Any]) -> Scenario:
    """The file will say how many users there are, so a value for each needs no ``n_users``."""
    lists = [
        fields[name] for name in PER_USER if isinstance(fields.get(name), list | tuple | np.ndarray)
    ]
    return Scenario(**{"n_users": len(lists[0]), **fields} if lists else fields)


def _saved_scenes(document: Document) -> SceneSet:
    if kind_of(document) is None:
        raise InputError(
            "this JSON is neither NIST Q-D output nor scenes from `save`; "
            "give other channels as a table, .mat or .npz"
        )
    kind, document = upgraded_model(document, "scenes", "solution")
    if kind == "solution":
        return SceneSet([decode_scene(entry(document, "scene"))])
    return decode_scene_set(document)
