import os
from collections.abc import Iterable

import click

from ..._api.change import Plan
from ..._api.from_tables import table_records
from ..._api.work import add_records
from ..._errors import quoted
from ..._files.inputs.source import STDIN
from ..._files.tables.table_choices import TableChoices
from ..running import options
from ..running.command import command
from ..running.rewriting import Rewriter, rewriting_run
from ..running.shared import Shared


def _renames(
    _context: click.Context, _parameter: click.Parameter, given: Iterable[str]
) -> dict[str, str]:
    renames: dict[str, str] = {}
    for text in given:
        old, equals, new = (part.strip() for part in text.rpartition("="))
        if not equals or renames.setdefault(old, new) != new:
            raise click.BadParameter(
                f"{quoted(old)} is renamed twice"
                if equals
                else f"{quoted(text)} is not of the form OLD=NEW"
            )
    return renames


@command(
    "from-csv",
    examples=[
        (
            "Make an instance of your own tables.",
            "gaslib from-csv --gas natural tables/ --out-dir mine",
        ),
        (
            "Read other people's headings, drop the unknown ones, and fill a gap.",
            "gaslib from-csv --gas '10% hydrogen' --column 'x=geoGKRight' \\\n"
            "  --column '*=' --fill speedLimit=15m/s tables/ --out-dir theirs",
        ),
        (
            "Solve a table of daily flows.",
            "gaslib to-csv --wide demo/winter.scn demo/summer.scn -o days.csv\n"
            "gaslib from-csv --net demo/demo.net days.csv | gaslib solve demo/demo.* -",
        ),
    ],
    memory="It holds all tables and their records.",
)
@click.argument("inputs", nargs=-1, type=options.PATH, metavar="[TABLE]...")
@click.option(
    "--gas",
    metavar="GAS",
    shell_complete=options.completing(lambda: ("natural", "hydrogen", "biomethane")),
    help="Fill in the gas data that the sources lack: natural, hydrogen, biomethane, or a blend "
    "such as '10% hydrogen'. A column gas does that for single sources.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="OLD=NEW",
    callback=_renames,
    help="Read the heading OLD as NEW, which may have a unit. An empty NEW drops the column, and "
    "'*=' drops all that are unknown.",
)
@click.option(
    "--fill",
    multiple=True,
    metavar="FIELD=VALUE",
    callback=options.assignments,
    help="Use this value where a cell or a column is missing, as in pressureMax=70bar. Write "
    "KIND.FIELD for only one kind.",
)
@options.tables
@click.option(
    "--net",
    type=options.PATH,
    metavar="FILE",
    help="The net that says which nodes of a wide table are entries.",
)
@options.records_or_xml
@options.out_dir("Write the net and one file for each scenario into DIR.")
@options.common
def from_csv(
    shared: Shared, gas: str | None, columns: dict[str, str], fill: dict[str, str]
) -> None:
    """Read tables of nodes, arcs and flows, and write a net and scenarios: as GasLib XML with
    --out-dir, and else as records.

    It reads what to-csv writes, and tables as people type them. Tables are told apart by their
    columns, and a directory stands for the tables in it. Units stand in the heading or in the
    cell. One note lists the defaults that were used. One run reports all errors, and after any
    error nothing is written.
    """
    with rewriting_run(shared) as run:
        name = os.path.splitext(
            os.path.basename(os.path.abspath(shared.out_dir or shared.output or "network"))
        )[0]
        records = table_records(
            run, shared.inputs or [STDIN], gas, shared.net, TableChoices(columns, fill), name
        )
        batch = run.inputs.batch([])
        add_records(batch, records)
        Rewriter(run).write(Plan(batch, keeps_layout=lambda _source: False))
        if run.outcome.failures:
            run.output.withhold_all()
