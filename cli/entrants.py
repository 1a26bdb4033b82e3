"""The options that bring the user's own agents into a study."""

from collections.abc import Sequence
from typing import Any

import click

from ma_dfrc.errors import InputError
from ma_dfrc.functions import checked_function, resolve

from .options import with_options
from .values import parse_names

entrant_options = with_options(
    click.option(
        "--agent",
        "agents",
        multiple=True,
        metavar="PATH|MODULE:NAME",
        help="Add your own: a training folder, saved weights, an SB3 zip, or the name of any "
        "policy or Entrant. In a sweep, {FIELD} stands for each point's value. Repeatable.",
    ),
    click.option(
        "--entrant",
        "entrants",
        multiple=True,
        metavar="NAME=PATH,PATH",
        help="The same, with a name and one path for each training seed. Repeatable.",
    ),
    click.option(
        "--wrapper",
        metavar="MODULE:NAME",
        help="Wraps the task for your agents alone, such as ma_dfrc.envs:AbsolutePositions.",
    ),
)


def entrants_of(agents: Sequence[str], entrants: Sequence[str], wrapper: str | None) -> Any:
    """The values of ``entrant_options`` as the agents of a study, by name."""
    from ma_dfrc.studies import Entrant
    from ma_dfrc.studies.methods.entrant import named
    from ma_dfrc.studies.methods.lineup import named_agents

    paths = {name: [path] for name, path in named_agents(agents)}
    for text in entrants:
        name, _, listed = (part.strip() for part in text.partition("="))
        if not (name and parse_names(listed)):
            raise InputError(f"--entrant {text}: expected NAME=PATH,PATH, such as ppo=a.zip,b.zip")
        if name in paths:
            raise InputError(f"--entrant {name}: the name is given twice")
        paths[name] = parse_names(listed)
    if wrapper and not paths:
        raise InputError("--wrapper needs --agent or --entrant; --task-wrapper is for everyone")
    wrap = named_function("--wrapper", wrapper)
    return {
        name: Entrant(each, env=wrap) if wrap or len(each) > 1 else named(each[0])
        for name, each in paths.items()
    }


def named_function(option: str, name: str | None) -> Any:
    """The function that an option names as ``module:name``, if it was given."""
    return None if name is None else resolve(option, checked_function(option, name))
