"""How a script sets Joint's controls: small margins at rest, and safe settings on a long move."""

from typing import Any, NamedTuple

import numpy as np

from ..layout import NULL_DEPTH_SPAN_DB, RADAR_POWER_SPAN_DB

_DEEP_NULL = 0.25  # a leak that persists at this depth comes from errors, not from the null


class Feedback(NamedTuple):
    """A script's constants, tuned on validation scenes.

    Attributes:
        radar_aim_db, covert_aim_db: the margins that it holds at rest.
        long_move: wavelengths, beyond which the last margins say nothing of the next.
        safe_power, extra_power: the least radar power on such a move, and the least rise in it.
        foresight: how far it allows for the cover that the leak loses as the radar's power falls.
    """

    radar_aim_db: float
    covert_aim_db: float
    long_move: float
    safe_power: float
    extra_power: float
    foresight: float

    def action(self, moves: Any, max_move: float, last: Any, margins_db: Any, ending: Any) -> Any:
        """The moves, and then the radar's power and the nulls' depth.

        Args:
            last, margins_db: the last two controls, and the two margins that they gave.
            ending: whether no step follows this one, so that the antennas must stand still.
        """
        (last_power, last_depth), (radar, covert) = last, margins_db
        moves = moves * ~ending
        longest = np.max(np.abs(moves), axis=-1, keepdims=True) * max_move
        risk = np.minimum(longest / self.long_move, 1.0)
        # The divergence goes with the square of the leak.
        depth = last_depth + (self.covert_aim_db - covert) / (2 * NULL_DEPTH_SPAN_DB)
        # Where deep nulls still leak, as they do under angle errors, more radar power gives cover.
        leaking = (covert < self.covert_aim_db / 2) & (last_depth > _DEEP_NULL)
        cover = np.where(leaking, self.covert_aim_db - covert, (depth - 1) * NULL_DEPTH_SPAN_DB)
        power = last_power + np.maximum(self.radar_aim_db - radar, cover) / RADAR_POWER_SPAN_DB
        lost_cover_db = RADAR_POWER_SPAN_DB * np.maximum(last_power - power, 0)
        depth = depth + self.foresight * lost_cover_db / NULL_DEPTH_SPAN_DB
        safe_power = np.maximum(power + self.extra_power, self.safe_power)
        power, depth = power + risk * (safe_power - power), depth + risk * (1 - depth)
        keep = ending & (np.minimum(radar, covert) >= 0)  # end on what is feasible
        controls = np.where(keep, last_power, power), np.where(keep, last_depth, depth)
        return np.concatenate([moves, *controls], axis=-1)
