"""``qdOutput.json`` of NIST's Q-D channel realization software.

Each line is one link: the nodes ``TX`` and ``RX``, their arrays ``PAA_TX`` and ``PAA_RX``, and
lists indexed [time][path]. Scenarios with targets spell the keys ``tx``, ``paaTx``, ``aodEl``, …
"""

import io
import json
import re
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Indices, Real, checked_array
from ...errors import InputError
from ...scene_set import SceneSet
from ..documents import entry, parse_json
from ..storage import naming
from ..versions import Document
from .links import to_scenes
from .rays import seen_from_array
from .reading import Reading, whole_numbers
from .vocabulary import out_of_range

LIGHT_M_PER_S = 3e8
"""Q-D's own rounded value. Delays span thousands of cycles, so the exact one scrambles phases."""

_COLUMNS = ("Gain", "Phase", "Delay", "AODEL", "AODAZ")
_KEYS = {key.replace("_", "").upper(): key for key in ("TX", "RX", "PAA_TX", "PAA_RX", *_COLUMNS)}


def is_qd(text: str) -> bool:
    """Whether JSON text is Q-D output."""
    has_nodes = all(re.search(key, text) for key in ('"(TX|tx)"', '"(RX|rx)"'))
    return has_nodes and '"format_version"' not in text


def parse_qd(text: str, reading: Reading) -> SceneSet:
    """One scene per time step, with the receivers as users in the order given."""
    receivers, name = reading.receivers, reading.transmitter or 0
    (node,) = whole_numbers("transmitter", int(name) if str(name).isdecimal() else name)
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

    steps = [step for receiver in chosen for step in links[receiver]]
    counts = [step.shape[1] for step in steps]
    step_of_path = np.repeat(np.arange(len(steps)), counts)
    gain_db, phase, delay, zenith_deg, azimuth_deg = np.concatenate(steps, axis=1)
    amplitudes = 10 ** (gain_db / 20)
    by_strength = np.lexsort((-amplitudes, step_of_path))
    strongest = by_strength[np.diff(step_of_path, prepend=-1) > 0]
    strongest = strongest[amplitudes[strongest] * delay[strongest] > 0]
    _check_carrier(amplitudes[strongest], delay[strongest], reading)
    _check_phases(phase, amplitudes * delay, step_of_path, reading)
    gains = amplitudes * np.exp(1j * _phases(phase, delay, strongest, reading))
    paths = seen_from_array(gains, zenith_deg, azimuth_deg, reading)
    each = [paths.at(slice(*ends)) for ends in pairwise(np.cumsum([0, *counts]))]
    reading.time_series = True
    return to_scenes([each[time :: max(n_steps)] for time in range(max(n_steps))], reading)


def _phases(phase: Real, delay: Real, strongest: Indices, reading: Reading) -> Real:
    """The phase of each σ. The file does not say which of two things ``Phase`` holds.

    It is π for each reflection, plus 2π distance / λ if ``enablePhaseOutput`` was set. Diffuse
    rays have random phases, so each link's strongest ray decides, and the others break a tie.
    """
    travel = 2 * np.pi * LIGHT_M_PER_S / reading.scenario.wavelength_m * delay
    without = np.abs(np.sin(phase)) < 2e-3
    # Delays are written in single precision.
    within = np.abs(np.sin(phase - travel)) < 2e-3 + 2e-7 * travel
    if (within[strongest].sum(), within.sum()) > (without[strongest].sum(), without.sum()):
        return -phase
    if strongest.size and not without[strongest].any():
        reading.doubt(
            "Phase is not 0 or π on the strongest rays, as without enablePhaseOutput, nor does it "
            f"hold their distances at wavelength_m={reading.scenario.wavelength_m:g}; "
            "set that to the traced one"
        )
    return phase - travel


def _check_phases(phase: Real, excess: Real, links: Indices, reading: Reading) -> None:
    """Some versions write no phase at all. That matters once a link's rays reflect differently.

    ``excess`` is amplitude × delay, which only reflections lower.
    """
    differs = (np.diff(links) == 0) & ~np.isclose(excess[1:], excess[:-1], rtol=0.01, atol=0)
    if differs.any() and not phase.any():
        reading.doubt(
            "every Phase is zero, so each reflection's π is missing and the rays add up wrongly; "
            "trace again with enablePhaseOutput set to 1"
        )


def _links_from(text: str, transmitter: int) -> dict[int, list[Real]]:
    """Each receiver's time steps, between the first arrays of the two nodes."""
    links: dict[int, list[Real]] = {}
    if text.lstrip().startswith("["):  # other tools join the lines into a list
        text = "\n".join(map(json.dumps, entry(parse_json(f'{{"":{text}}}'), "", list)))
    for number, line in enumerate(io.StringIO(text), 1):
        if not line.strip():
            continue
        link = parse_json(line.rstrip(), number)
        link = {_KEYS.get(key.replace("_", "").upper(), key): v for key, v in link.items()}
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


def _check_carrier(gains: Real, delays: Real, reading: Reading) -> None:
    """The file does not state its carrier, but a direct path's gain is λ / (4π distance).

    A reflection is weaker, and so fits a shorter wavelength, though seldom of a round frequency.
    """
    fitted, ours = 4 * np.pi * LIGHT_M_PER_S * delays * gains, reading.scenario.wavelength_m
    hint = f"its strongest paths, if direct, fit wavelength_m={fitted.max(initial=0):.5g}"
    if "wavelength_m" not in reading.chosen:
        raise InputError(f"wavelength_m: Q-D does not state it, so set it to 3e8 / f; {hint}")
    if not fitted.size or np.isclose(fitted, ours, rtol=1e-4, atol=0).any():
        return
    tens_of_mhz = LIGHT_M_PER_S / fitted.max() / 1e7
    is_round = tens_of_mhz < 35_000 and abs(tens_of_mhz - round(tens_of_mhz)) < 3e-6 * tens_of_mhz
    if is_round or fitted.max() > ours:
        reading.doubt(f"{hint}, not {ours:g}; set it to 3e8 / the traced frequency")
