"""The model's objects as JSON types, exactly. A complex array is ``{"re": …, "im": …}``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Complex, checked_array
from ..design import Design
from ..errors import InputError, unknown_name
from ..evaluation import evaluate
from ..functions import as_stored
from ..scenario import Scenario
from ..scenario_fields import Size
from ..scene import Scene, named_rows, quiet_scene
from ..scene_set import SceneSet
from ..solution import Solution, Status
from .documents import entry
from .storage import naming
from .versions import Document, stamp, upgraded

VALID_REGION = "valid_region_wavelengths"

_FIGURES: tuple[str, ...] = (
    *("feasible", "score", "objective_value", "covert_rate", "sum_rate", "user_rates"),
    *("power_w", "antenna_power_w"),
)
_SENSING_FIGURES = (
    *("radar_sinr_db", "radar_filters", "kl", "dep"),
    *("secrecy_rates", "crb_deg2", "rx_sidelobe_db", "chance"),
)
HISTORIES = ("history", "history_seconds", "history_evaluations")


def verdict_of(solution: Solution) -> dict[str, Any]:
    """What a file holds beside a solution's design and scene. The report is for other programs."""
    names = _FIGURES + _SENSING_FIGURES * bool(solution.scene.scenario.n_targets)
    report = {name: getattr(solution.report, name) for name in (*names, "violations")}
    return {
        "status": str(solution.status),
        **{name: report[name] for name in ("score", "sum_rate", "feasible")},
        **{name: getattr(solution, name) for name in ("relaxed", "method", "message")},
        **{name: np.array(getattr(solution, name), float) for name in ("seconds", *HISTORIES)},
        "report": report,
    }


def encode_array(values: Any) -> Any:
    """A number, an array or a dict of them as JSON types. NaN and infinity become ``null``."""
    if isinstance(values, Mapping):
        return {name: encode_array(each) for name, each in values.items()}
    if isinstance(values, str):
        return values
    array = np.asarray(values)
    if array.dtype.kind == "c":
        return encode_array({"re": array.real, "im": array.imag})
    finite = np.isfinite(array)
    return (array if finite.all() else np.where(finite, array, np.array(None))).tolist()


def decode_complex(name: str, value: Any, ndim: int) -> Complex:
    """The array of ``{"re": …, "im": …}``, or of plain real numbers."""
    if not isinstance(value, Mapping):
        return checked_array(name, value, complex, ndim)
    if set(value) != {"re", "im"}:
        raise InputError(f"{name}: a complex array has the keys 're' and 'im', got {list(value)}")
    real = checked_array(f"{name}.re", value["re"], float, ndim)
    imaginary = checked_array(f"{name}.im", value["im"], float, ndim)
    if real.shape != imaginary.shape:
        raise InputError(f"{name}: 're' has shape {real.shape}, but 'im' has {imaginary.shape}")
    array = real.astype(complex)
    array.imag = imaginary  # arithmetic would lose the sign of a zero
    return array


def encode_design(design: Design) -> Document:
    """The four arrays of a design."""
    return dict(encode_array(vars(design)))


def decode_design(document: Any) -> Design:
    """The inverse of ``encode_design``."""
    matrices = (decode_complex(n, entry(document, n), 2) for n in ("beams", "radar_covariance"))
    return Design(entry(document, "tx_m"), entry(document, "rx_m"), *matrices)


def decode_scenario(document: Any) -> Scenario:
    """The ``scenario`` of stored scenes or results. The functions that it names are never run."""
    return Scenario._quiet(as_stored(entry(document, "scenario", dict)))


def encode_scene(scene: Scene) -> Document:
    """A scene's settings and paths."""
    return {"scenario": scene.scenario.to_dict(), **_encode_paths(scene)}


def decode_scene(document: Any, scenario: Scenario | None = None) -> Scene:
    """The inverse of ``encode_scene``. The scenes of a set share a ``scenario`` stored apart."""
    scenario, rows = scenario or decode_scenario(document), entry(document, "path_gains", list)
    gains = [decode_complex(f"path_gains[{user}]", row, 1) for user, row in enumerate(rows)]
    angles, elevations = entry(document, "path_angles_deg"), document.get("path_elevations_deg")
    valid = decode_region(document.get(VALID_REGION))
    return quiet_scene(scenario, gains, angles, elevations, valid)


def encode_scene_set(scenes: SceneSet) -> Document:
    """A stamped document with the settings once, and each scene's paths."""
    return {
        **stamp("scenes"),
        "time_series": scenes.time_series,
        "scenario": scenes.scenario.to_dict(),
        "scenes": [{"n_paths": s.scenario.n_paths, **_encode_paths(s)} for s in scenes],
    }


def decode_scene_set(document: Document) -> SceneSet:
    """The inverse of ``encode_scene_set``."""
    document = upgraded(document, "scenes")
    scenario = decode_scenario(document)
    scenes = []
    for index, item in enumerate(entry(document, "scenes", list)):
        with naming(f"scenes[{index}]"):
            if entry(item, "n_paths") != scenario.n_paths:
                scenario = scenario.replace(n_paths=item["n_paths"])
            scenes.append(decode_scene(item, scenario))
    return SceneSet(scenes, time_series=entry(document, "time_series", bool))


def encode_solution(solution: Solution) -> Document:
    """A stamped document with the verdict first, then all that is needed to check it."""
    parts = {"design": encode_design(solution.design), "scene": encode_scene(solution.scene)}
    return {**stamp("solution"), **encode_array(verdict_of(solution)), **parts}


def decode_solution(document: Document) -> Solution:
    """The inverse of ``encode_solution``. A "solved" that ``evaluate`` rejects is refused.

    Functions that the file names are left out of that check, so that opening it runs no code.
    """
    document = upgraded(document, "solution")
    status = entry(document, "status", str)
    if status not in list(Status):
        raise InputError(unknown_name("status", status, map(str, Status)))
    solution = Solution(
        status=Status(status),
        message=entry(document, "message", str),
        method=entry(document, "method", str),
        scene=decode_scene(entry(document, "scene", dict)),
        design=decode_design(entry(document, "design", dict)),
        history=_history(document, "history"),
        history_seconds=_history(document, "history_seconds"),
        history_evaluations=tuple(map(round, _history(document, "history_evaluations"))),
        seconds=float(checked_array("seconds", entry(document, "seconds"), float, 0)),
        relaxed=entry(document, "relaxed", bool),
    )
    scene = solution.judged_scene
    if scene.scenario.functions:
        scene = scene.with_scenario(scene.scenario.replace(objective="sum_rate", constraints=()))
    report = evaluate(scene, solution.design)
    if not report.feasible and solution.status is Status.SOLVED:
        raise InputError(f"status: says solved, but {report.describe_violations()}")
    return solution


def _history(document: Document, name: str) -> tuple[float, ...]:
    """A user's objective is NaN, written as ``null``, while the design is infeasible."""
    values = entry(document, name, list)
    gaps = [value is None and name == "history" for value in values]
    filled = [0 if gap else value for gap, value in zip(gaps, values, strict=True)]
    return tuple(np.where(gaps, np.nan, checked_array(name, filled, float, 1)).tolist())


def _encode_paths(scene: Scene) -> Document:
    paths = {name: list(map(encode_array, rows)) for name, rows in named_rows(scene).items()}
    valid = scene.valid_region_wavelengths
    return paths | ({VALID_REGION: list(valid)} if valid else {})


def decode_region(value: Any) -> Size | None:
    """A scene's ``valid_region_wavelengths``: a width and a height."""
    if value is None:
        return None
    width, height, *_ = np.pad(checked_array(VALID_REGION, value, float, 1), (0, 2)).tolist()
    return width, height
