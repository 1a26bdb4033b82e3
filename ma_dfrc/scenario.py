"""The settings of a study: everything except the users' random channels."""

import numpy as np

from .arrays import Real
from .sampling import Split, sample_scene
from .scenario_fields import ScenarioFields, from_db
from .scene import Scene


class Scenario(ScenarioFields):
    """Frozen, validated settings. docs/model.md gives each field's symbol and origin.

    A per-target field takes one value, or one per target. Bad values raise ``InputError``, a
    ``ValueError``.
    """

    def sample(self, seed: int | np.random.Generator = 0, *, split: Split = "train") -> Scene:
        """Draw the paper's random users. The three splits never share a scene."""
        return sample_scene(self, seed, split)

    def per_target(self, field: str) -> Real:
        """A per-target field with one entry for each target, shape (W,)."""
        return np.full(self.n_targets, getattr(self, field), dtype=float)

    @property
    def robust(self) -> bool:
        """Whether any target's angle is uncertain."""
        errors = self.angle_error_deg
        return self.n_targets > 0 and (any(errors) if isinstance(errors, tuple) else errors != 0)

    @property
    def region_m(self) -> float:
        """D, the length of each rail, or the width of each plane."""
        size = self.region_wavelengths
        return (size[0] if isinstance(size, tuple) else size) * self.wavelength_m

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
        """σ_k², the noise power at each user."""
        return from_db(self.user_noise_dbw)

    @property
    def radar_noise_w(self) -> float:
        """σ_r², the noise power at each receive antenna."""
        return from_db(self.radar_noise_dbw)

    @property
    def warden_noise_w(self) -> float:
        """σ_0², the noise power at each warden."""
        return from_db(self.warden_noise_dbw)

    @property
    def warden_gains(self) -> Real:
        """|β_w|² = C0 d_w^-a, the power gain to each warden, shape (W,)."""
        distances = self.per_target("target_distance_m")
        return from_db(self.reference_gain_db) * distances**-self.target_path_loss_exponent

    @property
    def echo_gains(self) -> Real:
        """α_w² = rcs_w |β_w|², the power gain of each echo, shape (W,)."""
        return self.per_target("target_rcs") * self.warden_gains

    @property
    def radar_sinr_floors(self) -> Real:
        """Γ_w as linear ratios, shape (W,)."""
        return 10.0 ** (self.per_target("radar_sinr_db") / 10)

    @property
    def detector_epsilons(self) -> Real:
        """ε of each detector: one per warden, or the strictest for the fusion centre."""
        epsilons = self.per_target("epsilon")
        return epsilons.min(keepdims=True) if self.colluding and len(epsilons) else epsilons
