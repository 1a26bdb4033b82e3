"""Channels from a file of any supported format, told apart by content."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..functions import as_stored
from ..scenario import Scenario
from ..scene import PATH_NAMES
from ..scene_set import SceneSet
from .channels.nist_qd import is_qd, parse_qd
from .channels.path_arrays import parse_path_arrays
from .channels.path_table import parse_path_table, parse_workbook
from .channels.reading import Direction, Reading, for_any_users
from .containers.variables import Variables, read_variables
from .containers.workbook import is_workbook, read_sheets
from .documents import entry, is_json_text, parse_json
from .encoding import VALID_REGION, decode_region, decode_scene, decode_scene_set
from .scenario_file import exported_fields
from .storage import FilePath, decode, naming, read_unpacked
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

    docs/files.md describes each format. The numbers of users and paths come from the file, and so
    do the settings that it states. Saved scenes keep their ``angle_convention``, and others get
    ``"physical"``.

    Args:
        scenario: a ``Scenario`` or a dict. The fields that it sets overrule the file's.
        receivers: the numbers of the users to keep, in this order. By default all.
        transmitter: the base station, where the file has several. In Q-D output, by default 0.
        rail_direction: for rays: ``"x"`` (the default), ``"-y"``, … or three numbers.
        up_direction: for rays: a plane's y axis, in the same form. By default ``"z"``.
        as_written: take values as their names say, where their meaning would be in doubt.
    """
    if not isinstance(scenario, Scenario | Mapping | None):
        raise InputError(f"scenario: expected a Scenario or a dict, got {type(scenario).__name__}")
    chosen = dict(scenario or {})
    if isinstance(scenario, Scenario):
        chosen = scenario.model_dump(exclude_unset=True)
    options = receivers, transmitter, rail_direction, up_direction

    def reading() -> Reading:
        given = scenario if isinstance(scenario, Scenario) else Scenario(**for_any_users(chosen))
        return Reading(str(path), given, *options, as_written)

    data = read_unpacked(path)
    with naming(path):
        if is_workbook(data):
            return parse_workbook(read_sheets(data), reading())
        if (variables := read_variables(path, data)) is not None:
            if (fields := exported_fields(variables)) is None:
                return parse_path_arrays(variables, reading())
            saved = _exported(variables, fields, Reading(str(path), Scenario(), *options, True))
        elif not is_json_text(path, text := decode(data)):
            return parse_path_table(text, reading())
        elif is_qd(text):
            return parse_qd(text, reading())
        else:
            saved = _saved_scenes(parse_json(text))
            if any(option is not None for option in options):
                raise InputError("receivers, transmitter and directions: not for saved JSON")
        return saved.with_scenario(saved.scenario.replace(**chosen)) if chosen else saved


def _exported(variables: Variables, fields: Document, reading: Reading) -> SceneSet:
    """The scenes of a ``.mat`` from ``save``, whose settings, axes and units are our own."""
    series, valid = variables.find("time_series"), variables.find(VALID_REGION)
    reading.scenario = Scenario._quiet(as_stored(fields))
    reading.time_series = bool(series and np.any(series.value()))
    reading.valid_region = decode_region(valid and np.ravel(valid.value()))
    return parse_path_arrays(Variables(v for v in variables if v.name in PATH_NAMES), reading)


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
