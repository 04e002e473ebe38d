"""Distributions of quantities, and the shape of networks."""

import heapq
import math
from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice, pairwise
from typing import NamedTuple

from ..._data.format.grammar import Element, tidy
from ..._data.format.table import ARCS, FLOW_BOUND, NODES, PIPES, POWER_BOUND, all_elements
from ..._data.instance.graph import components
from ..._data.instance.nomination import Nomination, fixed_flows, layout_of
from ..._data.records import Record, children_of, element_of, error_at, is_header, is_report
from ..._data.records.blocks import Block, Item, expanded
from ..._data.records.documents import documents
from ..._data.records.results import MACHINE_NUMBERS, STATE_QUANTITIES, state_quantities
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import (
    CONTEXT,
    common_unit,
    decimal,
    field_in,
    number,
    plain,
    total,
    unit_of,
    value_in,
)
from ..._errors import GaslibError, did_you_mean, listed, quoted
from .balance import Balance, Criteria

HISTOGRAM_BINS = 10
SIDES = ("entry", "exit")
_SUM_BLOCK = 1 << 16
# Elements go by number, so that a worker can send its samples back.
_ELEMENTS = all_elements()
_NUMBERS = {element: index for index, element in enumerate(_ELEMENTS)}

#: doc, kind, and with --by id the id and the type of a scenario's node.
Owner = tuple[str, str, str | None, str | None]
#: With the field, and the number of the field's element (-1 if derived).
Series = tuple[Owner, str, int]


class Samples:
    def __init__(self, *, by_id: bool = False, file: str | None = None) -> None:
        """Samples of different `file`s stay apart."""
        self._by_id = by_id
        self.file = file
        self._values: dict[tuple[Series, str | None], array[float]] = {}
        #: Infinite bounds, which would leave nothing to say about the rest.
        self.unbounded = 0
        #: Why some scenario's total supply is not among the samples.
        self.omission: GaslibError | None = None

    def merge(self, other: "Samples") -> None:
        for key, values in other._values.items():
            self._values.setdefault(key, array("d")).extend(values)
        self.unbounded += other.unbounded
        self.omission = self.omission or other.omission

    def _add(self, series: Series, unit: str | None, value: float) -> None:
        if math.isinf(value):
            self.unbounded += 1
        elif (values := self._values.get((series, unit))) is not None:
            values.append(value)
        else:
            self._values[series, unit] = array("d", [value])

    def add_file(self, items: Iterable[Item]) -> Iterator[Record]:
        """Takes the samples of some records, and yields a topology report for each net."""
        items = iter(items)
        first = list(islice(items, 1))
        if first and not isinstance(first[0], Block) and is_report(first[0]):
            linepacks: dict[tuple[object, ...], float] = {}
            element = STATE_QUANTITIES["state"]["linepack"]
            for record in expanded(chain(first, items)):
                self._add_state(record)
                if record["kind"] == "state" and record.get("linepack"):
                    key = tuple(str(record.get(name)) for name in ("file", "scenario", "time"))
                    linepacks[key] = linepacks.get(key, 0) + value_in(record["linepack"], element)
            for whole in linepacks.values():
                series = ("state", "network", None, None), "linepack", _NUMBERS[element]
                self._add(series, element.usual_unit, whole)
            return
        for header, body in documents(chain(first, items)):
            self._add_record(header)
            if header["doc"] == "net":
                yield self._add_net(header, expanded(body))
                continue
            kept = list(body)
            for item in kept:
                self._add_block(item) if isinstance(item, Block) else self._add_record(item)
            if header["doc"] == "scn":
                self._add_totals(Nomination(header, kept))

    def _add_state(self, record: Record) -> None:
        kind = record["kind"]
        name = record.get("id")
        if kind == "machine":
            name = f"{record.get('station')}/{name}"
        owner = "state", str(record.get("of") or kind), name if self._by_id else None, None
        try:
            for field, item, element in state_quantities(record):
                self._add_item(owner, field, item, element)
        except UnitError as error:
            raise GaslibError(f"state of {name}: {error}", *record.get("readAt", ())) from None
        if kind == "machine":
            for field in MACHINE_NUMBERS:
                if isinstance(record.get(field), int | float):
                    self._add((owner, field, -1), None, record[field])

    def _add_block(self, block: Block) -> None:
        layout = block.form.plan(layout_of)
        if layout.unusual or self._by_id:
            for record in block.records():
                self._add_record(record)
            return
        for _, side, unit, _, _, values in fixed_flows(block):
            for kind in ("node", side):
                series = ("scn", kind, None, None), FLOW_BOUND.name, _NUMBERS[FLOW_BOUND]
                self._values.setdefault((series, unit), array("d")).extend(values)

    def _add_record(self, record: Record) -> None:
        element = element_of(record)
        if element is None:
            return
        doc = record["doc"]
        side = record.get("type") if element.name == "node" else None
        owners: list[Owner] = [(doc, element.name, None, None)]
        if self._by_id and "id" in record and not is_header(record):
            owners = [(doc, element.name, record.get("id"), side)]
        elif side:
            owners.append((doc, side, None, None))
        try:
            if element.is_number:
                self._add_item((doc, "network", None, None), element.name, record, element)
            for owner in owners:
                self._add_children(record, element, owner, "")
        except UnitError as error:
            raise error_at(record, str(error)) from None

    def _add_children(self, node: Record, element: Element, owner: Owner, prefix: str) -> None:
        for path, item, child in children_of(node, element):
            field = prefix + child.name
            if child.is_bound:
                side = _side(item, node[child.name] if len(path) > 1 else [item], child)
                if side is not None:
                    self._add_item(owner, field + side, item, child)
            elif child.is_number:
                self._add_item(owner, field, item, child)
            if "id" in child.attributes and owner[1] not in SIDES:
                is_named = self._by_id and owner[0] == "cs"
                name = f"{owner[2]}/{item.get('id')}" if is_named else None
                self._add_children(item, child, (owner[0], child.name, name, None), "")
            elif child.children and "id" not in child.attributes:
                self._add_children(item, child, owner, f"{field}.")

    def _add_item(self, owner: Owner, field: str, item: Record, element: Element) -> None:
        unit = unit_of(item, element).name if element.quantity else None
        value = number(item)
        if math.isfinite(value) or owner[1] not in SIDES:  # or it would be counted twice
            self._add((owner, field, _NUMBERS[element]), unit, value)

    def _add_net(self, header: Record, body: Iterable[Record]) -> Record:
        nodes = []
        ends = []
        lengths = []
        volumes = []
        for record in body:
            self._add_record(record)
            kind = None if "unknownIn" in record else record["kind"]
            if kind in NODES:
                nodes.append(record["id"])
            elif kind in ARCS:
                ends.append((record["from"], record["to"]))
            length = field_in(record, ARCS[kind], "length", "km") if kind in PIPES else None
            if length is not None and math.isfinite(length):
                lengths.append(length)
                diameter = field_in(record, ARCS[record["kind"]], "diameter", "m") or 0
                volume = math.pi / 4 * diameter * diameter * length * 1000
                if "diameter" in record and math.isfinite(volume):
                    volumes.append(volume)
                    owner = "net", record["kind"], record["id"] if self._by_id else None, None
                    self._add((owner, "volume", -1), "m_cube", volume)
        return _topology(header["file"], nodes, ends) | {
            "pipeLength": {"value": _sum(lengths), "unit": "km"},
            "pipeVolume": {"value": _sum(volumes), "unit": "m_cube"},
        }

    def _add_totals(self, nomination: Nomination) -> None:
        if not nomination.node_count:
            return
        try:
            balance = Balance(nomination, Criteria())
            if len(balance.stated_units) == 1:
                (balance.unit,) = balance.stated_units
        except GaslibError as error:
            self.omission = self.omission or error
            return
        report = balance.report()
        element = POWER_BOUND if report["basis"] == "energy" else FLOW_BOUND
        for field in ("supply", "demand"):
            amount = report[field]
            ends = {"min": ".lower", "max": ".upper"} if "min" in amount else {"value": ""}
            for key, side in ends.items():
                series = ("scn", "scenario", None, None), field + side, _NUMBERS[element]
                if amount[key] is not None:
                    self._add(series, amount["unit"], amount[key])

    def units(self) -> Iterator[tuple[tuple[str, ...], Unit]]:
        """Those of single ids or files, each with its file type, field and dimension."""
        for ((doc, _, name, _), field, index), unit_name in self._values:
            if (name or self.file) and index >= 0 and _ELEMENTS[index].quantity:
                unit = unit_of({"unit": unit_name}, _ELEMENTS[index])
                yield (doc, field, unit.dimension), unit

    def reports(self, units_by_id: Mapping[tuple[str, ...], set[Unit]]) -> Iterator[Record]:
        groups: dict[tuple[Owner, str, str], dict[Unit | str | None, array[float]]] = {}
        elements = {}
        for ((owner, field, index), name), values in self._values.items():
            element = _ELEMENTS[index] if index >= 0 else None
            unit = unit_of({"unit": name}, element) if element and element.quantity else name
            # Volume, mass and power stay apart: the gas that would join them is not known here.
            key = owner, field, unit.dimension if isinstance(unit, Unit) else ""
            groups.setdefault(key, {}).setdefault(unit, array("d")).extend(values)
            elements[key] = element
        ranks = {owner: rank for rank, owner in enumerate(dict.fromkeys(key[0] for key in groups))}
        for key in sorted(groups, key=lambda key: ranks[key[0]]):
            (doc, kind, name, side), field, _ = key
            report = {"kind": "stat", "doc": doc, "of": kind}
            report |= {"file": self.file} if self.file else {}
            report |= ({"id": name} if name else {}) | ({"type": side} if side else {})
            others = units_by_id.get((doc, field, key[2]), ()) if name or self.file else ()
            unit_name, merged = _in_one_unit(groups[key], elements[key], others)
            yield report | {"field": field, "unit": unit_name} | _distribution(merged)


def reports_of(samples: Collection[Samples]) -> Iterator[Record]:
    """The rows of single ids or files are compared with each other, so they share a unit."""
    units = defaultdict[tuple[str, ...], set[Unit]](set)
    for each in samples:
        for key, unit in each.units():
            units[key].add(unit)
    for each in samples:
        yield from each.reports(units)


def _side(item: Record, siblings: list[Record], element: Element) -> str | None:
    """What a bound adds to its field's name. Equal lower and upper bounds are one fixed value."""
    if item["bound"] == "both":
        return ""
    is_pair = sorted(bound["bound"] for bound in siblings) == ["lower", "upper"]
    if is_pair and value_in(siblings[0], element, siblings[1]["unit"]) == number(siblings[1]):
        return "" if item["bound"] == "lower" else None
    return f".{item['bound']}"


def _in_one_unit(
    by_unit: "dict[Unit | str | None, array[float]]",
    element: Element | None,
    others: Iterable[object],
) -> tuple[str | None, list[float]]:
    if element is None or element.quantity is None:
        ((name, values),) = by_unit.items()
        return name if isinstance(name, str) else None, sorted(values)
    units = {unit: values for unit, values in by_unit.items() if isinstance(unit, Unit)}
    target = common_unit({*units, *(unit for unit in others if isinstance(unit, Unit))}, element)
    merged: list[float] = []
    for unit, values in units.items():
        try:
            merged += (
                values
                if unit == target
                else (
                    value_in({"value": value, "unit": unit.name}, element, target.name)
                    for value in values
                )
            )
        except UnitError as error:
            raise GaslibError(f"{element.name}: {error}") from None
    merged.sort()
    return target.name, merged


def _sum(values: Sequence[float]) -> float:
    return plain(_exact_sum(values))


def _exact_sum(values: Sequence[float]) -> Decimal:
    result = decimal(0)
    for start in range(0, len(values), _SUM_BLOCK):
        result = CONTEXT.add(result, total(values[start : start + _SUM_BLOCK]))
    return result


def _distribution(ordered: list[float]) -> Record:
    count = len(ordered)
    least = ordered[0]
    most = ordered[-1]
    exact = _exact_sum(ordered)
    mean = plain(CONTEXT.divide(exact, count))
    middle = total([ordered[(count - 1) // 2], ordered[count // 2]])
    edges = [least + (most - least) * step / HISTOGRAM_BINS for step in range(1, HISTOGRAM_BINS)]
    below = [0, *(bisect_left(ordered, edge) for edge in edges), count]
    return {
        "count": count,
        "min": tidy(least),
        "median": plain(CONTEXT.divide(middle, 2)),
        "mean": mean,
        "max": tidy(most),
        "sum": plain(exact),
        "stdev": tidy(math.sqrt(sum((x - mean) * (x - mean) for x in ordered) / count)),
        "histogram": [b - a for a, b in pairwise(below)] if least < most else [count],
    }


def _topology(file: str, nodes: list[str], ends: list[tuple[str, str]]) -> Record:
    component = components(nodes, ends)
    parts = len(set(component.values()))
    degree = Counter(end for pair in ends for end in pair)
    degrees = Counter(degree[node] for node in component)
    cycles = len(ends) - len(component) + parts
    return {
        "kind": "topology",
        "file": file,
        "nodes": len(component),
        "arcs": len(ends),
        "components": parts,
        "cycles": cycles,
        "tree": parts == 1 and not cycles,
        "degrees": {str(value): degrees[value] for value in sorted(degrees)},
        "undeclaredNodes": len(component) - len(set(nodes)),
    }


# Reports sorted, the first few of them, and `stat` records by kind and field.


class Ranking(NamedTuple):
    #: The name of the figure to sort by, the largest first.
    by: str | None = None
    top: int | None = None
    is_reversed: bool = False

    @property
    def is_set(self) -> bool:
        return bool(self.by or self.top)

    def of(
        self, reports: Iterable[Record], figure: Callable[[Record, str], float]
    ) -> Iterable[Record]:
        """Reads all the reports, even if it keeps few."""
        by = self.by
        sign = 1 if self.is_reversed else -1
        if by is None:
            rest = iter(reports)
            first = list(islice(rest, self.top)) if self.top else rest
            if self.top:
                for _ in rest:
                    pass
            return first

        def key(report: Record) -> float:
            return sign * figure(report, by)

        return heapq.nsmallest(self.top, reports, key) if self.top else sorted(reports, key=key)


FIGURES = ("stdev", "range", "min", "median", "mean", "max", "sum")


def figure_of(stat: Record, name: str) -> float:
    return float(stat["max"] - stat["min"] if name == "range" else stat[name])


def chosen(
    stats: Iterable[Record], kinds: Sequence[str], fields: Sequence[str], ranking: Ranking
) -> list[Record]:
    """Only like is ranked with like: the same field in the same unit."""
    stats = list(stats)
    for wanted, what, names_of in ((kinds, "kind", _kinds), (fields, "field", _fields)):
        known = dict.fromkeys(name for stat in stats for name in names_of(stat))
        for name in (name for name in wanted if name not in known):
            others = f"; there are {listed(known, 12)}" if known else ", nor of any other"
            hint = did_you_mean(name, known) or others
            raise GaslibError(f"there are no figures of the {what} {quoted(name)}{hint}")
        stats = [stat for stat in stats if not wanted or any(n in wanted for n in names_of(stat))]
    if not ranking.is_set:
        return stats
    return [stat for group in by_field(stats) for stat in ranking.of(group, figure_of)]


def by_field(stats: Iterable[Record]) -> list[list[Record]]:
    """Flows first."""
    groups: dict[tuple[object, ...], list[Record]] = {}
    for stat in stats:
        groups.setdefault((stat["doc"], "id" in stat, stat["field"], stat["unit"]), []).append(stat)
    return sorted(
        groups.values(), key=lambda group: not group[0]["field"].startswith(("flow", "power"))
    )


def _kinds(stat: Record) -> list[str]:
    return [stat["of"], *([stat["type"]] if "type" in stat else [])]


def _fields(stat: Record) -> list[str]:
    return [stat["field"], stat["field"].partition(".")[0]]
