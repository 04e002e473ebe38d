"""A subcommand with all that its help and its man page say about it."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from ..._errors import BadOptions
from .idle_options import idle_options
from .shared import STANDARD, Shared

CHECK_FAILED, FAILED = 1, 2
DEBUG = "gaslib.debug"
#: Those about inputs, outputs and messages, which mean the same in every command that has them.
_COMMON_OPTIONS = {*Shared._fields, "debug", "help"} - {
    "format_name",
    "time",
    "time_zone",
    "pressure_unit",
    "flow_unit",
}

#: What it is for, and the command line. Paths are those of the `examples` directory.
Example = tuple[str, str]


class Command(click.Command):
    def __init__(
        self,
        *args: Any,
        examples: Sequence[Example],
        memory: str,
        fails_if: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self.examples = examples
        self.memory = memory
        #: When it exits 1; None if it checks nothing.
        self.fails_if = fails_if

    @property
    def exit_statuses(self) -> list[tuple[str, str]]:
        check = [(str(CHECK_FAILED), self.fails_if)] if self.fails_if else []
        return [("0", "All is fine."), *check, (str(FAILED), "The job could not be done.")]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = _with_paths_marked(args)
        rest = super().parse_args(ctx, list(args))
        if not ctx.resilient_parsing and not ctx.params.get("quiet"):
            _, _, given = self.make_parser(ctx).parse_args(args)
            for cause in idle_options(ctx, given):
                click.echo(f"gaslib: warning: {cause}", err=True)
        return rest

    def invoke(self, ctx: click.Context) -> Any:
        """The function gets the shared options as one argument, before its own."""
        assert self.callback is not None
        arguments = {
            name: value for name, value in ctx.params.items() if name not in Shared._fields
        }
        values = {name: value for name, value in ctx.params.items() if name not in arguments}
        if values.get("output") == STANDARD:
            del values["output"]
        try:
            shared = [Shared(**values)] if values else []
            return self.callback(*shared, **arguments)
        except BadOptions as error:
            raise click.UsageError(error.for_command(), ctx) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], "Common options": []}
        for parameter in self.get_params(ctx):
            is_common = parameter.name in _COMMON_OPTIONS
            if isinstance(parameter, click.Option) and (entry := parameter.get_help_record(ctx)):
                sections["Common options" if is_common else "Options"].append(entry)
        for title, entries in sections.items():
            if entries:
                with formatter.section(title):
                    formatter.write_dl(entries)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Exit status"):
            formatter.write_dl(self.exit_statuses)
        write_examples(formatter, self.examples)


def write_examples(formatter: click.HelpFormatter, examples: Sequence[Example]) -> None:
    with formatter.section("Examples"):
        for purpose, command_line in examples:
            lines = [f"# {purpose}", *command_line.splitlines()]
            formatter.write("".join(f"  {line}\n" for line in lines))


def command(name: str, **details: Any) -> Callable[[Callable[..., Any]], click.Command]:
    return click.command(name, cls=Command, **details)


def _note_debug(context: click.Context, _parameter: click.Parameter, is_on: bool) -> None:
    if is_on:
        context.meta[DEBUG] = True


debug_option = click.option(
    "--debug",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_note_debug,
    help="Show a traceback with errors.",
)
_GASLIB_FILE = r"(?is)-.*\.(net|scn|cs|cdf)"
_GIT_MODE = r"\d{6}|\."
#: Git's arguments for a changed file, and for a renamed one; and where its two modes stand.
_GIT_COUNTS, _GIT_MODES = (7, 9), (3, 6)


def _with_paths_marked(args: list[str]) -> list[str]:
    """For file names that start with a hyphen, as git and pre-commit pass them on."""
    if "--" in args:
        return args
    if "--git" in args:
        for count in _GIT_COUNTS:
            of_gaslib = args[:-count]
            gits = args[-count:]
            if "--git" in of_gaslib and all(
                re.fullmatch(_GIT_MODE, gits[place]) for place in _GIT_MODES
            ):
                return [*of_gaslib, "--", *gits]
    return [f"./{a}" if re.fullmatch(_GASLIB_FILE, a) and os.path.isfile(a) else a for a in args]
