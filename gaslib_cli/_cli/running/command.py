"""A subcommand with all that its help and its man page say about it."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click

from ..._errors import BadOptions

STANDARD = "-"


class Shared(NamedTuple):
    inputs: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    default_units: Mapping[str, str] | None = None
    net: str | None = None
    find_net: bool = False
    format_name: str | None = None
    #: None for standard output.
    output: str | None = None
    out_dir: str | None = None
    in_place: bool = False
    dry_run: bool = False
    jobs: int = 0
    quiet: bool = False
    #: In seconds, the state that is wanted of a run over time.
    time: float | None = None
    decimal: str | None = None
    dates: str | None = None
    time_zone: str | None = None
    encoding: str | None = None
    #: The units that answers shall have.
    pressure_unit: str | None = None
    flow_unit: str | None = None
    config: str | None = None
    no_config: bool = False

    @property
    def names_net(self) -> bool:
        return bool(self.net or self.find_net)

    @property
    def answer_units(self) -> dict[str, str]:
        from ..._physics.states.answer_units import AnswerUnits

        return AnswerUnits.chosen(self.pressure_unit, self.flow_unit)

    @property
    def writes_files(self) -> bool:
        return bool(self.output or self.out_dir or self.in_place)

    def check(self) -> None:
        if sum(map(bool, (self.output, self.out_dir, self.in_place))) > 1:
            raise click.UsageError("give only one of -o, --out-dir and --in-place")
        if [*(self.inputs or [STANDARD]), self.net].count(STANDARD) > 1:
            raise click.UsageError("standard input can be read only once")
        if not self.inputs and (sys.stdin is None or sys.stdin.isatty()):
            raise click.UsageError("no input: name files, directories or archives, or pipe one in")


# Options that have no effect beside the others. None is ignored in silence.

_Values = Mapping[str, Any]
#: The commands that do all their work in one process.
_ON_ONE_CORE = ("simulate", "transient", "plot", "to-graphml", "to-geojson", "from-csv")


def _is_no_map(values: _Values) -> bool:
    return bool(values["compressor"] or values["ids"])


def _lists_rules(values: _Values) -> bool:
    return bool(values.get("list_rules") or values.get("explain"))


#: The names of some options, when they are idle, and the rest of the sentence that says so.
_IDLE: list[tuple[str, Callable[[_Values], object], str]] = [
    ("reverse", lambda values: not values["sort"], "without --sort"),
    ("find_net", lambda values: values["net"], "beside --net"),
    ("config", lambda values: values["no_config"], "beside --no-config"),
    (
        "dry_run",
        lambda values: (
            not any(map(values.get, ("output", "out_dir", "in_place", "write_baseline", "resume")))
        ),
        "when no file is written",
    ),
    (
        "jobs",
        lambda values: values["command"] in _ON_ONE_CORE and values["jobs"] > 1,
        "here, as this command uses one core",
    ),
    ("jobs", lambda values: values.get("scheduler"), "beside --scheduler"),
    (
        "rel_tol abs_tol",
        lambda values: values["command"] == "scale" and not values["rebalance"],
        "without --rebalance",
    ),
    (
        "ids",
        lambda values: (
            values["command"] == "scale"
            and all(values[name] is None for name in ("factor", "total", "rebalance"))
        ),
        "without --factor, --total or --rebalance",
    ),
    (
        "open_valves bypass_stations bypass_control_valves",
        lambda values: values["passive"],
        "beside --passive, which includes it",
    ),
    (
        "compressibility",
        lambda values: values["physics"] == "detailed",
        "with --physics detailed, which takes z from the state",
    ),
    (
        "ambient_temperature",
        lambda values: values["compressors"] == "ideal",
        "with --compressors ideal",
    ),
    ("coordinates labels", _is_no_map, "beside --compressor or --id, as they draw no map"),
    (
        "select ignore per_path_ignore strict xsd baseline write_baseline pass_through dependents "
        "net find_net",
        _lists_rules,
        "beside --list-rules or --explain",
    ),
]


def idle_options(context: click.Context, given: Sequence[click.Parameter]) -> Iterator[str]:
    """One sentence for each. `given` has each option as often as it was typed."""
    values = {**context.params, "command": context.command.name}
    for option, count in Counter(given).items():
        if not isinstance(option, click.Option):
            continue
        flag = max(option.opts, key=len)
        if count > 1 and not (option.multiple or option.is_flag):
            yield f"{flag} takes one value, so only the last one counts"
        for names, is_idle, why in _IDLE:
            if option.name in names.split() and is_idle(values):
                yield f"{flag} has no effect {why}"
    if _lists_rules(values) and values["inputs"]:
        yield "no input is checked with --list-rules or --explain"


# A subcommand with all that its help and its man page say about it.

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
