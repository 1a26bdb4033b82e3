"""A training run's folder: its settings, its checkpoint, and what is written for people."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from ma_dfrc.errors import InputError
from ma_dfrc.files import save
from ma_dfrc.files.documents import entry, read_document
from ma_dfrc.files.storage import naming, read_bytes, write_atomically
from ma_dfrc.files.versions import Document, stamp, upgraded
from ma_dfrc.folder_lock import MANIFEST, lock_folder
from ma_dfrc.physics.objectives import Objective
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet
from ma_dfrc.version import __version__

from .validation import Scores

CHECKPOINT = "checkpoint.pt"

_REWARDS = ("return", "last_reward")  # scores that need not have the objective's unit
_LIBRARIES = ("gymnasium", "numba", "numpy", "stable-baselines3", "torch")


@contextmanager
def claim_run(folder: Path, settings: Document) -> Iterator[None]:
    """Hold a folder that is new, empty, or of a run that this version began with these settings."""
    _check_resumable(folder, settings)  # before the lock, so that a refusal changes nothing
    with lock_folder(folder, "training run"):
        _check_resumable(folder, settings)
        if not (folder / MANIFEST).exists():
            versions = {"ma-dfrc": __version__} | {name: version(name) for name in _LIBRARIES}
            manifest = stamp("training") | {"settings": settings, "versions": versions}
            write_atomically(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")
        yield


def _check_resumable(folder: Path, settings: Document) -> None:
    if not (path := folder / MANIFEST).is_file():
        return
    manifest = read_document(path, "training")
    with naming(path):
        begun_by = entry(entry(manifest, "versions"), "ma-dfrc")
        then, now = _flat(entry(manifest, "settings", dict)), _flat(settings)
    if begun_by != __version__:
        raise InputError(
            f"{folder}: was begun by ma-dfrc {begun_by}, which alone resumes it. Open its best "
            f"agent with load_agent({str(folder)!r}) or --agent {folder}, or go on from that agent "
            f"in another folder, with --start {folder}"
        )
    for name in now | then:
        if then.get(name) != now.get(name):
            raise InputError(
                f"{folder}: holds a run with {name}={then.get(name)}, not {now.get(name)}; "
                "repeat its command to resume it, or choose another folder"
            )


def _flat(settings: Mapping[str, Any]) -> Document:
    flat: Document = {}
    for name, value in json.loads(json.dumps(settings)).items():
        flat |= _flat(value) if isinstance(value, Mapping) else {name: value}
    return flat


def write_checkpoint(folder: Path, state: dict[str, Any]) -> None:
    """One file, replaced whole, so that a kill at any moment leaves a run that resumes."""
    buffer = io.BytesIO()
    torch.save(stamp("checkpoint") | state, buffer)
    write_atomically(folder / CHECKPOINT, buffer.getvalue())


def read_checkpoint(folder: Path) -> dict[str, Any] | None:
    """The last state written, if any. Only tensors and plain values are read."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    content = io.BytesIO(read_bytes(path))
    with naming(path):
        try:
            state = dict(torch.load(content, weights_only=True))
        except Exception:  # torch's reader can raise nearly anything on a damaged file
            raise InputError("damaged; delete it to start this run again") from None
        return upgraded(state, "checkpoint")


def write_curve(path: Path, curve: list[Scores]) -> None:
    """A CSV file with one row for each validation."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(curve[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(curve)
    write_atomically(path, text.getvalue())


def write_scenes(folder: Path, scenes: Sequence[Scene]) -> None:
    """The scenes of the curve, on which other methods can be solved, if they share a scenario."""
    with suppress(InputError):
        save(SceneSet(scenes), folder / "validation-scenes.json", overwrite=True)


def draw_curve(
    folder: Path, curve: list[Scores], score: str, best: Scores, objective: Objective
) -> None:
    """``curve.png``: the score that picks the agent, and how often constraints hold."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    columns = {name: [row[name] for row in curve] for name in curve[0]}
    above.plot(columns["steps"], columns[score], ".-")
    above.plot(best["steps"], best[score], "k*", markersize=11, label="the agent kept")
    unit = f" ({objective.unit})" if objective.unit and not score.startswith(_REWARDS) else ""
    above.set(title="Validation scenes", ylabel=score.replace("_", " ").capitalize() + unit)
    below.plot(columns["steps"], columns["feasible"], ".-", label="final designs")
    below.plot(columns["steps"], columns["feasible_steps"], "--", label="all steps")
    below.set(xlabel="Environment steps", ylabel="Feasible share", ylim=(-0.05, 1.05))
    for axes in (above, below):
        axes.legend(loc="lower right")
        axes.grid(alpha=0.3)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    write_atomically(folder / "curve.png", picture.getvalue())
