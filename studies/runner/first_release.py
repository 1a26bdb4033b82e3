"""Going on with a run that the first release began, under the settings that it meant."""

import warnings
from dataclasses import replace
from pathlib import Path

from ma_dfrc.errors import InputWarning
from ma_dfrc.files.documents import Document, entry

from ..cases import Cases
from .folder import RunFolder
from .manifest import MANIFEST, read_manifest
from .tasks import ENV_DIGEST

_OPTIMIZERS = ["oracle", "search", "bcd", "gas", "fpa", "upper-bound"]
_LINE_UPS = [["agent", "greedy", "random", *more, *_OPTIMIZERS] for more in ([], ["expert"])]


def first_release_settings(folder: Path) -> Document | None:
    """The settings of the run in a folder, if the first release began it."""
    settings = read_manifest(folder)["settings"] if (folder / MANIFEST).is_file() else None
    return settings if settings and ENV_DIGEST not in settings else None


def cases_as_begun(settings: Document, cases: Cases) -> Cases:
    """That release read every file of paths under the paper's angle convention."""
    if not cases.given or cases.scenario.angle_convention == "paper":
        return cases
    begun = replace(cases, scenario=cases.scenario.replace(angle_convention="paper"))
    if not begun.describe().items() <= settings.items():
        return cases
    warnings.warn(
        "this run was begun with angle_convention='paper', and keeps it. For traced or measured "
        "channels that mirrors the wardens: start a run in a new folder to get 'physical'",
        InputWarning,
        stacklevel=3,
    )
    return begun


def default_line_up(settings: Document) -> list[str] | None:
    """The run's methods, if they were the default ones."""
    methods = entry(settings, "methods", list)
    names = [entry(method, "name") for method in methods if "actions_sha256" not in method]
    return names if names in _LINE_UPS else None


def forget_outdated_rows(folder: RunFolder) -> None:
    """Have those rows run again that would not compare with new ones, and say so.

    That release judged a user's function on the scene that it returned, and gave our policies the
    user's observation in place of their own. It also shipped other weights, which an unfinished
    run must not mix with today's.
    """
    methods, env = folder.settings["methods"], folder.settings["env"] or {}
    recoded = env and (env["wrappers"] or "observation" in env["kwargs"])
    unfinished = folder.journal.done < folder.journal.size

    def outdated(record: Document) -> bool:
        method = methods[record["task"] % len(methods)]
        if "function" in method:
            return "scene" in record and not env.get("drifts")
        retrained = unfinished and method.get("policy") == "agent"
        return retrained or ("policy" in method and bool(recoded))

    before = folder.journal.done
    folder.journal.forget(outdated)
    if count := before - folder.journal.done:
        message = f"{count} rows of this run would not compare with new ones, and are run again"
        warnings.warn(message, InputWarning, stacklevel=4)
