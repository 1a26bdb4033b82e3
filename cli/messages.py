"""Errors and warnings as plain lines on standard error, with the command's exit status."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ma_dfrc.errors import InputError

_BAD_PATH = (
    FileNotFoundError,
    FileExistsError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


class BadInput(click.ClickException):
    """Printed as ``Error: ...``, with exit status 2. ``click.ClickException`` gives 1."""

    exit_code = 2


@contextmanager
def failures_as_messages() -> Iterator[None]:
    """Bad input exits with 2, a failure of the system with 1, and Ctrl-C with 130."""
    try:
        yield
    except InputError as error:
        raise BadInput(_with_notes(str(error), error)) from error
    except OSError as error:
        if error.errno == errno.EPIPE:  # click ends quietly when a pipe is closed
            raise
        text = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        kind = BadInput if isinstance(error, _BAD_PATH) else click.ClickException
        raise kind(_with_notes(text, error)) from error
    except KeyboardInterrupt as error:
        click.echo(_with_notes("\nInterrupted.", error), err=True)
        raise click.exceptions.Exit(130) from None


def show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    """``warnings.showwarning`` without the file name and source line."""
    click.echo(f"Warning: {message}", err=True)


def _with_notes(text: str, error: BaseException) -> str:
    return "\n".join([text, *getattr(error, "__notes__", [])])
