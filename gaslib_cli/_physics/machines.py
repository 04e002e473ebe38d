"""What a running machine can do: its diagram, and the envelope round that."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .._instance.machines import Drive, PistonCompressor, TurboCompressor
from .gas import ModelGas
from .laws import Range

_SPEED_STEPS, _FLOW_STEPS, _SIDES = 40, 12, 12
#: Covers what lies between the sampled points, as a share of the envelope's size.
_MARGIN = 0.01
_KILO = 1000


class Cut(NamedTuple):
    """flow Q + inlet p_in + outlet p_out <= most."""

    flow: float
    inlet: float
    outlet: float
    most: float = 0


class Diagram(NamedTuple):
    machine: TurboCompressor | PistonCompressor
    drive: Drive
    gas: ModelGas
    ambient_temperature: float

    def margins(
        self, flow: float, inlet: float, outlet: float, volume: float, head: float, speed: float
    ) -> dict[str, float]:
        """None is negative while it runs. Heads are in kJ/kg, powers in kW and torque in kNm.

        Its speed must be within its limits too, and a turbo compressor's `head` on the isoline.
        """
        machine, drive = self.machine, self.drive
        if isinstance(machine, TurboCompressor):
            efficiency = machine.efficiency(volume, speed)
            margins = {
                "surge": (machine.surge_head(volume) - head) / _KILO,
                "choke": (head - machine.choke_head(volume)) / _KILO,
            }
        else:
            efficiency, (least, most) = machine.adiabatic_efficiency, machine.flow_range(speed)
            margins = {
                "leastVolume": volume - least,
                "mostVolume": most - volume,
                "ratio": machine.compression_ratio_max * inlet - outlet,
            }
            if machine.torque_max < math.inf:
                # The work of one turn, times the share of its displacement that it delivers.
                work = math.tau * speed * machine.torque_max * efficiency
                margins["torque"] = (work - self.gas.mass(flow) * head) / _KILO
        useful = self.gas.mass(flow) * head
        available = drive.available_power(speed, self.ambient_temperature)
        margins["power"] = (available * efficiency - useful) / _KILO
        if drive.power_min:
            margins["leastPower"] = (useful - drive.power_min * efficiency) / _KILO
        return margins

    def breach(self, flow: float, inlet: float, outlet: float) -> float:
        """As a share of the quantities, at the best speed; not positive if it can run."""
        machine, gas = self.machine, self.gas
        if min(inlet, outlet) <= 0:
            return math.inf
        volume, head = gas.volume(flow, inlet), gas.head(gas.z(inlet), outlet / inlet)
        heads, powers = max(abs(head) / _KILO, 1), max(abs(gas.mass(flow) * head) / _KILO, 1)
        volumes = max(volume, 1e-3)
        scales = {
            "surge": heads,
            "choke": heads,
            "ratio": outlet,
            "leastVolume": volumes,
            "mostVolume": volumes,
        }
        breaches = []
        for speed in self._speeds(volume, head):
            margins = self.margins(flow, inlet, outlet, volume, head, speed)
            own = [-margin / scales.get(name, powers) for name, margin in margins.items()]
            outside = max(machine.speed_min - speed, speed - machine.speed_max)
            breaches.append(max(*own, outside / machine.speed_max))
        return min(breaches, default=math.inf)

    def _speeds(self, volume: float, head: float) -> list[float]:
        machine = self.machine
        if isinstance(machine, TurboCompressor):
            return machine.speeds(volume, head)
        slowest = volume / machine.operating_volume
        low = max(machine.speed_min, min(slowest, machine.speed_max))
        high = max(low, min(machine.speed_max, slowest / machine.flow_reduction))
        return [low + (high - low) * step / _SPEED_STEPS for step in range(_SPEED_STEPS + 1)]

    def samples(self) -> Iterator[tuple[float, float, float]]:
        """Volume, head and the most useful power, over its range. A piston's head is left free."""
        machine = self.machine
        for step in range(_SPEED_STEPS + 1):
            speed = (
                machine.speed_min + (machine.speed_max - machine.speed_min) * step / _SPEED_STEPS
            )
            power = self.drive.available_power(speed, self.ambient_temperature)
            flows = machine.flow_range(speed) if power > 0 else None
            for part in range(_FLOW_STEPS + 1) if flows else ():
                volume = flows[0] + (flows[1] - flows[0]) * part / _FLOW_STEPS if flows else 0
                if isinstance(machine, PistonCompressor):
                    yield volume, 0.0, power * machine.adiabatic_efficiency
                elif (efficiency := machine.efficiency(volume, speed)) > 0:
                    yield volume, machine.head(volume, speed), power * efficiency


class Envelope(NamedTuple):
    cuts: tuple[Cut, ...]
    flow: Range
    #: Of its diagram, at operating conditions.
    volume: Range
    ratio_max: float


def envelope(diagram: Diagram, inlet: Range) -> Envelope | None:
    """A polygon round the range in Q / p_in and p_out / p_in, which is linear in Q, p_in and p_out.

    None for a machine that cannot run at all.
    """
    gas, machine, samples = diagram.gas, diagram.machine, list(diagram.samples())
    if not samples or inlet.is_empty:
        return None
    zs, points, most = gas.z_range(*inlet), [], 0.0
    for volume, head, power in samples:
        for z in (zs[0], sum(zs) / 2, zs[1]):
            points.append((volume / (gas.expansion * z), gas.ratio(z, head)))
        by_volume = volume * inlet.high / (gas.expansion * zs[0])
        most = max(most, min(by_volume, power / (gas.mass(1) * head)) if head > 0 else by_volume)
    if isinstance(machine, PistonCompressor):
        points += [(x, machine.compression_ratio_max) for x, _ in points]
    (left, right), (bottom, top) = ((min(axis), max(axis)) for axis in zip(*points, strict=True))
    width, height = max(right - left, _MARGIN * right), max(top - bottom, _MARGIN)
    cuts = []
    is_box = isinstance(machine, PistonCompressor)
    for side in range(0, _SIDES, _SIDES // 4 if is_box else 1):
        angle = math.tau * side / _SIDES
        a, b = round(math.cos(angle), 9) * height / width, round(math.sin(angle), 9)
        reach = max(a * x + b * ratio for x, ratio in points) + _MARGIN * height
        scale = max(abs(b), abs(a) * right)  # so that each cut is about in bar
        cuts.append(Cut(a / scale, -reach / scale, b / scale))
    least = max(0.0, left - _MARGIN * width) * inlet.low
    volumes = [volume for volume, _, _ in samples]
    return Envelope(
        tuple(cuts),
        Range(least, most * (1 + 3 * _MARGIN)),
        Range(min(volumes) * (1 - _MARGIN), max(volumes) * (1 + _MARGIN)),
        top + _MARGIN * height,
    )


def checked_diagram(
    machine: TurboCompressor | PistonCompressor, gas: ModelGas, ambient_temperature: float
) -> Diagram:
    def refuse(cause: str) -> Exception:
        return machine.error(f"{cause}; --compressors ideal does without it")

    drive = machine.drive
    if drive is None:
        raise refuse("the model needs its drive, which the station does not have")
    if isinstance(machine, TurboCompressor):
        numbers = [
            *machine.head_fit,
            *machine.efficiency_fit,
            *machine.surge_fit,
            *machine.choke_fit,
        ]
        if (machine.surge_mode, machine.choke_mode) != ("surgeline", "chokeline"):
            raise refuse(
                "the model has only the surgelineMode surgeline and the chokelineMode chokeline"
            )
    else:
        numbers = [
            machine.operating_volume,
            machine.compression_ratio_max,
            machine.adiabatic_efficiency,
        ]
        if not all(number > 0 for number in numbers) or not 0 < machine.flow_reduction <= 1:
            raise refuse(
                "the model needs a positive volume, ratio and efficiency, and a reduction up to 1"
            )
    if (
        not all(map(math.isfinite, numbers))
        or not 0 <= machine.speed_min <= machine.speed_max < math.inf
    ):
        raise refuse("the model needs all its coefficients and a range of speeds")
    if not machine.speed_max or not math.isfinite(
        drive.available_power(machine.speed_max, ambient_temperature)
    ):
        raise refuse(f"the model needs a speed, and the power of its drive {drive.id}")
    return Diagram(machine, drive, gas, ambient_temperature)
