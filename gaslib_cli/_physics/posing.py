"""From an instance and its scenarios to problems. What they share is worked out once."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from .._errors import Notice, listed, quoted
from .._instance.bounds import ROUNDING, Bounds, Interval, exceeds
from .._instance.decisions import DecisionGroup, Switch
from .._instance.elements import ActiveArc, Arc, ControlValve, Located, Pipe, Resistor, Valve
from .._instance.graph import components
from .._instance.instance import Instance, network_of
from .._instance.machines import Configuration
from .._instance.nomination import Nomination
from .._instance.scenario import Scenario, nomination_of
from . import modes
from .bypasses import granted_bypasses
from .gas import BAR, ModelGas, model_gas
from .laws import EVERYTHING, Range, drag, flow_range, friction, pipe_shape, volume_range
from .machines import checked_diagram, envelope
from .modes import Mode, Unit
from .problem import DIAGRAM, IDEAL, Assumptions, Choice, Group, Link, Problem

#: In kelvin, for drives, where a scenario gives no temperature.
AMBIENT_TEMPERATURE = 288.15
_STEEPEST = 1e5


def meeting(one: tuple[float, float], other: tuple[float, float]) -> Range:
    """Their intersection. If they miss each other only by rounding, the nearest end of `one`."""
    low, high = max(one[0], other[0]), min(one[1], other[1])
    if low > high and not exceeds(low, high):
        low = high = one[0] if one[0] > other[1] else min(one[1], low)
    return Range(low, high)


def _pressure_range(interval: Interval) -> Range:
    lower, upper = interval
    return meeting(
        (max(lower.value, 0) if lower else 0, math.inf), (0, upper.value if upper else math.inf)
    )


class Poser:
    def __init__(
        self, instance: Instance, assumptions: Assumptions, warn: Callable[[Notice], None]
    ) -> None:
        self.instance = instance
        self._network = network = network_of(instance)
        self.assumptions = assumptions
        self._warn = warn
        self._shapes = {name: pipe_shape(pipe) for name, pipe in instance.pipes.items()}
        self._climbs = {name: self._climb(pipe) for name, pipe in instance.pipes.items()}
        self._links = {name: self._plain_link(arc) for name, arc in network.arcs.items()}
        self._net_pressures = {
            pipes: {
                name: _pressure_range(Bounds(network, pipes=pipes).pressure(name))
                for name in network.nodes
            }
            for pipes in (False, True)
        }
        joints = [(arc.tail, arc.head) for arc in network.arcs.values() if arc.kind == "shortPipe"]
        self._joined = components((), joints)
        self._active = [arc for arc in network.arcs.values() if isinstance(arc, ActiveArc)]
        self._groups = [self._group(group) for group in instance.decision_groups]
        self._granted = [] if assumptions.always_bypass else self._grant_bypasses()
        self._modes = lru_cache(4 * len(self._active) + 1)(self._active_modes)
        for station in instance.stations.values():
            self._require(station, "compressorStation")

    def pose(self, scenario: Scenario) -> Problem:
        nomination, notes = nomination_of(scenario), list[str]()
        for record in nomination.unusual_entries:
            if record["kind"] != "node":
                self._require(
                    Located(*(record[key] for key in ("id", "kind", "file", "line"))),
                    record["kind"],
                )
        gas = model_gas(self._network, scenario.gases, self.assumptions.density)
        z_ranges = self._z_ranges(nomination)
        links = {
            name: self._link(link, scenario, gas, z_ranges) for name, link in self._links.items()
        }
        pressures = self._pressures(nomination, contracts=True, pipes=True)
        for name, (_, high) in pressures.items():
            if high == math.inf:
                raise self._network.nodes[name].error("the model needs a finite pressureMax")
        groups = tuple(
            group for group in self._groups if self._applies(group.group, scenario, notes)
        )
        notes += self._notes(scenario)
        supplies = self._supplies(nomination)
        return Problem(
            self._network,
            scenario,
            self.assumptions,
            gas,
            pressures,
            supplies,
            links,
            groups,
            z_ranges,
            tuple(notes),
        )

    def _require(self, reference: Located, kind: str) -> None:
        found = (self._network.nodes if kind == "innode" else self._network.arcs).get(reference.id)
        if found is None or not (
            kind in (found.kind, "innode") or (kind == "pipe" and isinstance(found, Pipe))
        ):
            raise reference.error(f"{self._network.file} has no such {kind}")

    # Nodes

    def _pressures(
        self, nomination: Nomination, *, contracts: bool, pipes: bool
    ) -> dict[str, Range]:
        bounds = Bounds(self._network, nomination, contracts=contracts, pipes=pipes)
        own = {
            name: _pressure_range(bounds.pressure(name)) for name in bounds.nodes_with_pressures()
        }
        return self._net_pressures[pipes] | own

    def _z_ranges(self, nomination: Nomination) -> dict[str, Range]:
        ranges = self._pressures(nomination, contracts=False, pipes=True)
        shared: dict[int, Range] = defaultdict(lambda: EVERYTHING)
        for name, part in self._joined.items():
            shared[part] &= ranges[name]
        ranges |= {name: shared[part] for name, part in self._joined.items()}
        stated = self._pressures(nomination, contracts=False, pipes=False)
        ends = (end for arc in self._active for end in (arc.tail, arc.head))
        return ranges | {end: stated[end] for end in ends if stated[end].high < math.inf}

    def _supplies(self, nomination: Nomination) -> dict[str, Range]:
        stated, parts = nomination.supplies(), defaultdict[int, list[str]](list)
        supplies = {
            name: meeting(stated[name], allowed) if name in stated else Range(*allowed)
            for name, allowed in self._network.supply_ranges.items()
        }
        for name, (low, high) in supplies.items():
            if low == math.inf or high == -math.inf:
                raise self._network.nodes[name].error("its flow is fixed at infinity")
            if low or high:
                parts[self._network.component[name]].append(name)
        for names in parts.values():
            if not any(supplies[name].is_empty for name in names):  # which must stay so
                _absorb_rounding(supplies, names)
        return supplies

    # Arcs

    def _climb(self, pipe: Pipe) -> float:
        ends = [self._network.nodes[name] for name in (pipe.tail, pipe.head)]
        for node in ends:
            if not abs(node.height) < _STEEPEST:
                raise node.error("the model needs its height, within 100 km of sea level")
        return ends[1].height - ends[0].height

    def _plain_link(self, arc: Arc) -> Link:
        """With all that no scenario changes."""
        flow, volume = flow_range(arc), volume_range(arc)
        link = Link(arc, flow, None if volume == EVERYTHING else volume)
        if isinstance(arc, Valve | ActiveArc) and not volume.low <= 0 <= volume.high:
            raise arc.error("the model needs operating flows that include 0, as it may be closed")
        if isinstance(arc, Valve):
            return _with_modes(link, modes.valve_modes(arc, flow))
        if isinstance(arc, Resistor) and arc.resistance.pressure_loss is not None:
            return link._replace(modes=modes.loss_modes(arc, flow))
        return (
            link._replace(modes=modes.short_pipe_modes(flow)) if arc.kind == "shortPipe" else link
        )

    def _link(
        self, link: Link, scenario: Scenario, gas: ModelGas, ranges: dict[str, Range]
    ) -> Link:
        arc = link.arc
        if link.modes or arc.kind == "anyPressureArc":
            return link
        tail, head = ranges[arc.tail], ranges[arc.head]
        if isinstance(arc, Pipe):
            z = _finite_z(arc, gas.z((max(tail.low, head.low) + min(tail.high, head.high)) / 2))
            return Link(
                arc,
                link.flow,
                link.volume,
                friction(self._shapes[arc.id], self._climbs[arc.id], gas, z),
            )
        if isinstance(arc, Resistor):
            return link._replace(law=drag(arc, arc.resistance, gas, _finite_z(arc, sum(tail) / 2)))
        assert isinstance(arc, ActiveArc)
        inlet, outlet = (
            drag(arc, resistance, gas, _finite_z(arc, sum(end) / 2), side)
            if modes.has_drag(resistance)
            else None
            for resistance, end, side in ((arc.inlet, tail, "In"), (arc.outlet, head, "Out"))
        )
        if isinstance(arc, ControlValve):
            own = self._modes(arc, None, scenario.set_pressures.get(arc.id, arc.pressure_set))
        else:
            own = self._modes(
                arc, gas, _ambient_temperature(scenario, arc.id) or AMBIENT_TEMPERATURE
            )
        return _with_modes(link._replace(inlet=inlet, outlet=outlet), own)

    def _active_modes(
        self, arc: ActiveArc, gas: ModelGas | None, setting: float | None
    ) -> tuple[Mode, ...]:
        """`setting` is a control valve's set pressure, or the temperature round a station."""
        flow = flow_range(arc)
        has_bypass = arc.has_bypass or self.assumptions.always_bypass or arc.id in self._granted
        if isinstance(arc, ControlValve):
            return modes.control_valve_modes(arc, flow, has_bypass, setting)
        if self._is_ideal(arc.id):
            return modes.station_modes(arc, flow, has_bypass, None)
        station = self.instance.stations[arc.id]
        if not station.configurations:
            raise station.error("the model needs a configuration; --compressors ideal does without")
        assert gas and setting
        found = {
            name: self._stages(arc, each, gas, setting)
            for name, each in station.configurations.items()
        }
        return modes.station_modes(
            arc, flow, has_bypass, {name: stages for name, stages in found.items() if stages}
        )

    def _is_ideal(self, name: str) -> bool:
        station = self.instance.stations.get(name)
        return self.assumptions.compressors == IDEAL or not (station and station.machines)

    def _stages(
        self, arc: ActiveArc, configuration: Configuration, gas: ModelGas, ambient: float
    ) -> list[list[Unit]] | None:
        """None if one of its machines cannot run."""
        machines, stages = self.instance.stations[arc.id].machines, []
        names = [name for stage in configuration.stages for name in stage]
        if (
            not all(configuration.stages or [()])
            or len(set(names)) < len(names)
            or not machines.keys() >= set(names)
        ):
            raise configuration.error(
                "each stage needs machines of the station, and each machine may occur once"
            )
        tail, head = (self._net_pressures[True][name] for name in (arc.tail, arc.head))
        # The inlet's drag is not known here, and a later stage starts from up to the outlet.
        lowest = max(tail.low, arc.pressure_in_min / BAR) - (arc.inlet.pressure_loss or 0) / BAR
        lowest *= 0.5 if modes.has_drag(arc.inlet) else 1
        for number, stage in enumerate(configuration.stages):
            highest = (
                1.05 * head.high + (arc.outlet.pressure_loss or 0) / BAR if number else tail.high
            )
            units = []
            for name in stage:
                diagram = checked_diagram(machines[name], gas, ambient)
                around = envelope(diagram, Range(max(lowest, 0.0), _finite_z(arc, highest)))
                if around is None:
                    return None
                units.append(
                    Unit(name, around, diagram if self.assumptions.compressors == DIAGRAM else None)
                )
            stages.append(units)
        return stages

    # Decisions

    def _group(self, group: DecisionGroup) -> Group:
        if not group.decisions:
            raise group.error("the model needs a decision in it")
        choices = (
            Choice(each, tuple(filter(self._is_known, each.switches))) for each in group.decisions
        )
        return Group(group, tuple(choices))

    def _grant_bypasses(self) -> list[str]:
        switches = {
            switch.id: switch
            for switch in granted_bypasses(self._network, self.instance.decision_groups)
        }
        for switch in switches.values():
            cause = switch.error(
                "must be in bypass, but has none in the net; the model gives it one"
            ).cause
            self._warn(Notice("granted bypass", cause, switch.file, switch.line))
        return list(switches)

    def _is_known(self, switch: Switch) -> bool:
        if switch.id not in self._network.arcs:  # as in the published GasLib-4197
            error = switch.error(
                f"is not in {self._network.file}, so the model leaves this switch out"
            )
            self._warn(Notice("unknown switch", error.cause, error.file, error.line))
            return False
        self._require(switch, switch.kind)
        station, name = self.instance.stations.get(switch.id), switch.configuration
        if name and station and name not in station.configurations:
            raise switch.error(f"the station has no configuration {quoted(name)}")
        return True

    def _applies(self, group: DecisionGroup, scenario: Scenario, notes: list[str]) -> bool:
        applies = group.applies(scenario.temperature, scenario.day)
        if applies is None:
            cause = (
                "is taken to apply, as the scenario lacks the temperature or date of its validity"
            )
            notes.append(f"Decision group {group.id} {cause}.")
            self._warn(Notice("validity", group.error(cause).cause, group.file, group.line))
        return applies is not False

    def _notes(self, scenario: Scenario) -> list[str]:
        stations = [arc.id for arc in self._active if not isinstance(arc, ControlValve)]
        real = [name for name in stations if not self._is_ideal(name)]
        notes = {
            "Ideal machines, as no cs file describes them": [
                name
                for name in stations
                if name not in real and self.assumptions.compressors != IDEAL
            ],
            "Drives at 15 Celsius, as the scenario has no temperature": [
                name for name in real if not _ambient_temperature(scenario, name)
            ],
            "Bypasses that the net lacks, as a decision group cannot do without": self._granted,
            "Split pipes at the diameter that they state for themselves": [
                name for name, pipe in self.instance.pipes.items() if pipe.kind == "splitPipe"
            ],
        }
        return [f"{note}: {listed(names, 8)}." for note, names in notes.items() if names]


def _ambient_temperature(scenario: Scenario, station: str) -> float | None:
    return (
        scenario.ambient_temperatures.get(station)
        or scenario.ambient_temperature
        or scenario.temperature
    )


def _finite_z(arc: Arc, value: float) -> float:
    if not 0 <= value < math.inf:
        raise arc.error(
            "the model needs a finite pressureMax at its ends, at which the gas has a positive z"
        )
    return value


def _with_modes(link: Link, own: tuple[Mode, ...]) -> Link:
    own = tuple(mode for mode in own if not mode.flow.is_empty)
    return link._replace(
        modes=own, flow=Range(min(m.flow.low for m in own), max(m.flow.high for m in own))
    )


def _absorb_rounding(supplies: dict[str, Range], names: list[str]) -> None:
    """A gap that balance-check would pass is taken off the largest flow of the larger side."""
    excess = math.fsum(supplies[name].low for name in names)
    lack = math.fsum(supplies[name].high for name in names)
    gap = excess if excess > 0 else min(lack, 0.0)
    ends = {name: supplies[name][gap < 0] for name in names}
    if gap and abs(gap) <= ROUNDING * sum(abs(end) for end in ends.values() if end * gap > 0):
        largest = max(names, key=lambda name: ends[name] * gap)
        low, high = supplies[largest]
        moved = ends[largest] - gap
        supplies[largest] = (
            Range(moved, moved) if low == high else Range(min(low, moved), max(high, moved))
        )
