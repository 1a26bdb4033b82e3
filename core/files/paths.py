"""Channels from a file of any supported format, told apart by content."""

from collections.abc import Mapping
from typing import Any

from ma_dfrc.files.path_table import parse_path_table
from ma_dfrc.files.storage import FilePath, decode, naming, read_bytes
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import SceneSet


def read_paths(
    path: FilePath,
    scenario: Scenario | Mapping[str, Any] | None = None,
    *,
    receivers: Any = None,
    transmitter: int | None = None,
    rail_direction: Any = None,
) -> SceneSet:
    """The scenes of a path table."""
    settings = scenario if isinstance(scenario, Scenario) else Scenario(**(scenario or {}))
    with naming(path):
        return parse_path_table(decode(read_bytes(path)), str(path)).to_scenes(settings, str(path))
