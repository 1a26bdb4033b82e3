"""Writing scenarios, scenes, designs and solutions. The file's suffix picks the format."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import plausibility
from ..design import Design
from ..errors import InputError
from ..functions import name_of
from ..physics.response import user_channels
from ..scenario import Scenario
from ..scene import PATH_NAMES, Scene, all_rows
from ..scene_set import SceneSet
from ..solution import Solution
from .encoding import VALID_REGION, encode_array, encode_scene_set, encode_solution, verdict_of
from .scenario_file import EXPORTED, scenario_toml
from .storage import FilePath, check_size, check_writable, naming, write_atomically
from .versions import Document, stamp

Saveable = Scenario | Scene | SceneSet | Design | Solution


def save(item: Saveable, path: FilePath, *, overwrite: bool = False) -> None:
    """Save as ``.json``, which reads back exactly, or export to ``.mat``.

    A scenario is saved as ``.json`` or ``.toml``. An existing file is kept, and ``InputError``
    raised, unless ``overwrite`` is set.

    Your own objective and constraints are stored by name, as ``"module:name"``. A lambda has none:
    a scenario with one is refused, and scenes and solutions are saved whole, with a warning.
    """
    if not isinstance(item, Saveable):
        kinds = "a Scenario, Scene, SceneSet, Design or Solution"
        raise InputError(f"item: expected {kinds}, got {type(item).__name__}")
    other = ".toml" if isinstance(item, Scenario) else ".mat"
    check_target(path, overwrite, (".json", other))
    whole = SceneSet([item]) if isinstance(item, Scene) else item
    _check_functions(whole, path)
    content: str | bytes
    if (suffix := Path(path).suffix.lower()) == ".mat":
        content = _mat_bytes(whole)
    else:
        content = (_json_text if suffix == ".json" else scenario_toml)(_document(whole))
    with naming(path):
        check_size(len(content), "not written, as it could not be read back: its size")
    write_atomically(path, content, overwrite=overwrite)


def check_target(
    path: FilePath, overwrite: bool, suffixes: tuple[str, ...] = (".json", ".mat")
) -> None:
    """Refuse a name that ``save`` would refuse, so that callers can ask before a long run."""
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    check_writable(path, overwrite)


def _check_functions(item: Scenario | SceneSet | Design | Solution, path: FilePath) -> None:
    if isinstance(item, Design):
        return
    holder = item.scene if isinstance(item, Solution) else item
    scenario = holder if isinstance(holder, Scenario) else holder.scenario
    if nameless := [name for name in map(name_of, scenario.functions) if "#" in name]:
        problem = (
            f"{path}: a function is stored as 'module:name', which will not find {nameless[0]}; "
            "define it with def at the top of a module, and not as a lambda"
        )
        if scenario is item:
            raise InputError(problem)
        plausibility.warn(f"{problem}. All else is saved; after reading, pass the function again")


def _document(item: Scenario | SceneSet | Design | Solution) -> Document:
    if isinstance(item, Scenario):
        return stamp("scenario") | item.to_dict()
    if isinstance(item, SceneSet):
        return encode_scene_set(item)
    if isinstance(item, Design):
        return stamp("design") | encode_array(vars(item))
    return encode_solution(item)


def _json_text(document: Document) -> str:
    """One line per key: short enough to read, without a line for every number."""
    lines = (f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _mat_bytes(item: Any) -> bytes:
    from scipy.io import savemat

    if isinstance(item, Design):
        variables = stamp("design") | vars(item)
    elif isinstance(item, SceneSet):
        variables = stamp("scenes") | _scene_variables(item)
    else:
        variables = stamp("solution") | _solution_variables(item)
    # A variable called `format` would hide MATLAB's command of that name.
    variables["format_name"] = variables.pop("format")
    buffer: Any = io.BytesIO()
    savemat(buffer, variables, do_compression=True, oned_as="column", long_field_names=True)
    return buffer.getvalue()


def _scene_variables(scenes: SceneSet) -> dict[str, Any]:
    """Paths as users × paths, with a first axis of scenes if there are several."""
    shape = np.max([scene.path_gains.shape for scene in scenes], axis=0)
    names = PATH_NAMES[: 2 + any(scene.path_elevations_deg is not None for scene in scenes)]
    n_bytes = 8 * (len(names) + 1) * len(scenes) * int(shape.prod())
    check_size(n_bytes, "the size of the padded arrays")
    kinds = zip(names, (complex, float, float), strict=False)
    arrays = {name: np.full((len(scenes), *shape), np.nan, kind) for name, kind in kinds}
    for index, scene in enumerate(scenes):
        for array, rows in zip(arrays.values(), all_rows(scene), strict=False):
            for user, count in enumerate(scene.path_counts):
                array[index, user, :count] = 0.0 if rows is None else rows[user]
    fields = scenes.scenario.to_dict()
    valid = [size for scene in scenes if (size := scene.valid_region_wavelengths)]
    return {
        **{name: array if len(scenes) > 1 else array[0] for name, array in arrays.items()},
        **({VALID_REGION: np.min(valid, axis=0)} if valid else {}),
        "time_series": scenes.time_series,
        # Doubles, because MATLAB rounds any arithmetic that involves an integer type.
        "scenario": {
            name: float(v) if type(v) is int else v for name, v in fields.items() if v is not None
        },
        EXPORTED: json.dumps(fields),
    }


def _solution_variables(solution: Solution) -> dict[str, Any]:
    verdict = verdict_of(solution)
    verdict["report"]["violations"] = {  # a MATLAB field cannot be called constraints[0]
        name.replace("[", "_").rstrip("]"): by for name, by in solution.report.violations.items()
    }
    channels = {"channels": user_channels(solution.scene, solution.design.tx_m)}
    return _scene_variables(SceneSet([solution.scene])) | vars(solution.design) | channels | verdict
