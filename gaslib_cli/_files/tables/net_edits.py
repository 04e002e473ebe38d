"""From values, tables, removals and renamings to one `Edit` of an instance."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cache, cached_property, partial
from itertools import chain
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..._data.format.grammar import Element, is_id
from ..._data.format.table import ARCS, COORDINATES, NET, NODES, PIPES, SCN
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.network import Gas
from ..._data.instance.spellings import Spellings, allowed_id, ambiguous_name, is_called
from ..._data.records import Record, element_of, picked
from ..._data.records.documents import header_for
from ..._data.records.rules import Defect
from ..._data.typed.numbers import NumberCell
from ..._data.typed.quantities import name_and_unit
from ..._data.typed.sheets import CellSheet
from ..._data.typed.table import Faults, TypedColumn
from ..._data.units.catalog import resolve
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import conversion, unit_of
from ..._errors import BadOptions, GaslibError, Notice, did_you_mean, listed, quoted
from ..._tools.transforms.edits import ASSUMED_TYPE, Edit, ScenarioKey, is_same, key_of, merged
from ..reading.conform import conform
from ..reading.read_options import ReadOptions
from .field_names import FRICTION_FACTOR, field_column, fields_of, kind_called, kind_in_name
from .net_tables import NetTables, TableNet, add_part, add_roughness
from .rows import SheetTable, TableCell, TableChoices, TableRow
from .scenario_tables import ScenarioFile, ScenarioTables, is_about_scenarios
from .short_forms import (
    DATA_SHEET,
    POWER_MAX,
    SIDES,
    cs_file,
    data_sheet_of,
    defaults_for,
    fill_in,
    gas_fields,
    station_record,
    take_data_sheet,
)
from .table_units import TableUnits

#: The attributes of an instance's elements whose names are not those of GasLib.
_ATTRIBUTES = {
    "tail": "from",
    "head": "to",
    "has_bypass": "internalBypassRequired",
    "fuel_gas_node": "fuelGasVertex",
    "operating_flow_min": "operatingVolumeFlowMin",
    "operating_flow_max": "operatingVolumeFlowMax",
}
_RESISTANCE = ("pressureLoss", "dragFactor", "diameter")
#: The attributes that are tuples, with the field of each member.
_TUPLES = {
    "position": COORDINATES["schematic"],
    "geographic": COORDINATES["wgs84"],
    "heat_capacity": tuple(f"coefficient-{letter}-heatCapacity" for letter in "ABC"),
    "resistance": _RESISTANCE,
    "inlet": tuple(f"{name}In" for name in _RESISTANCE),
    "outlet": tuple(f"{name}Out" for name in _RESISTANCE),
    "gas": Gas._fields,
}


class GivenField(NamedTuple):
    #: As the user has spelt it.
    spelling: str
    #: As a table calls it. It is empty if no element has such a field.
    name: str
    #: A unit that its spelling has, as in `length [km]`.
    unit: str
    value: Any


def given_fields(fields: Mapping[str, Any]) -> Iterator[GivenField]:
    for spelling, value in fields.items():
        if spelling in _TUPLES and not isinstance(value, str):
            names = _TUPLES[spelling]
            members = [None] * len(names) if value is None else value
            if not isinstance(members, Sequence) or len(members) != len(names):
                raise GaslibError(f"{spelling} takes {len(names)} values, for {listed(names, 9)}")
            yield from given_fields(dict(zip(names, members, strict=True)))
            continue
        heading = _ATTRIBUTES.get(spelling, spelling)
        column = field_column(TypedColumn(0, heading, *name_and_unit(heading)))
        yield GivenField(
            spelling, column.name if column else "", column.unit if column else "", value
        )


def unknown_field(given: GivenField, subject: str, known: Iterable[str]) -> GaslibError:
    """Return the error, with the nearest field in the style of the one that was given."""
    names = list(known)
    if given.spelling == given.spelling.lower() and "_" in given.spelling:
        attributes = {name: attribute for attribute, name in _ATTRIBUTES.items()}
        names = [
            attributes.get(n) or re.sub("(?<=[a-z])[A-Z]", r"_\g<0>", n).lower() for n in names
        ]
    hint = did_you_mean(given.spelling, names) or f"; it has {listed(names, 30)}"
    return GaslibError(f"{subject} has no field {quoted(given.spelling)}{hint}")


def given_cell(given: GivenField, subject: str, of: Element | None, old: Any = None) -> TableCell:
    """Return its cell. A number is in SI, and gets the unit of the `old` quantity."""
    value = given.value
    unit = given.unit
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # NumPy has its own
        value = str(value).lower()
    elif isinstance(value, Real):
        number = int(value) if isinstance(value, Integral) else float(value)
        if of and of.quantity and not unit and not math.isnan(number):
            target = resolve(of.usual_unit, of.quantity)
            with suppress(UnitError, TypeError, KeyError):
                stated = unit_of(old, of)
                is_gauge = stated.plus and stated.dimension == "pressure"
                target = stated if stated.dimension == target.dimension and not is_gauge else target
            number = conversion(Unit("SI", target.dimension, ""), target).or_infinite(number)
            unit = target.name
        value = "NaN" if math.isnan(number) else NumberCell(number)
    elif not isinstance(value, str):
        raise GaslibError(f"{subject}: {given.spelling} cannot be a {type(value).__name__}")
    return TableCell(given.spelling, unit, value, f"{subject}:")


# From values, tables, removals and renamings to one `Edit` of an instance.

_ENTRY_FIELDS = {
    name: kind for kind, each in reversed(SCN.kinds.items()) for name in fields_of(each)
}
_FIXED = ("id", "type")


class EditBuilder(NetTables):
    """A row with a known id changes that element. Any other is a new one, as for from-csv.

    Its methods raise GaslibError at once, but the faults of values come together from `finish`.
    """

    def __init__(
        self,
        net: Sequence[Record],
        infrastructure: Callable[[], Infrastructure],
        options: ReadOptions,
        headers: Callable[[], Iterable[Record]],
        scenarios: Sequence[str] = (),
    ) -> None:
        """`headers` gives those of all scenarios, and `scenarios` names the ones to be changed."""
        super().__init__(None, options.tell)
        self.faults = Faults(options.tell)
        self._net = net
        self._infrastructure = infrastructure
        self._options = options
        self._headers = cache(lambda: list(headers()))
        self._wanted = scenarios
        self._old = {key_of(record): record for record in reversed(net) if element_of(record)}
        elements = {name: record for name, record in self._old.items() if "id" in record}
        self._aliases = {name: record.get("alias", "") for name, record in elements.items()}
        self._spellings = Spellings(self._aliases)
        self._other_nodes = {n: a for n, a in self._aliases.items() if elements[n]["kind"] in NODES}
        self._other_arcs = self._aliases.keys() - self._other_nodes.keys()
        self._edit = Edit()
        #: The fields that have been set, each with the kind and the id of its element.
        self._changes: list[tuple[Record, TableRow]] = []
        self._entries: list[tuple[Record, TableRow]] = []
        self._data_sheets = defaultdict[str, dict[str, float]](dict)
        self._scenario_sheets: list[SheetTable] = []
        self._new_parts = defaultdict[str, Record](dict)

    @cached_property
    def _given(self) -> SheetTable:
        """The table that values without one count as rows of."""
        sheet = CellSheet("", "", [["id", "kind"]].__iter__)
        return SheetTable(sheet, self._options, TableChoices({}, {}), self.faults)

    def find(self, spelling: str) -> str:
        """Return the id of the node or arc that the user means."""
        name = self._spellings.find(spelling)
        if name in self._aliases:
            return name
        for old, new in self._edit.renamed.items():
            if new == spelling:
                return old
        hint = self._spellings.hint(spelling) or did_you_mean(spelling, [*NODES, *ARCS])
        raise GaslibError(f"there is no node or arc {quoted(spelling)}{hint}", self._net[0]["file"])

    def knows(self, spelling: str) -> bool:
        return bool(self._spellings.candidates(spelling) or kind_called(spelling))

    def _targets(self, spelling: str) -> tuple[list[str], str]:
        """Return the ids that an id or a kind stands for, and what messages call them."""
        kinds = {"node": NODES, "arc": ARCS}.get(spelling) or [kind_called(spelling)]
        if self._spellings.candidates(spelling) or None in kinds:
            name = self.find(spelling)
            return [name], f"{self._old[name]['kind']} {name}"
        names = [name for name in self._aliases if self._old[name]["kind"] in kinds]
        if not names:
            raise GaslibError(f"the net has no {spelling}", self._net[0]["file"])
        return names[::-1], f"the kind {spelling}"

    def set(self, target: str, fields: Mapping[str, Any]) -> None:
        """Set fields of one element, or of those of a kind that have them."""
        names, subject = self._targets(target)
        given = list(given_fields(fields))
        stated = next((str(each.value) for each in given if each.name == "kind"), "")
        kinds = {name: kind_called(stated) or self._old[name]["kind"] for name in names}
        known = {kind: _settable(kind) for kind in dict.fromkeys(kinds.values())}
        for each in given:
            if not any(each.name in of_kind for of_kind in known.values()):
                raise unknown_field(each, subject, dict.fromkeys(chain(*known.values())))
        for name, kind in kinds.items():
            own = [each for each in given if each.name in known[kind]]
            row = self._given_row(own, subject, kind, self._old[name])
            self._change(name, row, [each.name for each in own if each.value is None])

    def add_element(self, kind: str, name: str, fields: Mapping[str, Any]) -> None:
        if not (found := kind_called(kind)):
            hint = did_you_mean(kind, [*NODES, *ARCS]) or f"; there are {', '.join(NODES | ARCS)}"
            raise GaslibError(f"there is no kind {quoted(kind)}{hint}")
        self._require_free(name, self._aliases)
        given = list(given_fields(fields))
        for each in (each for each in given if each.name not in _settable(found)):
            raise unknown_field(each, f"{found} {name}", _settable(found))
        row = self._given_row(given, f"{found} {name}", found, {})
        row.cells |= {"id": TableCell("id", "", name), "kind": TableCell("kind", "", found)}
        self._add_new(self._nets[""], row, is_arc=found in ARCS)

    def _given_row(self, given: list[GivenField], subject: str, kind: str, old: Record) -> TableRow:
        children = (NODES | ARCS)[kind].children
        cells = {}
        for each in (each for each in given if each.value is not None):
            field = each.name.partition(".")[0]
            of_entry = SCN.kinds[_ENTRY_FIELDS.get(each.name, "node")].children
            child = children.get(field) or of_entry.get(field)
            element = child.element if child else POWER_MAX if field == "powerMax" else None
            cells[each.name] = given_cell(each, subject, element, old.get(field))
        return TableRow(self._given, self._net[0]["line"], cells)

    def remove(self, spellings: Iterable[str]) -> None:
        self._edit.removed |= set(map(self.find, spellings))

    def rename(self, mapping: Mapping[str, str]) -> None:
        renamed = {self.find(old): new for old, new in mapping.items()}
        taken = self._aliases.keys() - renamed.keys()
        for new in renamed.values():
            self._require_free(new, taken)
            taken.add(new)
        self._edit.renamed = {old: new for old, new in renamed.items() if old != new}

    def _require_free(self, name: str, taken: Collection[str]) -> None:
        if not is_id(name):
            hint = f"try {quoted(allowed_id(name, 'id'))}"
            raise GaslibError(f"{quoted(name)} is no id, which has letters, digits and _; {hint}")
        if name in taken or name == self._net[0].get("title"):
            raise GaslibError(f"the id {quoted(name)} is already used", self._net[0]["file"])

    def add(self, sheet: SheetTable) -> None:
        if is_about_scenarios(sheet):
            self._scenario_sheets.append(sheet)
        else:
            super().add(sheet)

    def _file_of(self, row: TableRow) -> str:
        row.take("file")
        return ""

    def _keep_known(self, sheet: SheetTable) -> None:
        sheet.keep_known(
            [*NODES.values(), *ARCS.values()], *chain(*map(_settable, NODES | ARCS)), "type"
        )

    def _set_header(self, net: TableNet, row: TableRow) -> None:
        self._changes.append(({"kind": "network", "doc": "net"} | row.fields(NET.header), row))

    def _add_row(self, net: TableNet, row: TableRow) -> None:
        spelling = row.cells["id"].text
        found = self._spellings.candidates(spelling)
        if found[1:]:  # a node and an arc that were both numbered from 1
            fitting = [
                n for n in found if row.cells.keys() <= {*_FIXED, *_settable(self._old[n]["kind"])}
            ]
            of_table = [n for n in fitting if self._old[n]["kind"] == kind_in_name(row.sheet.stem)]
            found = of_table or fitting or found
        is_arc = "from" in row.cells or "to" in row.cells
        if found[1:]:
            row.fault(ambiguous_name(spelling, found), "id")
        elif found:
            del row.cells["id"]
            self._change(found[0], row)
        elif is_arc or "pressureMin" in row.cells or row.sheet.choices.fields_for(""):
            self._add_new(net, row, is_arc=is_arc)
        else:
            cause = f"there is no node or arc {quoted(spelling)}"
            row.fault(cause, "id", partial(self._spellings.hint, spelling))

    def _add_new(self, net: TableNet, row: TableRow, *, is_arc: bool) -> None:
        if is_arc:
            self._add_arc(net, row)
        else:
            self._node_rows.append((net, row))

    def _change(self, name: str, row: TableRow, cleared: Collection[str] = ()) -> None:
        old = self._old[name]
        group = NODES if old["kind"] in NODES else ARCS
        stated = row.take("kind") or row.take("type") or old["kind"]
        kind = "innode" if stated.lower() == "node" else kind_called(stated)
        if kind not in group:
            hint = did_you_mean(stated, group) or f"; it can be {', '.join(group)}"
            row.fault(f"{quoted(stated)} is no kind for {name}{hint}", "kind")
            return
        element = group[kind]
        if kind == "compressorStation":
            self._data_sheets[name] |= take_data_sheet(row)
        of_entry = {k: row.cells.pop(k) for k in list(row.cells) if k in _entry_fields(kind)}
        for field in (field for field in cleared if field not in fields_of(element)):
            row.fault(f"{kind} {name}: its {field} cannot be removed")
        if of_entry:
            self._add_entry(name, kind, TableRow(row.sheet, row.line, of_entry))
        gas = row.take("gas") if kind == "source" else ""
        friction = row.cells.pop(FRICTION_FACTOR, None)
        fields: Record = {"kind": kind, "doc": "net", "id": name}
        try:
            fields |= gas_fields(gas) if gas else {}
        except ValueError as error:
            row.fault(f"{kind} {name}: {error}", "gas")
        fields |= row.fields(element) | dict.fromkeys(cleared)
        if friction:
            pipe = old | fields
            add_roughness(pipe, row, element, friction)
            fields |= picked(pipe, "roughness")
        self._changes.append((fields, row))

    def _add_entry(self, name: str, kind: str, row: TableRow) -> None:
        of_entry = "node" if kind in SIDES else kind
        entry = {"kind": of_entry, "doc": "scn", "scenario": "", "id": name}
        entry |= {"type": SIDES[kind]} if kind in SIDES else {}
        self._entries.append((row.checked(entry | row.fields(SCN.kinds[of_entry])), row))

    def _add_part(self, net: TableNet, pipe: str, row: TableRow) -> None:
        name = next(iter(self._spellings.candidates(pipe)), "")
        if self._old.get(name, {}).get("kind") not in PIPES:
            super()._add_part(net, pipe, row)
            return
        if name not in self._new_parts:
            fields = self._new_parts[name] = picked(self._old[name], "kind", "doc", "id")
            self._changes.append((fields, row))
        add_part(self._new_parts[name], row)

    def finish(self) -> Edit:
        """Return the edit. Raises GaslibError, with all the faults of its values."""
        edit = self._edit
        place = picked(self._net[0], "file", "line")
        _, *added = self.documents("")[".net"] if self._nets else [{}]
        added = [record | place for record in added]
        for limit in [record for record in added if key_of(record) in self._old]:
            added.remove(limit)
            if not is_same(self._old[key_of(limit)], limit, NET.kinds[limit["kind"]]):
                edit.changed[key_of(limit)] = self._old[key_of(limit)] | picked(
                    limit, "value", "unit"
                )
        edit.added = added
        fresh = self._apply_changes()
        self.faults.raise_if_any()
        net = [edit.changed.get(key_of(record), record) for record in self._net] + added
        units = TableUnits(net, self.faults)
        units.make_absolute(self.typed)
        units.make_volumes(place["file"], [net[0], *added, *fresh])
        edit.changed = {
            k: r
            for k, r in edit.changed.items()
            if not is_same(self._old[k], r, element_of(r)) or k in edit.kinds
        }
        self._add_scenarios(net, units)
        self._add_stations()
        self.faults.raise_if_any()
        units.tell_changes()
        arcs = (each for each in net if {each.get("from"), each.get("to")} & edit.removed)
        edit.removed |= {arc["id"] for arc in arcs} if edit.removed else set()
        for record in (record for record in added if record.get("id") in edit.renamed.values()):
            raise GaslibError(f"the id {quoted(record['id'])} would be used twice")
        return edit

    def _apply_changes(self) -> list[Record]:
        """Fill in `Edit.changed`. Return the new fields of each element, which it shares."""
        changed = self._edit.changed
        fresh = []
        for fields, row in self._changes:
            key = key_of(fields)
            old = changed.get(key) or self._old[key]
            if fields["kind"] != old["kind"]:
                self._edit.kinds[key] = fields["kind"]
                old = self._of_other_kind(old, fields)
            for end in (end for end in ("from", "to", "fuelGasVertex") if fields.get(end)):
                fields[end] = self._node_called(fields[end], old.get(end), row, end)
            new = merged(old, fields)
            differing = [name for name in new.keys() | old.keys() if new.get(name) != old.get(name)]
            if differing or key in self._edit.kinds:
                checked = self._checked(self._old[key], new, differing, row)
                changed[key] = new = merged(
                    old, dict.fromkeys(differing) | picked(checked, *differing)
                )
                fresh.append(picked(new, "kind", "doc", "id", *differing))
                self.typed += [fresh[-1]] if row.sheet.is_typed else []
        return fresh

    def _checked(self, old: Record, new: Record, differing: list[str], row: TableRow) -> Record:
        """Return the record as the schema reads it. Faults that it had before do not count."""
        element = element_of(new)
        assert element is not None
        numbers = (
            n in old
            and n in new
            and n in element.children
            and element.children[n].element.is_number
            for n in differing
        )
        if old["kind"] == new["kind"] and all(numbers):
            return new
        known: list[Defect] = []
        conform(deepcopy(old), element_of(old), self._options, known.append, is_stored=True)
        return row.checked(deepcopy(new), {defect.message for defect in known})

    def _of_other_kind(self, old: Record, fields: Record) -> Record:
        """Return the record without the fields that its new kind lacks, and with defaults."""
        element = (NODES | ARCS)[fields["kind"]]
        was = (NODES | ARCS)[old["kind"]]
        lost = (
            (was.children.keys() | was.attributes)
            - element.children.keys()
            - element.attributes.keys()
        )
        new = {name: value for name, value in old.items() if name not in lost} | {
            "kind": element.name
        }
        filled = new | fields
        self.defaults_used |= dict.fromkeys(fill_in(filled, element, self.gas))
        return {name: value for name, value in filled.items() if name not in fields} | new

    def _node_called(self, spelling: str, before: str | None, row: TableRow, column: str) -> str:
        added = {r["id"]: r.get("alias", "") for r in self._edit.added if r["kind"] in NODES}
        nodes = Spellings({**self._other_nodes, **added})
        if spelling != before and len(nodes.candidates(spelling)) != 1:
            row.fault(f"there is no node {quoted(spelling)}", column, partial(nodes.hint, spelling))
        return spelling if spelling == before else next(iter(nodes.candidates(spelling)), spelling)

    def _add_scenarios(self, net: list[Record], units: TableUnits) -> None:
        for name, (kind, terminal) in self.terminals.items():
            if terminal.nominated:
                entry = {"kind": "node", "doc": "scn", "scenario": "", "id": name} | terminal.entry(
                    kind
                )
                self._entries.append((terminal.row.checked(entry), terminal.row))
        if self._entries:
            entries = [entry | {"file": self._net[0]["file"]} for entry, _ in self._entries]
            units.make_absolute(entry for entry, row in self._entries if row.sheet.is_typed)
            units.make_volumes("", [header_for(entries[0]), *entries])
            for key in self._chosen_scenarios():
                self._edit.scenarios[key] = [_with_assumed_type(entry) for entry in entries]
        elif self._wanted:
            raise BadOptions("`scenario` goes with a field of a scenario, such as flow or pressure")
        if not self._scenario_sheets:
            return
        tables = ScenarioTables((r for r in net if "id" in r and element_of(r)), is_complete=True)
        for sheet in self._scenario_sheets:
            tables.add(sheet)
        for file in tables.files():
            self._add_scenario(file, units)

    def _chosen_scenarios(self) -> list[ScenarioKey]:
        if not self._headers():
            raise GaslibError("this field belongs into a scenario, but there is no scn file")
        keys: list[ScenarioKey] = []
        for name in self._wanted:
            headers = [each for each in self._headers() if is_called(each["file"], name)]
            headers = headers or [each for each in self._headers() if each["id"] == name]
            if not headers:
                hint = did_you_mean(name, (each["id"] for each in self._headers()))
                raise GaslibError(f"no scenario has the id or file name {quoted(name)}{hint}")
            keys += [(each["file"], each["id"]) for each in headers]
        return keys or [None]

    def _add_scenario(self, file: ScenarioFile, units: TableUnits) -> None:
        name = file.records[0]["id"]
        own_name = os.path.basename(file.name)
        by_file = [each for each in self._headers() if is_called(each["file"], own_name)]
        by_id = [each for each in self._headers() if each["id"] == name]
        both = [each for each in by_file if each in by_id]
        headers = [each for each in both if each["file"] == file.name] or both or by_id or by_file
        path = os.path.join(os.path.dirname(self._net[0]["file"]), own_name)
        header, *entries = records = [record | {"file": path} for record in file.records]
        units.make_absolute(file.typed)
        units.make_volumes(file.name, records)
        if headers[1:]:
            cause = f"{len(headers)} scenarios are called {quoted(name)}; add the column file"
            self.faults.add(cause, "", None)
        elif headers:
            fields = {key: value for key, value in header.items() if key != "id"}
            changes = [
                _with_assumed_type(e) if e["id"] in file.assumed_types else e for e in entries
            ]
            key = headers[0]["file"], headers[0]["id"]
            self._edit.scenarios.setdefault(key, []).extend([fields, *changes])
        else:
            hint = did_you_mean(name, (each["id"] for each in self._headers()))
            self._tell(
                Notice("new scenario", f"the scenario {quoted(name)} is new{hint}", label="note")
            )
            self._edit.new_files.append(list(self._edit.rewrite("scn", records)))

    def _add_stations(self) -> None:
        stations = {record["id"]: record for record in self.stations}
        sheets = {name: values for name, values in self._data_sheets.items() if values}
        described = self._infrastructure().stations if sheets or stations else {}
        for name, values in sheets.items():
            old = data_sheet_of(described[name]) if name in described else {}
            if old is None:
                raise described[name].error(
                    f"it has machines of its own, so {listed(values)} cannot be set; change them "
                    "with to-json and from-json --in-place"
                )
            if not all(is_same(old.get(field), value) for field, value in values.items()):
                stations[name] = station_record(name, old | values)
                self.defaults_used |= dict.fromkeys(defaults_for(old | values))
        if described:
            self._edit.stations = stations
        elif stations:
            records = cs_file(self._net[0]["file"], stations.values())
            self._edit.new_files.append(list(self._edit.rewrite("cs", records)))


@cache
def _entry_fields(kind: str) -> list[str]:
    """Return the fields that only a scenario has for an element of this kind."""
    entry = SCN.kinds.get("node" if kind in SIDES else kind)
    own = (*fields_of((NODES | ARCS)[kind]), *_FIXED)
    return [name for name in (fields_of(entry) if entry else ()) if name not in own]


@cache
def _settable(kind: str) -> list[str]:
    extra = {
        "source": ["gas"],
        "compressorStation": DATA_SHEET,
        **dict.fromkeys(PIPES, (FRICTION_FACTOR,)),
    }
    own = [name for name in fields_of((NODES | ARCS)[kind]) if name != "id"]
    return [*own, "kind", *extra.get(kind, ()), *_entry_fields(kind)]


def _with_assumed_type(entry: Record) -> Record:
    return {ASSUMED_TYPE if key == "type" else key: value for key, value in entry.items()}
