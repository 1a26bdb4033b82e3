"""The panel that shows the antennas: on rails, under a belief, or on a plane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ma_dfrc.arrays import Places
from ma_dfrc.design import Design
from ma_dfrc.optim.placement.candidates import landscape
from ma_dfrc.optim.placement.efficiency import radar_efficiency
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.optim.placement.sweeps import RATE, estimate_moves
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.physics.problem import nearest_compiled
from ma_dfrc.physics.region import places_of, region_of
from ma_dfrc.physics.response import user_channels
from ma_dfrc.scene import Scene

from .palette import FAINT, RADAR, USERS, legend_above

_MOST_USERS = 4  # whose belief is drawn
_MAP_POINTS = 120  # along the plane's longer side
_MAP_RANGE = 4.0  # in the score's unit
_OUTLINE = [withStroke(linewidth=2.4, foreground="0.2")]


def draw_rails(
    axes: Axes, scene: Scene, designs: Sequence[Design], belief: Any, placed: int, ports: Any
) -> None:
    """The rails, under the users' channel power or under each user's true and believed channel."""
    scenario, length = scene.scenario, region_of(scene.scenario).width
    along = np.linspace(0, length, 800)
    along_m = along * scenario.wavelength_m
    true = np.abs(user_channels(scene, along_m))
    labels = {1.0: "transmit", 0.0: "receive"} if scenario.n_targets else {1.0: "transmit"}
    for height, array, colour in zip(labels, ("tx_m", "rx_m"), (USERS, RADAR), strict=False):
        start, now = (getattr(designs[i], array) / scenario.wavelength_m for i in (0, -1))
        axes.plot([0, length], [height, height], color="0.4", linewidth=1.5)
        marks, name = (start, "start") if ports is None or not height else (ports, "ports")
        axes.plot(marks, 0 * marks + height, "|", color="0.3", ms=9, label=name if height else None)
        now = now[:placed] if height else now
        axes.plot(now, 0 * now + height, "^", color=colour, ms=10, mec="white", zorder=3)
    if belief is None:
        power, top = np.sum(true**2, axis=0), 3.1
        level = 1 + 2 * power / (power.max() or 1.0)
        axes.fill_between(along, 1, level, color=FAINT, label="users' channel power")
    else:
        mean, spread = abs(belief.mean(along_m)), belief.variance(along_m) ** 0.5
        shown = min(len(true), _MOST_USERS)
        for k in range(shown):
            floor, unit = 1.7 + 2.4 * (shown - 1 - k), 2.1 / (true[k].max() or 1.0)
            low, high = (floor + np.clip(unit * (mean[k] + s * spread[k]), 0, 2.3) for s in (-1, 1))
            axes.fill_between(along, low, high, color=FAINT, label=None if k else "± its deviation")
            believed, real = floor + unit * mean[k], floor + unit * true[k]
            axes.plot(along, believed, color=USERS, lw=1.2, label=None if k else "believed |h|")
            axes.plot(along, real, color="black", lw=0.7, label=None if k else "true |h|")
            labels[floor + 1] = f"user {k + 1}"
        top = 1.7 + 2.4 * shown
        axes.vlines(
            designs[-1].tx_m / scenario.wavelength_m, 1, top, color=USERS, lw=0.5, alpha=0.5
        )
    edge = 0.015 * length or 0.5
    axes.set(
        xlim=(-edge, length + edge),
        ylim=(0.5 - bool(scenario.n_targets), top),
        xlabel="Position (wavelengths)",
    )
    axes.set_yticks(list(labels), list(labels.values()))
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.set_title("Antennas")
    legend_above(axes)


def draw_plane(
    axes: Axes, bar: Axes, scene: Scene, designs: Sequence[Design], score: float, placed: int
) -> None:
    """The transmit antennas and their tracks, on the score if the best-suited one stood elsewhere.

    The map is the ranking, shifted to equal ``score`` at the present placement.
    """
    scenario = nearest_compiled(scene.scenario)
    instance, objective = Instance.of(scene.with_scenario(scenario)), objective_of(scenario)
    region = instance.region
    tracks = places_of(scenario, np.array([[d.tx_m, d.rx_m] for d in designs]))
    tx, rx = region.own(tracks[-1])
    grid = region.grid(_MAP_POINTS / (max(region.width, region.height) or 1.0))
    efficiency = radar_efficiency(instance.problem, instance.angles, rx)
    scores = landscape(instance, RATE, grid, efficiency)
    profile = np.empty((len(tx), len(grid)))
    here = estimate_moves(scores, np.empty(0), tx, 0, profile)
    if placed < len(tx) or scenario.objective != scene.scenario.objective:
        score = here  # the design has no score of the kind that the map shows
    best = np.maximum(profile.max(axis=0) - here + score, score - _MAP_RANGE)
    edge = 0.04 * max(region.width, region.height, 1.0)
    image = axes.imshow(
        best.reshape(-1, np.count_nonzero(grid.real == 0)).T,
        origin="lower",
        extent=(0, region.width or edge, 0, region.height or edge),
        cmap="viridis",
    )
    label = f"{objective.label.capitalize()} if one antenna moved there ({objective.unit})"
    axes.figure.colorbar(image, cax=bar, orientation="horizontal", label=label)
    ways = tracks[:, 0, :placed]
    axes.plot(ways.real, ways.imag, ".-", color="white", linewidth=1.2, ms=4, path_effects=_OUTLINE)
    if scenario.n_targets:
        _mark(axes, rx, "s", color=RADAR, ms=6, label="receive")
    _mark(axes, tx[:placed], "^", color="white", ms=11, label="transmit")
    axes.set(
        xlim=(-edge, region.width + edge),
        ylim=(-edge, region.height + edge),
        xlabel="x (wavelengths)",
        ylabel="y (wavelengths)",
    )
    axes.set_title("Antennas")
    legend_above(axes)


def _mark(axes: Axes, places: Places, marker: str, **look: Any) -> None:
    axes.plot(places.real, places.imag, marker, mec="black", clip_on=False, **look)
