"""Channels, scenarios and designs from files, and results to files. See docs/files.md."""

from ma_dfrc.files.paths import read_paths
from ma_dfrc.files.scenario_file import read_scenario

__all__ = ["read_paths", "read_scenario"]
