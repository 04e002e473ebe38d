from collections.abc import Iterable
from typing import Any

import click

from ..._api.changes import edited
from ..._errors import quoted
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite


def _values(
    _context: click.Context, _parameter: click.Parameter, given: Iterable[str]
) -> list[tuple[str, str]]:
    for text in (text for text in given if "=" not in text):
        raise click.BadParameter(f"{quoted(text)} is not of the form ID.FIELD=VALUE")
    return [
        (name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in given)
    ]


@command(
    "edit",
    examples=[
        (
            "Change one pipe, and solve the result.",
            "gaslib edit --set spur.diameter=600mm demo/ | gaslib solve",
        ),
        (
            "Set the roughness of all pipes, and leave the rest of the file as it is.",
            "gaslib edit --set pipe.roughness=0.012mm --in-place demo/",
        ),
        (
            "Remove a station and rename a node, in all files.",
            "gaslib edit --remove booster --rename village=hamlet demo/ --out-dir changed",
        ),
        (
            "Bring back a table of new lengths.",
            "printf 'id,length [km]\\nspur,21\\n' > lengths.csv\n"
            "gaslib edit --table lengths.csv --in-place demo/",
        ),
    ],
    memory="It holds the net with its records, and one other file at a time.",
)
@options.inputs
@click.option(
    "--set",
    "values",
    multiple=True,
    metavar="ID.FIELD=VALUE",
    callback=_values,
    help="Set a field as a table would, as in spur.length=21km. A kind may stand for the id. An "
    "empty value removes the field. A flow, power or pressure goes into the scenarios.",
)
@click.option(
    "--table",
    "tables",
    multiple=True,
    type=options.PATH,
    metavar="FILE",
    help="Take the cells of this table that differ, and add its rows with new ids. --set "
    "overrides it.",
)
@click.option(
    "--remove",
    multiple=True,
    metavar="ID",
    callback=options.comma_list,
    help="Remove this node or arc from all files. A node takes its arcs with it.",
)
@click.option(
    "--rename",
    multiple=True,
    metavar="OLD=NEW",
    callback=options.assignments,
    help="Give a node or an arc another id in all files.",
)
@click.option(
    "--scenario",
    multiple=True,
    metavar="NAME",
    help="Set flows and pressures only in the scenario with this id or file name.",
)
@options.no_check
@options.of_net_tables
@options.of_changes
def edit(shared: Shared, no_check: bool, **choice: Any) -> None:
    """Change, add, remove or rename nodes and arcs, in a net and in the files that come with it.

    Each option can be repeated. In XML, only what differs changes. With --in-place, no file is
    changed if validate would find a new error.
    """
    if not any(choice[name] for name in ("values", "tables", "remove", "rename")):
        raise click.UsageError("give --set, --table, --remove or --rename")
    if no_check and not shared.in_place:
        raise click.UsageError("--no-check goes with --in-place")
    rewrite(shared, edited, {**choice, "check": not no_check})
