"""The pipe law: p_to^2 = exp(-S) (p_from^2 - c Q |Q|), with Nikuradse's friction factor."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._instance.elements import Pipe
from ..constraints import Constraint
from ..gas import BAR, GRAVITY, THOUSAND_PER_HOUR, ModelGas
from ..linear import FLOW, SQUARED_FROM, SQUARED_TO, Condition, equal, signed_square_of
from ..modes import required
from ..ranges import Range, signed_root, signed_square
from .law import ArcData, Domain, Law

#: The share by which squared pressures are rounded outward. A root magnifies their rounding errors.
OUTWARD = 1e-12


def pipe_geometry(pipe: Pipe) -> float:
    """The part of `c` that depends on the pipe alone."""
    length = required(pipe, "length", pipe.length)
    diameter = required(pipe, "diameter", pipe.diameter)
    if required(pipe, "roughness", pipe.roughness) >= diameter:
        raise pipe.error("the model needs a roughness that is less than the diameter")
    try:
        darcy = (2 * math.log10(diameter / pipe.roughness) + 1.138) ** -2
        return required(pipe, "resistance", (4 / math.pi) ** 2 * darcy * length / diameter**5)
    except (OverflowError, ZeroDivisionError):
        raise pipe.error("its diameter is beyond what the model can compute with") from None


@dataclass(frozen=True)
class PipeFriction(Law):
    """Its numbers may also be arrays, and then it stands for many pipes."""

    name = "pipe"
    code = "pipe-law"
    is_equation = True

    c: Any
    exp_minus_s: Any
    z: Any
    geometry: Any
    climb: Any
    gas: ModelGas

    @classmethod
    def for_arc(cls, data: ArcData) -> "PipeFriction | None":
        if not isinstance(data.arc, Pipe):
            return None
        shared = data.z_from & data.z_to
        z = data.gas.z(data.z_pressure((shared.low + shared.high) / 2))
        return cls.at(z, pipe_geometry(data.arc), data.climb, data.gas)

    @classmethod
    def at(cls, z: Any, geometry: Any, climb: Any, gas: ModelGas) -> "PipeFriction":
        energy = gas.gas_constant * z * gas.temperature
        s = 2 * GRAVITY * climb / energy
        s = s + (s == 0) * 1e-300  # (exp(S) - 1) / S is 1 for a level pipe
        expm1 = math.expm1 if isinstance(s, float) else _array_expm1
        level = geometry * energy * (gas.density * THOUSAND_PER_HOUR / BAR) ** 2
        return cls(level * (expm1(s) / s), math.e**-s, z, geometry, climb, gas)

    def with_local_z(self, p_from: Any, p_to: Any) -> "PipeFriction":
        mean = 2 / 3 * (p_from + p_to - p_from * p_to / (p_from + p_to + 1e-300))
        return self.at(self.gas.z(mean), self.geometry, self.climb, self.gas)

    def residual(
        self,
        squared_from: Any,
        squared_to: Any,
        flow: Any,
        square: Callable[..., Any] = signed_square,
    ) -> Any:
        return squared_to - self.exp_minus_s * (squared_from - self.c * square(flow))

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        return -self.exp_minus_s, 1.0, 2 * self.exp_minus_s * self.c * abs(flow)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        c, factor = self.c, self.exp_minus_s
        # In these terms the law is: start - end = c Q |Q|.
        start_low, start_high = p_from.low**2 * (1 - OUTWARD), p_from.high**2 * (1 + OUTWARD)
        end_low = p_to.low**2 / factor * (1 - OUTWARD)
        end_high = p_to.high**2 / factor * (1 + OUTWARD)
        if flow.low < flow.high:
            flow &= signed_root((start_low - end_high) / c), signed_root((start_high - end_low) / c)
        least, most = c * signed_square(flow.low), c * signed_square(flow.high)
        p_from &= signed_root(end_low + least), signed_root(end_high + most)
        p_to &= signed_root(factor * (start_low - most)), signed_root(factor * (start_high - least))
        return Domain(p_from, p_to, flow)

    @cached_property
    def _condition(self) -> Condition:
        return equal("", self.residual(SQUARED_FROM, SQUARED_TO, FLOW, signed_square_of), 0)

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield self._condition

    def record(self) -> dict[str, float]:
        return {"c": self.c, "expMinusS": self.exp_minus_s, "z": self.z}

    def linear_form(self) -> tuple[Range, Range]:
        """The ranges of a and b in p_from^2 = a p_to^2 + b Q |Q|, for validate's proofs."""
        a = 1 / self.exp_minus_s
        return Range(a, a), Range(self.c, self.c)


def _array_expm1(values: Any) -> Any:
    import numpy

    return numpy.expm1(values)
