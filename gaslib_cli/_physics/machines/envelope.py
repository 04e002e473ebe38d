"""The envelope of a machine: a convex outer approximation of its diagram.

The diagram is sampled, and a polygon is drawn round the samples in the plane of Q / p_in and
p_out / p_in. Multiplied by p_in, each side of the polygon is linear in Q, p_in and p_out.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from ..._data.instance.machines import Drive, PistonCompressor, TurboCompressor
from ..algebra.ranges import Range, product_of
from .diagram import Diagram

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
