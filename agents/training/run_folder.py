"""A training run's folder: its checkpoint, and what is written for people."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch

from ma_dfrc.errors import InputError
from ma_dfrc.files import save
from ma_dfrc.files.storage import naming, read_bytes, write_atomically
from ma_dfrc.files.versions import stamp, upgraded
from ma_dfrc.physics.objectives import Objective
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from .validation import Scores

CHECKPOINT = "checkpoint.pt"

_REWARDS = ("return", "last_reward")  # scores that need not have the objective's unit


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
