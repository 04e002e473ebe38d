"""A scenario by itself, and against its net."""

import math
from collections.abc import Iterable, Iterator
from operator import le
from typing import Any
from weakref import WeakKeyDictionary

from ..._data.format.grammar import Element
from ..._data.format.table import FLOW_BOUND, NODES, PIPES
from ..._data.instance.effective_bounds import Bounds, Interval, exceeds
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network, Pipe
from ..._data.instance.nomination import PLAIN_KEYS, Nomination, layout_of, stated_bounds
from ..._data.records import Record, element_of, error_at
from ..._data.records.blocks import Block, Form, Item, expanded
from ..._data.records.rules import ERROR, WARNING, Defect, Report, Rule
from ..._data.units.unit import UnitError
from ..._data.units.values import number, show, value_in
from ..._errors import GaslibError, counted, listed
from ..reports.balance import UNBALANCED, Balance, Criteria, why_unbalanced
from .references import NOT_CHECKED, WRONG_NET, Hints, Unique, check_reference, defect_of
from .value_rules import check_values, written

UNBALANCED_SCENARIO = Rule(
    "unbalanced",
    WARNING,
    "Supply and demand differ by more than 1e-6 of the larger.",
    "A stationary model has no solution then. `gaslib balance-check` gives the figures, and "
    "`gaslib scale --rebalance` closes the gap. Ranges pass if a balance lies within them.",
)
CONTRADICTORY_BOUNDS = Rule(
    "contradictory-bounds",
    ERROR,
    "A node's lower bound is above its upper bound.",
    "No flow, power or pressure meets both. A bound of type `both` is a lower and an upper one.",
)
REPEATED_BOUND = Rule(
    "repeated-bound",
    WARNING,
    "A node has two lower or two upper bounds on the same quantity.",
    "The tighter one holds here, but other readers may take the first or the last.",
)
FLOW_OUT_OF_BOUNDS = Rule(
    "flow-out-of-bounds",
    WARNING,
    "A scenario asks for a flow that the net's flowMin and flowMax do not allow.",
    "The nomination is infeasible for a model that enforces those bounds. Differences below "
    "1e-6, relative or in 1000 m3/h, count as rounding.",
)
DEFAULT_UNIT = Rule(
    "default-unit",
    WARNING,
    "Flows without a unit break the net's bounds, but would fit in 1000 m3/h.",
    "An absent unit means m3/s in a scenario, but 1000 m3/h in a net. Read such a file with "
    "--default-unit flow=1000m_cube_per_hour; with convert-units, that writes the unit in.",
)
EMPTY_PRESSURE_RANGE = Rule(
    "empty-pressure-range",
    ERROR,
    "No pressure at a node meets all the bounds on it.",
    "The tightest of these holds: the net's, the scenario's, the contract's, and the pressureMax "
    "of incident pipes. `gaslib bounds` shows which sets each end.",
)
SWAPPED_TYPE = Rule(
    "swapped-type",
    WARNING,
    "A source is listed as an exit, or a sink as an entry.",
    "This is allowed, and the flow changes its sign before it is compared with the net's bounds. "
    "But it is usually a mistake, and many other programs ignore the type.",
)
LEFT_OUT = Rule(
    "left-out-nodes",
    WARNING,
    "A scenario of fixed flows leaves out sources or sinks.",
    "They may then take any flow within the net's bounds, and the scenario counts as open. List "
    "them, or set defaultPowerAndFlowZero.",
)
DUPLICATE_SCENARIO = Rule(
    "duplicate-scenario",
    WARNING,
    "Two scenarios of one net have the same id.",
    "One is probably a copy that was not renamed, and tables by id would mix them up. Only files "
    "in one directory are compared. An id is not reported if more than three files share it, or if "
    "it is the schema's default.",
)

_NET_KINDS = {"node": tuple(NODES), "innode": tuple(NODES), "pipe": PIPES}
_FEWEST_FOR_WRONG_NET = 3


class _NetCache:
    """What the scenarios of one net share, so that each of thousands is quick to check."""

    def __init__(self, network: Network) -> None:
        #: The type and flows of each boundary node that give no finding.
        self.calm_flows: dict[str, tuple[str | None, float, float]] = {}
        for name, node in network.boundary.items():
            least, most = network.supply_ranges[name]
            is_source = node.kind == "source"
            self.calm_flows[name] = ("entry", least, most) if is_source else ("exit", -most, -least)
        #: The children other than flows that each node last had and that gave no finding.
        self.calm_extras: dict[str, dict[str, Any]] = {}


_MEMORIES: WeakKeyDictionary[Network, _NetCache] = WeakKeyDictionary()
_ANYTHING = (None, -math.inf, math.inf)


class ScenarioCheck:
    def __init__(self, header: Record, network: Network | None, report: Report) -> None:
        self._header = header
        self._network = network
        self._report = report
        #: Set by `finish`.
        self.nomination: Nomination | None = None
        self._records: list[Item] = []
        #: The records that need a closer look.
        self._unusual: list[Record] = []
        #: The kinds and ids of those that are faulty by themselves, and so are not checked on.
        self._faulty: set[tuple[str, str | None]] = set()
        #: The records with any finding of their own, by identity.
        self._noisy: set[int] = set()
        if network and network not in _MEMORIES:
            _MEMORIES[network] = _NetCache(network)
        self._memory = _MEMORIES[network] if network else None

    def read(self, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, Block) and self._is_calm_block(item):
                self._records.append(item)
                continue
            for record in expanded([item]):
                self._records.append(record)
                if not self._is_calm(record) and (element := element_of(record)):
                    self._check_alone(record, element)

    def _is_calm(self, record: Record) -> bool:
        """Whether a record surely gives no finding. Nearly all do not, and this is quick."""
        memory = self._memory
        try:
            (flow,) = record["flow"]
            side, least, most = memory.calm_flows[record["id"]] if memory else _ANYTHING
            is_plain = len(record) == len(PLAIN_KEYS)
            return bool(
                least <= flow["value"] <= most
                and flow["unit"] == FLOW_UNIT
                and side in (record["type"], None)
                and (is_plain or (memory and _extras(record) == memory.calm_extras[record["id"]]))
            )
        except (KeyError, TypeError, ValueError):
            return False

    def _is_calm_block(self, block: Block) -> bool:
        if block.form.plan(layout_of).unusual:
            return False
        if self._memory is None:
            return True
        lows, highs = block.form.plan(_calm_values, self._memory)
        return all(map(le, lows, block.values)) and all(map(le, block.values, highs))

    def _check_alone(self, record: Record, element: Element) -> None:
        defects = check_values(record, element)
        if not defects:
            for name, child in element.children.items():
                if child.element.is_bound and len(record.get(name, ())) > 1:
                    defects += _check_bounds(record, child.element)
        for defect in defects:
            self._report(defect)
        if any(defect.rule.severity == ERROR for defect in defects):
            self._faulty.add((record["kind"], record.get("id")))
        self._unusual.append(record)
        if defects:
            self._noisy.add(id(record))

    def finish(self, *, is_readable: bool) -> Iterator[Defect]:
        """The checks that need the whole scenario. Sums need every number to be readable."""
        self.nomination = nomination = Nomination(self._header, self._records, self._network)
        faults = list(self._check_ids(nomination, is_readable))
        yield from faults
        if not is_readable or any(fault.rule is WRONG_NET for fault in faults):
            return
        try:
            if self._network:
                yield from self._check_against_net(nomination, self._network)
            if not faults and not self._faulty:
                yield from self._check_balance(nomination)
                if names := nomination.forgotten():
                    cause = f"its flows are fixed, but it leaves out {listed(names, 8)}"
                    yield Defect(LEFT_OUT, self._header, (), cause)
        except GaslibError as error:
            yield Defect(NOT_CHECKED, {"file": error.file, "line": error.line}, (), error.cause)

    def _check_ids(self, nomination: Nomination, is_readable: bool) -> Iterator[Defect]:
        is_unique = is_readable and len(nomination.ids) == nomination.node_count
        seen: dict[str, Unique] = {}
        for record in self._unusual if is_unique else filter(element_of, nomination.records):
            yield from seen.setdefault(record["kind"], Unique()).check(record, (), record.get("id"))
        network = self._network
        hints = Hints()
        if network is None:
            return
        nodes = (r for r in self._unusual if r["kind"] == "node" and "id" in r)
        strangers = sum(record["id"] not in network.nodes for record in nodes)
        if strangers >= _FEWEST_FOR_WRONG_NET and strangers > nomination.node_count / 2:
            cause = f"{strangers} of its {nomination.node_count} nodes are not in {network.file}"
            yield Defect(WRONG_NET, self._header, (), f"{cause}; name its net with --net")
            return
        for record in self._unusual:
            kinds = _NET_KINDS.get(record["kind"], [record["kind"]])
            yield from check_reference(record, (), record.get("id"), kinds, network, hints)

    def _check_against_net(self, nomination: Nomination, network: Network) -> Iterator[Defect]:
        if not self._unusual:
            return
        bounds = Bounds(network, nomination)
        nodes = [r for r in self._unusual if r["kind"] == "node" and r["id"] in network.nodes]
        outside = []
        for record in nodes:
            kind = network.nodes[record["id"]].kind
            is_swapped = kind != "innode" and (record["type"] == "entry") != (kind == "source")
            is_faulty = ("node", record["id"]) in self._faulty
            excess = None if is_faulty else _flow_excess(bounds, network, record["id"])
            if is_swapped:
                cause = f"is a {kind} in the net, but an {record['type']} here"
                yield Defect(SWAPPED_TYPE, record, (), f"{cause}, so {excess}" if excess else cause)
            elif excess:
                outside.append(Defect(FLOW_OUT_OF_BOUNDS, record, (), excess))
        yield from _blame_default_unit(outside, network) or outside
        yield from self._check_pressures(nomination, network, bounds)

    def _check_pressures(
        self, nomination: Nomination, network: Network, bounds: Bounds
    ) -> Iterator[Defect]:
        touched: dict[str | None, Record] = {}
        for record in self._unusual:
            arc = network.arcs.get(record["id"]) if record["kind"] == "pipe" else None
            for name in (arc.tail, arc.head) if arc else (record["id"],):
                touched[name] = nomination.by_id.get(name or "", record)
        # In the order of the file, whichever records the memory let pass.
        touched = dict(sorted(touched.items(), key=lambda pair: (pair[1]["line"], str(pair[0]))))
        alone = Bounds(network)
        for name, record in touched.items():
            is_faulty = not self._faulty.isdisjoint([("node", name), ("innode", name)])
            if name is None or name not in network.nodes or is_faulty:
                continue
            interval = bounds.pressure(name)
            if interval.is_empty and not alone.pressure(name).is_empty:
                yield Defect(EMPTY_PRESSURE_RANGE, record, (), empty_range(interval))
            elif self._memory and record["kind"] == "node" and id(record) not in self._noisy:
                self._memory.calm_extras[name] = _extras(record)

    def _check_balance(self, nomination: Nomination) -> Iterator[Defect]:
        balance = Balance(nomination, Criteria())
        if balance.status != UNBALANCED:
            return
        network = nomination.network
        if network and network.has_loose_ends and not network.is_connected:
            return  # the arc that misses its node is the likely cause, and is reported
        yield Defect(UNBALANCED_SCENARIO, self._header, (), why_unbalanced(balance.report()))


def _calm_values(form: Form, memory: _NetCache) -> tuple[list[float], list[float]]:
    """For a form that has only fixed flows, the least and most that each may be."""
    lows, highs = [], []
    for entry, _, flow, _ in form.slots:
        record = form.records[entry]
        side, least, most = memory.calm_flows.get(record["id"], _ANYTHING)
        is_usual = side == record["type"] and flow["unit"] == FLOW_UNIT
        lows.append(least if is_usual else math.inf)
        highs.append(most)
    return lows, highs


def _extras(record: Record) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in PLAIN_KEYS}


def _check_bounds(record: Record, element: Element) -> list[Defect]:
    items = record[element.name]
    lowers, uppers = (
        [(index, item) for index, item in enumerate(items) if item.get("bound") in (side, "both")]
        for side in ("lower", "upper")
    )
    try:
        tightest = [
            pick(side, key=lambda pair: value_in(pair[1], element, items[0]["unit"]))
            for pick, side in ((max, lowers), (min, uppers))
            if side
        ]
        values = [value_in(item, element, items[0]["unit"]) for _, item in tightest]
    except UnitError:
        return []
    if len(values) == 2 and values[0] > values[1] and not math.isclose(*values, rel_tol=1e-9):
        (first, lower), (second, upper) = tightest
        cause = f"must be at least {written(lower)} and at most {written(upper)}"
        return [Defect(CONTRADICTORY_BOUNDS, record, (element.name, max(first, second)), cause)]
    for side, found in (("lower", lowers), ("upper", uppers)):
        if len(found) > 1:
            cause = f"has {counted(len(found), f'{side} bound')}"
            return [Defect(REPEATED_BOUND, record, (element.name, found[1][0]), cause)]
    return []


def _flow_excess(bounds: Bounds, network: Network, name: str) -> str | None:
    node = network.nodes[name]
    _, _, least, most = node.stated
    if least is not None and most is not None and least > most:  # the net's own fault
        return None
    lower, upper = Interval.tightest(*bounds.stated_flows(name))
    if lower and most is not None and exceeds(lower.value, most):
        value = lower.value
        relation = "above its flowMax"
        limit = most
    elif upper and least is not None and exceeds(least, upper.value):
        value = upper.value
        relation = "below its flowMin"
        limit = least
    else:
        return None
    if node.kind == "innode":
        return f"an innode takes no flow, but it has {show(value, FLOW_UNIT)}"
    return f"its flow of {show(value, FLOW_UNIT)} is {relation} of {show(limit)}"


def require_meant_unit(nomination: Nomination) -> None:
    """Raises GaslibError if flows without a unit fit the net only as 1000 m3/h."""
    network = nomination.network
    units = {column.unit for column in nomination.columns}
    units |= {item["unit"] for node in nomination.single_nodes for item in node.get("flow", ())}
    if network is None or FLOW_BOUND.default_unit not in units:
        return
    bounds = Bounds(network, nomination)
    outside = [
        Defect(FLOW_OUT_OF_BOUNDS, record, (), excess)
        for record in nomination.nodes
        if record["id"] in network.nodes and (excess := _flow_excess(bounds, network, record["id"]))
    ]
    for defect in _blame_default_unit(outside, network):
        raise error_at(defect.record, defect.cause)


def _blame_default_unit(outside: list[Defect], network: Network) -> list[Defect]:
    """One finding for them all, if the net's default unit would mend every one."""
    for defect in outside:
        node = network.nodes[defect.record["id"]]
        for item, element in stated_bounds(defect.record):
            is_implied = item.get("implied") and item["unit"] == FLOW_BOUND.default_unit
            is_high = item["bound"] != "upper" and exceeds(
                number(item), _or(node.stated.flow_max, math.inf)
            )
            is_low = item["bound"] != "lower" and exceeds(
                _or(node.stated.flow_min, -math.inf), number(item)
            )
            if element is not FLOW_BOUND or not is_implied or is_high or is_low:
                return []
        if not stated_bounds(defect.record):
            return []
    if not outside:
        return []
    more = f", and {len(outside) - 1} more break their bounds" if outside[1:] else ""
    cause = (
        f"{outside[0].cause}{more}. Flows without a unit are m_cube_per_s here, but these fit "
        f"as 1000 m3/h; try --default-unit flow={FLOW_UNIT}"
    )
    return [outside[0]._replace(rule=DEFAULT_UNIT, cause=cause)]


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def empty_range(interval: Interval) -> str:
    assert interval.lower and interval.upper
    least, most = (limit.describe(PRESSURE_UNIT) for limit in (interval.lower, interval.upper))
    return f"the pressure must be at least {least} and at most {most}"


def check_net_pressures(network: Network) -> Iterator[Defect]:
    """Ranges that a pipe's pressureMax empties, whatever the scenario."""
    limits = [arc.pressure_max for arc in network.arcs.values() if isinstance(arc, Pipe)]
    lowest = min(limits, default=math.inf)
    bounds = Bounds(network)
    for name, node in network.nodes.items():
        if not lowest < node.pressure_min <= node.pressure_max:
            continue
        interval = bounds.pressure(name)
        if interval.is_empty and interval.upper and interval.upper.value >= 0:
            yield defect_of(EMPTY_PRESSURE_RANGE, node, empty_range(interval))
