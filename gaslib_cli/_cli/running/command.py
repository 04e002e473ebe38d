"""A subcommand with all that its help and its man page say about it."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from ..._errors import BadOptions
from .arguments import with_paths_marked
from .idle_options import idle_options
from .shared import STANDARD, Shared

CHECK_FAILED, FAILED = 1, 2
DEBUG = "gaslib.debug"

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
        args = with_paths_marked(args)
        rest = super().parse_args(ctx, list(args))
        if not ctx.resilient_parsing and not ctx.params.get("quiet"):
            _, _, given = self.make_parser(ctx).parse_args(args)
            for cause in idle_options(ctx, given):
                click.echo(f"gaslib: warning: {cause}", err=True)
        return rest

    def invoke(self, ctx: click.Context) -> Any:
        """The function gets the shared options as one argument, before its own."""
        assert self.callback is not None
        own = {name: value for name, value in ctx.params.items() if name not in Shared._fields}
        values = {name: value for name, value in ctx.params.items() if name not in own}
        if values.get("output") == STANDARD:
            del values["output"]
        try:
            return self.callback(*[Shared(**values)] * bool(values), **own)
        except BadOptions as error:
            raise click.UsageError(error.for_command(), ctx) from None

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
