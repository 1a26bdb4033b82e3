"""A design's beam pattern."""

import numpy as np
from matplotlib.axes import Axes

from ma_dfrc.arrays import to_db
from ma_dfrc.design import Design
from ma_dfrc.physics.region import places_of
from ma_dfrc.physics.response import direction, plane_wave, target_rows
from ma_dfrc.scenario import Scenario

from .palette import RADAR, USERS, WARDENS

_PATTERN_RANGE_DB = 50


def draw_pattern(
    axes: Axes, scenario: Scenario, design: Design, *, power_w: float | None = None
) -> None:
    """The power of the users' beams and of the radar signal against the angle.

    The scale suits ``power_w``, which is by default the power that the design uses.
    """
    targets = np.array(scenario.target_angles_deg)
    angles = np.union1d(np.linspace(0, 180, 1441), targets)
    if len(targets):  # each angle is seen from the distance and elevation of the nearest target
        nearest = np.abs(angles[:, None] - targets).argmin(axis=1)
        each = np.tile(angles[:, None], len(targets))
        rows = target_rows(scenario, each, design.tx_m)[np.arange(len(angles)), nearest]
    else:
        rows = plane_wave(direction(angles), places_of(scenario, design.tx_m))
    beams = np.sum(np.abs(rows @ design.beams) ** 2, axis=1)
    radar = np.sum((rows @ design.radar_covariance) * rows.conj(), axis=1).real
    if len(targets):
        axes.plot(angles, to_db(radar), color=RADAR, linewidth=0.9, label="radar")
    axes.plot(angles, to_db(beams), color=USERS, linewidth=1.1, label="users' beams")
    for w, error in enumerate(scenario.per_target("angle_error_deg")):
        label = None if w else "targets" if scenario.covertness == "none" else "wardens"
        axes.axvline(targets[w], color=WARDENS, linestyle="--", linewidth=1, label=label, zorder=1)
        axes.axvspan(targets[w] - error, targets[w] + error, color=WARDENS, alpha=0.15, lw=0)
    used = np.linalg.norm(design.beams) ** 2 + np.trace(design.radar_covariance).real
    top = float(to_db(scenario.n_antennas * (power_w or used))) + 1
    leaks = np.maximum(to_db(beams[np.searchsorted(angles, targets)]), top - _PATTERN_RANGE_DB)
    axes.plot(targets, leaks, "o", color=WARDENS, ms=5, clip_on=False)
    axes.set(xlim=(0, 180), ylim=(top - _PATTERN_RANGE_DB, top), xticks=range(0, 181, 30))
    axes.set(
        xlabel=f"Angle from the {'x axis' if scenario.planar else 'rail'} (degrees)",
        ylabel="Power with array gain (dBW)",
    )
