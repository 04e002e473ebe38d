"""Records as pandas DataFrames, with the columns of to-csv. This needs the pandas extra."""

from collections.abc import Collection, Iterable, Sequence

from .._data.format.table import ARCS, NODES
from .._data.records import Record
from .._errors import GaslibError, did_you_mean, quoted
from .._files.tables.field_names import kind_called
from .._files.writing.csv_tables import LAST_COLUMNS, rows_of
from .._files.writing.flat import Columns, FlatRow, flat_row

try:
    import pandas
except ImportError:
    from .._errors import missing_extra

    raise missing_extra("table", "pandas", "pandas") from None

_GROUPS = {"node": NODES, "arc": ARCS}


def kinds_called(name: str, others: Collection[str]) -> list[str]:
    """Return the kinds of a net that the name stands for. `others` are for the message."""
    if name in _GROUPS:
        return list(_GROUPS[name])
    if kind := kind_called(name):
        return [kind]
    known = [*_GROUPS, *NODES, *ARCS, *others]
    hint = did_you_mean(name, known) or f"; there are {', '.join(known)}"
    raise GaslibError(f"there is no kind {quoted(name)}{hint}")


def element_frame(records: Iterable[Record], *, with_kind: bool) -> pandas.DataFrame:
    """Return one row for each of these nodes, arcs or entries of scenarios."""

    def row_of(record: Record) -> FlatRow:
        _, row = next(rows_of(record))
        return row.followed_by(flat_row({"kind": record["kind"]})) if with_kind else row

    return _frame(map(row_of, records), ("kind",), LAST_COLUMNS)


def nested_frame(records: Iterable[Record], kind: str) -> pandas.DataFrame:
    """Return the table of to-csv that has this name, such as that of the turbo compressors."""
    rows = (row for record in records for table, row in rows_of(record) if table.name == kind)
    return _frame(rows, (), LAST_COLUMNS)


def report_frame(reports: Iterable[Record]) -> pandas.DataFrame:
    frame = _frame((row for report in reports for _, row in rows_of(report)), (), ())
    # A record leaves out the sources that have no share in its gas.
    shares = [name for name in frame if str(name).startswith("origin.")]
    has_gas = frame[shares].notna().any(axis="columns")
    frame.loc[has_gas, shares] = frame.loc[has_gas, shares].fillna(0)
    return frame


def _frame(rows: Iterable[FlatRow], first: Sequence[str], last: Sequence[str]) -> pandas.DataFrame:
    rows = list(rows)
    columns = Columns(dict.fromkeys(row.columns for row in rows))
    units = columns.units
    names = sorted(units, key=lambda name: (name in last) - (name in first))
    frame = pandas.DataFrame(list(map(columns.named, rows)), columns=names or ["id"])
    # A whole number is a quantity like any other, and pandas would refuse a fraction in its place.
    numbers = [
        n for n in names if columns.types[n] <= {int, float} and n not in ("line", "stageNr")
    ]
    frame = frame.astype(dict.fromkeys(numbers, float))
    frame = frame.rename(columns={name: f"{name} [{units[name]}]" for name in names if units[name]})
    index = [name for name in ("time", "id") if name in frame]
    return frame.set_index(index) if index else frame
