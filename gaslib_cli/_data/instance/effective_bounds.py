"""The effective bounds of nodes under a scenario: of all that apply, the tightest holds."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..format.grammar import Element
from ..format.quantities import VOLUME_FLOW
from ..format.table import SCN
from ..records import Record, error_at
from ..units.unit import UNITS, UnitError
from ..units.values import show, value_in
from .network import FLOW_UNIT, PRESSURE_UNIT, Located, Network
from .nomination import Flow, Nomination, in_unit

#: Bounds that cross by less than this share, or this much in bar or 1000 m3/h, only by rounding.
ROUNDING = 1e-6
_CONTRACT_MIN, _CONTRACT_MAX = "contractPressureMin", "contractPressureMax"


class Limit(NamedTuple):
    value: float
    file: str
    line: int
    #: The kind and id of the element that sets it, and the field there.
    of: str
    id: str
    field: str

    @classmethod
    def set_by(cls, element: Located, field: str, value: float) -> "Limit":
        return cls(value, element.file, element.line, element.kind, element.id, field)

    def describe(self, unit: str) -> str:
        return f"{show(self.value, unit)} ({self.field} of {self.of} {self.id})"


class Interval(NamedTuple):
    lower: Limit | None
    upper: Limit | None

    @classmethod
    def tightest(cls, lowers: Iterable[Limit], uppers: Iterable[Limit]) -> "Interval":
        """Of equal limits the first counts, so list the most specific first."""
        return cls(
            max(lowers, key=lambda limit: limit.value, default=None),
            min(uppers, key=lambda limit: limit.value, default=None),
        )

    @property
    def is_empty(self) -> bool:
        return bool(self.lower and self.upper and exceeds(self.lower.value, self.upper.value))


def exceeds(value: float, limit: float) -> bool:
    return value > limit and not math.isclose(value, limit, rel_tol=ROUNDING, abs_tol=ROUNDING)


class Bounds:
    """Without a nomination, the bounds that the net alone gives."""

    def __init__(
        self,
        network: Network,
        nomination: Nomination | None = None,
        *,
        contracts: bool = True,
        pipes: bool = True,
    ) -> None:
        self._network = network
        self._nomination = nomination
        self._counts_contracts = contracts
        self._counts_pipes = pipes
        #: The scenario's entries that say more than a flow, by kind and id. All of them hold.
        self._entries: dict[tuple[str, str], list[Record]] = {}
        if nomination:
            for record in nomination.unusual_entries:
                self._entries.setdefault((record["kind"], record["id"]), []).append(record)
        self._left_out = {flow.id: flow for flow in nomination.left_out} if nomination else {}

    def _listed(self, name: str) -> Record | None:
        return self._nomination.node(name) if self._nomination else None

    def nodes_with_pressures(self) -> list[str]:
        """Those whose pressure the scenario may bound. All others have the net's bounds."""
        network = self._network
        names = list[str]()
        for kind, name in self._entries:
            arc = network.arcs.get(name) if kind == "pipe" else None
            names += (arc.tail, arc.head) if arc else (name,)
        return [name for name in dict.fromkeys(names) if name in network.nodes]

    def pressure(self, name: str) -> Interval:
        return Interval.tightest(*self.pressure_limits(name))

    def pressure_limits(self, name: str) -> tuple[list[Limit], list[Limit]]:
        """All lower and all upper bounds, also those that a tighter one hides."""
        network = self._network
        entries = self._entries
        lowers: list[Limit] = []
        uppers: list[Limit] = []
        for record in (*entries.get(("node", name), ()), *entries.get(("innode", name), ())):
            for item in record.get("pressure", ()):
                _add(_pressure_limit(record, "pressure", item), item["bound"], lowers, uppers)
            if self._counts_contracts and record["kind"] == "node":
                lowers += _stated_pressures(record, _CONTRACT_MIN)
                uppers += _stated_pressures(record, _CONTRACT_MAX)
        node = network.nodes[name].stated
        lowers += self._of_net(node.pressure_min, name, "pressureMin")
        uppers += self._of_net(node.pressure_max, name, "pressureMax")
        if self._counts_pipes:
            for pipe in network.pipes_at.get(name, ()):
                for entry in entries.get(("pipe", pipe.id), ()):
                    uppers += _stated_pressures(entry, "physicalPressureMax")
                    uppers += (
                        _stated_pressures(entry, _CONTRACT_MAX) if self._counts_contracts else ()
                    )
                if pipe.stated_pressure_max is not None:
                    uppers.append(Limit.set_by(pipe, "pressureMax", pipe.stated_pressure_max))
        return lowers, uppers

    def flow(self, name: str) -> Interval:
        """In the net's sense: positive is into the network at a source, and out of it elsewhere."""
        lowers, uppers = self.stated_flows(name)
        node = self._network.nodes[name]
        is_inner = node.kind == "innode"
        lowers += self._of_net(node.stated.flow_min, name, "kind" if is_inner else "flowMin")
        uppers += self._of_net(node.stated.flow_max, name, "kind" if is_inner else "flowMax")
        return Interval.tightest(lowers, uppers)

    def stated_flows(self, name: str) -> tuple[list[Limit], list[Limit]]:
        lowers: list[Limit] = []
        uppers: list[Limit] = []
        nomination = self._nomination
        record = self._listed(name)
        flow = nomination.flow_of(record) if nomination and record else self._left_out.get(name)
        if flow is None:
            return lowers, uppers
        is_swapped = flow.is_entry != (self._network.nodes[name].kind == "source")
        for item, element in flow.bounds:
            limit = self._flow_limit(flow, item, element)
            if is_swapped:
                _add(limit._replace(value=0 - limit.value), item["bound"], uppers, lowers)
            else:
                _add(limit, item["bound"], lowers, uppers)
        return lowers, uppers

    def _flow_limit(self, flow: Flow, item: Record, element: Element) -> Limit:
        nomination = self._nomination
        assert nomination is not None
        try:
            value = value_in(item, element, FLOW_UNIT)
        except UnitError:
            volume = nomination.amount_at(flow, item, element, VOLUME_FLOW, None)
            value = in_unit(volume, UNITS[FLOW_UNIT])
        if flow.record and flow.record.get(element.name):
            return _limit(value, flow.record, element.name)
        return _limit(value, nomination.header, "defaultPowerAndFlowZero")

    def _of_net(self, value: float | None, name: str, field: str) -> list[Limit]:
        return [] if value is None else [Limit.set_by(self._network.nodes[name], field, value)]


def _add(limit: Limit, bound: str, lowers: list[Limit], uppers: list[Limit]) -> None:
    if bound != "upper":
        lowers.append(limit)
    if bound != "lower":
        uppers.append(limit)


def _limit(value: float, record: Record, field: str) -> Limit:
    return Limit(value, record["file"], record["line"], record["kind"], record["id"], field)


def _pressure_limit(record: Record, field: str, item: Record) -> Limit:
    element = SCN.kinds[record["kind"]].children[field].element
    try:
        return _limit(value_in(item, element, PRESSURE_UNIT), record, field)
    except UnitError as error:
        raise error_at(record, f"{field}: {error}") from None


def _stated_pressures(record: Record, field: str) -> list[Limit]:
    return [_pressure_limit(record, field, record[field])] if field in record else []
