"""Learning curves over training seeds, between the levels that optimizers reach."""

import csv
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ma_dfrc.arrays import Real, checked_array
from ma_dfrc.errors import InputError
from ma_dfrc.files.paths import read_paths
from ma_dfrc.files.storage import naming
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from ..experiments import compare
from ..methods.lineup import named_methods
from ..reporting import style
from ..reporting.quantities import score_under
from ..reporting.statistics import mean_interval


class _Run(NamedTuple):
    """One training seed's mean final score after so many steps, and its scenes if it has them."""

    steps: Real
    scores: Real
    scenes: Sequence[Scene] | None


def plot_learning_curve(
    runs: Any,
    ax: Axes | None = None,
    *,
    levels: Iterable[Any] | Mapping[str, Any] = ("fpa", "gas", "oracle"),
    scenes: Scene | Sequence[Scene] | None = None,
) -> Axes:
    """The mean final score on the validation scenes against the steps of training.

    Args:
        runs: a run, a list with one for each training seed, or a dict of those by name. A run is
            a ``ValidationCallback``, a folder of ``train``, or the CSV file of either.
        levels: optimizers as ``compare`` takes them, which solve the same scenes. In a dict by
            name, a level may also be a number, or a number for each scene.
        scenes: the validation scenes, if the runs do not hold them, as a CSV file does not.
    """
    with naming("runs"):
        named = runs if isinstance(runs, Mapping) else {"policy": runs}
        seeds = {str(name): [*map(_read, _listed(each))] for name, each in named.items()}
    played = _shared_scenes([run for each in seeds.values() for run in each], scenes)
    heights = _heights(dict(named_methods(levels)), played)
    ax = style.axes_or_new(ax)
    for index, (name, own) in enumerate(seeds.items()):
        steps = np.unique(np.concatenate([run.steps for run in own]))
        scores = [np.interp(steps, r.steps, r.scores, left=np.nan, right=np.nan) for r in own]
        label = style.plain(name) + f" ({len(own)} seeds)" * (len(own) > 1)
        look = style.line_style(name, index) | {"markevery": 0.15}
        style.draw_means(ax, steps, [*map(mean_interval, np.transpose(scores))], label, look)
    for index, (name, height) in enumerate(heights.items(), start=len(seeds)):
        style.draw_level(ax, height, style.plain(name), style.line_style(name, index))
    scenario = played.scenario
    score = score_under(scenario, bool(scenario.n_targets) and scenario.covertness != "none")
    where = "one scene" if len(played) == 1 else f"{len(played):,} validation scenes"
    ax.set(xlabel=f"Training steps (scored on {where})", ylabel=style.plain(score.label))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="x", nbins=5, integer=True)
    style.legend_over(ax)
    return ax


def _listed(seeds: Any) -> Sequence[Any]:
    """A list of rows is one run."""
    several = isinstance(seeds, list | tuple) and seeds and not isinstance(seeds[0], Mapping)
    return seeds if several else [seeds]


def _read(run: Any) -> _Run:
    rows, scenes = getattr(run, "curve", run), getattr(run, "scenes", None)
    if isinstance(run, str | os.PathLike):
        path = Path(run).expanduser()
        if path.is_dir():
            stored, path = path / "validation-scenes.json", path / "curve.csv"
            scenes = read_paths(stored) if stored.exists() else None
        with naming(path):
            rows = list(csv.DictReader(path.read_text("utf-8-sig", "replace").splitlines()))
    try:
        score = next(name for name in rows[0] if name not in ("steps", "cpu_seconds"))
        steps, scores = np.array([[row["steps"], row[score]] for row in rows], float).T
    except (LookupError, TypeError, ValueError, StopIteration):
        raise InputError(
            "expected a ValidationCallback that has run, a folder of train, or the CSV file of "
            f"either; got {run!r:.60}"
        ) from None
    if (np.diff(steps) < 0).any():
        raise InputError("a curve's steps start again; give each training its own callback")
    return _Run(steps, scores, scenes)


def _shared_scenes(runs: Sequence[_Run], given: Scene | Sequence[Scene] | None) -> SceneSet:
    known = [[given] if isinstance(given, Scene) else given, *(run.scenes for run in runs)]
    sets = [SceneSet(each) for each in known if each is not None]
    if not runs or not sets:
        raise InputError("scenes: no run holds its validation scenes; pass them as scenes=")
    if any(list(each) != list(sets[0]) for each in sets):
        raise InputError("scenes: the runs' validation scenes or settings differ; draw each alone")
    return sets[0]


def _heights(levels: Mapping[str, Any], scenes: SceneSet) -> dict[str, float]:
    """Each level's mean over the scenes; NaN where it has none."""
    methods = {name: m for name, m in levels.items() if isinstance(m, str) or callable(m)}
    heights = {}
    for name in (name for name in levels if name not in methods):
        values = checked_array(f"levels: {name}", np.atleast_1d(levels[name]), float, 1)
        if len(values) not in (1, len(scenes)):
            raise InputError(f"levels: {name} has {len(values)} values for {len(scenes)} scenes")
        heights[name] = values.mean()
    results = methods and compare(methods=methods, scenes=scenes, jobs=0, progress=False)
    for each in results.summary if results else ():
        if each.failed or not each.applies or each.episode_return:
            why = each.message or "a policy's score depends on its task; give it as a number"
            raise InputError(f"levels: {each.method}: {why}")
        heights[each.label] = each.score.mean if each.score else np.nan
    return heights
