"""Records from tables."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain

from .._data.records import FROM_TABLE, Record
from .._data.typed.table_faults import Faults
from .._data.typed.table_style import TableStyle
from .._errors import BadOptions, GaslibError, Notice
from .._files.inputs.sniff import has_ending
from .._files.inputs.source import STDIN
from .._files.inputs.table_files import unpacked
from .._files.tables.net_tables import NetTables
from .._files.tables.scenario_tables import ScenarioTables, is_about_scenarios
from .._files.tables.table_choices import TableChoices
from .._files.tables.table_defaults import gas_called
from .._files.tables.table_gauges import note_gauge_unit, with_absolute_pressures
from .._files.tables.table_rows import SheetTable
from .._files.tables.table_text import decoded
from .._files.tables.table_volumes import with_volumes
from .work import Work, inputs_of

_TABLE_ENDINGS = (".csv", ".tsv")


def from_csv(
    *paths: str | os.PathLike[str],
    gas: str | None = None,
    net: str | os.PathLike[str] | None = None,
    default_units: Mapping[str, str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    fill: Mapping[str, str | float] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Iterator[Record]:
    """The records of `gaslib from-csv`. A directory stands for the .csv files in it.

    `columns` and `fill` work like --column and --fill. A GaslibError lists all faults.
    """
    with closing(inputs_of((), default_units)) as inputs:
        inputs.options.table_style = TableStyle(decimal, dates).checked()
        choices = TableChoices(columns or {}, fill or {})
        names = [os.fspath(path) for path in paths]
        return iter(
            table_records(Work(inputs), names, gas, os.fspath(net) if net else None, choices)
        )


def table_records(
    work: Work,
    paths: Sequence[str],
    gas: str | None,
    net: str | None,
    choices: TableChoices,
    name: str = "network",
) -> list[Record]:
    """`name` is for a net whose tables give none. Raises GaslibError, with all that is wrong."""
    try:
        gas_called(gas or "natural")
    except ValueError as error:
        raise BadOptions(f"`gas`: {error}") from None
    faults = Faults(work.tell)
    nets = NetTables(gas, work.tell)
    sheets = []
    of_scenarios = []
    for path, is_named in _table_files(work, paths, faults):
        try:
            sheet = _sheet(work, path, is_named, choices, faults)
        except GaslibError as error:
            faults.add_error(error)
            nets.is_incomplete = True
            continue
        if sheet:
            sheets.append(sheet)
            if is_about_scenarios(sheet):
                of_scenarios.append(sheet)
            else:
                nets.add(sheet)
    files = _with_file_names(nets.documents(name))
    given = chain.from_iterable(map(work.inputs.records, work.inputs.batch([net]))) if net else ()
    of_net = [record for record in chain(*files.values(), given) if record["doc"] == "net"]
    if net and not of_net:
        raise GaslibError("it holds no net", net)
    scenarios = ScenarioTables((r for r in of_net if "id" in r), is_complete=not nets.is_incomplete)
    for sheet in of_scenarios:
        scenarios.add(sheet)
    files |= _with_file_names(scenarios.documents())
    faults.raise_if_any()
    if not files:
        raise GaslibError("the tables have no rows", paths[0] if paths else None)
    typed = chain.from_iterable(sheet.typed for sheet in sheets)
    if gauge_unit := with_absolute_pressures(typed, of_net, work.tell):
        note_gauge_unit(chain(*files.values()), gauge_unit)
    with_volumes(files, of_net, faults)
    faults.raise_if_any()
    for cause in choices.idle():
        work.tell(Notice(cause, cause))
    if nets.defaults_used:
        used = ", ".join(nets.defaults_used)
        work.tell(
            Notice("defaults", f"where the tables say nothing, these hold: {used}", label="note")
        )
    return list(chain.from_iterable(files.values()))


def _with_file_names(files: dict[str, list[Record]]) -> dict[str, list[Record]]:
    """A table does not have all of a file, so one that exists must not be replaced by mistake."""
    named = {}
    for file, records in files.items():
        place = {"file": file} | ({FROM_TABLE: True} if os.path.lexists(file) else {})
        named[file] = [record | place for record in records]
    return named


def _table_files(work: Work, paths: Sequence[str], faults: Faults) -> Iterator[tuple[str, bool]]:
    """Each with whether it was named itself."""
    for path in paths:
        if not os.path.isdir(path):
            yield from [] if path != STDIN and work.inputs.excludes(path) else [(path, True)]
            continue
        names = sorted(name for name in os.listdir(path) if has_ending(name, _TABLE_ENDINGS))
        # Excel and macOS leave files of their own beside a table.
        found = [os.path.join(path, name) for name in names if not name.startswith((".", "~$"))]
        if not found:
            faults.add("it holds no .csv file", path, None)
        yield from ((each, False) for each in found if not work.inputs.excludes(each))


def _sheet(
    work: Work, path: str, is_named: bool, choices: TableChoices, faults: Faults
) -> SheetTable | None:
    """None for a table in a directory that is of another kind."""
    work.inputs.protect(None if path == STDIN else path)
    sheet = SheetTable(decoded(unpacked(path)[0], path), path, work.inputs.options, choices, faults)
    if not sheet.is_of_parts:
        return sheet
    cause = "this is a table of a cs or cdf file, which from-csv does not read"
    if is_named:
        raise GaslibError(cause, path, sheet.table.line)
    work.tell(Notice("tables of cs and cdf files", cause, path, label="note"))
    return None
