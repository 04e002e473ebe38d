"""Builds the `Problem` of each scenario of an instance. What they share is computed only once."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from ..._data.instance.effective_bounds import Bounds, Interval
from ..._data.instance.graph import components
from ..._data.instance.infrastructure import (
    Configuration,
    DecisionGroup,
    Infrastructure,
    PistonCompressor,
    Switch,
    TurboCompressor,
)
from ..._data.instance.network import (
    ActiveArc,
    Arc,
    CompressorStation,
    ControlValve,
    Located,
    Network,
    Pipe,
    Resistance,
    Valve,
)
from ..._data.instance.scenario import Scenario, nomination_of
from ..._errors import GaslibError, Notice, did_you_mean, listed, quoted
from ..algebra.linear import EVERYTHING, ZERO, Range
from ..devices.machines import (
    Diagram,
    Envelope,
    checked_drive,
    envelope,
    least_ratio,
    require_configuration,
)
from ..devices.modes import (
    BYPASS,
    CLOSED,
    OPEN,
    Compressor,
    Configurations,
    Mode,
    denied_bypasses,
    flow_range,
    granted_bypasses,
    has_drag,
    is_published_defect,
    modes_of,
)
from ..gases.gas import BAR, HIGHEST_PRESSURE, ZERO_CELSIUS, ModelGas, SourceGases
from ..gases.physics import DetailedPhysics, OfficialPhysics, Physics
from ..laws import ArcModel
from ..laws.drag import Drag
from ..laws.law import ArcData
from ..laws.linear_laws import FlowBounds
from ..laws.mode_law import ModeLaw
from .assumptions import DETAILED, DIAGRAM, IDEAL, LOCAL, OFFICIAL, Assumptions
from .field_limits import field_limit
from .free_supplies import require_sound_sides
from .problem import DecisionModel, GroupModel, Nominated, Problem
from .supplies import intersection, stated_amounts, supplies_of, with_volumes

# Sentences that name what the model does not use of the data that a scenario or its net gives.
#
# What it never uses, such as heat transfer, is listed in docs/model.md and not for each scenario.

_ISOTHERMAL = "as the gas has one temperature everywhere"
#: By field of a scenario's header or entries, why the model does not use it.
_IGNORED = {
    "soilTemperature": _ISOTHERMAL,
    "increasedOutputTemperature": _ISOTHERMAL,
    "cooledOutputTemperature": _ISOTHERMAL,
    "activeContract": "as the node's own flow is the nomination",
    "saveBypass": "as internalBypassRequired in the net decides on a bypass",
}


def ignored_data(network: Network, scenario: Scenario) -> Iterator[str]:
    nomination = nomination_of(scenario)
    records = [nomination.header, *nomination.unusual_entries]
    for field, why in _IGNORED.items():
        if names := [record["id"] for record in records if record.get(field)]:
            yield f"The {field} of {listed(names, 8)} is ignored, {why}."
    if names := [name for name in scenario.gases if not network.nodes[name].gas]:
        yield f"The gas data of {listed(names, 8)} is ignored, as only that of sources counts."
    if names := [name for name, arc in network.arcs.items() if arc.kind == "splitPipe"]:
        yield f"The partialPipe entries of {listed(names, 8)} are ignored; its own diameter counts."
    inner = [record["id"] for record in records if record["kind"] == "innode"]
    bounds = Bounds(network, nomination) if inner else None
    if names := [name for name in inner if bounds and _widens_the_net(bounds, name)]:
        yield (
            f"The scenario gives {listed(names, 8)} wider pressure bounds than the net. "
            "They are ignored, as the tightest bound holds."
        )


def _widens_the_net(bounds: Bounds, node: str) -> bool:
    for limits, sign in zip(bounds.pressure_limits(node), (-1, 1), strict=True):
        stated = [sign * limit.value for limit in limits if limit.field == "pressure"]
        of_net = [sign * limit.value for limit in limits if limit.field.startswith("pressureM")]
        if stated and of_net and min(stated) > min(of_net):
            return True
    return False


# What a planner adds to a problem: fixed modes, arcs out of service, and a margin.


def require_known_ids(network: Network, assumptions: Assumptions) -> None:
    for name, _ in assumptions.settings:
        if name not in network.arcs:
            hint = did_you_mean(name, network.arcs)
            raise GaslibError(
                f"cannot set {quoted(name)}: there is no such arc{hint}", network.file
            )
    for name in (*assumptions.ids, *assumptions.balance_with, *assumptions.cuttable):
        if name not in network.boundary:
            hint = did_you_mean(name, network.boundary)
            raise GaslibError(f"there is no source or sink {quoted(name)}{hint}", network.file)


def out_of_service(network: Network, assumptions: Assumptions) -> set[str]:
    """The closed arcs that could not be closed otherwise."""
    closed = (name for name, mode in assumptions.settings if mode == CLOSED)
    return {name for name in closed if not isinstance(network.arcs[name], Valve | ActiveArc)}


def in_mode(model: ArcModel, mode: str) -> ArcModel:
    """Raises GaslibError if the arc has no such mode."""
    arc = model.arc
    if not model.is_switched and mode == CLOSED:
        modes = (Mode(CLOSED, ZERO),)
        return ArcModel(arc, (FlowBounds(flow_range(arc), ZERO), ModeLaw(arc, modes)), ZERO, modes)
    if not model.is_switched and mode == OPEN:
        return model
    wanted = BYPASS if mode == OPEN and isinstance(arc, ActiveArc) else mode
    if left := tuple(mode for mode in model.modes if mode.name == wanted):
        return model.with_modes(left)
    known = (
        dict.fromkeys(mode.name for mode in model.modes) if model.is_switched else (OPEN, CLOSED)
    )
    raise arc.error(f"it cannot be set to {mode}, only to {' or '.join(known)}")


def with_margin(problem: Problem) -> Problem:
    """Nodes that short pipes join share their bounds, and so their middle."""
    margin = problem.assumptions.margin
    arcs = dict(problem.arcs)
    joints = (m.arc for m in arcs.values() if m.arc.kind == "shortPipe" and not m.modes)
    zone = components(problem.pressures, ((arc.tail, arc.head) for arc in joints))
    shared = defaultdict[int, Range](lambda: EVERYTHING)
    for name, bounds in problem.pressures.items():
        shared[zone[name]] &= bounds
    pressures = {}
    for name, bounds in problem.pressures.items():
        low, high = shared[zone[name]]
        middle = (low + high) / 2
        pressures[name] = (
            bounds if low > high else Range(min(low + margin, middle), max(high - margin, middle))
        )
    for name, model in problem.arcs.items():
        if isinstance(model.arc, ActiveArc):
            ends = pressures[model.arc.tail], pressures[model.arc.head]
            arcs[name] = model.with_modes(
                tuple(_inside(mode, margin, *ends) for mode in model.modes)
            )
    return problem._replace(pressures=pressures, arcs=arcs)


def _inside(mode: Mode, margin: float, p_from: Range, p_to: Range) -> Mode:
    """The limits of an active arc get the margin too, as far as its nodes leave room for it."""
    conditions = []
    for each in mode.conditions:
        if each.name == "pressureInMin":
            each = each._replace(low=max(min(each.low + margin, p_from.high), each.low))
        elif each.name == "pressureOutMax":
            each = each._replace(high=min(max(each.high - margin, p_to.low), each.high))
        conditions.append(each)
    return mode._replace(conditions=tuple(conditions))


# Builds the `Problem` of each scenario of an instance. What they share is computed only once.

#: In kelvin, for drives, where a scenario gives no temperature.
ASSUMED_AMBIENT_TEMPERATURE = 288.15
_HIGHEST_NODE = 1e5
#: As a share. Real gas data differ by less from the equation of state.
_SAME_DENSITY = 0.03


class ProblemBuilder:
    def __init__(
        self,
        infrastructure: Infrastructure,
        assumptions: Assumptions,
        warn: Callable[[Notice], None],
    ) -> None:
        self.infrastructure = infrastructure
        self._network = network = infrastructure.network
        self.assumptions = assumptions = assumptions.for_net(network)
        self._warn = warn
        require_known_ids(network, assumptions)
        self._fixed_modes = dict(assumptions.settings)
        has_gases = assumptions.physics == DETAILED
        self.limits = tuple(field_limit(text, network, has_gases) for text in assumptions.limits)
        self._net_pressures = {}
        for counts_pipes in (False, True):
            bounds = Bounds(network, pipes=counts_pipes)
            ranges = {name: _pressure_range(bounds.pressure(name)) for name in network.nodes}
            self._net_pressures[counts_pipes] = ranges
        joints = [(arc.tail, arc.head) for arc in network.arcs.values() if arc.kind == "shortPipe"]
        self._joined = components((), joints)
        highest = max((bounds.high for bounds in self._net_pressures[True].values()), default=1)
        self._usual_pressure = min(highest, 100)
        #: For the detailed physics, that of the net whatever it is supplied with.
        self._of_net: DetailedPhysics | None = None
        self._active = [arc for arc in network.arcs.values() if isinstance(arc, ActiveArc)]
        self._stations = [arc for arc in self._active if isinstance(arc, CompressorStation)]
        self._groups = [self._group(group) for group in infrastructure.decision_groups]
        self._granted = [] if assumptions.always_bypass else self._grant_bypasses()
        for station in infrastructure.stations.values():
            self._require(station, "compressorStation")
        #: The stations that are ideal only because no cs file describes their machines.
        self._undescribed = [arc.id for arc in self._stations if not self._has_machines(arc.id)]
        if self._undescribed and assumptions.compressors != IDEAL:
            cause = (
                f"no cs file describes the machines of {listed(self._undescribed)}, so they are "
                "taken as ideal; give the cs file too, or use --compressors ideal"
            )
            warn(Notice("ideal stations", cause, network.file))
        #: Most scenarios of a net differ only in their flows, and so share their arcs' laws.
        self._last_arcs: tuple[object, object, dict[str, ArcModel]] = None, None, {}
        #: The arcs whose last laws are those of another net.
        self._outdated: frozenset[str] = frozenset()

    def take_over(self, other: "ProblemBuilder") -> None:
        """Use the laws that `other` has built, for each arc at which the two nets do not differ."""

        def surroundings(of: ProblemBuilder) -> tuple[object, ...]:
            stations = of.infrastructure.stations
            return of.assumptions, of._network.nodes, stations, of._net_pressures, of._granted

        arcs, old_arcs = self._network.arcs, other._network.arcs
        if surroundings(self) == surroundings(other) and list(arcs) == list(old_arcs):
            self._last_arcs = other._last_arcs
            self._outdated = other._outdated | {n for n in arcs if arcs[n] is not old_arcs[n]}

    def gas(self, scenario: Scenario, set_supplies: Mapping[str, float] = {}) -> ModelGas:
        """That of the problem which `build` gives."""
        gases = SourceGases(self._network, scenario.gases)
        is_by_capacity = gases.are_alike and self.assumptions.physics == OFFICIAL
        nominated = {} if is_by_capacity else nomination_of(scenario).supplies()
        supplies = nominated | {name: (flow, flow) for name, flow in set_supplies.items()}
        return self._physics(gases, supplies).model_gas

    def _physics(self, gases: SourceGases, supplies: Nominated) -> Physics:
        density = self.assumptions.density
        if self.assumptions.physics == OFFICIAL:
            return OfficialPhysics.of(gases, gases.weights(supplies), density)
        alike = [1.0] * len(gases.names)
        self._of_net = DetailedPhysics.of(gases, alike, density, self._usual_pressure)
        volumes = gases.volumes(supplies)
        return self._of_net.with_supplies(dict(zip(gases.names, volumes, strict=True)))

    def build(self, scenario: Scenario, set_supplies: Mapping[str, float] = {}) -> Problem:
        """The gas is that of `set_supplies`, which replace the nominated ones in a simulation."""
        nomination = nomination_of(scenario)
        for record in nomination.unusual_entries:
            if record["kind"] != "node":
                entry = Located(record["id"], record["kind"], record["file"], record["line"])
                self._require(entry, entry.kind)
        gases = SourceGases(self._network, scenario.gases)
        nominated = nomination.supplies()
        supplies = nominated | {name: (flow, flow) for name, flow in set_supplies.items()}
        physics = self._physics(gases, supplies)
        # The detailed laws get their gas and z from each state, so all scenarios share them.
        of_net = self._of_net
        gas = (of_net or physics).model_gas
        z_ranges = self._any_z_ranges if of_net else self._z_ranges(scenario)
        temperatures = {arc.id: self._ambient_temperature(scenario, arc) for arc in self._stations}
        key = gas, of_net and of_net.any_gas, z_ranges, dict(scenario.set_pressures)
        last_key, last_temperatures, arcs = self._last_arcs
        changed = [self._network.arcs[name] for name in self._outdated]
        if key != last_key:
            changed = list(self._network.arcs.values())
        elif temperatures != last_temperatures:
            changed += self._stations
        if changed:
            arcs = arcs | {arc.id: self._arc_model(arc, scenario, gas, z_ranges) for arc in changed}
            self._last_arcs = (key, temperatures, arcs)
            self._outdated = frozenset()

        pressures = self._pressures(scenario, contracts=True, pipes=True)
        for name, (_, high) in pressures.items():
            if high == math.inf:
                raise self._network.nodes[name].error("the model needs a finite pressureMax")
        groups = [group for group in self._groups if scenario.obeys(group.group) is not False]
        problem = Problem(
            self._network,
            scenario,
            self.assumptions,
            physics,
            pressures,
            supplies_of(self._network, nominated),
            arcs,
            tuple(groups),
            z_ranges,
            (
                *self._assumed(scenario),
                *_on_densities(physics),
                *ignored_data(self._network, scenario),
            ),
            dict(self._assumed_of_stations(scenario)),
            nominated,
            dict(stated_amounts(scenario)),
            self.limits,
        )
        if of_net and of_net.has_one_gas and problem.amounts:
            problem = with_volumes(problem)
        require_sound_sides(problem)
        return with_margin(problem) if self.assumptions.margin else problem

    def _require(self, reference: Located, kind: str) -> None:
        network = self._network
        if kind == "innode":
            exists = reference.id in network.nodes
        elif kind == "pipe":
            exists = isinstance(network.arcs.get(reference.id), Pipe)
        else:
            exists = reference.id in network.arcs and network.arcs[reference.id].kind == kind
        if not exists:
            raise reference.error(f"{network.file} has no such {kind}")

    # Nodes

    def _pressures(self, scenario: Scenario, *, contracts: bool, pipes: bool) -> dict[str, Range]:
        bounds = Bounds(self._network, nomination_of(scenario), contracts=contracts, pipes=pipes)
        names = bounds.nodes_with_pressures()
        return self._net_pressures[pipes] | {n: _pressure_range(bounds.pressure(n)) for n in names}

    @cached_property
    def _any_z_ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self._network.nodes, Range(0.0, self._usual_pressure))

    def _z_ranges(self, scenario: Scenario) -> dict[str, Range]:
        ranges = self._pressures(scenario, contracts=False, pipes=True)
        shared: dict[int, Range] = defaultdict(lambda: EVERYTHING)
        for name, part in self._joined.items():
            shared[part] &= ranges[name]
        ranges |= {name: shared[part] for name, part in self._joined.items()}
        bounds = Bounds(self._network, nomination_of(scenario), contracts=False, pipes=False)
        stated = set(bounds.nodes_with_pressures())
        for arc in self._active:
            for end in (arc.tail, arc.head):
                end_range = self._net_pressures[False][end]
                if end in stated:
                    end_range = _pressure_range(bounds.pressure(end))
                if (
                    end_range.high <= 2 * HIGHEST_PRESSURE
                ):  # a larger bound means that there is none
                    ranges[end] = end_range
        return ranges

    # Arcs

    def _arc_model(
        self, arc: Arc, scenario: Scenario, gas: ModelGas, z_ranges: Mapping[str, Range]
    ) -> ArcModel:
        has_bypass = isinstance(arc, ActiveArc) and (
            arc.has_bypass or self.assumptions.always_bypass or arc.id in self._granted
        )
        configurations = None
        if self.assumptions.compressors != IDEAL and self._has_machines(arc.id):
            assert isinstance(arc, CompressorStation)
            temperature = self._ambient_temperature(scenario, arc) or ASSUMED_AMBIENT_TEMPERATURE
            configurations = self._configurations(arc, gas, temperature)
        set_pressure = None
        operated = arc
        if isinstance(arc, ControlValve):
            operated = replace(arc, pressure_set=None)
            if arc.id not in self._fixed_modes:
                set_pressure = scenario.set_pressures.get(arc.id, arc.pressure_set)
        modes = modes_of(operated, has_bypass, set_pressure, configurations)
        ends = z_ranges[arc.tail], z_ranges[arc.head]
        data = ArcData(
            arc,
            gas,
            *ends,
            self._climb(arc),
            modes,
            assumed_speed_limit=self.assumptions.speed_limit,
            has_local_z=self.assumptions.compressibility == LOCAL,
            real_gas=self._of_net.mean if self._of_net else None,
            sound_speed=self.assumptions.sound_speed,
        )
        if set_pressure is not None:
            data = data._replace(
                set_pressure=set_pressure / BAR, operated_modes=modes_of(operated, has_bypass)
            )
        model = ArcModel.of(data)
        return in_mode(model, self._fixed_modes[arc.id]) if arc.id in self._fixed_modes else model

    def _climb(self, arc: Arc) -> float:
        if not isinstance(arc, Pipe):
            return 0.0
        start, end = self._network.nodes[arc.tail], self._network.nodes[arc.head]
        for node in (start, end):
            if not abs(node.height) < _HIGHEST_NODE:
                raise node.error("the model needs its height, within 100 km of sea level")
        return end.height - start.height

    def _has_machines(self, name: str) -> bool:
        station = self.infrastructure.stations.get(name)
        return bool(station and station.machines)

    def _ambient_temperature(self, scenario: Scenario, station: Arc) -> float | None:
        """The warm end of a range of temperatures is the one at which a drive is weakest."""
        return (
            self.assumptions.ambient_temperature
            or scenario.ambient_temperatures.get(station.id)
            or scenario.ambient_temperature
            or scenario.temperature
            or scenario.temperature_max
        )

    def _configurations(self, arc: ActiveArc, gas: ModelGas, temperature: float) -> Configurations:
        """Those in which every machine can run."""
        station = self.infrastructure.stations[arc.id]
        require_configuration(station)
        found: dict[str | None, list[list[Compressor]]] = {}
        for name, configuration in station.configurations.items():
            stages = list(self._stages(arc, configuration, gas, temperature))
            if all(each.envelope for stage in stages for each in stage):
                found[name] = stages
        return found

    def _stages(
        self, arc: ActiveArc, configuration: Configuration, gas: ModelGas, temperature: float
    ) -> Iterator[list[Compressor]]:
        machines = self.infrastructure.stations[arc.id].machines
        names = [name for stage in configuration.stages for name in stage]
        is_complete = names and all(configuration.stages) and machines.keys() >= set(names)
        if not is_complete or len(set(names)) < len(names):
            raise configuration.error(
                "each stage needs machines of the station, and each machine may occur once"
            )
        before, after = self._net_pressures[True][arc.tail], self._net_pressures[True][arc.head]
        stages = [
            {name: _diagram(machines[name], gas, temperature) for name in stage}
            for stage in configuration.stages
        ]
        lowest = max(before.low, arc.pressure_in_min / BAR) - (arc.inlet.pressure_loss or 0) / BAR
        # A later stage may start from the pressure at the station's outlet.
        highest = 1.05 * after.high + (arc.outlet.pressure_loss or 0) / BAR
        any_gas = self._of_net and self._of_net.any_gas

        def outline(diagram: Diagram, inlet: Range, stage: int) -> Envelope | None:
            if any_gas:
                diagram = diagram.for_gases(any_gas, inlet, highest, is_first_stage=not stage)
            ratio_min = least_ratio(before.high, after.low) if len(stages) == 1 else 1.0
            return envelope(diagram, inlet, ratio_min)

        def strongest(resistance: Resistance, side: str) -> Drag:
            """In the official physics, a drag resistor loses most where z is 1."""
            drag = Drag.at(0, arc, resistance, gas, side)
            if any_gas:
                drag = drag.enclosed(_inlet_range(0, 2 * max(before.high, after.high)), any_gas)
            return drag.extreme(1, has_most_drop=True)

        if has_drag(arc.inlet) or has_drag(arc.outlet):
            first = (outline(each, _inlet_range(0, before.high), 0) for each in stages[0].values())
            flow = min(flow_range(arc).high, sum(each.flow.high for each in first if each))
            if has_drag(arc.inlet):
                lowest = min(lowest / 2, strongest(arc.inlet, "In").pressure_after(lowest, flow))
            if has_drag(arc.outlet):
                needed = strongest(arc.outlet, "Out").pressure_before(after.high, flow)
                highest = max(highest, needed)
        is_exact = self.assumptions.compressors == DIAGRAM
        for number, diagrams in enumerate(stages):
            inlet = _inlet_range(lowest, highest if number else before.high)
            yield [
                Compressor(n, d, outline(d, inlet, number), is_exact) for n, d in diagrams.items()
            ]

    # Decisions

    def _group(self, group: DecisionGroup) -> GroupModel:
        if not group.decisions:
            raise group.error("the model needs a decision in it")
        decisions = [
            DecisionModel(decision, tuple(s for s in decision.switches if self._is_known(group, s)))
            for decision in group.decisions
        ]
        return GroupModel(group, tuple(decisions))

    def _grant_bypasses(self) -> list[str]:
        for group in self.infrastructure.decision_groups:
            for decision, switch in denied_bypasses(self._network, group):
                if not is_published_defect(group, switch):
                    raise switch.error(
                        f"in {decision.id}, it cannot be in bypass, as internalBypassRequired is "
                        "0; mend one of the two files, or give --always-bypass"
                    )
        granted = granted_bypasses(self._network, self.infrastructure.decision_groups)
        switches = {switch.id: switch for switch in granted}
        for switch in switches.values():
            cause = "must be in bypass, but has none in the net; the model gives it one"
            self._warn_at(switch, "granted bypass", cause)
        return list(switches)

    def _is_known(self, group: DecisionGroup, switch: Switch) -> bool:
        arcs = self._network.arcs
        if switch.id not in arcs and not is_published_defect(group, switch):
            hint = did_you_mean(
                switch.id, (n for n, arc in arcs.items() if arc.kind == switch.kind)
            )
            raise switch.error(
                f"{self._network.file} has no {switch.kind} {quoted(switch.id)}{hint}"
            )
        if switch.id not in arcs:
            cause = f"is not in {self._network.file}, so the model leaves this switch out"
            self._warn_at(switch, "unknown switch", cause)
            return False
        self._require(switch, switch.kind)
        station = self.infrastructure.stations.get(switch.id)
        name = switch.configuration
        if name and station and name not in station.configurations:
            raise switch.error(f"the station has no configuration {quoted(name)}")
        return True

    def _warn_at(self, element: Located, topic: str, cause: str) -> None:
        self._warn(Notice(topic, element.error(cause).cause, element.file, element.line))

    def _assumed(self, scenario: Scenario) -> Iterator[str]:
        for group, _ in self._groups:
            if scenario.obeys(group) is None:
                cause = (
                    "is taken to apply, as the scenario's temperature and date do not tell "
                    "whether it is valid"
                )
                self._warn_at(group, "validity", cause)
                yield f"Decision group {group.id} {cause}."
        if self._granted:
            yield (
                f"A bypass is assumed for {listed(self._granted, 8)}: the net has none, but "
                "every decision of a group demands it."
            )

    def _assumed_of_stations(self, scenario: Scenario) -> Iterator[tuple[str, list[str]]]:
        if self.assumptions.compressors == IDEAL:
            return
        if self._undescribed:
            names = listed(self._undescribed, len(self._undescribed))
            note = f"The machines of {names} are taken as ideal, as no cs file describes them."
            yield note, self._undescribed
        real = [arc for arc in self._stations if self._has_machines(arc.id)]
        if lacking := [arc.id for arc in real if not self._ambient_temperature(scenario, arc)]:
            note = (
                f"An ambient temperature of {ASSUMED_AMBIENT_TEMPERATURE - ZERO_CELSIUS:g} Celsius "
                "is assumed for the drives, as the scenario gives none; --ambient-temperature "
                "sets another."
            )
            yield note, lacking


def _on_densities(physics: Physics) -> Iterator[str]:
    """The friction follows both the mass and the molar mass, so their disagreement shows in it."""
    gases = physics.by_source if physics.has_local_gas else {}
    gaps = {
        name: abs(gas._replace(stated_density=0.0).density / gas.density - 1)
        for name, gas in gases.items()
    }
    if names := [name for name, gap in gaps.items() if gap > _SAME_DENSITY]:
        yield (
            f"The normDensity and the molarMass of {listed(names, 8)} disagree by "
            f"{'up to ' * (len(names) > 1)}{100 * max(gaps.values()):.1f} %. The normDensity "
            "turns volumes into masses; --density molar-mass computes it instead."
        )


def _diagram(
    machine: TurboCompressor | PistonCompressor, gas: ModelGas, temperature: float
) -> Diagram:
    return Diagram(machine, checked_drive(machine, temperature), gas, temperature)


def _inlet_range(lowest: float, highest: float) -> Range:
    return Range(max(lowest, 0.0), min(highest, HIGHEST_PRESSURE))


def _pressure_range(interval: Interval) -> Range:
    lower, upper = interval
    low = max(lower.value, 0) if lower else 0
    return intersection((low, math.inf), (0, upper.value if upper else math.inf))
