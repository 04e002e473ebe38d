from collections.abc import Iterable, Iterator
from itertools import chain

import click

from ..._data.format.table import all_elements
from ..._data.records import Record
from ..._errors import GaslibError, NoInput
from ..._files.inputs.source import Source
from ..._files.writing.csv_tables import (
    FIELDS,
    Matrix,
    MatrixRow,
    Piece,
    Rows,
    Tables,
    csv_text,
    matrix_rows,
    pieces,
    rows_of,
    state_rows,
    workbook,
)
from ..running import options
from ..running.command import Shared, command
from ..running.jobs import Done
from ..running.options import ending_of
from ..running.output import NewFile, Part, Product
from ..running.run import Run

_SIDES = ("entry", "exit")


def _kinds() -> list[str]:
    tables = [e.name for e in all_elements() if "value" not in e.attributes and not e.text]
    return [*tables, *_SIDES]


@command(
    "to-csv",
    examples=[
        ("Write the table of pipes.", "gaslib to-csv --kind pipe demo/demo.net"),
        ("Write one table for each kind.", "gaslib to-csv demo/ --out-dir export"),
        (
            "Write a row for each scenario, and a column for each node.",
            "gaslib to-csv --wide demo/winter.scn demo/summer.scn",
        ),
        ("Write a workbook.", "gaslib to-csv demo/ -o demo.xlsx"),
        ("Turn a report into a table.", "gaslib balance-check demo/ | gaslib to-csv"),
    ],
    memory="The memory does not grow, as rows wait in a temporary file until all columns are "
    "known.",
)
@options.inputs
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    callback=options.comma_list,
    shell_complete=options.completing(_kinds),
    help="Write only the table of this kind. With --out-dir, you can name several.",
)
@click.option(
    "--wide",
    is_flag=True,
    help="Write one row for each scenario, state or time, and one column for each node. The flows "
    "of a state are those of its arcs.",
)
@click.option(
    "--field",
    type=options.Choice(FIELDS),
    metavar="FIELD",
    help="What --wide shows: flow (default), power or pressure; for ranges, add .lower or .upper. "
    "Of states it may be any quantity, such as speed or linepack.",
)
@click.option(
    "--allow-empty",
    is_flag=True,
    help="Write an empty table if the input is empty, for example if there are no findings.",
)
@options.answer_units("the tables", "that of the records")
@options.output
@options.out_dir("Write one table for each kind into DIR, such as pipe.csv.")
@options.tables
@options.common
def to_csv(
    shared: Shared, kinds: list[str], wide: bool, field: str | None, allow_empty: bool
) -> None:
    """Write records, or the reports of other commands, as one flat table for each kind.

    Each column has one unit, named in its header. Machines, measurements, decisions and other
    things that repeat within a record get tables of their own. Text that a spreadsheet would
    run as a formula gets an apostrophe in front. With -o FILE.xlsx, it writes a workbook with a
    sheet for each table. With --decimal comma, it writes what a German Excel opens.
    """
    if (field and not wide) or (kinds and wide):
        raise click.UsageError("--field goes with --wide, and --kind does not")

    if ending_of(shared.output) in (".xls", ".ods"):
        raise click.UsageError("of all workbooks, only .xlsx can be written")
    with Run(shared, Product.OTHER, "xlsx" if _makes_workbook(shared) else "csv") as run:
        batch = run.inputs.batch(reports=True)
        if shared.pressure_unit or shared.flow_unit:
            from ..._api.converting import in_answer_units

            batch = run.inputs.batch_of(list(in_answer_units(run, batch, shared.answer_units)))
        sources = (s for s in batch if not (allow_empty and isinstance(s.error, NoInput)))
        if wide:
            _write_matrix(run, map(_with_advice, sources), field or "flow")
        else:
            _write_tables(run, map(_with_advice, sources), kinds)


def _makes_workbook(shared: Shared) -> bool:
    return ending_of(shared.output) == ".xlsx"


def _write(run: Run, tables: Iterable[tuple[str, Rows]]) -> None:
    def parts() -> Iterator[Part]:
        for name, rows in tables:
            yield NewFile(f"{name}.csv")
            yield from csv_text(rows, run.shared.decimal)

    if _makes_workbook(run.shared):
        run.output.write(workbook(tables))
    else:
        run.output.write_files(chain(parts(), [Done(None, True)]), may_join=True)


def _with_advice(source: Source) -> Source:
    if isinstance(source.error, NoInput):
        source.error = NoInput(
            f"{source.error.cause}; if that is fine, add --allow-empty", source.name
        )
    return source


def _write_tables(run: Run, sources: Iterable[Source], kinds: list[str]) -> None:
    def job(source: Source) -> Iterator[Piece]:
        records = filter(is_wanted, run.inputs.records(source))
        return pieces(row for record in records for row in rows_of(record))

    def is_wanted(record: Record) -> bool:
        return not sides or record["kind"] != "node" or record.get("type") in sides

    # The entries and the exits are rows of the table of nodes.
    sides = [] if "node" in kinds else [kind for kind in kinds if kind in _SIDES]
    kinds = ["node" if kind in _SIDES else kind for kind in kinds]

    def chosen() -> Iterator[tuple[str, Rows]]:
        just_one = not (run.shared.out_dir or _makes_workbook(run.shared))
        names = {table.name for table in tables}
        wanted = kinds
        is_result = names <= {"verdict", "state", "machine", "finding"}
        if not kinds and just_one and is_result and "state" in names:
            wanted = ["state"]
        for table in tables.chosen(wanted, just_one=just_one):
            yield table.name, tables.rows(table)

    tables = Tables()
    for piece in run.jobs.run(job, sources):
        tables.add(piece)
    if any(tables) or not run.outcome.failures:
        _write(run, chosen())


def _write_matrix(run: Run, sources: Iterable[Source], field: str) -> None:
    """States are the answers to scenarios, so they are shown in place of them."""

    def job(source: Source) -> Iterator[tuple[bool, MatrixRow]]:
        if source.state_of is not None:
            yield from ((True, row) for row in state_rows(run.inputs.records(source), field))
        elif source.doc == "scn" or source.error or (source.is_xml and not source.doc):
            yield from ((False, row) for row in matrix_rows(run.inputs.items(source), field))

    scenarios = Matrix(field)
    states = Matrix(field)
    for is_state, row in run.jobs.run(job, sources):
        if row.values or not is_state:
            (states if is_state else scenarios).add(row)
    run.jobs.require("scn")
    if matrix := next((each for each in (states, scenarios) if each.has_cells), None):
        _write(run, [("matrix", matrix.rows())])
    elif not run.outcome.failures:
        raise GaslibError(f"no scenario or state in the input has a {field} for the table")
