"""The nonlinear laws, and their coefficients. Each `residual` is 0 where its law holds."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .._instance.elements import Arc, Pipe, Resistance
from .gas import BAR, FLOW, GRAVITY, ModelGas

#: In m/s, where neither the pipe nor the net has a limit.
SPEED_LIMIT = 50


class Range(NamedTuple):
    low: float
    high: float

    def __and__(self, other: tuple[float, float]) -> "Range":
        return Range(max(self.low, other[0]), min(self.high, other[1]))

    @property
    def is_empty(self) -> bool:
        return self.low > self.high


EVERYTHING = Range(-math.inf, math.inf)


def hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return Range(min(lows), max(highs))


def flow_range(arc: Arc) -> Range:
    return _flow_range(arc.flow_min, arc.flow_max)


@lru_cache(maxsize=256)
def _flow_range(*ends: float) -> Range:
    """Rounded to the digits that a file can have meant, after the way through SI."""
    return Range(*(float(f"{end / FLOW:.15g}") for end in ends))


def signed_square(x: float) -> float:
    return x * abs(x)


def signed_root(y: float) -> float:
    return math.copysign(math.sqrt(abs(y)), y)


class Friction(NamedTuple):
    """A pipe."""

    c: float
    exp_minus_s: float
    z: float

    def residual(self, tail: float, head: float, flow: float, direction: int = 0) -> float:
        """A `direction` of 1 or -1 promises the flow's sign, which spares solvers an `abs`."""
        size = direction * flow if direction else abs(flow)
        return head**2 - self.exp_minus_s * (tail**2 - self.c * flow * size)


class Drag(NamedTuple):
    """A resistor with a drag factor."""

    c: float

    def residual(self, tail: float, head: float, flow: float, direction: int = 0) -> float:
        if direction:
            return (tail - head) * (tail if direction > 0 else head) - direction * self.c * flow**2
        upstream = (tail + head + abs(tail - head)) / 2
        return (tail - head) * upstream - self.c * signed_square(flow)

    def head_from(self, tail: float, flow: float) -> float:
        if flow < 0:
            return self.tail_from(tail, -flow)
        return tail - self.c * flow**2 / tail if tail > 0 else -math.inf if flow else tail

    def tail_from(self, head: float, flow: float) -> float:
        if flow < 0:
            return self.head_from(head, -flow)
        return (head + math.sqrt(head**2 + 4 * self.c * flow**2)) / 2


def required(arc: Arc, field: str, value: float | None, *, may_be_zero: bool = False) -> float:
    if value is None or not 0 <= value < math.inf or not (value or may_be_zero):
        wanted = "that is not negative" if may_be_zero else "that is positive"
        raise arc.error(f"the model needs a finite {field} {wanted}")
    return value


def pipe_shape(pipe: Pipe) -> float:
    """What `c` takes from the pipe itself."""
    length, diameter = (
        required(pipe, "length", pipe.length),
        required(pipe, "diameter", pipe.diameter),
    )
    if required(pipe, "roughness", pipe.roughness) >= diameter:
        raise pipe.error("the model needs a roughness that is less than the diameter")
    try:
        darcy = (2 * math.log10(diameter / pipe.roughness) + 1.138) ** -2
        return required(pipe, "resistance", (4 / math.pi) ** 2 * darcy * length / diameter**5)
    except (OverflowError, ZeroDivisionError):
        raise pipe.error("its diameter is beyond what the model can compute with") from None


def friction(shape: float, climb: float, gas: ModelGas, z: float) -> Friction:
    energy = gas.gas_constant * z * gas.temperature
    slope = 2 * GRAVITY * climb / energy
    c = shape * energy * (gas.density * FLOW / BAR) ** 2
    return Friction(c * (math.expm1(slope) / slope if slope else 1), math.exp(-slope), z)


def drag(arc: Arc, resistance: Resistance, gas: ModelGas, p: float, side: str = "") -> Drag:
    factor = required(arc, f"dragFactor{side}", resistance.drag_factor, may_be_zero=True)
    diameter = required(arc, f"diameter{side}", resistance.diameter)
    energy = gas.gas_constant * gas.temperature * gas.default_z(p)
    return Drag(8 * factor / (math.pi**2 * diameter**4) * energy * (gas.density * FLOW / BAR) ** 2)


def volume_range(arc: Arc) -> Range:
    """The flow in m3/s at operating conditions that is allowed at both ends."""
    allowed = Range(arc.operating_flow_min, arc.operating_flow_max)
    if not isinstance(arc, Pipe):
        return allowed
    speed = SPEED_LIMIT if arc.speed_limit is None else arc.speed_limit
    most = speed * math.pi / 4 * arc.diameter**2
    return allowed & (-most, most)
