"""The effective bounds of nodes under a scenario: of all that apply, the tightest holds."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._errors import GaslibError, did_you_mean, quoted
from .._format.grammar import Element
from .._format.quantities import VOLUME_FLOW
from .._format.table import SCN
from .._records import Record, error_at
from .._units.unit import UNITS, UnitError
from .._units.values import show, value_in
from .network import FLOW_UNIT, PRESSURE_UNIT, Network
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
        #: The scenario's entries other than nodes, by kind and id.
        self._entries: dict[tuple[str, str], Record] = {}
        if nomination and len(nomination.records) > len(nomination.nodes):
            known = (r for r in nomination.records if "id" in r and "unknownIn" not in r)
            self._entries = {(r["kind"], r["id"]): r for r in known if r["kind"] != "node"}
        self._left_out = {flow.id: flow for flow in nomination.left_out} if nomination else {}

    def _listed(self, name: str) -> Record | None:
        return self._nomination.by_id.get(name) if self._nomination else None

    def pressure(self, name: str) -> Interval:
        network = self._network
        lowers: list[Limit] = []
        uppers: list[Limit] = []
        for record in filter(None, (self._listed(name), self._entries.get(("innode", name)))):
            for item in record.get("pressure", ()):
                _add(_pressure_limit(record, "pressure", item), item["bound"], lowers, uppers)
            if self._counts_contracts and record["kind"] == "node":
                lowers += _stated_pressures(record, _CONTRACT_MIN)
                uppers += _stated_pressures(record, _CONTRACT_MAX)
        node = network.nodes[name]
        lowers += self._of_net(node.pressure_min, name, "pressureMin")
        uppers += self._of_net(node.pressure_max, name, "pressureMax")
        for pipe in network.pipes_at.get(name, ()) if self._counts_pipes else ():
            arc = network.arcs[pipe]
            if entry := self._entries.get(("pipe", pipe)):
                uppers += _stated_pressures(entry, "physicalPressureMax")
                uppers += _stated_pressures(entry, _CONTRACT_MAX) if self._counts_contracts else ()
            if arc.pressure_max is not None:
                place = network.file, arc.line, arc.kind, pipe
                uppers.append(Limit(arc.pressure_max, *place, "pressureMax"))
        return Interval.tightest(lowers, uppers)

    def flow(self, name: str) -> Interval:
        """In the net's sense: positive is into the network at a source, and out of it elsewhere."""
        lowers, uppers = self.stated_flows(name)
        node = self._network.nodes[name]
        is_inner = node.kind == "innode"
        lowers += self._of_net(node.flow_min, name, "kind" if is_inner else "flowMin")
        uppers += self._of_net(node.flow_max, name, "kind" if is_inner else "flowMax")
        return Interval.tightest(lowers, uppers)

    def stated_flows(self, name: str) -> tuple[list[Limit], list[Limit]]:
        lowers: list[Limit] = []
        uppers: list[Limit] = []
        nomination, record = self._nomination, self._listed(name)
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
        node = self._network.nodes[name]
        place = self._network.file, node.line, node.kind, name
        return [] if value is None else [Limit(value, *place, field)]

    def reports(self, names: Iterable[str]) -> Iterator[Record]:
        header = self._nomination.header if self._nomination else {}
        if self._nomination:
            self._nomination.require_sound_ids()
        for name in names:
            pressure, flow = self.pressure(name), self.flow(name)
            yield {
                "kind": "bounds",
                "file": header.get("file", self._network.file),
                "scenario": header.get("id"),
                "id": name,
                "of": self._network.nodes[name].kind,
                "pressureMin": _quantity(pressure.lower, PRESSURE_UNIT),
                "pressureMax": _quantity(pressure.upper, PRESSURE_UNIT),
                "flowMin": _quantity(flow.lower, FLOW_UNIT),
                "flowMax": _quantity(flow.upper, FLOW_UNIT),
                "empty": [n for n, i in (("pressure", pressure), ("flow", flow)) if i.is_empty],
            }


def chosen_nodes(network: Network, ids: list[str]) -> list[str]:
    for name in ids:
        if name not in network.nodes:
            hint = did_you_mean(name, network.nodes)
            raise GaslibError(f"there is no node {quoted(name)}{hint}", network.file)
    return ids or list(network.nodes)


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


def _quantity(limit: Limit | None, unit: str) -> Record | None:
    if limit is None or math.isinf(limit.value):
        return None
    value, file, line, of, name, field = limit
    origin = {"file": file, "line": line, "of": of, "id": name, "field": field}
    return {"value": value, "unit": unit, "setBy": origin}
