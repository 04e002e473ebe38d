"""What a running machine can do: its characteristic diagram and the power of its drive."""

import math
from typing import NamedTuple

from ..._data.instance.machines import Drive, PistonCompressor, Station, TurboCompressor
from ..algebra.ranges import Range
from ..gases.gas import KILO, Leeway, ModelGas
from ..gases.gas_range import GasRange, usable_pressures

#: How far a machine may be outside its diagram, as a share of its head, flow, speed and power.
DIAGRAM_TOLERANCE = 1e-3
#: For a machine whose diagram does not count. The official models take the same number.
ASSUMED_EFFICIENCY = 0.8
_PISTON_SPEED_STEPS = 40
#: A machine's z is exact at its station's inlet. It is off by less than these shares at the inlet
#: of the first stage, and of a later one.
_PARABOLA_ERRORS = 1e-3, 1e-2
#: The limits of a piston compressor to which no other speed gives more room.
_SAME_AT_ALL_SPEEDS = "leastVolume", "mostVolume", "ratio"


class Load(NamedTuple):
    """The work that one machine does: a flow, and the pressures before and after it."""

    flow: float
    inlet: float
    outlet: float

    def volume(self, gas: ModelGas) -> float:
        return gas.volume(self.flow, self.inlet)

    def head(self, gas: ModelGas) -> float:
        return gas.head(gas.z(self.inlet), self.outlet / self.inlet)

    def useful_power(self, gas: ModelGas) -> float:
        """In W. The drive has to give this, divided by the efficiency."""
        return gas.mass(self.flow) * self.head(gas)


class Diagram(NamedTuple):
    machine: TurboCompressor | PistonCompressor
    drive: Drive
    gas: ModelGas
    ambient_temperature: float
    #: For envelopes and proofs, how far the true gas may be from `gas`.
    leeway: Leeway = Leeway()

    def for_gases(
        self, gases: GasRange, inlet: Range, outlet: float, *, is_first_stage: bool
    ) -> "Diagram":
        """Return it with the leeway for these gases, inlet pressures and highest outlet."""
        room = _PARABOLA_ERRORS[not is_first_stage]
        return self._replace(leeway=gases.leeway(self.gas, usable_pressures(inlet), room, outlet))

    def efficiency(self, volume: float, speed: float) -> float:
        if isinstance(self.machine, TurboCompressor):
            return self.machine.efficiency(volume, speed)
        return self.machine.adiabatic_efficiency

    @property
    def constant_efficiency(self) -> float:
        """The efficiency that counts where the machine only has to stay in its envelope."""
        if isinstance(self.machine, TurboCompressor):
            return ASSUMED_EFFICIENCY
        return self.machine.adiabatic_efficiency

    def margins(self, load: Load, volume: float, head: float, speed: float) -> dict[str, float]:
        """By limit, the room that is left: in kJ/kg, kW, m3/s or bar. None may be negative.

        Also, the speed must be within its limits, and a turbo compressor's `head` on the isoline
        of that speed. This is plain arithmetic, so it also takes arrays and solvers' variables.
        """
        machine = self.machine
        drive = self.drive
        efficiency = self.efficiency(volume, speed)
        useful = self.gas.mass(load.flow) * head
        if isinstance(machine, TurboCompressor):
            margins = {
                "surge": (machine.surge_head(volume) - head) / KILO,
                "choke": (head - machine.choke_head(volume)) / KILO,
            }
        else:
            least, most = machine.flow_range(speed)
            margins = {
                "leastVolume": volume - least,
                "mostVolume": most - volume,
                "ratio": machine.compression_ratio_max * load.inlet - load.outlet,
            }
            if machine.torque_max < math.inf:
                shaft_power = math.tau * speed * machine.torque_max
                margins["torque"] = (shaft_power * efficiency - useful) / KILO
        available = drive.available_power(speed, self.ambient_temperature)
        margins["power"] = (available * efficiency - useful) / KILO
        if drive.power_min:
            margins["leastPower"] = (useful - drive.power_min * efficiency) / KILO
        return margins

    def relative_margins(
        self, load: Load, volume: float, head: float, speed: float
    ) -> dict[str, float]:
        """The `margins` as shares of the quantities that they limit."""
        head_scale = _at_least(abs(head) / KILO, 1)
        power_scale = _at_least(abs(self.gas.mass(load.flow) * head) / KILO, 1)
        volume_scale = _at_least(volume, 1e-3)
        scales = {"surge": head_scale, "choke": head_scale, "ratio": load.outlet}
        scales |= {"leastVolume": volume_scale, "mostVolume": volume_scale}
        margins = self.margins(load, volume, head, speed)
        return {name: margin / scales.get(name, power_scale) for name, margin in margins.items()}

    def best_speed(self, load: Load) -> tuple[float, dict[str, float]]:
        """The speed that suits the load best, and all relative margins at that speed.

        The speed is NaN if no isoline passes through the operating point.
        """
        machine = self.machine
        if min(load.inlet, load.outlet) <= 0:
            return math.nan, {"pressure": -math.inf}
        volume = load.volume(self.gas)
        head = load.head(self.gas)
        best_speed = math.nan
        best = {"isoline": -math.inf}
        for speed in self._speeds(volume, head):
            margins = self.relative_margins(load, volume, head, speed)
            if isinstance(machine, TurboCompressor):
                margins["speedMin"] = (speed - machine.speed_min) / machine.speed_max
                margins["speedMax"] = 1 - speed / machine.speed_max
            else:  # the speed follows the volume, so only its limits restrict the volume
                scale = max(volume, 1e-3)
                margins["leastVolume"] = (volume - machine.flow_range(machine.speed_min)[0]) / scale
                margins["mostVolume"] = (machine.flow_range(machine.speed_max)[1] - volume) / scale
            if min(margins.values()) > min(best.values()):
                best_speed = speed
                best = margins
                if min(best, key=best.__getitem__) in _SAME_AT_ALL_SPEEDS:
                    break
        return best_speed, best

    def violation(self, load: Load) -> float:
        """How far the load is outside the diagram, as a share. It is not positive inside."""
        return -min(self.best_speed(load)[1].values())

    def _speeds(self, volume: float, head: float) -> list[float]:
        machine = self.machine
        if isinstance(machine, TurboCompressor):
            return machine.speeds(volume, head)
        slowest = volume / machine.operating_volume
        low = max(machine.speed_min, min(slowest, machine.speed_max))
        high = max(low, min(machine.speed_max, slowest / machine.flow_reduction))
        steps = _PISTON_SPEED_STEPS if low < high else 0
        return [low + (high - low) * step / _PISTON_SPEED_STEPS for step in range(steps + 1)]


def _at_least(value: float, floor: float) -> float:
    """The maximum of the two, also for arrays."""
    return (value + floor + abs(value - floor)) / 2


def require_configuration(station: Station) -> None:
    if not station.configurations:
        raise station.error("the model needs a configuration, or else --compressors ideal")


def checked_drive(machine: TurboCompressor | PistonCompressor, ambient_temperature: float) -> Drive:
    """Raises GaslibError if the cs file lacks something that the model needs."""

    def refuse(cause: str) -> Exception:
        return machine.error(f"{cause}; correct the cs file, or use --compressors ideal")

    drive = machine.drive
    if drive is None:
        raise refuse("the model needs its drive, which the station does not have")
    if isinstance(machine, TurboCompressor):
        numbers = machine.head_fit + machine.efficiency_fit + machine.surge_fit + machine.choke_fit
        if (machine.surge_mode, machine.choke_mode) != ("surgeline", "chokeline"):
            raise refuse(
                "the model has only the surgelineMode surgeline and the chokelineMode chokeline"
            )
    else:
        numbers = (
            machine.operating_volume,
            machine.compression_ratio_max,
            machine.adiabatic_efficiency,
        )
        if not all(number > 0 for number in numbers) or not 0 < machine.flow_reduction <= 1:
            raise refuse(
                "the model needs a positive volume, ratio and efficiency, and a reduction up to 1"
            )
    has_speeds = 0 <= machine.speed_min <= machine.speed_max < math.inf
    if not has_speeds or not all(map(math.isfinite, numbers)):
        raise refuse("the model needs all its coefficients and a range of speeds")
    power = drive.available_power(machine.speed_max, ambient_temperature)
    if not machine.speed_max or not math.isfinite(power):
        raise refuse(f"the model needs a speed, and the power of its drive {drive.id}")
    return drive
