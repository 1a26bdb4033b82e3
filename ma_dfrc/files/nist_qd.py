"""``qdOutput.json`` of NIST's Q-D channel realization software.

Each line is one link: the nodes ``TX`` and ``RX``, their arrays ``PAA_TX`` and ``PAA_RX``, and
lists indexed [time][path]. A path's amplitude is 10^(Gain/20) exp(j(Phase − 2π f Delay)).
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import plausibility
from ..arrays import Real, checked_array
from ..errors import InputError
from .documents import Document, entry, parse_json
from .path_list import PathList, check_counts, out_of_range
from .rays import Direction, rail_angles_deg, unit_vector, whole_numbers
from .storage import naming

LIGHT_M_PER_S = 3e8
"""Q-D's own rounded value. Delays span thousands of cycles, so the exact one scrambles phases."""

_COLUMNS = ("Gain", "Phase", "Delay", "AODEL", "AODAZ")
_NO_PATH = np.array([[-np.inf], [0.0], [0.0], [90.0], [90.0]])


def is_qd(text: str) -> bool:
    """Whether JSON text is Q-D output."""
    return '"TX"' in text and '"RX"' in text and '"format_version"' not in text


def parse_qd(
    text: str,
    source: str,
    wavelength_m: float,
    receivers: Sequence[int] | None,
    transmitter: int | None,
    rail_direction: Direction | None,
) -> PathList:
    """One scene per time step, with the receivers as users in the order given."""
    rail = unit_vector("x" if rail_direction is None else rail_direction)
    (node,) = whole_numbers("transmitter", [transmitter or 0])
    links = _links_from(text, node)
    reached = sorted(rx for rx, steps in links.items() if any(step.size for step in steps))
    if not reached:
        raise InputError(f"transmitter: node {node} reaches no receiver")
    chosen = reached if receivers is None else whole_numbers("receivers", receivers)
    for receiver in chosen:
        if receiver not in reached:
            raise InputError(
                f"receivers: no path from node {node} to {receiver}; it reaches {reached!s:.200}"
            )
    n_steps = {len(links[receiver]) for receiver in chosen}
    if len(n_steps) > 1:
        raise InputError(f"the links have different numbers of time steps: {sorted(n_steps)}")
    check_counts(max(n_steps), len(chosen), 1, 1)

    # A receiver that is blocked for a while stays a user, with one path of zero gain.
    steps = [step if step.size else _NO_PATH for receiver in chosen for step in links[receiver]]
    step_of_path = np.repeat(np.arange(len(steps)), [step.shape[1] for step in steps])
    users, scenes = np.divmod(step_of_path, max(n_steps))
    gain_db, phase, delay, zenith_deg, azimuth_deg = np.concatenate(steps, axis=1)
    amplitudes = 10 ** (gain_db / 20)
    direct = (np.diff(step_of_path, prepend=-1) > 0) & (phase == 0) & (delay * amplitudes > 0)
    _warn_if_other_carrier(source, wavelength_m, amplitudes[direct], delay[direct])
    gains = amplitudes * np.exp(1j * (phase - 2 * np.pi * LIGHT_M_PER_S / wavelength_m * delay))
    return PathList(scenes, users, gains, rail_angles_deg(zenith_deg, azimuth_deg, rail))


def _links_from(text: str, transmitter: int) -> dict[int, list[Real]]:
    """Each receiver's time steps, between the first arrays of the two nodes."""
    links: dict[int, list[Real]] = {}
    for number, line in enumerate(io.StringIO(text), 1):
        if not line.strip():
            continue
        link = parse_json(line.rstrip(), number)
        with naming(f"line {number}"):
            sender, receiver = (entry(link, key, (int, float)) for key in ("TX", "RX"))
            if sender != transmitter or link.get("PAA_TX") or link.get("PAA_RX"):
                continue
            if receiver in links:
                raise InputError(f"a second link from node {sender} to {receiver}")
            links[receiver] = _time_steps(link)
    return links


def _time_steps(link: Document) -> list[Real]:
    """An array (5, paths) of ``_COLUMNS`` for each time step."""
    columns = [
        [
            checked_array(f"{name}[{time}]", _listed(step), float, 1)
            for time, step in enumerate(_listed(entry(link, name)))
        ]
        for name in _COLUMNS
    ]
    for name, column in zip(_COLUMNS, columns, strict=True):
        if list(map(len, column)) != list(map(len, columns[0])):
            raise InputError(f"{name} and Gain differ in their numbers of time steps or paths")
        if any(out_of_range("gain_db" if name == "Gain" else name, step).any() for step in column):
            raise InputError(f"{name}: a value is out of range")
    return [np.stack(step) for step in zip(*columns, strict=True)]


def _listed(value: Any) -> list[Any]:
    """MATLAB writes a list of one as a bare number."""
    return value if isinstance(value, list) else [value]


def _warn_if_other_carrier(source: str, wavelength_m: float, gains: Real, delays: Real) -> None:
    """The file does not state its carrier, but a direct path's gain is λ / (4π distance)."""
    fitted = 4 * np.pi * LIGHT_M_PER_S * delays * gains
    if fitted.size and not np.isclose(fitted, wavelength_m, rtol=1e-4, atol=0).any():
        plausibility.warn(
            f"{source}: its direct paths fit wavelength_m={fitted.max():.5g}, but the phases are "
            f"computed for wavelength_m={wavelength_m:g}; use 3e8 / the traced frequency"
        )
