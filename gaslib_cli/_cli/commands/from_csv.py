import os

import click

from ..._api.from_tables import TableReading
from ..._api.work import Plan
from ..._files.inputs.source import STDIN, rebased
from ..._files.tables.rows import TableChoices
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import Rewriter, rewriting_run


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
@options.of_net_tables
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
        reading = TableReading(run.inputs.options, gas, TableChoices(columns, fill))
        files = reading.files(
            run, [(path, "") for path in shared.inputs or [STDIN]], shared.net, name
        )
        sources = rebased([file.source(run.inputs) for file in files])
        Rewriter(run).write(Plan(sources))
        if run.outcome.failures:
            run.output.withhold_all()
