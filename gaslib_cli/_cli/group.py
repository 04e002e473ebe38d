"""The `gaslib` command: finds a subcommand, and turns every way of failing into an exit code."""

import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import click

from .._errors import GaslibError, did_you_mean, inert, printable, quoted
from .._version import VERSION
from .commands import GROUPS, SUMMARIES
from .running.command import DEBUG, FAILED, Example, debug_option, write_examples

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

EXAMPLES: list[Example] = [
    ("What is in a directory or archive?", "gaslib info demo/"),
    ("Check an instance.", "gaslib validate demo/"),
    ("Can its scenarios be transported?", "gaslib solve demo/"),
    ("Commands pipe JSON Lines.", "gaslib to-json --kind pipe demo/demo.net | gaslib stats"),
]
_BY_SIGNAL = 128


@contextmanager
def _exit_codes(context: click.Context | None) -> Iterator[None]:
    try:
        yield
    except (click.exceptions.Exit, SystemExit):
        raise
    except BrokenPipeError:
        raise SystemExit(_BY_SIGNAL + signal.SIGPIPE) from None
    except (KeyboardInterrupt, click.Abort):
        raise SystemExit(_BY_SIGNAL + signal.SIGINT) from None
    except Exception as error:
        if context and context.meta.get(DEBUG):
            import traceback

            traceback.print_exc()
        with suppress(OSError):
            click.echo(inert(printable(_describe(error))), err=True)
        raise SystemExit(FAILED) from None


def _describe(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "gaslib"
        return f"{command}: {' '.join(error.format_message().split())} (see {command} --help)"
    if isinstance(error, GaslibError):
        return str(error) if error.file else f"gaslib: {error}"
    if isinstance(error, MemoryError):
        return "gaslib: out of memory"
    if isinstance(error, OSError):
        return f"{error.filename or 'gaslib'}: {error.strerror or error}"
    return f"gaslib: internal error ({type(error).__name__}: {error}); --debug shows where"


class _Commands(click.Group):
    """Imports a subcommand only when it runs, so that start-up stays quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUMMARIES:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f".commands.{name}", __package__), name)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in SUMMARIES and not ctx.resilient_parsing:
            longer = [name for name in SUMMARIES if args[0] in name.split("-")]
            hint = f"; did you mean {' or '.join(longer)}?" if longer else ""
            hint = hint or did_you_mean(args[0], SUMMARIES)
            raise click.UsageError(f"there is no command {quoted(args[0])}{hint}", ctx)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, SUMMARIES))
        for job, summaries in GROUPS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), text) for name, text in summaries.items()])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, EXAMPLES)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        names = [name for name in SUMMARIES if name.startswith(incomplete)]
        options = click.Command.shell_complete(self, ctx, incomplete)
        return [CompletionItem(name, help=SUMMARIES[name]) for name in names] + options

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _exit_codes(None):
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with _exit_codes(ctx):
            return super().invoke(ctx)


@click.group(
    "gaslib",
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, "--version", prog_name="gaslib", message="%(prog)s %(version)s")
@debug_option
@click.pass_context
def cli(context: click.Context) -> None:
    """Read, check, solve and convert GasLib files: net, cs, cdf and scn.

    Commands take files, directories, archives or standard input, as XML or as JSON Lines.
    Reports are text on a terminal and JSON Lines in a pipe.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help(), err=True)
        context.exit(FAILED)


def _leave(number: int, _frame: object) -> None:
    raise SystemExit(_BY_SIGNAL + number)


def main() -> None:
    if "_GASLIB_COMPLETE" in os.environ:
        import_module(".running.shells", __package__)
    # Records are many small objects without cycles; looking for cycles in them wastes time.
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _leave)  # so that temporary files and workers are cleared away
    try:
        cli(prog_name="gaslib")
    except SystemExit as leaving:
        if isinstance(leaving.code, int) and leaving.code > _BY_SIGNAL:
            # Dying of the signal, as cat does, lets a calling shell script stop too.
            signal.signal(leaving.code - _BY_SIGNAL, signal.SIG_DFL)
            os.kill(os.getpid(), leaving.code - _BY_SIGNAL)
        gc.freeze()  # spares Python a last search for cycles
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # or Python would try again as it exits, and change the exit code
                os._exit(FAILED)
        raise
