"""Paths in a MATLAB or NumPy file: padded arrays, cells, struct arrays or a table's columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...scene_set import SceneSet
from ..containers.variables import Variable, Variables
from .array_labels import axis_labels, column_labels
from .padded_arrays import as_numbers, present_paths, stacked
from .path_columns import scenes_from
from .reading import Reading
from .stated_settings import is_setting, take_settings
from .vocabulary import Form, needed, quantities

_FIXED_ANTENNAS = (
    "A channel at fixed antennas tells nothing of other places: give its paths, or samples along "
    "the rail as channel beside position_m"
)


def parse_path_arrays(variables: Variables, reading: Reading) -> SceneSet:
    """The scenes among a file's variables."""
    settings = [each for each in variables if is_setting(each.name) and each.size]
    take_settings(reading, [(str(each), each.value()) for each in settings])
    given, form = _path_variables(variables, reading)
    arrays, outer = {}, {}
    for meaning, variable in given.items():
        try:
            parts = [as_numbers(str(variable), part, meaning == "gain") for part in variable.parts]
            arrays[meaning], outer[meaning] = stacked(variable, parts)
        except InputError:
            if meaning in form:
                raise
    if form[0].startswith("position"):
        arrays[form[0]] = _for_each_user(arrays[form[0]], arrays[form[-1]])
    present = present_paths({str(given[name]): arrays[name] for name in form})
    if not present.any():
        raise InputError(f"{given[form[0]]}: no paths")
    columns = {name: a[present] for name, a in arrays.items() if a.shape == present.shape}

    others = [variable for variable in variables if variable not in given.values()]
    holder = given[form[-1]].path[:-1]
    beside = [each for each in others if holder[: len(each.path) - 1] == each.path[:-1]]
    labels = column_labels(beside, present, outer[form[-1]])
    labels = axis_labels(others, present, outer[form[-1]], bool(labels), reading) + labels
    unread = [each for each in beside if each.size == given[form[-1]].size]
    unread += [each for name, each in given.items() if name not in form]
    return scenes_from(columns, form, labels, [each.name for each in unread], reading)


def _path_variables(variables: Variables, reading: Reading) -> tuple[dict[str, Variable], Form]:
    """The variable for each quantity. Those of the paths share one struct and one size."""
    filled = [variable for variable in variables if variable.size != 0]
    sets: dict[tuple[Any, ...], list[Variable]] = {}
    positions = [each for each in filled if each.name.startswith("position")]
    for variable in filled:
        sets.setdefault((variable.path[:-1], variable.size), [*positions]).append(variable)
    whole = [group for group in map(_known, sets.values()) if not _lacking(group, reading)]
    whole.sort(key=_standing, reverse=True)
    if len(whole) > 1 and _standing(whole[0]) == _standing(whole[1]):
        first, second = (list(group)[-1] for group in whole[:2])
        raise InputError(f"{first} and {second}: keep only one set of paths")
    group = whole[0] if whole else _known(filled)
    for name in _lacking(group, reading):
        if name == "angle_deg":
            raise InputError(f"{variables.missing('path_angles_deg')}. {_FIXED_ANTENNAS}")
        has_gain = any(each.startswith(("gain", "phase")) for each in group.values())
        raise variables.missing(name if has_gain or name != "gain_db" else "path_gains")
    given: dict[str, Variable] = {}
    for variable, name in sorted(group.items(), key=lambda pair: not _is_named(pair[0])):
        other = given.setdefault(name, variable)
        if other is not variable and _is_named(other) == _is_named(variable):
            raise InputError(f"{other} and {variable}: keep only one of them")
    return given, needed(given, reading.prefers_rays)


def _is_named(variable: Variable) -> bool:
    """Whether its name says that it is about paths."""
    return variable.name.startswith("path")


def _standing(group: dict[Variable, str]) -> tuple[int, ...]:
    """Of several sets we prefer one that is named for paths, no scalar, no samples, outermost."""
    last, is_sampled = list(group)[-1], any("position" in name for name in group.values())
    return any(map(_is_named, group)), last.size != 1, not is_sampled, -len(last.path)


def _known(variables: list[Variable]) -> dict[Variable, str]:
    meanings = quantities(variable.name for variable in variables)
    return {each: meanings[each.name] for each in variables if each.name in meanings}


def _lacking(group: dict[Variable, str], reading: Reading) -> list[str]:
    names = group.values()
    return [name for name in needed(names, reading.prefers_rays) if name not in names]


def _for_each_user(places: NDArray[Any], channels: NDArray[Any]) -> NDArray[Any]:
    """Users may share one vector of positions."""
    if places.shape == channels.shape or (places.size,) != channels.shape[-1:]:
        return places.reshape(channels.shape) if places.size == channels.size else places
    return np.where(np.isnan(channels), np.nan, places.ravel())
