"""Channels from a file of any supported format, told apart by content."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..scenario import Scenario
from ..scene_set import SceneSet
from .documents import Document, check_stamp, entry, is_json_text, kind_of, parse_json
from .encoding import decode_scene, decode_scene_set
from .nist_qd import is_qd, parse_qd
from .path_arrays import PATH_VARIABLES, parse_path_arrays
from .path_table import parse_path_table
from .rays import Direction
from .scenario_file import EXPORTED, exported_fields
from .storage import FilePath, decode, naming, read_bytes
from .variables import read_variables

Settings = Scenario | Mapping[str, Any] | None


def read_paths(
    path: FilePath,
    scenario: Settings = None,
    *,
    receivers: Sequence[int] | None = None,
    transmitter: int | None = None,
    rail_direction: Direction | None = None,
) -> SceneSet:
    """The scenes in a path table, ``.mat``, ``.npz``, NIST Q-D output, or a file from ``save``.

    docs/files.md describes each format. The numbers of users and paths come from the file.

    Args:
        scenario: the settings. A dict of fields changes only those, in the settings saved with
            the scenes or else the defaults.
        receivers: Q-D only: the nodes that are the users. By default all that are reached.
        transmitter: Q-D only: the node that is the base station. By default 0.
        rail_direction: Q-D only: ``"x"`` (the default), ``"y"``, ``"z"`` or three numbers.
    """
    if not isinstance(scenario, Scenario | Mapping | None):
        raise InputError(f"scenario: expected a Scenario or a dict, got {type(scenario).__name__}")
    data, source = read_bytes(path), str(path)
    with naming(path):
        variables = read_variables(path, data, PATH_VARIABLES | {EXPORTED})
        text = decode(data) if variables is None else ""
        is_json = is_json_text(path, text)
        if is_json and is_qd(text):
            settings = _settings(scenario)
            paths = parse_qd(
                text, source, settings.wavelength_m, receivers, transmitter, rail_direction
            )
            return paths.to_scenes(settings, source)
        if any(option is not None for option in (receivers, transmitter, rail_direction)):
            raise InputError(
                "receivers, transmitter and rail_direction are for NIST Q-D output only"
            )
        if variables is not None:
            settings = _settings(scenario, Scenario(**exported_fields(variables)))
            return parse_path_arrays(variables, source).to_scenes(settings, source)
        if is_json:
            scenes = _saved_scenes(parse_json(text))
            settings = _settings(scenario, scenes.scenario)
            return scenes if settings == scenes.scenario else scenes.with_scenario(settings)
        return parse_path_table(text, source).to_scenes(_settings(scenario), source)


def _settings(given: Settings, stored: Scenario | None = None) -> Scenario:
    if isinstance(given, Scenario):
        return given
    return stored.replace(**given or {}) if stored else Scenario(**given or {})


def _saved_scenes(document: Document) -> SceneSet:
    if kind_of(document) is None:
        raise InputError(
            "this JSON is neither NIST Q-D output nor scenes from `save`; "
            "give other channels as a table, .mat or .npz"
        )
    if kind_of(document) == "solution":
        check_stamp(document, "solution")
        return SceneSet([decode_scene(entry(document, "scene"))])
    return decode_scene_set(document)
