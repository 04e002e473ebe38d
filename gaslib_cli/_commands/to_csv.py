from collections.abc import Iterator
from contextlib import closing
from typing import Any

import click

from .._format.table import all_elements
from .._inputs.source import Source
from .._running import options
from .._running.command import command
from .._running.output import NewFile
from .._running.session import Session
from .._writing.matrix import FIELDS, matrix_rows
from .._writing.tables import Piece, Tables, pieces, rows_of


def _kinds() -> list[str]:
    return [e.name for e in all_elements() if "value" not in e.attributes and not e.text]


@command(
    "to-csv",
    examples=[
        ("The pipes.", "gaslib to-csv --kind pipe demo/demo.net"),
        ("A table for each kind.", "gaslib to-csv demo/ --out-dir tables"),
        ("Scenarios by nodes.", "gaslib to-csv --wide demo/winter.scn demo/summer.scn"),
        ("A report.", "gaslib balance-check demo/ | gaslib to-csv"),
    ],
    memory="Flat: rows wait in a temporary file until all columns are known.",
)
@options.inputs
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    callback=options.comma_list,
    shell_complete=options.completing(_kinds),
    help="Only the table of this kind; with --out-dir, several can be named.",
)
@click.option(
    "--wide", is_flag=True, help="One row for each scenario and one column for each node."
)
@click.option(
    "--field",
    type=options.Choice(FIELDS),
    metavar="FIELD",
    help="What --wide shows: flow (default), power or pressure. For ranges, add .lower or .upper.",
)
@options.output
@options.out_dir
@options.common
def to_csv(kinds: list[str], wide: bool, field: str | None, **shared: Any) -> None:
    """Write records, or the reports of other commands, as one flat table for each kind.

    Each column has one unit, named in its header. Machines, measurements, decisions and other
    things that repeat within a record get tables of their own. Text that a spreadsheet would
    run as a formula gets an apostrophe in front.
    """
    if (field and not wide) or (kinds and wide):
        raise click.UsageError("--field goes with --wide, and --kind does not")

    def job(source: Source) -> Iterator[Piece]:
        if wide:
            is_wanted = source.doc == "scn" or source.error or (source.is_xml and not source.doc)
            return pieces(
                matrix_rows(session.records(source) if is_wanted else (), field or "flow")
            )
        return pieces(row for record in session.records(source) for row in rows_of(record))

    def files() -> Iterator[Any]:
        for table in tables.chosen(kinds, just_one=not session.out_dir):
            yield NewFile(f"{table.name}.csv")
            yield from tables.csv(table)

    with Session(**shared) as session, closing(Tables()) as tables:
        session.protect_inputs()
        for piece in session.run(job, session.batch(reports=True)):
            tables.add(piece)
        if wide:
            session.require("scn")
        if any(tables) or not session.failures:
            session.write_files(files(), may_join=True)
