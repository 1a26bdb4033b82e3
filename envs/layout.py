"""Where each feature lies in the flat observation, for policies that share weights."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.compiler import inline
from ma_dfrc.physics.region import Region

CONTROLS = ("radar_power", "null_depth")
RADAR_POWER_SPAN_DB, NULL_DEPTH_SPAN_DB = 15.0, 30.0

MARGIN_SCALE = 5.0  # decibels

_HEADER_NUMBERS, _HEADER_VERSION = 23, 1.0


@inline
def squash(value: float, scale: float) -> float:
    """The value within (−1, 1), nearly linear below ``scale``."""
    return value / (abs(value) + scale)


@inline
def margin(ratio: float) -> float:
    """A ratio in decibels, squashed."""
    return squash(10 * math.log10(min(max(ratio, 1e-30), 1e30)), MARGIN_SCALE)


@dataclass(frozen=True)
class Layout:
    """The profile observation is 2N rows of antenna features, followed by the global features.

    The transmit antennas come first, each rail in ascending order. Entry i of the action moves the
    antenna of row i, and the controls follow. On a plane, entries 2i and 2i + 1 do, and a
    feature that has a direction has a twin whose name ends in ``_y``.
    """

    margin_scale: ClassVar[float] = MARGIN_SCALE
    """A margin of x dB is observed as x / (|x| + this)."""

    control_spans_db: ClassVar[tuple[float, float]] = RADAR_POWER_SPAN_DB, NULL_DEPTH_SPAN_DB
    """What the radar's power and the nulls' depth change by, as a control goes from 0 to ±1."""

    n_antennas: int
    antenna_features: tuple[str, ...]
    global_features: tuple[str, ...]
    controls: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The length of an observation."""
        return 2 * self.n_antennas * len(self.antenna_features) + len(self.global_features)

    def split(self, observations: Any) -> tuple[Any, Any]:
        """The rows (..., 2N, F) and the globals (..., G) of a NumPy array or a torch tensor."""
        edge = self.size - len(self.global_features)
        shape = (*observations.shape[:-1], 2 * self.n_antennas, len(self.antenna_features))
        return observations[..., :edge].reshape(shape), observations[..., edge:]

    def named(self, observations: Any) -> dict[str, Any]:
        """Every feature by name: (..., 2N) for the antennas', (..., 1) for the globals."""
        rows, shared = self.split(observations)
        features = {name: rows[..., i] for i, name in enumerate(self.antenna_features)}
        return features | {
            name: shared[..., i, None] for i, name in enumerate(self.global_features)
        }


@dataclass(frozen=True, kw_only=True)
class ChannelLayout:
    """The parts of the channel observation, and the settings that they were made for.

    Lengths are in wavelengths. The observation has M = K + W rows: the users', then the targets'.

    Attributes:
        n_users: K, the most that a scene may have.
        region: its width and height.
        hidden: whether the users' rows are a belief, which has a variance.
        ports: whether the action picks one of the grid's places.
        forecasts: for each of the F frames of ``grid_rows``, how many steps ahead it is.
        controls: the action's entries after the moves.
    """

    n_antennas: int
    n_users: int
    n_targets: int
    episode_steps: int
    hold_steps: int
    grid_spacing: float
    min_spacing: float
    max_move: float
    move_cost: float
    region: tuple[float, float]
    planar: bool
    hidden: bool
    ports: bool
    forecasts: tuple[int, ...]
    controls: tuple[str, ...]

    @staticmethod
    def of(observation: Any) -> "ChannelLayout":
        """The layout that an observation, or the first of a batch, states in its header."""
        first = observation.reshape(-1, observation.shape[-1])[0]
        layout = _from_header(tuple(first[: 4 * _HEADER_NUMBERS].tolist()))
        if layout is None or layout.size != len(first):
            raise InputError(
                "observation: expected one of an environment made with observation='channel', "
                "unchanged by any wrapper"
            )
        return layout

    @cached_property
    def grid(self) -> Real:
        """The grid's places, (G, 1) on a rail and (G, 2) on a plane."""
        places = Region(*self.region, self.min_spacing).ports_at(self.grid_spacing)
        return np.stack([places.real, places.imag], axis=1)[:, : 1 + self.planar]

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each part's shape, in the observation's order. A last axis of 2 is real and imaginary."""
        count, users, targets = self.n_antennas, self.n_users, self.n_targets
        (points, axes), rows = self.grid.shape, users + targets
        shapes: dict[str, tuple[int, ...]] = {
            "header": (4 * _HEADER_NUMBERS,),
            "grid_rows": (len(self.forecasts), rows, points, 2),
            "antenna_rows": (rows, count, 2),
            "snr": (rows,),
            "user_weights": (users,),
            "user_floors": (users,),
            "radar_need": (targets,),
            "leak_limit": (targets,),
            "positions": (2, count, axes),
            "clock": (2,),
            "solve_next": (1,),
        }
        if self.hidden:
            shapes |= {"grid_variance": (users, points), "antenna_variance": (users, count)}
        if self.controls:
            shapes |= {"controls": (2,), "margins": (2,)}
        if self.ports:
            shapes |= {"placed": (count,), "free": (points,)}
        return shapes

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each part lies."""
        edges = pairwise(accumulate(map(math.prod, self.shapes.values()), initial=0))
        return {name: slice(*edge) for name, edge in zip(self.shapes, edges, strict=True)}

    @cached_property
    def size(self) -> int:
        """The length of an observation."""
        return sum(map(math.prod, self.shapes.values()))

    @property
    def header(self) -> Real:
        """These settings to the last bit: each float64 as four 16-bit words, scaled into [0, 1)."""
        numbers = np.full(_HEADER_NUMBERS, -1.0, "<f8")
        given = (
            *(_HEADER_VERSION, self.n_antennas, self.n_users, self.n_targets, self.episode_steps),
            *(self.hold_steps, self.grid_spacing, self.min_spacing, self.max_move, self.move_cost),
            *(*self.region, self.planar, self.hidden, self.ports, len(self.controls)),
            *self.forecasts,
        )
        numbers[: len(given)] = given
        return numbers.view("<u2") / 2**16

    def named(self, observations: Any) -> dict[str, Any]:
        """Every part by name, as views of a NumPy array or a torch tensor with leading axes."""
        leading = observations.shape[:-1]
        return {
            name: observations[..., span].reshape(*leading, *self.shapes[name])
            for name, span in self.spans.items()
        }


@lru_cache(maxsize=64)
def _from_header(header: tuple[float, ...]) -> ChannelLayout | None:
    words = np.array(header) * 2**16
    if len(words) != 4 * _HEADER_NUMBERS or not np.array_equal(words, words.round() % 2**16):
        return None
    version, *numbers = words.astype("<u2").view("<f8").tolist()
    if version != _HEADER_VERSION:
        return None
    antennas, users, targets, steps, hold_steps = map(int, numbers[:5])
    pitch, spacing, reach, cost, width, height, planar, hidden, ports, controls = numbers[5:15]
    return ChannelLayout(
        n_antennas=antennas,
        n_users=users,
        n_targets=targets,
        episode_steps=steps,
        hold_steps=hold_steps,
        grid_spacing=pitch,
        min_spacing=spacing,
        max_move=reach,
        move_cost=cost,
        region=(width, height),
        planar=bool(planar),
        hidden=bool(hidden),
        ports=bool(ports),
        forecasts=tuple(int(ahead) for ahead in numbers[15:] if ahead >= 0),
        controls=CONTROLS if controls else (),
    )
