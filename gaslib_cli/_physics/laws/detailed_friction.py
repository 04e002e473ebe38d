"""The pipe law of the detailed physics. Friction follows the flow, and z the pressure and gas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._data.instance.network import Arc, Pipe
from ..algebra.linear import EVERYTHING, Range, inverse_of, numbers_of, product_of
from ..devices.modes import required
from ..gases.blending import GasRange, between, usable_pressures
from ..gases.gas import BAR, GRAVITY, THOUSAND_PER_HOUR, ModelGas
from ..gases.real_gas import RealGas, darcy_factor, darcy_range, densities_at, means_along_pipe
from .law import (
    ArcData,
    Conditions,
    Domain,
    Law,
    PressureDrop,
    QuadraticForm,
    as_array,
    gauge_share,
    stacked_conditions,
    stacked_domains,
    with_arrays,
)
from .quadratic import EnclosingLaw, QuadraticLaw

#: In laminar flow c grows without end as the flow falls. No c is taken below this Reynolds number.
_CREEPING = 20
#: In m/s, and in bar.
_USUAL_SPEED, _NO_LOSS = 3, 2e-6
#: In metres. The weight of the gas in a pipe that climbs more is beyond the law.
_HIGHEST_CLIMB = 6000
#: The upper bound on the friction factor holds from this share of the largest flow upwards.
_SLOW = 0.1


@dataclass(frozen=True)
class DetailedFriction(Law):
    """It is the integral of the pipe's equation, to a millionth of the loss.

    Its numbers may also be arrays, and then it stands for many pipes.
    """

    name = "pipe"
    code = "pipe-law"
    is_equation = True
    is_monotone = True

    length: Any
    diameter: Any
    roughness: Any
    climb: Any
    gas: RealGas
    #: What follows from the conditions: c for a friction factor of 1, the factor of the quadratic
    #: form, and the Reynolds number of 1000 m3/h.
    c_per_factor: Any = 0.0
    exp_minus_s: Any = 1.0
    reynolds_per_flow: Any = 0.0

    @classmethod
    def for_arc(cls, data: ArcData) -> "DetailedFriction | None":
        pipe = data.arc
        if not (isinstance(pipe, Pipe) and data.real_gas):
            return None
        length = required(pipe, "length", pipe.length)
        diameter = required(pipe, "diameter", pipe.diameter)
        if required(pipe, "roughness", pipe.roughness, may_be_zero=True) >= diameter:
            raise pipe.error("the model needs a roughness that is less than the diameter")
        if not 1e-6 < diameter < 1e3:
            raise pipe.error("its diameter is beyond what the model can compute with")
        if abs(data.climb) > _HIGHEST_CLIMB:
            raise pipe.error(f"the heights of its ends differ by more than {_HIGHEST_CLIMB} m")
        law = cls(length, diameter, pipe.roughness, data.climb, data.real_gas)
        return law.under(Conditions(1.0, 1.0, 0.0))

    def under(self, conditions: Conditions) -> "DetailedFriction":
        """Along the pipe, p^2 falls by c z for the friction, and by lift p^2 / z for the weight."""
        gas = conditions.gas or self.gas
        covolume, attraction = gas.reduced()
        b_from, b_to = covolume * conditions.p_from, covolume * conditions.p_to
        y_from, y_to = densities_at(b_from, b_to, attraction)
        energy = gas.energy
        density = gas.density
        c = self._geometry * energy * density**2
        if numbers_of(self.climb).all(self.climb == 0):
            z, _ = means_along_pipe(y_from, y_to, attraction)
            factor = 1.0 + self.climb
        else:
            lift = 2 * GRAVITY * self.climb / energy
            z, weight = means_along_pipe(y_from, y_to, attraction, lift)
            half = lift * weight / (b_from * b_from + b_to * b_to)
            half = numbers_of(half).clip(half, -0.9, 0.9)
            factor = (1 - half) / (1 + half)
            c = c / (1 - half)
        reynolds = self._reynolds_per_mass * density / gas.viscosity
        shape = self.length, self.diameter, self.roughness, self.climb
        return DetailedFriction(*shape, gas, c * z, factor, reynolds)

    @property
    def _geometry(self) -> Any:
        return (4 / math.pi * THOUSAND_PER_HOUR / BAR) ** 2 * self.length / self.diameter**5

    @property
    def _reynolds_per_mass(self) -> Any:
        return 4 * THOUSAND_PER_HOUR / math.pi / self.diameter

    def _form(self, flow: Any) -> QuadraticForm:
        darcy = darcy_factor(self.reynolds_per_flow * abs(flow), self.roughness / self.diameter)
        return QuadraticForm(self.exp_minus_s, self.c_per_factor * darcy)

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        return squared_to - self._form(flow).squared_to(squared_from, flow)

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        low = abs(flow) + 1e-9
        high = low * (1 + 1e-6)
        slope = (self._form(high).loss(high) - self._form(low).loss(low)) / (high - low)
        return -self.exp_minus_s, 1.0, self.exp_minus_s * slope

    @classmethod
    def frozen(
        cls, laws: Sequence[Any], conditions: Sequence[Conditions], gas: ModelGas
    ) -> Sequence[Law]:
        """A slow flow has a large c, which would shut the pipe if its flow were to change.

        So it gets the c of a usual flow, wherever that makes no difference.
        """
        states = stacked_conditions(conditions)
        law = cls.stacked(laws).under(states)
        flows = abs(states.flow)
        factors, c = law._form(flows.clip(_CREEPING / law.reynolds_per_flow))
        _, usual_c = law._form(flows.clip(law.usual_flow(states.p_from)))
        allowed = _NO_LOSS * gauge_share(states.p_to) * (states.p_from + states.p_to)
        c = numbers_of(c).where(abs(c - usual_c) * flows**2 < allowed, usual_c, c)
        return list(map(_FrozenFriction, c.tolist(), factors.tolist()))

    def usual_flow(self, pressure: Any) -> Any:
        return _USUAL_SPEED * math.pi / 4 * self.diameter**2 * pressure / THOUSAND_PER_HOUR

    @classmethod
    def enclosing(
        cls,
        laws: Sequence[Any],
        frozen: Sequence[Any],
        domains: Sequence[Domain],
        gases: Sequence[GasRange],
    ) -> Sequence[Law]:
        a, b, slack = cls.stacked(laws)._bounds(stacked_domains(domains), GasRange.stacked(gases))
        rows = as_array([*a, *b, slack]).T.tolist()
        drops = (PressureDrop(Range(*row[:2]), Range(*row[2:4]), row[4]) for row in rows)
        return [
            EnclosingLaw(near.c, near.exp_minus_s, drop, domain)
            for near, drop, domain in zip(frozen, drops, domains, strict=True)
        ]

    @classmethod
    def bounds_for(
        cls, arc: Arc, climb: float, gases: GasRange, highest: float
    ) -> PressureDrop | None:
        if not isinstance(arc, Pipe):
            return None
        law: Any = cls(arc.length, arc.diameter, arc.roughness, climb, None)  # type: ignore[arg-type]
        pressures = Range(0.0, highest)
        return law._bounds(Domain(pressures, pressures, EVERYTHING), gases)  # type: ignore[no-any-return]

    def _bounds(self, domain: Domain, gases: GasRange) -> PressureDrop:
        """In the pipe's equation, S is the lift times the mean of 1 / z.

        c has the mean of z, weighted by exp(S) up to each place. Both differ from the mean of a
        level pipe by less than S times the share by which z varies.
        """
        library = numbers_of(self.length)
        p_from, p_to = (usable_pressures(end) for end in domain[:2])
        least, most = gases.z(between(p_from, p_to))
        swing = most / least - 1
        lifts = [2 * GRAVITY * self.climb / energy for energy in gases.energy]
        room = swing * (abs(lifts[0]) / least + 1e-3) + 1e-7
        low, high = gases.mean_z(p_from, p_to)
        z = Range(
            library.maximum(low * (1 - room), least * (1 - 1e-7)),
            library.minimum(high * (1 + room), most * (1 + 1e-7)),
        )
        steepest = lifts[0] * (1 + swing * swing / 4) / z.low
        flattest = lifts[1] / z.high
        s = [library.minimum(steepest, flattest), library.maximum(steepest, flattest)]
        s = [each + (each == 0) * 1e-300 for each in s]
        growth = Range(*(library.expm1(each) / each for each in s))
        a = Range(*(1 + library.expm1(each) for each in s))
        geometry = Range(self._geometry, self._geometry)
        c = product_of(geometry, gases.normal_energy, gases.density, z, growth)
        most_loss = library.maximum(domain.p_from.high**2, a.high * domain.p_to.high**2)
        darcy, slack = self._friction(domain.flow, gases, most_loss / c.low)
        return PressureDrop(a, product_of(c, darcy), c.high * slack)

    def _friction(self, flow: Range, gases: GasRange, most_loss: Any) -> tuple[Range, Any]:
        """Return the friction factors, and by how much a slow flow's factor times Q^2 is larger.

        `most_loss` is the largest such product that the pressures allow.
        """
        library = numbers_of(self.length)
        per_mass = Range(self._reynolds_per_mass, self._reynolds_per_mass)
        per_flow = product_of(per_mass, gases.density, inverse_of(gases.viscosity))

        def darcy(slowest: Any, fastest: Any) -> Range:
            reynolds = product_of(per_flow, Range(slowest, fastest))
            return darcy_range(reynolds, self.roughness / self.diameter)

        smallest = library.maximum(library.maximum(flow.low, -flow.high), 0.0)
        largest = library.clip(library.maximum(-flow.low, flow.high), smallest, 1e30)
        for _ in range(2):
            fitting = (most_loss / darcy(smallest, largest).low) ** 0.5
            largest = library.clip(fitting, smallest, largest)
        slow = library.maximum(
            smallest, library.maximum(_SLOW * largest, _CREEPING / per_flow.high)
        )
        factors = darcy(slow, library.maximum(slow, largest))
        least = library.minimum(factors.low, darcy(smallest, library.maximum(slow, largest)).low)
        slack = darcy(slow / 16, slow / 16).high * (slow / 16) ** 2  # the loss rises with the flow
        for halvings in range(4):
            top = slow / 2**halvings
            slack = library.maximum(slack, (darcy(top / 2, top).high - factors.high) * top * top)
        return Range(least, factors.high), slack * (smallest < slow)

    def cells(self, count: int) -> list["DetailedFriction"]:
        cell = replace(self, length=self.length / count, climb=self.climb / count)
        return [cell.under(Conditions(1.0, 1.0, 0.0))] * count

    @classmethod
    def stacked(cls, laws: Sequence[Any]) -> "DetailedFriction":
        law: DetailedFriction = with_arrays(laws, "length", "diameter", "roughness", "climb")
        return law


class _FrozenFriction(QuadraticLaw):
    name = DetailedFriction.name
    code = DetailedFriction.code
