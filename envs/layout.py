"""Where each feature lies in the flat observation, for policies that share weights."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Layout:
    """The profile observation is 2N rows of antenna features, followed by the global features.

    The transmit antennas come first, each rail in ascending order. Entry i of the action moves the
    antenna of row i, and the controls follow. On a plane, entries 2i and 2i + 1 do, and a
    feature that has a direction has a twin whose name ends in ``_y``.
    """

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
