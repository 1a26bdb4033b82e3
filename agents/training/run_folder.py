"""A training run's folder: its settings, its checkpoint, and what is written for people."""

import csv
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import Document, check_stamp, entry, read_json, stamp
from ma_dfrc.files.storage import naming, read_bytes, write_atomically
from ma_dfrc.version import __version__

from .validation import Scores

MANIFEST = "manifest.json"
CHECKPOINT = "checkpoint.pt"

_LIBRARIES = ("gymnasium", "numba", "numpy", "stable-baselines3", "torch")


@contextmanager
def claim_run(folder: Path, settings: Document) -> Iterator[None]:
    """Hold a folder that is new, empty, or of a run with these settings."""
    taken = folder.is_file() or any(folder.glob("[!.]*"))  # a killed start leaves hidden files
    if taken and not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: exists, and is not a training run; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is training there") from None
    try:
        _record_settings(folder, settings)
        yield
    finally:
        lock.release()


def _record_settings(folder: Path, settings: Document) -> None:
    path = folder / MANIFEST
    if not path.exists():
        versions = {"ma-dfrc": __version__} | {name: version(name) for name in _LIBRARIES}
        manifest = stamp("training") | {"settings": settings, "versions": versions}
        write_atomically(path, json.dumps(manifest, indent=2) + "\n")
        return
    manifest = read_json(path)
    with naming(path):
        check_stamp(manifest, "training")
        then, now = dict(_flat(entry(manifest, "settings", dict))), dict(_flat(settings))
    for name in now | then:
        if then.get(name) != now.get(name):
            raise InputError(
                f"{folder}: holds a run with {name}={then.get(name)}, not {now.get(name)}; "
                "repeat its command to resume it, or choose another folder"
            )


def _flat(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        yield from _flat(value) if isinstance(value, Mapping) else [(name, value)]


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
        check_stamp(state, "checkpoint")
    return state


def write_curve(folder: Path, curve: list[Scores]) -> None:
    """``curve.csv``: one row for each validation."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(curve[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(curve)
    write_atomically(folder / "curve.csv", text.getvalue())


def draw_curve(folder: Path, curve: list[Scores], score: str, best: Scores) -> None:
    """``curve.png``: the score that picks the agent, and how often constraints hold."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    columns = {name: [row[name] for row in curve] for name in best}
    above.plot(columns["steps"], columns[score], ".-")
    above.plot(best["steps"], best[score], "k*", markersize=11, label="the agent kept")
    unit = "" if score == "return" else " (bit/s/Hz)"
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
