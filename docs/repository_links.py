"""MkDocs hooks. Pages link to each other as files of the repository, and the site follows suit."""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
OUTSIDE = (
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "CITATION.cff",
    "examples/**/*.*",
)
"""The files outside docs/ that are part of the site."""


def _in_site(path: str) -> str:
    return "index.md" if path == "README.md" else path.removeprefix("docs/")


def on_files(files: Any, config: Any) -> Any:
    """Add the outside files."""
    for path in (path for pattern in OUTSIDE for path in ROOT.glob(pattern)):
        if "__pycache__" not in path.parts:
            name = _in_site(path.relative_to(ROOT).as_posix())
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, files: Any, **_: Any) -> str:
    """Point each relative link at its file's place in the site.

    A link to a folder or a source file, which the site does not hold, becomes its text.
    """
    folder = Path(page.file.abs_src_path).parent.relative_to(ROOT).as_posix()

    def moved(link: re.Match[str]) -> str:
        text, path, anchor = link[1], posixpath.normpath(f"{folder}/{link[2]}"), link[3]
        if _in_site(path) not in files.src_uris and (ROOT / path).exists():
            return text
        target = posixpath.relpath(_in_site(path), posixpath.dirname(page.file.src_uri) or ".")
        return f"[{text}]({target}{anchor})"

    return re.sub(r"\[([^][]*)\]\(([\w./-]+)(#[\w-]+|)\)", moved, markdown)
