"""Modes, decisions and machines as equations, for the solvers that take those."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

from ..._data.instance.infrastructure import TurboCompressor, quadratic
from ..._data.instance.network import Arc
from ..._errors import GaslibError
from ..algebra.linear import EVERYTHING, NOT_NEGATIVE, Condition, Range, equal, is_flow, quantity
from ..devices.machines import ASSUMED_EFFICIENCY, Load
from ..devices.modes import Compressor, Mode, allows
from ..gases.gas import KILO, Leeway, ModelGas
from ..laws import ArcModel
from .assumptions import FUEL, POWER
from .problem import GroupModel

_NEGLIGIBLE = 1e-9


def binary(mode: Mode) -> str:
    """The name of its variable among the quantities of its arc."""
    return f"mode:{mode.label}"


def conditions_of(mode: Mode) -> list[Condition]:
    return [mode.flow_condition, *mode.conditions, *mode.machine_conditions]


def mode_rows(
    conditions: Mapping[str, Sequence[Condition]], ranges: Mapping[str, Range]
) -> Iterator[Condition]:
    """Rows that make the conditions of a mode hold while its binary is 1.

    `conditions` are by binary, of which exactly one must be 1. Each sum that any mode bounds gets
    one row for each side. That row bounds the sum by the bounds of all modes, each times its
    binary. What the `ranges` already imply is left out.
    """
    sums: dict[tuple[tuple[str, float], ...], dict[str, Range]] = {}
    names: dict[tuple[object, str], str] = {}
    for switch, of_mode in conditions.items():
        for name, terms, low, high in of_mode:
            if terms[min(terms)] < 0:  # so that a - b and b - a are the same sum
                terms, low, high = {term: -a for term, a in terms.items()}, -high, -low
            key = tuple(sorted(terms.items()))
            by_mode = sums.setdefault(key, {})
            by_mode[switch] = by_mode.get(switch, EVERYTHING) & (low, high)
            if low > -inf:
                names.setdefault((key, "low"), name)
            if high < inf:
                names.setdefault((key, "high"), name)
    for key, by_mode in sums.items():
        terms = dict(key)
        span = Condition("", terms, -inf, inf).span(ranges)
        limits = {switch: by_mode.get(switch, span) & span for switch in conditions}
        needs_low = any(limit.low > span.low + _NEGLIGIBLE for limit in limits.values())
        needs_high = any(limit.high < span.high - _NEGLIGIBLE for limit in limits.values())
        if len(conditions) == 1:
            if needs_low or needs_high:
                ((low, high),) = by_mode.values()
                name = names[key, "high" if needs_high else "low"]
                if low != high:
                    low, high = low if needs_low else -inf, high if needs_high else inf
                yield Condition(name, terms, low, high)
            continue
        if needs_low:
            switches = {switch: -each.low for switch, each in limits.items() if each.low}
            yield Condition(f"{names[key, 'low']}_low", terms | switches, 0, inf)
        if needs_high:
            switches = {switch: -each.high for switch, each in limits.items() if each.high}
            yield Condition(f"{names[key, 'high']}_high", terms | switches, -inf, 0)


class DecisionRow(NamedTuple):
    """The sum of the terms, plus `factor` times each decision's binary, is at least `low`."""

    name: str
    arc: str
    #: Over the quantities of that arc.
    terms: dict[str, float]
    #: Their places in the group.
    decisions: list[int]
    factor: float
    low: float


def decision_rows(group: GroupModel, arcs: Mapping[str, ArcModel]) -> Iterator[DecisionRow]:
    """Rows that force each switch into the setting of the chosen decision."""
    by_direction: dict[tuple[str, int], list[int]] = {}
    labels: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for index, decision in enumerate(group.decisions):
        for switch in decision.switches:
            modes = arcs[switch.id].modes
            allowed = tuple(binary(m) for m in modes if allows(switch, m.name, m.configuration))
            if len(allowed) < len(modes):
                labels.setdefault((switch.id, allowed), []).append(index)
            if switch.direction and switch.is_open:
                by_direction.setdefault((switch.id, switch.direction), []).append(index)
    for (arc, allowed), _ in labels.items():
        # A decision that allows only some of these modes demands them too.
        stricter = [key for key in labels if key[0] == arc and set(key[1]) <= set(allowed)]
        decisions = [index for key in stricter for index in labels[key]]
        name = "_".join(each.removeprefix("mode:") for each in allowed) or "never"
        terms = dict.fromkeys(allowed, 1.0) if len(arcs[arc].modes) > 1 else {}
        yield DecisionRow(f"{arc}_{name}", arc, terms, decisions, -1.0, 0.0)
    for (arc, direction), decisions in by_direction.items():
        flow = arcs[arc].flow
        against = -flow.low if direction > 0 else flow.high
        if against > 0:
            # A decision that closes the arc forbids the other direction too.
            decisions = decisions + labels.get((arc, ("mode:closed",)), [])
            name = f"{arc}_{'forward' if direction > 0 else 'backward'}"
            yield DecisionRow(name, arc, {"flow": direction}, decisions, -against, -against)


# A machine's diagram, power and fuel as equations, for solvers of nonlinear models.
#
# Each machine has variables of its own. Linear conditions tie them to its stage while one of its
# configurations runs. Every limit is multiplied by `running`, so an idle machine restricts nothing.

#: In bar. No machine runs at a lower pressure.
_LOWEST_PRESSURE = 0.01


class Equation(NamedTuple):
    name: str
    expression: Any
    #: The values that the expression may take.
    allowed: Range = Range(0, 0)


class MachineModel(NamedTuple):
    compressor: Compressor
    gas: ModelGas
    #: The modes in which it runs.
    modes: list[Mode]
    #: POWER or FUEL if that is minimised, else None.
    objective: str | None
    #: In a proof for the detailed physics, its gas is an unknown too.
    leeway: Leeway = Leeway()

    def name(self, variable: str) -> str:
        """The name of one of its variables, among the quantities of its station."""
        return f"unit_{self.compressor.id}_{variable}"

    def ranges(self, station: Mapping[str, Range]) -> dict[str, Range]:
        """Its variables, given the ranges of its station's. Heads are in kJ/kg, powers in kW."""
        _, diagram, envelope, is_exact, _ = self.compressor
        loss = max(mode.stages[-1].outlet.constant for mode in self.modes)
        highest = max(values.high for name, values in station.items() if not is_flow(name)) + loss
        lowest = max(min(station["from"].low, station.get("inlet", station["from"]).low), 0)
        lowest = max(lowest + min(m.stages[0].inlet.constant for m in self.modes), _LOWEST_PRESSURE)
        highest = max(highest, lowest)
        most_ratio = envelope.ratio_max if envelope else highest / lowest
        most_z = self.gas.z_range(lowest, highest)[1] * self.leeway.energy.high
        most_head = self.gas.head(most_z, most_ratio) / KILO
        ranges = {
            "flow": Range(0, max(mode.flow.high for mode in self.modes)),
            "inlet": Range(lowest, highest),
            "outlet": Range(lowest, highest),
            "ratio": Range(1, most_ratio),
            "head": Range(0, most_head),
        }
        if self.leeway != Leeway():
            ranges |= {"energy": self.leeway.energy, "density": self.leeway.density}
        if diagram and envelope and is_exact:
            ranges["volume"] = Range(0, envelope.volume.high)
            ranges["speed"] = Range(diagram.machine.speed_min, diagram.machine.speed_max)
        if self.objective:
            ranges[POWER] = NOT_NEGATIVE
        if self.objective == FUEL:
            ranges[FUEL] = NOT_NEGATIVE
        return {self.name(variable): values for variable, values in ranges.items()}

    def couplings(self, mode: Mode) -> Iterator[Condition]:
        for stage in mode.stages:
            for compressor in stage.compressors:
                if compressor.id == self.compressor.id:
                    outer = {"flow": compressor.flow, "inlet": stage.inlet, "outlet": stage.outlet}
                    for variable, value in outer.items():
                        yield equal(self.name(variable), quantity(self.name(variable)), value)

    def equations(self, variables: Mapping[str, Any], running: Any) -> Iterator[Equation]:
        """`running` is the sum of the binaries of its modes, or 1 if it always runs."""
        flow, inlet, outlet, ratio, head = (
            variables[self.name(each)] for each in ("flow", "inlet", "outlet", "ratio", "head")
        )
        gas = self.gas
        diagram = self.compressor.diagram
        yield Equation("compression", outlet - ratio * inlet)
        z = gas.z(inlet)
        if self.leeway != Leeway():
            z = z * variables[self.name("energy")]
            flow = flow * variables[self.name("density")]
        yield Equation("head", head - gas.head(z, ratio) / KILO)
        efficiency = diagram.constant_efficiency if diagram else ASSUMED_EFFICIENCY
        if diagram and self.compressor.is_exact:
            volume = variables[self.name("volume")]
            speed = variables[self.name("speed")]
            efficiency = diagram.efficiency(volume, speed)
            yield Equation("volume", volume * inlet - gas.expansion * flow * z)
            if isinstance(diagram.machine, TurboCompressor):
                on_isoline = head - diagram.machine.head(volume, speed) / KILO
                yield Equation("isoline", running * on_isoline)
            margins = diagram.margins(Load(flow, inlet, outlet), volume, KILO * head, speed)
            for name, margin in margins.items():
                yield Equation(name, running * margin, NOT_NEGATIVE)
        if self.objective:
            power = variables[self.name(POWER)]
            yield Equation("shaft", power * efficiency - gas.mass(flow) * head)
        if self.objective == FUEL:
            assert diagram is not None
            fuel = variables[self.name(FUEL)]
            idle, *slope = diagram.drive.energy_rate_fit
            fit = [idle * running, *slope]
            if diagram.drive.is_explicit:
                yield Equation("burning", fuel - quadratic(fit, power), NOT_NEGATIVE)
            else:
                yield Equation("burning", quadratic(fit, fuel) - power, NOT_NEGATIVE)


def machine_models(
    station: Arc, modes: Sequence[Mode], gas: ModelGas, objective: str | None
) -> list[MachineModel]:
    """The machines of a station that need more than the linear conditions of their modes."""
    if objective not in (POWER, FUEL):
        objective = None
    models: dict[str, MachineModel] = {}
    for mode in modes:
        for compressor in mode.compressors:
            if objective == FUEL and not compressor.diagram:
                raise fuel_is_unknown(station)
            if objective or compressor.is_exact:
                model = models.setdefault(
                    compressor.id, MachineModel(compressor, gas, [], objective)
                )
                model.modes.append(mode)
    return list(models.values())


def fuel_is_unknown(station: Arc) -> GaslibError:
    return station.error(
        "its machines are ideal, so their fuel is not known; give the cs file, and leave out "
        "--compressors ideal, or use --minimize power"
    )
