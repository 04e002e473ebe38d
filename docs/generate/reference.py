"""The reference pages for commands and rules."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import click

from gaslib_cli._cli.commands import SUMMARIES
from gaslib_cli._cli.group import cli
from gaslib_cli._cli.running.command import Command
from gaslib_cli._tools.rules.registry import CATEGORIES, CATEGORY, RULES

_GENERATED = "<!-- Generated from the code by `make docs`. -->"


class Help(NamedTuple):
    """What `--help` says about a command."""

    name: str
    command: Command
    usage: str
    paragraphs: list[str]
    options: list[tuple[str, str]]


def paragraphs_of(command: click.Command) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(command.help or "").split("\n\n")]


def options_of(command: click.Command, context: click.Context) -> list[tuple[str, str]]:
    records = (parameter.get_help_record(context) for parameter in command.params)
    return [record for record in records if record and record[0].startswith("-")]


def helps() -> Iterator[Help]:
    for name in SUMMARIES:
        command = cli.get_command(click.Context(cli), name)
        assert isinstance(command, Command)
        context = click.Context(command)
        usage = " ".join(command.collect_usage_pieces(context))
        yield Help(name, command, usage, paragraphs_of(command), options_of(command, context))


def _escaped(text: str) -> str:
    return text.replace("<", "&lt;").replace("*", "\\*").replace("|", "\\|")


def _option_table(options: list[tuple[str, str]]) -> str:
    rows = [
        "| `{}` | {} |".format(flag.replace("|", "\\|"), _escaped(text)) for flag, text in options
    ]
    return "\n".join(["| Option | Meaning |", "| --- | --- |", *rows])


def commands_page() -> str:
    everything = list(helps())
    readers = [each.options for each in everything if each.options]
    shared = [option for option in readers[0] if all(option in options for options in readers)]
    parts = [
        "# Commands",
        _GENERATED,
        "Examples run in the `examples` directory. Every command exits 0 if all is fine and 2 if "
        "the job could not be done. All that read input take these options:",
        _option_table(shared),
    ]
    for name, command, usage, paragraphs, options in everything:
        parts += [f"## {name}", f"`gaslib {name} {usage}`", *map(_escaped, paragraphs)]
        if particular := [option for option in options if option not in shared]:
            parts.append(_option_table(particular))
        parts += [f"Exit 1: {command.fails_if}"] if command.fails_if else []
        examples = "".join(f"# {purpose}\n{line}\n" for purpose, line in command.examples)
        parts += [f"Memory: {command.memory}", f"```sh\n{examples}```"]
    return "\n\n".join(parts) + "\n"


def rules_page() -> str:
    parts = [
        "# Rules",
        _GENERATED,
        "These are the findings of `gaslib validate`, and under `states` those of `gaslib verify`. "
        "An **error** means that the data cannot be "
        "used as written, and exits 1. A **warning** means that it is readable, but off-spec or "
        "suspect, and exits 1 with `--strict`. A **note** fails nothing. Codes and categories are "
        "stable; [checking.md](checking.md) shows how to select and ignore them.",
    ]
    for category in CATEGORIES:
        parts.append(f"## {category}")
        for rule in (rule for rule in RULES.values() if CATEGORY[rule.code] == category):
            stops = " Other commands stop at it too." if rule.fatal else ""
            text = f"{rule.summary} {rule.explanation}{stops}"
            parts += [f"### {rule.code}", f"**{rule.severity}**. {_escaped(text)}"]
    return "\n\n".join(parts) + "\n"
