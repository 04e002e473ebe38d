"""Records from tables."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain

from .._data.records import Record
from .._errors import GaslibError, Notice, require_choice
from .._files.inputs.source import STDIN, open_file
from .._files.reading.net_tables import NetTables
from .._files.reading.scenario_tables import ScenarioTables, is_about_scenarios
from .._files.reading.table_defaults import GASES
from .._files.reading.table_rows import SheetTable
from .work import Work, inputs_of


def from_csv(
    *paths: str | os.PathLike[str],
    gas: str | None = None,
    net: str | os.PathLike[str] | None = None,
    default_units: Mapping[str, str] | None = None,
) -> Iterator[Record]:
    """The records of `gaslib from-csv`. A directory stands for the .csv files in it."""
    with closing(inputs_of((), default_units)) as inputs:
        names, net_file = [os.fspath(path) for path in paths], os.fspath(net) if net else None
        return iter(table_records(Work(inputs), names, gas, net_file, "network"))


def table_records(
    work: Work, paths: Sequence[str], gas: str | None, net: str | None, name: str
) -> list[Record]:
    """`name` is for a net whose tables give none."""
    require_choice("gas", gas, GASES)
    options, sheets = work.inputs.options, list(_sheets(work, paths))
    nets = NetTables(options, gas)
    for sheet in sheets:
        if not is_about_scenarios(sheet):
            nets.add(sheet)
    files = nets.documents(name)
    known = chain(
        *files.values(), *map(work.inputs.records, work.inputs.batch([net]) if net else ())
    )
    kinds = {r["id"]: r["kind"] for r in known if r["doc"] == "net" and "id" in r}
    if net and not kinds:
        raise GaslibError("it holds no net", net)
    scenarios = ScenarioTables(options, kinds)
    for sheet in filter(is_about_scenarios, sheets):
        scenarios.add(sheet)
    files |= scenarios.documents()
    if not files:
        raise GaslibError("the tables have no rows", paths[0] if paths else None)
    if nets.defaults_used:
        used = ", ".join(nets.defaults_used)
        work.tell(
            Notice("defaults", f"where the tables say nothing, these hold: {used}", label="note")
        )
    return [record | {"file": file} for file, records in files.items() for record in records]


def _sheets(work: Work, paths: Sequence[str]) -> Iterator[SheetTable]:
    for path in paths:
        if path == STDIN:
            yield SheetTable(sys.stdin.buffer.read(), path)
        elif os.path.isdir(path):
            names = sorted(n for n in os.listdir(path) if n.lower().endswith((".csv", ".tsv")))
            yield from _sheets(work, [os.path.join(path, name) for name in names])
        else:
            work.inputs.protect(path)
            with open_file(path, path) as file:
                yield SheetTable(file.read(), path)
