"""Step 1: one power budget that stands in for the power, radar and covertness constraints.

The power and the users' noises are 1. For any prices μ ≥ 0 with Σ μ_w κ_w ≤ 1 / N, every feasible
design has

    Σ_k w_k^H (I + Σ_w μ_w a_w a_w^H) w_k ≤ B.
"""

from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.physics.constraints import TOLERANCE, has_wardens
from ma_dfrc.physics.covertness import leakage_limit
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import random_errors_in

SLACK = 2 * TOLERANCE
"""Every limit is widened by this share, since ``evaluate`` accepts half as much."""

_LEAK = 0.3  # the correlation of a warden's row with a user's, as validation scenes favour it


def check_covered(scenario: Scenario) -> None:
    """Refuse what the proof does not cover."""
    others = {
        "objective": scenario.objective != "sum_rate",
        "user_weights": scenario.weighted,
        "region_wavelengths": scenario.planar,
        "wavefront": scenario.wavefront != "plane" and scenario.n_targets,
    }
    for name, is_other in (others | dict.fromkeys(random_errors_in(scenario), True)).items():
        if is_other:
            raise InputError(
                f"{name}: the bound is proven only for the plain sum rate on a rail, with plane "
                "waves and no random errors"
            )


class Limits(NamedTuple):
    """What the targets ask of the radar's power c_w and the users' power ℓ_w that reach them.

    Attributes:
        leakage, noise: κ_w and ν_w of each warden, in ℓ_w ≤ κ_w (ν_w + c_w).
        brightest: the greatest ρ_w of any target, in c_w ≥ ρ_w.
    """

    n_antennas: int
    leakage: Real
    noise: Real
    brightest: float

    @staticmethod
    def of(scenario: Scenario) -> "Limits":
        """A fusion centre hears all that a lone warden does, so the lone warden's limit holds."""
        count, power_w = scenario.n_antennas, scenario.power_w * (1 + SLACK)
        cover = scenario.radar_sinr_floors * (1 - SLACK) * scenario.radar_noise_w
        cover /= scenario.echo_gains * count * power_w
        radar_alone = scenario.radar_hypotheses == "both"
        if not has_wardens(scenario):
            return Limits(count, np.empty(0), np.empty(0), radar_alone * cover.max(initial=0.0))
        epsilons = np.broadcast_to(scenario.detector_epsilons, cover.shape) * (1 + SLACK)
        leakage = np.array(
            [leakage_limit(each, scenario.n_slots, scenario.covertness) for each in epsilons]
        )
        noise = scenario.warden_noise_w / (scenario.warden_gains * power_w)
        if not radar_alone:  # the users' beams may light the target, but only as far as is covert
            cover = (cover - leakage * noise) / (1 + leakage)
        return Limits(count, leakage, noise, cover.max(initial=0.0))

    def prices(self) -> Real:
        """Allowed prices μ. Any give a bound; these are the best for beams of a typical leak."""
        count, costs = self.n_antennas, self._costs()
        prices = np.maximum(_LEAK / np.sqrt(count * costs) - 1 / count, 1e-3 / (count + costs))
        return prices / max(count * float(prices @ self.leakage), 1.0)

    def budget(self, prices: Real) -> float:
        """B = 1 − ρ / N + Σ_w μ_w κ_w (ν_w + ρ), for the greatest ρ."""
        return float(1 - self.brightest / self.n_antennas + prices @ self._costs())

    def _costs(self) -> Real:
        return self.leakage * (self.noise + self.brightest)
