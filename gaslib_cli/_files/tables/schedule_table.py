"""A schedule from a table: a time in each row, and a column for each id or the columns id and
value.
"""

import math
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from ..._data.instance.network import Network
from ..._data.instance.schedule import Schedule, Series
from ..._data.instance.spellings import ambiguous_name
from ..._data.typed.headings import folded, name_and_unit, names_with_unit_endings
from ..._data.typed.sheets import Sheet, only_sheet
from ..._data.typed.table_faults import Faults
from ..._data.typed.time_column import RowTime, TimeColumn
from ..._data.typed.typed_numbers import Amount
from ..._data.typed.typed_table import TypedColumn, TypedTable
from ..._data.typed.typed_times import is_time_unit
from ..._errors import GaslibError, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.conforming.read_options import ReadOptions
from .setting_cells import ID_NAMES, SettingColumns, cell_value, element_column, is_value_column

#: A date comes before a time of day.
_TIME_NAMES = ("date", "datum", "datetime", "timestamp", "time", "zeit", "uhrzeit", "t")
_TIME_UNIT_NAMES = ("hour", "hours", "minute", "minutes", "second", "seconds")
#: What to-csv --wide writes beside the values.
_LABELS = ("scenario", "file")


class _SchedulePoint(NamedTuple):
    time: RowTime
    value: Amount | str


def _as_time(column: TypedColumn) -> TypedColumn | None:
    """With the unit that its name gives, as in time_h."""
    if folded(column.name) in _TIME_NAMES:
        return column
    if column.name.lower() in _TIME_UNIT_NAMES:
        return column._replace(unit=column.unit or column.name)
    for name, unit in names_with_unit_endings(column.name):
        if folded(name) in _TIME_NAMES and is_time_unit(unit):
            return column._replace(name=name, unit=unit)
    return None


def is_schedule_heading(names: list[str]) -> bool:
    return len(names) > 1 and any(_as_time(TypedColumn(0, n, *name_and_unit(n))) for n in names)


def table_schedule(sheets: Sequence[Sheet], network: Network, options: ReadOptions) -> Schedule:
    """Raises GaslibError, with all that is wrong."""
    sheet = only_sheet(sheets, is_schedule_heading, "schedule")
    name = sheet.name
    heading = sheet.find_heading(is_schedule_heading)
    if heading is None:
        raise GaslibError("a schedule needs a column `time`, and a column for each id", name, 1)
    table = TypedTable(sheet, heading, options.table_style, Faults(options.tell))
    of_time = _time_columns(table, network)
    others = [c for c in table.columns if all(c.place != each.place for each in of_time)]
    names = {
        column.name.lower() for column in others if not network.spellings.candidates(column.name)
    }
    reader = _ScheduleReader(table, network, options)
    is_long = not names.isdisjoint(ID_NAMES) and any(map(is_value_column, names))
    times = reader.read_long(of_time) if is_long else reader.read_wide(of_time, others)
    if not (table.lines or table.faults):
        table.fault("the schedule has no rows", table.line)
    table.faults.raise_if_any()
    return Schedule(
        name,
        list(reader.series.values()),
        reader.end,
        None,
        times.start.isoformat() if times.start else None,
    )


def _time_columns(table: TypedTable, network: Network) -> list[TypedColumn]:
    """A node may be called `time` too. Then the first such column is the time."""
    found = list(filter(None, map(_as_time, table.columns)))
    if not found:
        raise GaslibError("a schedule needs a column `time`", table.name, table.line)
    found = [each for each in found if not network.spellings.candidates(each.name)] or found[:1]
    found.sort(key=lambda column: folded(column.name) not in _TIME_NAMES[:2])
    if len(found) > 1 + (folded(found[0].name) in _TIME_NAMES[:2]):
        cause = (
            f"{quoted(found[-2].heading)} and {quoted(found[-1].heading)} both give the time; "
            "keep one"
        )
        raise GaslibError(cause, table.name, table.line)
    return found


class _ScheduleReader:
    def __init__(self, table: TypedTable, network: Network, options: ReadOptions) -> None:
        self._table = table
        self._network = network
        self._options = options
        self.series: dict[str, Series] = {}
        self.end = 0.0

    def read_wide(self, of_time: list[TypedColumn], others: list[TypedColumn]) -> TimeColumn:
        table = self._table
        columns = list(filter(None, map(self._element_column, others)))
        table.number_columns = [*of_time, *columns]
        time_column = TimeColumn(table, of_time)
        times = time_column.in_order(time_column.times)
        self.end = times[-1].seconds if times else 0
        timed = {time.row.line for time in times}
        # Their cells are read too, so that one run finds all faults.
        untimed = [RowTime(row, "", 0) for row in time_column.rows if row.line not in timed]
        for column in columns:
            points = []
            for time in (*times, *untimed):
                if cell := table.value(time.row, column):
                    try:
                        points.append(_SchedulePoint(time, cell_value(table, cell, column.unit)))
                    except ValueError as error:
                        table.fault(str(error), time.row.line, column.name)
            self._add(column.name, column.name, table.line, points)
        return time_column

    def _element_column(self, column: TypedColumn) -> TypedColumn | None:
        spellings = self._network.spellings
        if found := element_column(column, spellings):
            return found
        if column.name.lower() not in _LABELS and not self._table.skips_remarks(column):
            cause = f"{self._network.file} has no node or arc {quoted(column.name)}"
            self._table.fault(
                cause, self._table.line, column.name, partial(spellings.hint, column.name)
            )
        return None

    def read_long(self, of_time: list[TypedColumn]) -> TimeColumn:
        table = self._table
        places = [column.place for column in of_time]
        columns = SettingColumns(
            table, [c for c in table.columns if c.place in places], self._options
        )
        time_column = TimeColumn(table, of_time)
        by_id: dict[str, list[RowTime]] = {}
        for time in time_column.times:
            by_id.setdefault(table.text(time.row, columns.id), []).append(time)
        for name, times in by_id.items():
            times = time_column.in_order(times)
            self.end = max(self.end, times[-1].seconds)
            values = ((time, columns.value(time.row)) for time in times)
            points = [_SchedulePoint(time, found[1]) for time, found in values if found]
            self._add(name, columns.id.name, times[0].row.line, points)
        return time_column

    def _add(self, name: str, column: str, line: int, points: list[_SchedulePoint]) -> None:
        """A unit is a linear map, so the least and the largest number that has it stand for all."""
        by_word: dict[tuple[bool, str], list[_SchedulePoint]] = {}
        for point in points:
            by_word.setdefault(_word(point.value), []).append(point)
        words = {}
        elements = set()
        for key, group in by_word.items():
            for point in (min(group, key=itemgetter(1)), max(group, key=itemgetter(1))):
                try:
                    element, value = resolved_setting(
                        self._network, name, point.value, self._options.default_units
                    )
                except GaslibError as error:
                    self._table.fault(error.cause, point.time.row.line, column)
                    return
                elements.add(element)
                words[key] = _word(value)[1]
        if len(elements) > 1:
            self._table.fault(ambiguous_name(name, sorted(elements)), line, column)
        elif elements & self.series.keys():
            self._table.fault(f"{quoted(*elements)} has two columns", line, column)
        for element in elements:
            self.series[element] = Series(
                element,
                line,
                [point.time.row.line for point in points],
                [point.time.seconds for point in points],
                [value.number if isinstance(value, Amount) else math.nan for _, value in points],
                [words[_word(value)] for _, value in points],
            )


def _word(value: Amount | str) -> tuple[bool, str]:
    """Whether it is a number, and its unit or its mode."""
    return (True, value.unit) if isinstance(value, Amount) else (False, value)
