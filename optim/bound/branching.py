"""Step 6: branch and bound. The boxes always cover every design, so their highest bound holds."""

import heapq
import math
import time
from dataclasses import dataclass
from numbers import Real as Number

import numpy as np

from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import check_scene
from ma_dfrc.scene import Scene

from ..placement.stages import check_effort
from .boxes import Box, split_places, split_power, whole_box
from .budget import Limits, check_covered
from .cells import Cells, cells_of
from .mixture import CHOICES, PLACEMENTS, Mixture, empty_mixture, lower_the_bound, mixture_within

# These set only how quickly the bound falls. They were chosen on validation scenes.
_VISITS, _ROUNDS = 1500, 10  # to a box, at an effort of 1; and tangents at each visit
_SETTLED = 1.5e-3  # of a box's bound: what better tangents may still gain when it is split
_DOUBT = 4e-3  # of the same: what mixing a user's powers must gain for those to be split first

_ROUNDING = 1e-9  # far above that of the few sums in a bound


def rate_bound(scene: Scene, *, effort: float = 1.0, time_limit_s: float = 60.0) -> float:
    """A sum rate in bit/s/Hz that no feasible design on this scene exceeds.

    It is proven, for antennas anywhere on their rails. It is a number, and comes with no design.

    Args:
        effort: scales the work. More never gives a higher bound.
        time_limit_s: when to stop in any case. Stopping early only loosens the bound.
    """
    check_covered(check_scene(scene).scenario)
    check_effort(effort)
    if isinstance(time_limit_s, bool) or not (
        isinstance(time_limit_s, Number) and time_limit_s > 0
    ):
        raise InputError(f"time_limit_s: expected a number above 0, got {time_limit_s!r:.60}")
    deadline, limits = time.perf_counter() + time_limit_s, Limits.of(scene.scenario)
    if limits.brightest >= limits.n_antennas:
        return 0.0  # all the power would not light that target, so nothing is feasible
    cells = cells_of(scene)
    box = whole_box(cells, limits, scene.scenario.n_users)
    heap = [_Node(box, empty_mixture(box), float(np.log1p(box.alone * box.budget).sum()))]
    for _ in range(math.ceil(_VISITS * effort)):
        if time.perf_counter() > deadline or not _visit_the_highest(heap, cells):
            break
    return (heap[0].bound * (1 + _ROUNDING) + _ROUNDING) / math.log(2)


@dataclass(eq=False)
class _Node:
    """A box, a bound in nats on its sum rates, and the state of the search for a lower one.

    Attributes:
        rate: the mixture's. No tangent gives a bound below it.
        settled: whether further tangents would gain too little.
    """

    box: Box
    mixture: Mixture
    bound: float
    rate: float = -math.inf
    settled: bool = False

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound

    def lower(self, cells: Cells) -> None:
        tolerance = _SETTLED * self.bound
        bound, rate = lower_the_bound(cells, self.box, self.mixture, _ROUNDS, tolerance)
        self.bound = min(self.bound, bound)
        rising, self.rate = rate - self.rate > tolerance / 20, rate
        self.settled = not (rising and self.bound - rate > tolerance)

    def halves(self, gap: int) -> list[Box]:
        """The box split where the mixture gains most by mixing; none if it mixes nothing."""
        weights, edges, means, _ = self.mixture
        _, inverse, own = np.tensordot(weights[CHOICES], means, 1)
        doubts = own + np.log(np.where(self.box.apart, 1.0, inverse + 1e-300))
        if doubts.max() > _DOUBT * self.bound:
            return split_power(self.box, int(doubts.argmax()))
        centres = weights[PLACEMENTS] @ edges[..., 0]
        spreads = weights[PLACEMENTS] @ np.abs(edges[..., 0] - centres)
        if spreads[antenna := int(spreads.argmax())] > 1e-6:
            return split_places(self.box, antenna, int(centres[antenna]), gap)
        return split_power(self.box, int(doubts.argmax())) if doubts.max() > 1e-6 else []


def _visit_the_highest(heap: list[_Node], cells: Cells) -> bool:
    """Lower its bound, or split it. False if neither would gain anything."""
    node = heap[0]
    if not node.settled:
        node.lower(cells)
        heapq.heapreplace(heap, node)
        return True
    if halves := node.halves(cells.gap):
        heapq.heappop(heap)
    for box in halves:
        heapq.heappush(heap, _Node(box, mixture_within(box, node.box, node.mixture), node.bound))
    return bool(halves)
