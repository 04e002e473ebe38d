"""A schedule from a table, or from the boundary data that the TRR 154 publishes as JSON."""

import json
import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from ..._data.format.grammar import tidy
from ..._data.format.quantities import FLOW, PRESSURE, VELOCITY
from ..._data.instance.network import Network
from ..._data.instance.scenario import Schedule, Series
from ..._data.instance.spellings import ambiguous_name
from ..._data.typed.numbers import Amount, is_time_unit, seconds_per
from ..._data.typed.quantities import folded, name_and_unit, names_with_unit_endings, read_quantity
from ..._data.typed.sheets import Sheet, only_sheet
from ..._data.typed.table import Faults, TypedColumn, TypedTable
from ..._data.typed.times import RowTime, TimeColumn
from ..._data.units.catalog import admitted
from ..._errors import GaslibError, Notice, did_you_mean, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.decoding import decoded
from ..reading.read_options import ReadOptions
from .settings import ID_NAMES, SettingColumns, cell_value, element_column, is_value_column

# A schedule from a table: a time in each row, and a column for each id or the columns id and
# value.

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


# A schedule from the boundary data that the TRR 154 publishes as JSON.

_GROUPS = ("sources", "sinks", "innodes")
_QUANTITIES = ("pressure", "massflow")
_KEYS = (*_GROUPS, "data_type", "units", "time_interval", "sound_speed")
#: These only describe the file.
_JSON_LABELS = ("network", "author", "date", "version")
_Object = dict[str, Any]


def boundary_schedule(data: bytes, name: str, network: Network, options: ReadOptions) -> Schedule:
    """Raises GaslibError, with all that is wrong."""
    try:
        document = json.loads(
            decoded(data, name, options.encoding, options.tell),
            object_pairs_hook=_without_repeats,
            parse_int=float,
        )
        return _BoundaryData(document, name, network, Faults(options.tell)).schedule()
    except json.JSONDecodeError as error:
        raise GaslibError(f"not valid JSON: {error.msg}", name, error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise GaslibError(f"not boundary data of the TRR 154: {error}", name) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> _Object:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {quoted(key)} is there twice")
    return dict(pairs)


class _BoundaryData:
    """Its methods raise ValueError."""

    def __init__(self, document: Any, name: str, network: Network, faults: Faults) -> None:
        self._name = name
        self._network = network
        self._faults = faults
        self._document = self._known(document, (*_KEYS, *_JSON_LABELS), "the file")
        if self._document.get("data_type") != "boundary":
            raise ValueError('its "data_type" is not "boundary"')
        self._units = {key.lower(): unit for key, unit in _object(self._document, "units").items()}

    def _known(self, value: Any, keys: Collection[str], owner: str) -> _Object:
        if not isinstance(value, dict):
            raise ValueError(f"{owner} must be an object")
        for key in (key for key in value if key not in keys):
            is_known = key.lower() in keys
            fate = (
                f"is read as {quoted(key.lower())}"
                if is_known
                else f"is not read{did_you_mean(key, keys)}"
            )
            self._faults.tell(
                Notice(f"key {key}", f"the key {quoted(key)} of {owner} {fate}", self._name)
            )
        return _without_repeats([(k.lower(), v) for k, v in value.items() if k.lower() in keys])

    def _unit(self, field: str) -> str:
        if not isinstance(self._units.get(field), str):
            raise ValueError(f'"units" has no unit for {quoted(field)}')
        return str(self._units[field])

    def schedule(self) -> Schedule:
        interval = _numbers(self._document, "time_interval", "the file")
        if len(interval) != 2 or not 0 <= interval[0] <= interval[1]:
            raise ValueError('"time_interval" must be a start and an end')
        begin, end = (time * seconds_per(self._unit("time_interval")) for time in interval)
        series: dict[str, Series] = {}
        for group in _GROUPS:
            for node, value in _object(self._document, group).items():
                try:
                    found = self._series(
                        node, self._known(value, ("timepoints", *_QUANTITIES), node)
                    )
                    if series.setdefault(found.id, found) is not found:
                        raise ValueError(f"{quoted(node)} is there twice")
                except ValueError as error:
                    self._faults.add(f"not boundary data of the TRR 154: {error}", self._name, None)
                except GaslibError as error:
                    self._faults.add(error.cause, self._name, None)
        self._faults.raise_if_any()
        return Schedule(
            self._name,
            list(series.values()),
            end,
            self._sound_speed(),
            begin=begin,
            assumes_bypasses=True,
        )

    def _series(self, name: str, data: _Object) -> Series:
        spellings = self._network.node_spellings
        node = spellings.find(name)
        if node not in self._network.nodes:
            raise GaslibError(
                f"{self._network.file} has no node {quoted(name)}{spellings.hint(name)}"
            )
        fields = [key for key in _QUANTITIES if data.get(key, []) != []]
        if len(fields) > 1 or (not fields and data.get("timepoints")):
            raise ValueError(f"{quoted(name)} must have either pressure or massflow")
        if not fields:
            return Series(node, None, (), (), (), ())
        values = _numbers(data, fields[0], name)
        unit = self._unit(fields[0])
        scale = seconds_per(self._unit("timepoints"))
        times = [time * scale for time in _numbers(data, "timepoints", name)]
        if len(times) != len(values) or any(later <= earlier for earlier, later in pairwise(times)):
            raise ValueError(f"{quoted(name)} needs rising timepoints, one for each value")
        admitted(unit, PRESSURE if fields == ["pressure"] else FLOW)
        for value in (min(values), max(values)):
            resolved_setting(self._network, node, Amount(value, unit), {})
        return Series(node, None, [None] * len(times), times, values, [unit] * len(times))

    def _sound_speed(self) -> float | None:
        speed = self._document.get("sound_speed")
        if speed is None:
            return None
        if not isinstance(speed, float):
            raise ValueError('"sound_speed" must be a number')
        return tidy(read_quantity(Amount(speed, self._unit("sound_speed")), VELOCITY, "m_per_s"))


def _object(owner: _Object, key: str) -> _Object:
    value = owner.get(key) or {}
    if not isinstance(value, dict):
        raise ValueError(f"{quoted(key)} must be an object")
    return value


def _numbers(owner: _Object, key: str, name: str) -> list[float]:
    values = owner.get(key)
    values = [values] if isinstance(values, float) else values  # PowerShell unwraps an array of one
    if not isinstance(values, list) or not all(
        type(value) is float and math.isfinite(value) for value in values
    ):
        raise ValueError(f"{quoted(key)} of {name} must be a list of numbers")
    return values
