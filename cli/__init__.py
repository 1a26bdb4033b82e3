"""The ``ma-dfrc`` command. Each subcommand is imported only when it is asked for."""

import warnings
from importlib import import_module
from typing import Any

import click

from ma_dfrc.errors import unknown_name
from ma_dfrc.version import __version__
from ma_dfrc.working_folder import searching_working_folder

from .messages import failures_as_messages, show_warning

__all__ = ["main"]

# The module `ma_dfrc.cli.<name>` defines a click command called `<name>`.
COMMANDS = {
    "compare": "Compare agents and optimizers on the same held-out scenes.",
    "solve": "Solve one scene, or judge a design made elsewhere.",
    "sweep": "Vary scenario fields over methods and agents.",
    "leaderboard": "Score policies on the benchmark's suite of tasks.",
    "train": "Train an agent.",
    "figures": "Draw the paper's studies.",
    "render": "Record an episode as a GIF.",
    "dataset": "Write oracle demonstrations as a Minari dataset.",
    "bench": "Measure speed, memory and solver quality.",
}


class LazyGroup(click.Group):
    """Lists ``COMMANDS`` without importing them, and turns their failures into messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return getattr(import_module(f"ma_dfrc.cli.{cmd_name}"), cmd_name)
        if ctx.resilient_parsing:  # shell completion
            return None
        raise click.UsageError(unknown_name("command", cmd_name, COMMANDS), ctx)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Refuses an option that is given twice, of which click would keep the last."""
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            own = click.Context(command, ctx, name)
            given = command.make_parser(own).parse_args(list(rest))[2]
            for option in given:
                if given.count(option) > 1 and not option.multiple:
                    raise click.UsageError(f"{option.opts[0]} is given twice; give it once", own)
        return name, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), failures_as_messages(), searching_working_folder():
            warnings.showwarning = show_warning
            return super().invoke(ctx)


@click.group(
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="ma-dfrc", message="%(prog)s %(version)s")
def main() -> None:
    """A benchmark for movable antennas in covert dual-functional radar-communication.

    Exit status: 0 for a result, 1 for infeasible or failed, 2 for bad input.
    """
