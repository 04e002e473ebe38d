"""What a running machine can do: its characteristic diagram, and the envelope round that."""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from ..._data.instance.infrastructure import Drive, PistonCompressor, Station, TurboCompressor
from ..algebra.linear import Range, product_of
from ..gases.blending import GasRange, usable_pressures
from ..gases.gas import KILO, Leeway, ModelGas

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


# The envelope of a machine: a convex outer approximation of its diagram.
#
# The diagram is sampled, and a polygon is drawn round the samples in the plane of Q / p_in and
# p_out / p_in. Multiplied by p_in, each side of the polygon is linear in Q, p_in and p_out.

_SPEED_STEPS, _FLOW_STEPS, _SIDES = 40, 12, 12
#: Covers what lies between the samples, as a share of the envelope's size.
_MARGIN = 0.01
#: In bar.
_ROOM = 0.01


class HalfSpace(NamedTuple):
    """flow * Q + inlet * p_in + outlet * p_out <= 0."""

    flow: float
    inlet: float
    outlet: float


class Envelope(NamedTuple):
    sides: tuple[HalfSpace, ...]
    flow: Range
    #: The flows of the diagram, in m3/s at the inlet.
    volume: Range
    ratio_max: float
    #: The pressures for which it holds.
    inlet: Range
    #: The least ratio for which it holds.
    ratio_min: float


class _Sample(NamedTuple):
    volume: float
    #: 0 for a piston compressor, whose head is free.
    head: float
    most_useful_power: float


@lru_cache(maxsize=256)
def envelope(diagram: Diagram, inlet: Range, ratio_min: float = 1.0) -> Envelope | None:
    """For inlet pressures in this range. None means that the machine cannot run at all."""
    gas = diagram.gas
    machine = diagram.machine
    samples = _samples(machine, diagram.drive, diagram.ambient_temperature)
    if not samples or inlet.is_empty:
        return None
    z_range = Range(*gas.z_range(*inlet))
    energy, density, volume_factors = diagram.leeway
    z_low, z_high = product_of(z_range, energy)
    least, most = product_of(z_range, volume_factors)
    # Each is the z that gives the head, and the z that gives the volume.
    corners = [(z, z * density.low) for z in (z_low, (z_low + z_high) / 2, z_high)]
    # With other exponents, the head no longer tells the volume.
    if density.low < density.high or not math.isclose(z_high * density.low, most, rel_tol=1e-6):
        corners = list(product((z_low, z_high), (least, most)))
    points = []
    most_flow = 0.0
    for volume, head, power in samples:
        points += [(volume / (gas.expansion * size), gas.ratio(z, head)) for z, size in corners]
        flow = volume * inlet.high / (gas.expansion * least)
        # The head of a piston compressor is free, but the pressures round it may force one.
        least_head = head or gas.head(z_low, ratio_min)
        if least_head > 0:
            flow = min(flow, power / (gas.mass(density.low) * least_head))
        most_flow = max(most_flow, flow)
    side_count = _SIDES
    if isinstance(machine, PistonCompressor):
        points += [(x, machine.compression_ratio_max) for x, _ in points]
        side_count = 4
    xs, ratios = zip(*points, strict=True)
    width = max(max(xs) - min(xs), _MARGIN * max(xs))
    height = max(max(ratios) - min(ratios), _MARGIN)
    sides = []
    for side in range(side_count):
        angle = math.tau * side / side_count
        a = round(math.cos(angle), 9) * height / width
        b = round(math.sin(angle), 9)
        support = max(a * x + b * ratio for x, ratio in points) + _MARGIN * height
        scale = max(abs(b), abs(a) * max(xs))  # so that each side is about in bar
        sides.append(HalfSpace(a / scale, -support / scale, b / scale))
    least_flow = max(0.0, min(xs) - _MARGIN * width) * inlet.low
    volumes = [sample.volume for sample in samples]
    return Envelope(
        tuple(sides),
        Range(least_flow, most_flow * (1 + 3 * _MARGIN)),
        Range(min(volumes) * (1 - _MARGIN), max(volumes) * (1 + _MARGIN)),
        max(ratios) + _MARGIN * height,
        inlet,
        ratio_min,
    )


def least_ratio(inlet_high: float, outlet_low: float) -> float:
    """Return the least ratio that these bounds allow, with room for verify's tolerance."""
    return max((outlet_low - _ROOM) / (inlet_high + _ROOM), 1.0)


@lru_cache(maxsize=256)
def _samples(
    machine: TurboCompressor | PistonCompressor, drive: Drive, ambient_temperature: float
) -> list[_Sample]:
    samples = []
    for step in range(_SPEED_STEPS + 1):
        speed = machine.speed_min + (machine.speed_max - machine.speed_min) * step / _SPEED_STEPS
        power = drive.available_power(speed, ambient_temperature)
        volumes = machine.flow_range(speed)
        if power <= 0 or volumes is None:
            continue
        least, most = volumes
        for part in range(_FLOW_STEPS + 1):
            volume = least + (most - least) * part / _FLOW_STEPS
            if isinstance(machine, PistonCompressor):
                samples.append(_Sample(volume, 0.0, power * machine.adiabatic_efficiency))
            elif (efficiency := machine.efficiency(volume, speed)) > 0:
                samples.append(_Sample(volume, machine.head(volume, speed), power * efficiency))
    return samples
