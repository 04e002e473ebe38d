"""A machine's diagram, power and fuel as equations, for solvers of nonlinear models.

Each machine has variables of its own. Linear conditions tie them to its stage while one of its
configurations runs. Every limit is multiplied by `running`, so an idle machine restricts nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..._data.instance.elements import Arc
from ..._data.instance.machines import TurboCompressor, quadratic
from ..._errors import GaslibError
from ..algebra.linear import Condition, equal, is_flow, quantity
from ..algebra.ranges import NOT_NEGATIVE, Range
from ..gases.gas import KILO, Leeway, ModelGas
from ..machines.diagram import ASSUMED_EFFICIENCY, Load
from ..switching.modes import Compressor, Mode
from .assumptions import FUEL, POWER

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
