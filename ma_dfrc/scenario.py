"""The settings of a study: everything except the users' random channels."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Self

import numpy as np

from .arrays import Real
from .errors import InputError
from .plausibility import check_given
from .sampling import Split, sample_scene
from .scenario_fields import ScenarioFields, errors_in, from_db, size_of
from .scene import Scene


def _remembered(compute: Callable[[Any], Real]) -> Callable[[Any], Real]:
    """Keep the array of the latest scenario, since the judge reads it for every design."""
    latest: tuple[Any, Real] = None, np.empty(0)

    @wraps(compute)
    def remembered(scenario: Any) -> Real:
        nonlocal latest
        if (known := latest)[0] is not scenario:  # hashing a scenario takes longer than most arrays
            known = latest = scenario, compute(scenario)
        return known[1].copy()

    return remembered


class Scenario(ScenarioFields):
    """Frozen, validated settings. docs/model.md gives each field's symbol and origin.

    A per-target or per-user field takes one value, or one for each. Bad values raise
    ``InputError``, a ``ValueError``. A field that has no effect gives an ``InputWarning``.
    """

    def __init__(self, /, **fields: Any) -> None:
        super().__init__(**fields)
        check_given(self, fields)

    def replace(self, /, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        copy = self._quiet(given | changes)
        check_given(copy, changes)
        return copy

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's name for ``replace``, with the same checks."""
        return self.replace(**update or {})

    @classmethod
    def _quiet(cls, fields: dict[str, Any]) -> Self:
        """Validated, but without warnings: for fields that the user did not just give."""
        scenario = object.__new__(cls)
        ScenarioFields.__init__(scenario, **fields)
        return scenario

    def sample(self, seed: int | np.random.Generator = 0, *, split: Split = "train") -> Scene:
        """Draw the paper's random users. The three splits never share a scene."""
        return sample_scene(self, seed, split)

    def per_target(self, field: str) -> Real:
        """A per-target field with one entry for each target, shape (W,)."""
        return np.full(self.n_targets, getattr(self, field), dtype=float)

    def per_user(self, field: str) -> Real:
        """A per-user field with one entry for each user, shape (K,)."""
        return np.full(self.n_users, getattr(self, field), dtype=float)

    @property
    def n_drawn_paths(self) -> int:
        """Each user's paths in a random scene: ``n_paths``, and a line of sight if it is Rician."""
        return self.n_paths + (self.rician_factor_db is not None)

    @property
    def weighted(self) -> bool:
        """Whether the objective weighs the users' rates by anything but 1."""
        weights = self.user_weights if isinstance(self.user_weights, tuple) else [self.user_weights]
        return self.objective in ("sum_rate", "min_rate", "secrecy_rate") and set(weights) != {1}

    @property
    def held_hypotheses(self) -> slice:
        """Those of H0 and H1 under which the echoes must reach their floors."""
        return slice(0 if self.radar_hypotheses == "both" else 1, 2)

    @property
    def robust(self) -> bool:
        """Whether any target's angle is uncertain."""
        return "angle_error_deg" in errors_in(self)

    @property
    def region_m(self) -> float:
        """D, the length of each rail, or the width of each plane."""
        return size_of(self)[0] * self.wavelength_m

    @property
    def min_spacing_m(self) -> float:
        """d, the least distance between neighbouring antennas."""
        return self.min_spacing_wavelengths * self.wavelength_m

    @property
    def power_w(self) -> float:
        """P_t, the power budget."""
        return from_db(self.power_dbw)

    @property
    def user_noise_w(self) -> float:
        """σ², the noise power that all users share. If theirs differ, see ``user_noises_w``."""
        noises = self.user_noise_dbw
        if isinstance(noises, tuple) and len(set(noises)) > 1:
            raise InputError("user_noise_dbw: the users' noises differ, so use user_noises_w")
        return from_db(noises[0] if isinstance(noises, tuple) else noises)

    @property
    @_remembered
    def user_noises_w(self) -> Real:
        """σ_k², the noise power at each user, shape (K,)."""
        return _linear(self.user_noise_dbw, self.n_users)

    @property
    @_remembered
    def user_sinr_floors(self) -> Real:
        """Each user's least SINR as a linear ratio, or 0 if there is none, shape (K,)."""
        floors = self.user_sinr_db
        return np.zeros(self.n_users) if floors is None else _linear(floors, self.n_users)

    @property
    def antenna_cap_w(self) -> float:
        """The most power that one antenna may send; infinite if there is no cap."""
        return np.inf if self.antenna_power_dbw is None else from_db(self.antenna_power_dbw)

    @property
    def radar_noise_w(self) -> float:
        """σ_r², the noise power at each receive antenna."""
        return from_db(self.radar_noise_dbw)

    @property
    def warden_noise_w(self) -> float:
        """σ_0², the noise power at each warden."""
        return from_db(self.warden_noise_dbw)

    @property
    @_remembered
    def warden_gains(self) -> Real:
        """|β_w|² = C0 d_w^-a, the power gain to each warden, shape (W,)."""
        distances = self.per_target("target_distance_m")
        return from_db(self.reference_gain_db) * distances**-self.target_path_loss_exponent

    @property
    @_remembered
    def echo_gains(self) -> Real:
        """α_w² = rcs_w |β_w|², the power gain of each echo, shape (W,)."""
        return self.per_target("target_rcs") * self.warden_gains

    @property
    @_remembered
    def radar_sinr_floors(self) -> Real:
        """Γ_w as linear ratios, shape (W,)."""
        return 10.0 ** (self.per_target("radar_sinr_db") / 10)

    @property
    @_remembered
    def detector_epsilons(self) -> Real:
        """ε of each detector: one per warden, or the strictest for the fusion centre."""
        epsilons = self.per_target("epsilon")
        return epsilons.min(keepdims=True) if self.colluding and len(epsilons) else epsilons


def _linear(decibels: float | tuple[float, ...], count: int) -> Real:
    if isinstance(decibels, tuple):
        return np.array([from_db(each) for each in decibels])
    return np.array([from_db(decibels)] * count)
