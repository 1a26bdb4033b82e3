"""MkDocs hooks with which the built site needs no network and no server."""

import html
import json
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File


def on_page_content(content: str, **_: Any) -> str:
    """Write each equation as MathML, which browsers draw themselves."""

    def drawn(found: re.Match[str]) -> str:
        math = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        math = re.sub(
            r"<mo[^>]*>(&#x02016;|&#x0007C;)</mo>", r"<mi>\1</mi>", math
        )  # bars keep size
        return math.replace("<mi>ln</mi>", "<mi>ln&#x2009;</mi>")

    return re.sub(r'<(span|div) class="arithmatex">\\.(.*?)\\.</\1>', drawn, content, flags=re.S)


def on_files(files: Any, config: Any) -> Any:
    """Browsers start no worker from a file, so the search's is started from its text."""
    worker = next(f for f in files if re.search(r"workers/search.*\.js$", f.src_uri))
    source = json.dumps(Path(worker.abs_src_path).read_text(encoding="utf-8"))
    url = f"URL.createObjectURL(new Blob([{source}]))"
    script = f"Worker = class extends Worker {{ constructor() {{ super({url}) }} }}"
    files.append(File.generated(config, "iframe-worker.js", content=script))
    return files
