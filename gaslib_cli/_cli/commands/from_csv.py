import os

import click

from ..._api.change import Plan
from ..._api.from_tables import table_records
from ..._api.work import add_records
from ..._files.inputs.source import STDIN
from ..._files.reading.table_defaults import GASES
from ..running import options
from ..running.command import command
from ..running.rewriting import Rewriter, rewriting_run
from ..running.shared import Shared


@command(
    "from-csv",
    examples=[
        (
            "Make an instance of your own tables.",
            "gaslib from-csv --gas natural tables/ --out-dir mine",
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
    type=options.Choice(list(GASES)),
    help="Fill in the gas data that the sources lack. A column gas does that for single sources.",
)
@click.option(
    "--net",
    type=options.PATH,
    metavar="FILE",
    help="The net that says which nodes of a wide table are entries.",
)
@options.records_or_xml
@options.out_dir("Write the net and one file for each scenario into DIR.")
@options.common
def from_csv(shared: Shared, gas: str | None) -> None:
    """Read tables of nodes, arcs and flows, and write a net and scenarios: as GasLib XML with
    --out-dir, and else as records.

    It reads what to-csv writes, and tables as people type them. Tables are told apart by their
    columns, and a directory stands for the tables in it. Units stand in the heading or in the
    cell. One note lists the defaults that were used. After any error, nothing is written.
    """
    with rewriting_run(shared) as run:
        name = os.path.splitext(
            os.path.basename(os.path.abspath(shared.out_dir or shared.output or "network"))
        )[0]
        records = table_records(run, shared.inputs or [STDIN], gas, shared.net, name)
        batch = run.inputs.batch([])
        add_records(batch, records)
        Rewriter(run).write(Plan(batch, keeps_layout=lambda _source: False))
        if run.outcome.failures:
            run.output.withhold_all()
