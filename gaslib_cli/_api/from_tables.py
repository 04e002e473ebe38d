"""Records from tables."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from .._data.records import FROM_TABLE, Record, is_header
from .._data.typed.numbers import TableStyle
from .._data.typed.sheets import Sheet
from .._data.typed.table import Faults
from .._errors import BadOptions, GaslibError, Notice
from .._files.inputs.files import Scope
from .._files.inputs.held_files import HeldFile
from .._files.inputs.inputs import Inputs
from .._files.inputs.sniff import WORKBOOK_ENDINGS, has_ending
from .._files.inputs.source import STDIN
from .._files.inputs.table_files import TableInput, sheets_of
from .._files.reading.read_options import ReadOptions
from .._files.tables.net_tables import NetTables
from .._files.tables.rows import SheetTable, TableChoices, field_names_of, has_key
from .._files.tables.scenario_tables import ScenarioTables, is_about_scenarios
from .._files.tables.schedules import is_schedule_heading
from .._files.tables.short_forms import gas_called
from .._files.tables.table_units import TableUnits
from .._files.tables.workbooks import workbook_and_sheet
from .work import Repeatable, Work, table_options, tell

if TYPE_CHECKING:
    from .._files.tables.net_edits import EditBuilder

_TABLE_ENDINGS = (".csv", ".tsv", *WORKBOOK_ENDINGS)
#: A table, and the name that it has if it is a DataFrame.
_Table = tuple[TableInput, str]


def from_csv(
    *paths: str | os.PathLike[str],
    gas: str | None = None,
    net: str | os.PathLike[str] | Iterable[Record] | None = None,
    default_units: Mapping[str, str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    fill: Mapping[str, str | float] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    **tables: TableInput,
) -> Repeatable[Record]:
    """Return the records of `gaslib from-csv`. A directory stands for the tables in it.

    A further keyword is a DataFrame, and its name counts as that of a file does, as in `nodes=`,
    `pipes=`, `valves=` or `flows=`. `columns` and `fill` work like --column and --fill. A
    GaslibError lists all faults.
    """
    options = table_options(default_units, TableStyle(decimal, dates), encoding)
    inputs = Inputs([], options, Scope(), tell)
    reading = TableReading(options, gas, TableChoices(columns or {}, fill or {}))
    given = [*((path, "table") for path in paths), *((each, name) for name, each in tables.items())]
    with closing(inputs):
        files = reading.files(Work(inputs), given, net)
    return Repeatable(lambda: (r for file in files for r in inputs.records(file.source(inputs))))


class TableReading:
    """How the tables of a net are read. Its methods raise GaslibError, with all that is wrong."""

    def __init__(self, options: ReadOptions, gas: str | None, choices: TableChoices) -> None:
        try:
            gas_called(gas or "natural")
        except ValueError as error:
            raise BadOptions(f"`gas`: {error}") from None
        self._options = options
        self._gas = gas
        self._choices = choices

    def add_to(self, builder: "EditBuilder", work: Work, tables: Iterable[_Table]) -> None:
        builder.gas = self._gas
        self._read(work, tables, builder, builder.faults, builder.add)

    def files(
        self,
        work: Work,
        tables: Sequence[_Table],
        net: str | os.PathLike[str] | Iterable[Record] | None,
        name: str = "network",
    ) -> list[HeldFile]:
        """Return the files of the instance. `name` is for a net whose tables give none."""

        def add(sheet: SheetTable) -> None:
            if is_about_scenarios(sheet):
                of_scenarios.append(sheet)
            else:
                faults.files.append(sheet.table.name)
                nets.add(sheet)

        faults = Faults(work.tell)
        nets = NetTables(self._gas, work.tell)
        of_scenarios: list[SheetTable] = []
        self._read(work, tables, nets, faults, add)
        documents = {
            file: _in_file(file, records) for file, records in nets.documents(name).items()
        }
        own = [record for record in chain(*documents.values()) if record["doc"] == "net"]
        of_net = own + _net_records(work, net)
        scenarios = ScenarioTables(
            (r for r in of_net if "id" in r), is_complete=not nets.is_incomplete
        )
        for sheet in of_scenarios:
            scenarios.add(sheet)
        scenarios.add_terminals(nets.terminals)
        units = TableUnits(of_net, faults)
        if not faults:
            units.make_absolute(nets.typed)
        files = []
        for scenario in scenarios.files():
            if not faults:
                records = _in_file(scenario.name, scenario.records)
                units.make_absolute(scenario.typed)
                units.make_volumes(scenario.name, records)
                files.append(HeldFile.of_items(scenario.name, scenario.name, "scn", records))
        for file, records in documents.items() if not faults else ():
            units.make_volumes(file, records)
        faults.raise_if_any()
        if not (files or documents):
            first = tables[0][0] if tables else None
            raise GaslibError(
                "the tables have no rows",
                os.fspath(first) if isinstance(first, str | os.PathLike) else None,
            )
        for header in filter(is_header, own):
            units.note_units(header, self._choices.units)
        units.tell_changes()
        self.tell_idle()
        nets.tell_defaults()
        return [
            *(HeldFile.of_items(n, n, each[0]["doc"], each) for n, each in documents.items()),
            *files,
        ]

    def tell_idle(self) -> None:
        for cause in self._choices.idle():
            self._options.tell(Notice(cause, cause))

    def _read(
        self,
        work: Work,
        tables: Iterable[_Table],
        nets: NetTables,
        faults: Faults,
        add: Callable[[SheetTable], None],
    ) -> None:
        for table, stem, is_named in _table_files(work, tables, faults):
            try:
                for sheet in sheets_of(table, self._options, stem):
                    if found := self._table(sheet, is_named, faults):
                        add(found)
            except GaslibError as error:
                faults.add_error(error)
                nets.is_incomplete = True

    def _table(self, sheet: Sheet, is_named: bool, faults: Faults) -> SheetTable | None:
        """Return None for a table of another kind that a directory or a workbook holds too."""
        if sheet.is_one_of_many and (what := self._what_else(sheet)):
            self._options.tell(
                Notice(sheet.name, f"this sheet {what}, and is not read", sheet.name, label="note")
            )
            return None
        table = SheetTable(sheet, self._options, self._choices, faults)
        if not table.is_of_parts:
            return table
        cause = "this is a table of a cs or cdf file, which is not read"
        if is_named and not sheet.is_one_of_many:
            raise GaslibError(cause, sheet.name, table.table.line)
        self._options.tell(Notice("tables of cs and cdf files", cause, sheet.name, label="note"))
        return None

    def _what_else(self, sheet: Sheet) -> str | None:
        def has(*fields: str) -> bool:
            return bool(
                sheet.find_heading(lambda names: field_names_of(self._choices, names) >= {*fields})
            )

        is_keyed = sheet.find_heading(partial(has_key, self._choices))
        is_schedule = sheet.find_heading(is_schedule_heading)
        if is_schedule and (
            not is_keyed or sheet.stem.lower().startswith("schedule") or has("id", "value")
        ):
            return "is a schedule"
        if has("id", "value"):
            return "holds settings"
        if is_keyed or has("from", "to") or has("pressureMin", "pressureMax"):
            return None
        return "has no column id or scenario"


def _net_records(work: Work, net: str | os.PathLike[str] | Iterable[Record] | None) -> list[Record]:
    if net is None:
        return []
    path = os.fspath(net) if isinstance(net, str | os.PathLike) else None
    given: Any = net if path is None else Work(work.inputs, work.inputs.batch([path]))
    records = [record for record in given if record["doc"] == "net"]
    if not records:
        raise GaslibError("it holds no net", path)
    return records


def _in_file(file: str, records: list[Record]) -> list[Record]:
    """A table does not have all of a file, so one that exists must not be replaced by mistake."""
    place = {"file": file} | ({FROM_TABLE: True} if os.path.lexists(file) else {})
    return [record | place for record in records]


def _table_files(
    work: Work, tables: Iterable[_Table], faults: Faults
) -> Iterator[tuple[TableInput, str, bool]]:
    """Yield each table with its stem, and with whether it was named itself."""
    for table, stem in tables:
        if not isinstance(table, str | os.PathLike):
            yield table, stem, True
            continue
        path = os.fspath(table)
        found = [path]
        if os.path.isdir(path):
            names = sorted(name for name in os.listdir(path) if has_ending(name, _TABLE_ENDINGS))
            # Excel and macOS leave files of their own beside a table.
            found = [os.path.join(path, name) for name in names if not name.startswith((".", "~$"))]
            if not found:
                faults.add("it holds no .csv file and no workbook", path, None)
        for each in (each for each in found if each == STDIN or not work.inputs.excludes(each)):
            work.inputs.protect(None if each == STDIN else workbook_and_sheet(each)[0])
            yield each, stem, each == path
