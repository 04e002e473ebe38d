"""The files of an instance, cut down to a part of its net."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..._data.format.grammar import tidy
from ..._data.format.quantities import VOLUME_FLOW
from ..._data.format.table import ARCS, GAS_FIELDS, NODES
from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.graph import components
from ..._data.instance.instance_builder import build_scenario
from ..._data.instance.network import PRESSURE_UNIT, ActiveArc, Arc, Network, Valve
from ..._data.instance.nomination import Nomination, nominations, stated_bounds
from ..._data.records import Record, element_of, error_at, is_header, picked
from ..._data.records.documents import remarked
from ..._data.units.values import field_in, unit_of
from ..._errors import GaslibError, Notice, counted, did_you_mean, listed, quoted
from ..._physics.devices.modes import flow_range
from ..._physics.gases.gas import SourceGases
from ..._physics.problems.supplies import intersection
from .edits import exact_sum, flow_bounds, flow_quantity, without_arcs


class CutEnd(NamedTuple):
    """The end of a cut arc that lies in the part."""

    arc: Arc
    #: 1 if the arc's flow enters the part here, and -1 if it leaves.
    sign: int

    @property
    def far_end(self) -> str:
        return self.arc.tail if self.sign > 0 else self.arc.head

    @property
    def supply_range(self) -> tuple[float, float]:
        """What the arc may bring, in 1000 m3/h."""
        low, high = flow_range(self.arc)
        if isinstance(self.arc, Valve | ActiveArc):  # it may be closed
            low, high = min(low, 0), max(high, 0)
        low, high = (float(f"{end:.15g}") for end in (low, high))  # they have been through SI
        return (low, high) if self.sign > 0 else (-high, -low)


class NetPart:
    def __init__(
        self, network: Network, ids: Sequence[str], hops: int | None, cut: Sequence[str]
    ) -> None:
        """Without `hops`, it reaches as far as the cut allows. Raises GaslibError."""
        for names, known, noun in ((ids, network.nodes, "node"), (cut, network.arcs, "arc")):
            for name in (name for name in names if name not in known):
                raise GaslibError(
                    f"there is no {noun} {quoted(name)}{did_you_mean(name, known)}", network.file
                )
        self.network = network
        uncut = {name: arc for name, arc in network.arcs.items() if name not in cut}
        reached = _within(ids, uncut.values(), hops)
        #: In the order of the file.
        self.nodes = {name: node for name, node in network.nodes.items() if name in reached}
        self.arcs = {
            name: arc for name, arc in uncut.items() if arc.tail in reached and arc.head in reached
        }
        if not self.arcs:
            cause = "the part would have no arc; name more nodes, or give --hops"
            raise GaslibError(cause, network.file)
        #: By node, the arcs that were cut there.
        self.cut_ends: dict[str, list[CutEnd]] = {}
        for name, arc in network.arcs.items():
            for end, sign in ((arc.tail, -1), (arc.head, 1)):
                if end in reached and name not in self.arcs:
                    self.cut_ends.setdefault(end, []).append(CutEnd(arc, sign))

    def cut_names(self, node: str) -> str:
        return ", ".join(
            dict.fromkeys(f"{end.arc.kind} {end.arc.id}" for end in self.cut_ends[node])
        )

    def with_cut_arcs(self, node: str, supply: tuple[float, float]) -> tuple[float, float]:
        """The least and most that enters at the node, if it has this `supply` itself."""
        lows, highs = zip(supply, *(end.supply_range for end in self.cut_ends[node]), strict=True)
        return exact_sum(list(lows)), exact_sum(list(highs))

    @cached_property
    def component(self) -> dict[str, int]:
        return components(self.nodes, ((arc.tail, arc.head) for arc in self.arcs.values()))

    def carried_pressures(self, bounds: Bounds) -> dict[str, tuple[float, float]]:
        """By node, the range in bar that cut pipes and short pipes have held it to.

        The model takes z from these ranges, so the part would else get other coefficients.
        """
        ranges = {}
        for node, joined_nodes in self._joined_across_cuts.items():
            intervals = [bounds.pressure(name) for name in joined_nodes]
            low = max((each.lower.value for each in intervals if each.lower), default=0)
            high = min((each.upper.value for each in intervals if each.upper), default=math.inf)
            if low <= high:
                ranges[node] = low, high
        return ranges

    @cached_property
    def _joined_across_cuts(self) -> dict[str, list[str]]:
        """Of each group that short pipes join at a cut, one node with all that the whole joins."""

        def groups(nodes: Iterable[str], arcs: Iterable[Arc]) -> dict[str, int]:
            return components(nodes, ((a.tail, a.head) for a in arcs if a.kind == "shortPipe"))

        whole = groups(self.network.nodes, self.network.arcs.values())
        inside = groups(self.nodes, self.arcs.values())
        members: dict[int, list[str]] = {}
        for name, group in whole.items():
            members.setdefault(group, []).append(name)
        # The ends of stations and control valves keep their stated bounds for z.
        active = [arc for arc in self.network.arcs.values() if isinstance(arc, ActiveArc)]
        unfit = {end for arc in active for end in (arc.tail, arc.head)}
        at_cut = {inside[name] for name in self.cut_ends}
        carriers: dict[int, str] = {}
        for name in (*self.cut_ends, *self.nodes):
            if inside[name] in at_cut and name not in unfit:
                carriers.setdefault(inside[name], name)
        return {name: members[whole[name]] for name in carriers.values()}


def _within(starts: Iterable[str], arcs: Iterable[Arc], hops: int | None) -> set[str]:
    neighbours: dict[str, list[str]] = {}
    for arc in arcs:
        neighbours.setdefault(arc.tail, []).append(arc.head)
        neighbours.setdefault(arc.head, []).append(arc.tail)
    reached = set(starts)
    frontier = set(starts)
    distance = 0
    while frontier and distance != hops:
        frontier = {other for node in frontier for other in neighbours.get(node, ())} - reached
        reached |= frontier
        distance += 1
    return reached


# What enters and leaves a part of a net in one scenario.

#: In 1000 m3/h. A state may miss a node's nomination by so much, as verify allows.
_FLOW_TOLERANCE = 1e-3
_DIGITS = 9


class PartNomination:
    def __init__(
        self, part: NetPart, nomination: Nomination, state: Mapping[str, Record] | None
    ) -> None:
        """`state` has the records by id, in 1000 m3/h. Raises GaslibError."""
        self._part = part
        self.has_state = state is not None
        network = part.network
        nominated = nomination.supplies()
        #: The least and most that enters at each node, in 1000 m3/h.
        self.supplies = {
            name: nominated.get(name, network.supply_ranges[name]) for name in part.nodes
        }
        #: The nodes inside whose flow in the state is not the nominated one.
        self.overruled: list[str] = []
        #: By node at a cut, the share of each source in the gas that enters there, if it is known.
        self.origins: dict[str, dict[str, float]] = {}
        if state is None:
            for name in part.cut_ends:
                allowed = intersection(self.supplies[name], network.supply_ranges[name])
                self.supplies[name] = part.with_cut_arcs(
                    name, self.supplies[name] if allowed.is_empty else allowed
                )
        else:
            self._follow(state, nomination.header)

    def _follow(self, state: Mapping[str, Record], header: Record) -> None:
        part = self._part
        if lacking := [name for name in part.arcs if not state.get(name, {}).get("flow")]:
            raise error_at(header, f"its state has no flow for {listed(lacking)}")
        flows = {name: state[name]["flow"]["value"] for name in part.arcs}
        entering = part.network.outflows(flows)
        for name, (low, high) in self.supplies.items():
            is_overruled = not low - _FLOW_TOLERANCE <= entering[name] <= high + _FLOW_TOLERANCE
            if name in part.cut_ends or is_overruled:
                self.supplies[name] = (round(entering[name], _DIGITS),) * 2
            if is_overruled and name not in part.cut_ends:
                if part.nodes[name].kind == "innode":
                    raise error_at(header, f"the flows of its state do not balance at {name}")
                self.overruled.append(name)
        self._absorb_rounding(entering)
        for name in part.cut_ends:
            self._note_origin(name, state, entering[name])

    def _absorb_rounding(self, entering: Mapping[str, float]) -> None:
        """A state balances only within a tolerance. The largest flow at a cut takes the rest."""
        members: dict[int, list[str]] = {}
        for name, component in self._part.component.items():
            members.setdefault(component, []).append(name)
        for names in members.values():
            at_cuts = [name for name in names if name in self._part.cut_ends]
            inside = [
                min(max(entering[name], self.supplies[name][0]), self.supplies[name][1])
                for name in names
            ]
            if at_cuts and (gap := exact_sum(inside)):
                largest = max(at_cuts, key=lambda name: abs(self.supplies[name][0]))
                self.supplies[largest] = (exact_sum([self.supplies[largest][0], -gap]),) * 2

    def _note_origin(self, name: str, state: Mapping[str, Record], entering: float) -> None:
        """Only a state of the detailed physics tells. All that flows to the node counts."""
        if entering <= 0 or not state.get(name, {}).get("origin"):
            return
        flows = {
            arc: record["flow"]["value"] for arc, record in state.items() if record.get("flow")
        }
        inflows = [
            (state.get(end.far_end, {}).get("origin") or {}, end.sign * flows.get(end.arc.id, 0))
            for end in self._part.cut_ends[name]
        ]
        inflows.append(({name: 1.0}, entering - sum(flow for _, flow in inflows)))
        shares: dict[str, float] = defaultdict(float)
        for origin, flow in inflows:
            if flow > _FLOW_TOLERANCE:
                for source, share in origin.items():
                    shares[source] += share * flow
        if shares:
            self.origins[name] = dict(shares)


# The files of an instance, cut down to a part of its net.

_COMMAND = "extract"
_SOURCE = NODES["source"]


class Extractor:
    def __init__(
        self,
        part: NetPart,
        cases: Iterable[tuple[Nomination, Mapping[str, Record] | None]],
        tell: Callable[[Notice], None],
    ) -> None:
        """Each case is a scenario with its state."""
        self._part = part
        self._network = part.network
        self._sources = part.network.source_records
        #: By file and id.
        self._nominations: dict[tuple[str, str], PartNomination] = {}
        for nomination, state in cases:
            nomination.require_sound_ids()
            header = nomination.header
            of_part = PartNomination(part, nomination, state)
            self._nominations[header["file"], header["id"]] = of_part
            if of_part.overruled:
                cause = (
                    f"the state has other flows at {listed(of_part.overruled)} than the scenario; "
                    "the part gets those of the state, so that it balances"
                )
                tell(Notice("other flows", cause, header["file"], header["line"]))
        self._ranges = {name: self._supply_range(name) for name in part.cut_ends}
        self._kinds = self._kinds_at_cuts()
        self._pressures = part.carried_pressures(Bounds(self._network))
        self._summary = (
            f"{counted(len(part.nodes), 'node')} and {counted(len(part.arcs), 'arc')} of "
            f"{os.path.basename(self._network.file)}, cut at {counted(len(part.cut_ends), 'node')}"
        )
        tell(Notice(self._network.file, f"the part has {self._summary}", label="note"))
        knows_gases = self._nominations and all(each.origins for each in self._nominations.values())
        if (
            any(map(self._gets_mean_gas, self._kinds))
            and self._has_unlike_gases()
            and not knows_gases
        ):
            cause = (
                "the sources have unlike gases, and the gas at the cuts is taken as their mean; "
                "for the real mix, give a state of --physics detailed"
            )
            tell(Notice("mean gas", cause, self._network.file))

    def _supply_range(self, name: str) -> tuple[float, float]:
        low, high = self._part.with_cut_arcs(name, self._network.supply_ranges[name])
        nominated = [
            each.supplies[name][0] for each in self._nominations.values() if each.has_state
        ]
        return min(low, *nominated, math.inf), max(high, *nominated, -math.inf)

    def _kinds_at_cuts(self) -> dict[str, str]:
        """A source where gas enters in some scenario, or may do so."""
        kinds = {}
        for name in self._part.cut_ends:
            ranges = self._ranges_in_scenarios(name)
            is_idle_source = self._network.nodes[name].kind == "source" and not any(
                map(any, ranges)
            )
            kinds[name] = (
                "source" if is_idle_source or any(high > 0 for _, high in ranges) else "sink"
            )
        all_kinds = [kinds.get(name, node.kind) for name, node in self._part.nodes.items()]
        if kinds and "source" not in all_kinds:  # the model takes its gas from the sources
            kinds[max(kinds, key=lambda name: self._ranges[name][1])] = "source"
        elif kinds and "sink" not in all_kinds and all_kinds.count("source") > 1:
            kinds[min(kinds, key=self._least_supply)] = "sink"
        return kinds

    def _least_supply(self, name: str) -> float:
        return min(low for low, _ in self._ranges_in_scenarios(name))

    def _ranges_in_scenarios(self, name: str) -> list[tuple[float, float]]:
        """A scenario without a state allows any flow, so it counts only if none has a state."""
        every = list(self._nominations.values())
        telling = [each for each in every if each.has_state] or every
        return [each.supplies[name] for each in telling] or [self._ranges[name]]

    # The gas at a cut

    def _has_unlike_gases(self) -> bool:
        return not SourceGases(self._network, {}).are_alike

    def _gets_mean_gas(self, name: str) -> bool:
        """A source of the whole keeps its gas, unless a cut arc may bring another."""
        if self._kinds[name] != "source" or not self._sources:
            return False
        if name not in self._sources:
            return True
        return (
            self._ranges[name][1] > self._network.supply_ranges[name][1]
            and not self._has_unlike_gases()
        )

    def _mean_gas(self, nomination: Nomination | None = None) -> Record:
        """The gas of the official model of the whole."""
        stated = build_scenario(nomination).gases if nomination else {}
        gases = SourceGases(self._network, stated)
        weights = gases.weights(nomination.supplies() if nomination else {})
        return self._mix(dict(zip(gases.names, weights, strict=True)), nomination)

    def _mix(self, weights: Mapping[str, float], nomination: Nomination | None) -> Record:
        """The gas fields of a record."""
        weights = {name: weight for name, weight in weights.items() if name in self._sources}
        gas = {}
        for field, child in _SOURCE.children.items():
            parts = []
            if field in GAS_FIELDS:
                for name, weight in weights.items():
                    stated = (nomination.node(name) if nomination else None) or {}
                    value = field_in(self._sources[name] | picked(stated, field), _SOURCE, field)
                    parts += [(value, weight)] if value is not None and weight else []
            if parts:
                mean = sum(value * weight for value, weight in parts) / sum(
                    weight for _, weight in parts
                )
                unit = {"unit": child.element.usual_unit} if child.element.quantity else {}
                gas[field] = {"value": tidy(float(f"{mean:.12g}")), **unit}
        return gas

    @cached_property
    def _gas_of_net(self) -> Record:
        return self._mean_gas()

    # The files

    def rewrite(self, doc: str, records: list[Record]) -> Iterator[Record]:
        if doc == "net":
            yield from filter(None, map(self._of_net, records))
        elif doc == "scn":
            for nomination in nominations(records, self._network):
                if (nomination.header["file"], nomination.header["id"]) in self._nominations:
                    yield from self._scenario(nomination)
        else:
            for record in without_arcs(records, lambda name: name not in self._part.arcs):
                yield self._remarked_header(record) if is_header(record) else record

    def _remarked_header(self, header: Record) -> Record:
        return remarked(
            header, _COMMAND, f"from {os.path.basename(header['file'])}, for {self._summary}"
        )

    def _of_net(self, record: Record) -> Record | None:
        kind = record["kind"] if element_of(record) else None
        if is_header(record):
            title = f"{record.get('title', 'network')}_part"
            return remarked(record | {"title": title}, _COMMAND, self._summary)
        if kind in NODES:
            return self._node(record) if record["id"] in self._part.nodes else None
        if kind in ARCS and record["id"] not in self._part.arcs:
            return None
        if kind in ARCS and record.get("fuelGasVertex", record["from"]) not in self._part.nodes:
            remark = f"its fuel came from {record['fuelGasVertex']}, which is not in the part"
            return remarked(record | {"fuelGasVertex": record["from"]}, _COMMAND, remark)
        return record

    def _node(self, record: Record) -> Record:
        name = record["id"]
        remarks = []
        if name in self._kinds:
            kind = self._kinds[name]
            low, high = self._ranges[name] if kind == "source" else _negated(self._ranges[name])
            remarks.append(
                f"was {record['kind']} {name}; its flow includes that of "
                f"{self._part.cut_names(name)}"
            )
            record = {
                key: value
                for key, value in record.items()
                if kind == "source" or key not in GAS_FIELDS
            }
            record |= {
                "kind": kind,
                "flowMin": flow_quantity(tidy(low)),
                "flowMax": flow_quantity(tidy(high)),
            }
            if self._gets_mean_gas(name):
                record |= self._gas_of_net
                remarks.append("its gas is the mean of the whole net's sources")
        stated = self._network.nodes[name].stated
        if tighter := _tighter(self._pressures.get(name), stated.pressure_min, stated.pressure_max):
            fields = {"lower": "pressureMin", "upper": "pressureMax"}
            record = record | {fields[side]: bound for side, bound in tighter.items()}
            remarks.append("its pressure bounds include those of the pipes and short pipes at it")
        return remarked(record, _COMMAND, "; ".join(remarks)) if remarks else record

    def _scenario(self, nomination: Nomination) -> Iterator[Record]:
        header = nomination.header
        of_part = self._nominations[header["file"], header["id"]]
        yield self._remarked_header(header)
        entries: dict[tuple[str, object], Record] = {}
        for record in nomination.records:
            name = record.get("id") if element_of(record) else None
            is_node = record["kind"] in ("node", "innode")
            if name is None or name in (self._part.nodes if is_node else self._part.arcs):
                key = ("node" if is_node else record["kind"]), name or id(record)
                entries[key if key not in entries else ("again", id(record))] = record
        place = {"doc": "scn", "scenario": header["id"]} | picked(header, "file", "line")
        for name in self._part.nodes:
            old = entries.get(("node", name), {"kind": "innode", "id": name} | place)
            if name in self._kinds or name in of_part.overruled or _is_no_volume(old):
                entries["node", name] = self._entry(old, of_part, nomination)
        bounds = Bounds(self._network, nomination, contracts=False)
        for name, pressures in self._part.carried_pressures(bounds).items():
            if tighter := _tighter(pressures, *self._pressures.get(name, (None, None))):
                old = entries.get(("node", name)) or self._blank_entry(name) | place
                entries["node", name] = _with_pressures(old, tighter)
        yield from entries.values()

    def _blank_entry(self, name: str) -> Record:
        kind = self._network.nodes[name].kind
        if kind == "innode":
            return {"kind": "innode", "id": name}
        return {"kind": "node", "id": name, "type": "entry" if kind == "source" else "exit"}

    def _entry(self, old: Record, of_part: PartNomination, nomination: Nomination) -> Record:
        name = old["id"]
        is_source = self._kinds.get(name, self._network.nodes[name].kind) == "source"
        supply = of_part.supplies[name]
        low, high = supply if is_source else _negated(supply)
        dropped = ("power", *(GAS_FIELDS if name in self._kinds and not is_source else ()))
        entry = {key: value for key, value in old.items() if key not in dropped}
        entry |= {"kind": "node", "type": "entry" if is_source else "exit"}
        entry["flow"] = flow_bounds(tidy(low), tidy(high))
        if name in self._kinds:
            how = "carried in the state" if of_part.has_state else "may carry"
            remark = f"includes what {self._part.cut_names(name)} {how}"
            if gas := self._gas_in_scenario(name, of_part, nomination):
                entry |= gas
                remark += ", and has the gas that arrives there"
        elif name in of_part.overruled:
            remark = "its flow is that of the state"
        else:  # the part has another mix, with which a power would be another volume
            remark = "its mass flow or power is given as the volume that it has in the whole net"
        return remarked(entry, _COMMAND, remark)

    def _gas_in_scenario(
        self, name: str, of_part: PartNomination, nomination: Nomination
    ) -> Record:
        """Empty unless it differs from the gas that the net gives the node."""
        if name in of_part.origins:
            return self._mix(of_part.origins[name], nomination)
        if not self._gets_mean_gas(name):
            return {}
        gas = self._mean_gas(nomination)
        return {} if gas == self._gas_of_net else gas


def _negated(supply: tuple[float, float]) -> tuple[float, float]:
    return 0 - supply[1], 0 - supply[0]


def _is_no_volume(entry: Record) -> bool:
    return any(unit_of(*bound).dimension != VOLUME_FLOW for bound in stated_bounds(entry))


def _tighter(
    pressures: tuple[float, float] | None, low: float | None, high: float | None
) -> dict[str, Record]:
    """By side, those of the `pressures` that are tighter than `low` and `high`."""
    if pressures is None:
        return {}
    sides = {}
    if pressures[0] > (low or 0):
        sides["lower"] = pressures[0]
    if pressures[1] < (math.inf if high is None else high):
        sides["upper"] = pressures[1]
    return {side: {"value": value, "unit": PRESSURE_UNIT} for side, value in sides.items()}


def _with_pressures(entry: Record, bounds: dict[str, Record]) -> Record:
    stated = {
        side: item | {"bound": side}
        for item in entry.get("pressure", ())
        for side in ("lower", "upper")
        if item["bound"] in (side, "both")
    }
    stated |= {side: {"bound": side} | item for side, item in bounds.items()}
    return entry | {"pressure": [stated[side] for side in sorted(stated)]}
