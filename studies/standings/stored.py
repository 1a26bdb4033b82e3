"""``load_leaderboard``: a stored board, from whichever runs its folder holds."""

import csv
from pathlib import Path

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import entry
from ma_dfrc.files.storage import FilePath, naming
from ma_dfrc.manifests import MANIFEST, open_collection

from ..results import load_results
from .board import Leaderboard
from .suite import Suite, SuiteTask


def load_leaderboard(folder: FilePath) -> Leaderboard:
    """Every entrant and task in a folder of ``leaderboard``, under the suite that made it.

    Nothing is played, written or imported.
    """
    path = Path(folder).expanduser()
    stored = open_collection(path, "leaderboard")
    with naming(path):
        suite = Suite(entry(stored, "suite", str), [*map(_task, entry(stored, "tasks", list))])
        scenes = entry(stored, "scene count", int)
    runs = {
        (task, results.methods[0]): results
        for task in suite.tasks
        for manifest in sorted((path / task.id).glob(f"*/{MANIFEST}"))
        for results in [load_results(manifest.parent)]
    }
    if not runs:
        raise InputError(f"{folder}: holds no run yet; repeat the command that started it")
    # The last table has the order of the call, and shows which references were entrants too.
    table = path / "leaderboard.csv"
    text = table.read_text("utf-8-sig", "replace") if table.exists() else ""
    listed = [(row.get("task"), row.get("entrant")) for row in csv.DictReader(text.splitlines())]
    played = {(task.id, name): (task, name) for task, name in runs}
    entries = [played[each] for each in listed if each in played]
    entries += [(task, name) for task, name in runs if name not in task.references]
    tasks = list(dict.fromkeys(task for task, _ in [*entries, *runs]))
    entrants = list(dict.fromkeys(name for _, name in entries))
    return Leaderboard(suite, tasks, entrants, runs, {}, scenes)


def _task(stored: object) -> SuiteTask:
    texts = {name: entry(stored, name, str) for name in SuiteTask._fields if name != "floors"}
    return SuiteTask(**texts, floors=tuple(map(str, entry(stored, "floors", list))))
