"""Scenario files: TOML or JSON with one key per field."""

import json
import re
import tomllib
from typing import Any

import numpy as np

from ..errors import InputError
from ..scenario import Scenario
from .containers.variables import Variables, read_variables
from .documents import entry, is_json_text, parse_json
from .storage import FilePath, decode, naming, read_unpacked
from .versions import Document, upgraded_model

EXPORTED = "scenario_json"
"""The variable in which a ``.mat`` export keeps its settings."""


_TOML_LETTERS = 2**15  # the longest scenario has 27,000; the parser is quadratic in a key's dots


def read_scenario(path: FilePath, /, **changes: Any) -> Scenario:
    """The scenario in a TOML or JSON file, or that of saved scenes or a saved solution.

    Fields left out keep their defaults. ``changes`` replace the file's values before they are
    checked together.
    """
    with naming(path):
        data = read_unpacked(path)
        variables = read_variables(path, data)
        if variables is None:
            text = decode(data).replace("\xa0", " ")  # as pasted from a web page
            fields = _fields(parse_json(text) if is_json_text(path, text) else _parse_toml(text))
        elif (exported := exported_fields(variables)) is not None:
            text, fields = "", exported
        else:
            raise variables.missing(EXPORTED)
    try:
        return Scenario(**{**fields, **changes})
    except InputError as error:
        field = re.findall(r"\w+", str(error).removeprefix("unknown scenario field"))[0]
        if field in changes:
            raise
        key = re.search(rf"""(?m)^[^#\n]*?\b{field}["']?\s*[=:]""", text)
        line = f", line {len(text[: key.end()].splitlines())}" if key else ""
        raise InputError(f"{path}{line}: {error}") from None


def exported_fields(variables: Variables) -> Document | None:
    """The scenario's fields in a ``.mat`` export; ``None`` for a file made elsewhere.

    The export holds them twice. People edit the struct, so that wins over the text.
    """
    if (variable := variables.find(EXPORTED)) is None:
        return None
    fields = parse_json(str(variable.value()))
    for member in (each for each in variables if each.path[-2:-1] == ("scenario",)):
        values = np.ravel(member.value()).tolist()
        if member.name not in fields or values != np.ravel(fields[member.name]).tolist():
            fields[member.name] = values[0] if len(values) == 1 else values
    return fields


def scenario_toml(document: Document) -> str:
    """TOML spells numbers, lists and words as JSON does. It has no ``None``, which is a default."""
    return "".join(f"{key} = {json.dumps(v)}\n" for key, v in document.items() if v is not None)


def _parse_toml(text: str) -> Document:
    if len(text) > _TOML_LETTERS:
        raise InputError(f"a TOML scenario is over the limit of {_TOML_LETTERS} characters")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _fields(document: Document) -> Document:
    """The scenario's fields, which may stand at the top or under ``scenario``."""
    kind, document = upgraded_model(document, "scenario", "scenes", "solution")
    if kind != "scenario":
        holder = entry(document, "scene") if kind == "solution" else document
        return dict(entry(holder, "scenario", dict))
    fields = {key: v for key, v in document.items() if key not in ("format", "format_version")}
    return dict(entry(fields, "scenario", dict)) if list(fields) == ["scenario"] else fields
