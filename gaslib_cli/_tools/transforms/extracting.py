"""The files of an instance, cut down to a part of its net."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

from ..._data.format.quantities import VOLUME_FLOW
from ..._data.format.scalars import tidy
from ..._data.format.table import ARCS, GAS_FIELDS, NODES
from ..._data.instance.building.scenario_builder import build_scenario
from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.network import PRESSURE_UNIT
from ..._data.instance.nomination import Nomination, nominations, stated_bounds
from ..._data.records import Record, element_of, is_header, picked
from ..._data.units.values import field_in, unit_of
from ..._errors import Notice, counted, listed
from ..._physics.gases.gas import SourceGases
from .net_part import NetPart
from .part_nomination import PartNomination
from .provenance import remarked
from .remaining_parts import flow_bounds, flow_quantity, without_arcs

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
