"""JSON documents."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from .storage import FilePath, decode, naming, read_unpacked
from .versions import Document, upgraded


def is_json_text(path: FilePath, text: str) -> bool:
    """Whether a text is meant as JSON, by its first character or its file's name."""
    return text.lstrip().startswith("{") or Path(path).suffix.lower() in (".json", ".jsonl")


def parse_json(text: str, first_line: int = 1) -> Document:
    """One JSON object. ``first_line`` is the text's line number in its file."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        hint = "; is the file truncated?" if text.count("{") > text.count("}") else ""
        near = text[max(0, error.pos - 9) : error.pos + 9]
        where = f"line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{where}: not valid JSON at {near!r} ({error.msg}){hint}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("JSON nested too deeply, or with an endless number") from None
    if not isinstance(document, dict):
        raise InputError(f"line {first_line}: expected a JSON object, in braces")
    return document


def read_json(path: FilePath) -> Document:
    """The JSON object in a file."""
    with naming(path):
        return parse_json(decode(read_unpacked(path)))


def read_document(path: FilePath, kind: str) -> Document:
    """A stamped JSON file, as the newest version of its kind."""
    with naming(path):
        return upgraded(read_json(path), kind)


def entry(document: Any, key: str, kind: type | tuple[type, ...] = object) -> Any:
    """``document[key]``, which must be there and of this kind."""
    if not isinstance(document, Mapping) or key not in document:
        raise InputError(f"{key}: missing")
    if not isinstance(document[key], kind):
        raise InputError(f"{key}: cannot be {document[key]!r:.60}")
    return document[key]


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    document = dict(pairs)
    if len(document) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"{key}: given twice")
    return document
