"""Distributions of quantities, and the shape of networks."""

import math
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from .._errors import GaslibError
from .._format.grammar import Element
from .._format.scalars import tidy
from .._format.table import ARCS, FLOW_BOUND, NODES, PIPES, POWER_BOUND, all_elements
from .._records import COLUMNS, Record, children_of, documents, element_of, error_at
from .._units.exact import CONTEXT, decimal, plain, total
from .._units.unit import Unit, UnitError
from .._units.values import common_unit, field_in, number, unit_of, value_in
from .balance import Balance, Criteria
from .graph import components
from .nomination import Nomination

HISTOGRAM_BINS = 10
_SUM_BLOCK = 1 << 16
# Elements go by number, so that a worker can send its samples back.
_ELEMENTS = all_elements()
_NUMBERS = {element: index for index, element in enumerate(_ELEMENTS)}

#: doc, kind, id (with --by id), field, and the number of the field's element (-1 if derived).
Series = tuple[str, str, str | None, str, int]


class Samples:
    def __init__(self, *, by_id: bool = False) -> None:
        self._by_id = by_id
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

    def add_file(self, records: Iterable[Record]) -> Iterator[Record]:
        """Takes the samples of some records, and yields a topology report for each net."""
        for header, body in documents(records):
            self._add_record(header)
            if header["doc"] == "net":
                yield self._add_net(header, body)
                continue
            kept = list(body)
            for record in kept:
                self._add_record(record)
            if header["doc"] == "scn":
                self._add_totals(Nomination(header, kept))

    def _add_record(self, record: Record) -> None:
        element = element_of(record)
        if record["kind"] == COLUMNS:
            series = "scn", "node", None, FLOW_BOUND.name, _NUMBERS[FLOW_BOUND]
            columns = record[COLUMNS]
            self._values.setdefault((series, columns.unit), array("d")).extend(columns.values)
        if element is None:
            return
        name = record.get("id") if self._by_id and "scenario" in record else None
        try:
            if element.is_number:
                self._add_item((record["doc"], "network", None, element.name), record, element)
            self._add_children(record, element, (record["doc"], element.name, name), "")
        except UnitError as error:
            raise error_at(record, str(error)) from None

    def _add_children(
        self, node: Record, element: Element, owner: tuple[str, str, str | None], prefix: str
    ) -> None:
        for path, item, child in children_of(node, element):
            field = prefix + child.name
            if child.is_bound:
                side = _side(item, node[child.name] if len(path) > 1 else [item], child)
                if side is not None:
                    self._add_item((*owner, field + side), item, child)
            elif child.is_number:
                self._add_item((*owner, field), item, child)
            if "id" in child.attributes:
                self._add_children(item, child, (owner[0], child.name, None), "")
            elif child.children:
                self._add_children(item, child, owner, f"{field}.")

    def _add_item(
        self, place: tuple[str, str, str | None, str], item: Record, element: Element
    ) -> None:
        unit = unit_of(item, element).name if element.quantity else None
        self._add((*place, _NUMBERS[element]), unit, number(item))

    def _add_net(self, header: Record, body: Iterable[Record]) -> Record:
        nodes, ends, lengths, volumes = [], [], [], []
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
                    self._add(("net", record["kind"], None, "volume", -1), "m_cube", volume)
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
                series = "scn", "scenario", None, field + side, _NUMBERS[element]
                if amount[key] is not None:
                    self._add(series, amount["unit"], amount[key])

    def reports(self) -> Iterator[Record]:
        groups: dict[tuple[str, str, str | None, str, str], dict[Unit | str | None, array[float]]]
        groups, elements = {}, {}
        for (series, name), values in self._values.items():
            element = _ELEMENTS[series[4]] if series[4] >= 0 else None
            unit = unit_of({"unit": name}, element) if element and element.quantity else name
            # Volume, mass and power stay apart: the gas that would join them is not known here.
            key = *series[:4], unit.dimension if isinstance(unit, Unit) else ""
            groups.setdefault(key, {}).setdefault(unit, array("d")).extend(values)
            elements[key] = element
        owners = {owner: rank for rank, owner in enumerate(dict.fromkeys(k[:3] for k in groups))}
        for key in sorted(groups, key=lambda key: owners[key[:3]]):
            doc, kind, name, field, _ = key
            report = {"kind": "stat", "doc": doc, "of": kind, **({"id": name} if name else {})}
            unit_name, merged = _in_one_unit(groups[key], elements[key])
            yield report | {"field": field, "unit": unit_name} | _distribution(merged)


def _side(item: Record, siblings: list[Record], element: Element) -> str | None:
    """What a bound adds to its field's name. Equal lower and upper bounds are one fixed value."""
    if item["bound"] == "both":
        return ""
    is_pair = sorted(bound["bound"] for bound in siblings) == ["lower", "upper"]
    if is_pair and value_in(siblings[0], element, siblings[1]["unit"]) == number(siblings[1]):
        return "" if item["bound"] == "lower" else None
    return f".{item['bound']}"


def _in_one_unit(
    by_unit: "dict[Unit | str | None, array[float]]", element: Element | None
) -> tuple[str | None, list[float]]:
    if element is None or element.quantity is None:
        ((name, values),) = by_unit.items()
        return name if isinstance(name, str) else None, sorted(values)
    units = {unit: values for unit, values in by_unit.items() if isinstance(unit, Unit)}
    target = common_unit(units.keys(), element)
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
    count, least, most = len(ordered), ordered[0], ordered[-1]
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
