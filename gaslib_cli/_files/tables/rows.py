"""The rows of a table of nodes, arcs or scenarios, and their cells as the fields of a record."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ..._data.format.grammar import BOOLEAN, DECIMAL, NUMERIC, Attribute, Element, tidy
from ..._data.format.quantities import POWER_FLOW, PRESSURE
from ..._data.format.table import ARCS, CDF, CS, FLOW_BOUND, GAS_FIELDS, NODES, POWER_BOUND
from ..._data.records import Record, element_of
from ..._data.records.rules import FOREIGN_UNIT, Defect
from ..._data.typed.numbers import Amount, read_amount, read_number
from ..._data.typed.quantities import name_and_unit
from ..._data.typed.sheets import Sheet
from ..._data.typed.table import Faults, TypedColumn, TypedTable, is_error_value
from ..._data.units.catalog import admitted
from ..._data.units.values import record_value, unit_of, value_in
from ..._errors import BadOptions, GaslibError, did_you_mean, listed, quoted
from ..reading.conform import conform
from ..reading.read_options import ReadOptions
from .field_names import field_column, fields_of, kind_called, unit_in_name, with_field_names

_ALL_UNKNOWN = "*"


class TableChoices:
    def __init__(self, columns: Mapping[str, str | None], fill: Mapping[str, object]) -> None:
        """Raises BadOptions."""
        self.drops_unknown = _ALL_UNKNOWN in columns
        if columns.get(_ALL_UNKNOWN):
            raise BadOptions("in `column`, * can only drop columns, as in '*='")
        self._renames = {old: new or "" for old, new in columns.items() if old != _ALL_UNKNOWN}
        #: By kind, which may be empty, and field: the text and the unit that its name gave.
        self._fill: dict[tuple[str, str], tuple[str, str]] = {}
        for name, value in fill.items():
            kind, field = _kind_and_field(name)
            self._fill[kind, field.name] = str(value), field.unit
        self._used: set[object] = set()
        #: By quantity and unit, how many values the tables have in it.
        self.units: Counter[tuple[str, str]] = Counter()

    def renamed(self, column: TypedColumn) -> TypedColumn | None:
        """None for one that is to be dropped. It keeps its unit, unless the new name has one."""
        for same in (str, str.lower):
            for old, new in self._renames.items():
                if same(old) in (same(column.heading), same(column.name)):
                    self._used.add(old)
                    name, unit = name_and_unit(new)
                    unit = unit or column.unit or unit_in_name(column.name, name)
                    return column._replace(heading=new, name=name, unit=unit) if new else None
        return column

    def filling(self, kind: str, field: str) -> tuple[str, str] | None:
        """The text and its unit for a missing cell. Each call counts as a use."""
        for key in ((kind, field), ("", field)):
            if key in self._fill:
                self._used.add(key)
                return self._fill[key]
        return None

    def kind_among(self, kinds: Collection[str]) -> str | None:
        """The one that --fill gives to rows without a kind, if it is one of these."""
        kind = kind_called(self._fill.get(("", "kind"), ("", ""))[0])
        return kind if kind in kinds and self.filling("", "kind") else None

    def fields_for(self, kind: str) -> dict[str, bool]:
        """Each with whether it was named for just this kind."""
        return {field: bool(of) for of, field in sorted(self._fill) if of in ("", kind)}

    def idle(self) -> Iterator[str]:
        for old in (old for old in self._renames if old not in self._used):
            yield f"--column has no effect for {quoted(old)}, as no table has that heading"
        for key in (key for key in self._fill if key not in self._used):
            yield f"--fill has no effect for {'.'.join(filter(None, key))}, as no row lacks it"


def _kind_and_field(name: str) -> tuple[str, TypedColumn]:
    """Of `pressureMax`, or of `pipe.pressureMax`."""
    start, _, rest = name.partition(".")
    kind = kind_called(start) if rest else None
    heading = rest if kind else name
    field = field_column(TypedColumn(0, heading, *name_and_unit(heading)))
    if field is None:
        known = {
            each for element in (*NODES.values(), *ARCS.values()) for each in fields_of(element)
        }
        raise BadOptions(f"`fill`: there is no field {quoted(name)}{did_you_mean(heading, known)}")
    return kind or "", field


# The rows of a table of nodes, arcs or scenarios, and their cells as the fields of a record.

#: Of a wide table, the column that names the scenario.
WIDE_KEYS = ("scenario", "case", "date", "day")
_KEYS = {*WIDE_KEYS, "id", "title", "pipe", "splitPipe", "file"}
#: Columns that only the tables of cs and cdf files have, and the names that to-csv gives those.
_OF_PARTS = {"compressorstation", "decisiongroup", "decision", "buildingcost", "sourcecomment"}
#: In these columns, a cell such as NA is a name, and 1,2 says nothing about decimal marks.
_NAMES = {
    "id",
    "scenario",
    "from",
    "to",
    "alias",
    "title",
    "fuelGasVertex",
    "node",
    "pipe",
    "splitPipe",
    "file",
}
_TEXTS = {
    *_NAMES,
    "kind",
    "type",
    "gas",
    "line",
    "date",
    "author",
    "documentation",
    "meta",
    "comment",
}


class TableCell(NamedTuple):
    #: What messages call its column.
    column: str
    unit: str
    text: str
    #: For one that has no table round it, what gave it, such as --fill.
    option: str = ""

    @property
    def is_zero(self) -> bool:
        return bool(re.fullmatch("0([.,]0*)?", self.text))


class TableRow:
    def __init__(self, sheet: "SheetTable", line: int, cells: dict[str, TableCell]) -> None:
        self.sheet = sheet
        self.line = line
        #: By the name of their field, those that nobody has taken yet.
        self.cells = cells
        #: The fields whose cells could not be read.
        self.unread: set[str] = set()

    def fault(self, cause: str, field: str = "", hint: Callable[[], str] = str) -> None:
        if self.sheet.table.name:
            self.sheet.table.fault(cause, self.line, self.sheet.column_name(field), hint)
        else:
            self.sheet.table.faults.add(cause, "", None, hint=hint)

    def take(self, name: str) -> str:
        cell = self.cells.pop(name, None)
        return cell.text if cell else ""

    def fits(self, element: Element) -> bool:
        return self.cells.keys() <= fields_of(element).keys()

    def fields(self, element: Element) -> Record:
        """All its cells that can be read."""
        record: Record = {}
        for key, cell in self.cells.items():
            name, side = fields_of(element).get(key, (key, ""))
            try:
                if key not in fields_of(element):
                    raise ValueError(
                        f"the kind {element.name} has no such field; leave the cell empty"
                    )
                value = self._value(cell, name, element)
            except ValueError as error:
                self.fault_in(cell, str(error))
                self.unread.add(name)
                continue
            if side:
                # A flow in kW is a power.
                is_power = name == "flow" and unit_of(value, FLOW_BOUND).dimension == POWER_FLOW
                if is_power:
                    value = self.quantity(cell, POWER_BOUND)
                _add_bound(
                    record.setdefault("power" if is_power else name, []), {"bound": side} | value
                )
            else:
                record[name] = value
        if element.name == "activeContract":  # whose flow is no list
            record |= {name: record[name][0] for name in ("flow", "power") if name in record}
        return record

    def fault_in(self, cell: TableCell, cause: str) -> None:
        if cell.option:
            self.sheet.table.faults.add(f"{cell.option} {cell.column}: {cause}", "", None)
        else:
            self.sheet.table.fault(cause, self.line, cell.column)

    def _value(self, cell: TableCell, name: str, parent: Element) -> Any:
        child = parent.children.get(name)
        if child is None:
            return self._scalar(cell, parent.attributes[name])
        if child.element.text:
            return cell.text.split("; ") if child.repeats else cell.text
        if child.element.quantity:
            return self.quantity(cell, child.element)
        return {"value": self._scalar(cell, child.element.attributes["value"])}

    def _scalar(self, cell: TableCell, attribute: Attribute) -> Any:
        if attribute.type in NUMERIC:
            return self.number(cell, is_coordinate=attribute.type == DECIMAL)
        if attribute.type == BOOLEAN:
            return _BOOLEANS.get(cell.text.lower(), cell.text)
        return cell.text.lower() if attribute.choices else cell.text

    def number(self, cell: TableCell, *, is_coordinate: bool = False) -> float:
        """Raises ValueError."""
        if cell.unit not in ("", "-", "1") and not is_coordinate:
            raise ValueError("it takes no unit")
        has_degrees = is_coordinate and cell.text.endswith("\N{DEGREE SIGN}")
        text = cell.text[:-1] if has_degrees else cell.text
        return tidy(read_number(text) if cell.option else self.sheet.table.number(text))

    def amount(self, cell: TableCell) -> Amount:
        """With the unit of the cell, or else of its column. Raises ValueError."""
        amount = read_amount(cell.text) if cell.option else self.sheet.table.amount(cell.text)
        if amount is None:
            raise ValueError(f"{quoted(cell.text)} is not a number")
        return Amount(amount.number, amount.unit or cell.unit)

    def quantity(self, cell: TableCell, element: Element) -> Record:
        """In a unit that GasLib has, unless that takes gas data or a height. Raises ValueError."""
        assert element.quantity is not None
        value, name = self.amount(cell)
        name = name or self.sheet.options.default_unit(element) or ""
        if not name:
            example = (
                f"{cell.text}{element.usual_unit}"
                if cell.option
                else f"{cell.column} [{element.usual_unit}]"
            )
            raise ValueError(f"it has no unit; write it as in '{example}'")
        unit = admitted(name, element.quantity)
        self.sheet.choices.units[element.quantity.name, unit.name] += 1
        item: Record = {"value": tidy(value), "unit": unit.name}
        is_foreign = unit.name not in element.quantity.units
        needs_height = self.sheet.is_typed and element.quantity is PRESSURE and unit.plus
        if is_foreign and unit.dimension == element.quantity.dimension and not needs_height:
            item = {"value": value_in(item, element), "unit": element.usual_unit}
        return item | ({"value": record_value(value)} if math.isinf(value) else {})

    def checked(self, record: Record, known: Collection[str] = ()) -> Record:
        """Return the record with its line. Unless it is `known`, it is checked by the schema."""

        def refuse(defect: Defect) -> None:
            field = str(defect.path[0]) if defect.path else ""
            cause = (
                f"{defect.lacks} is missing" if defect.lacks else re.sub("[<>]", "", defect.cause)
            )
            subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
            if defect.message in known:
                return
            if defect.lacks and not field:
                self._lacks(defect.lacks, subject, cause)
            elif defect.rule is not FOREIGN_UNIT:  # a mass flow or a power is converted later
                self.fault(f"{subject}: {cause}", field)

        conform(record, element_of(record), self.sheet.options, refuse, is_stored=True)
        return record | {"line": self.line}

    def _lacks(self, field: str, subject: str, cause: str) -> None:
        sheet = self.sheet
        if field in self.unread or field in sheet.told_missing:
            return
        if not sheet.table.name:
            self.unread |= GAS_FIELDS if field in GAS_FIELDS else set()
            self.fault(
                f"{subject}: {cause}" + "; give its gas, such as natural" * (field in GAS_FIELDS)
            )
            return
        variants = (re.findall(r"(?:^|<)(\w+)", each) for each in re.split(r",? or ", field))
        remedy = ", or ".join(
            " ".join(f"--fill {name}=VALUE" for name in each) for each in variants
        )
        cause = re.sub("[<>]", "", cause)
        if field in GAS_FIELDS:
            remedy = "--gas natural or hydrogen"
            self.unread |= GAS_FIELDS
        if field in sheet.keys:
            self.fault(f"{subject}: {cause}; fill in the cell, or use {remedy}", field)
        else:
            sheet.told_missing |= GAS_FIELDS if field in GAS_FIELDS else {field}
            self.fault(f"{subject}: {cause}; add that column, or use {remedy}")


_BOOLEANS = dict.fromkeys(("true", "yes", "wahr", "ja"), "true") | dict.fromkeys(
    ("false", "no", "falsch", "nein"), "false"
)


def _add_bound(bounds: list[Record], bound: Record) -> None:
    if len(bounds) == 1 and bounds[0] | {"bound": ""} == bound | {"bound": ""}:
        bounds[0]["bound"] = "both"
    else:
        bounds.append(bound)


class SheetTable:
    """One table, with GasLib's names for its columns."""

    def __init__(
        self, sheet: Sheet, options: ReadOptions, choices: TableChoices, faults: Faults
    ) -> None:
        """Raises GaslibError if it is no table at all."""
        self.options = options
        self.choices = choices
        self.stem = sheet.stem
        heading = sheet.find_heading(partial(has_key, choices))
        heading = heading or sheet.find_heading(lambda names: len(names) > 1)
        if heading is None:
            cause = "this is no table of nodes, arcs or flows: it has no column id or scenario"
            raise GaslibError(cause, sheet.name, 1)
        self.table = TypedTable(sheet, heading, options.table_style, faults)
        #: With the names that the user has given them.
        self.columns = list(filter(None, map(choices.renamed, self.table.columns)))
        self._headings = {column.place: column.name for column in self.table.columns}
        named = with_field_names(self.columns)
        self.is_wide = _is_wide(self.columns, named)
        self.columns = self.columns if self.is_wide else named
        self.keys = {column.name for column in self.columns}
        #: Whether people have made it. One of to-csv has GasLib's meaning of barg.
        self.is_typed = self.keys.isdisjoint(("file", "line"))
        #: The fields whose column has been reported as missing.
        self.told_missing: set[str] = set()

    @property
    def is_of_parts(self) -> bool:
        """Whether to-csv has made it of a cs or cdf file."""
        files = (
            self.table.text(row, c)
            for c in self.columns
            if c.name == "file"
            for row in islice(self.table.rows(), 1)
        )
        has_part_column = not self.is_wide and not _OF_PARTS.isdisjoint(map(str.lower, self.keys))
        is_header = self.stem in (CS.root.name, CDF.root.name) and "id" not in self.keys
        return (
            has_part_column
            or is_header
            or any(file.lower().endswith((".cs", ".cdf")) for file in files)
        )

    def column_name(self, field: str) -> str:
        """As the table has it."""
        places = (column.place for column in self.columns if column.name == field)
        return self._headings.get(next(places, -1), field)

    def fault(self, cause: str, column: str = "") -> None:
        self.table.fault(cause, self.table.line, column)

    def keep_known(self, elements: Iterable[Element], *more: str) -> None:
        """Takes out the other columns. Each is a fault, unless it may be dropped."""
        known = dict.fromkeys(
            [*more, *(name for element in elements for name in fields_of(element))]
        )
        unknown = [column for column in self.columns if column.name not in (*known, "file", "line")]
        self.columns = [column for column in self.columns if column not in unknown]
        faulty = self.drop(unknown)
        if nominal := [c for c in self.columns if self._headings[c.place].upper() == "DN"]:
            cause = f"DN is taken for the inner diameter in {nominal[0].unit}"
            self.table.warn(cause, self.table.line, "note")
        for column in faulty:
            hint = did_you_mean(column.name, known)
            self.told_missing |= {name for name in known if quoted(name) in hint}
            if column is faulty[-1]:
                hint = (
                    f"{hint or '.'} The known columns are {', '.join(known)}. Rename one with "
                    "--column OLD=NEW, or drop all others with --column '*='"
                )
            self.fault(f"there is no such field{hint}", self._headings[column.place])
        self.keys = {column.name for column in self.columns}
        for name, count in Counter(column.name for column in self.columns).items():
            if count > 1:
                self.fault(f"the column {quoted(name)} is there twice")
        self.table.number_columns = [column for column in self.columns if column.name not in _TEXTS]

    def drop(self, unknown: list[TypedColumn]) -> list[TypedColumn]:
        """Gives those that may not be dropped."""
        if unknown and self.choices.drops_unknown:
            names = listed((quoted(column.heading) for column in unknown), 12)
            self.table.warn(f"these columns are dropped: {names}", self.table.line, "note")
            return []
        return [column for column in unknown if not self.table.skips_remarks(column)]

    def rows(self) -> Iterator[TableRow]:
        table = self.table
        for row in table.rows():
            cells = {}
            for column in self.columns:
                if (
                    text := table.text(row, column)
                    if column.name in _NAMES
                    else table.value(row, column)
                ):
                    cells[column.name] = TableCell(self._headings[column.place], column.unit, text)
            found = TableRow(self, row.line, cells)
            found.unread = {c.name for c in self.columns if is_error_value(row.cells[c.place])}
            yield found


def field_names_of(choices: TableChoices, headings: list[str]) -> set[str]:
    columns = (TypedColumn(0, heading, *name_and_unit(heading)) for heading in headings if heading)
    return {
        each.name for each in with_field_names(list(filter(None, map(choices.renamed, columns))))
    }


def has_key(choices: TableChoices, headings: list[str]) -> bool:
    names = set(map(str.lower, field_names_of(choices, headings)))
    return len(names) > 1 and not names.isdisjoint(map(str.lower, _KEYS))


def _is_wide(columns: list[TypedColumn], named: list[TypedColumn]) -> bool:
    """Whether it has a column for each node. Those may be called anything, even `name`."""
    spelt = {column.name.lower() for column in columns}
    fields = {column.name.partition(".")[0] for column in named}
    has_rows_of_elements = "id" in fields and not fields.isdisjoint(
        ("from", "flow", "power", "pressure", "pressureMax")
    )
    return (
        not spelt.isdisjoint(WIDE_KEYS)
        and spelt.isdisjoint(("id", "title"))
        and not has_rows_of_elements
    )
