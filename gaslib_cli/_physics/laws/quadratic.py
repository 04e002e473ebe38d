"""The shortcuts of any law that has the quadratic form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..algebra.curves import Band, Curve, Spread
from ..algebra.linear import (
    FLOW,
    SQUARED_FROM,
    SQUARED_TO,
    Condition,
    equal,
    quantity,
    signed_square_of,
)
from ..algebra.ranges import Range, signed_root, signed_square
from ..switching.constraints import Constraint, Loss
from ..switching.modes import Mode
from .law import Domain, Law, PressureDrop, QuadraticForm

#: The share by which squared pressures are rounded outward. A root magnifies their rounding errors.
OUTWARD = 1e-12


@dataclass(frozen=True)
class QuadraticLaw(Law):
    is_equation = True
    is_monotone = True

    c: Any
    exp_minus_s: Any

    @cached_property
    def _form(self) -> QuadraticForm:
        return QuadraticForm(self.exp_minus_s, self.c)

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        return squared_to - self._form.squared_to(squared_from, flow)

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        return -self.exp_minus_s, 1.0, 2 * self.exp_minus_s * self.c * abs(flow)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        c = self.c
        factor = self.exp_minus_s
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
        return equal("", SQUARED_TO, self._form.squared_to(SQUARED_FROM, FLOW, signed_square_of))

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield self._condition

    def quadratic_form(self, modes: Sequence[Mode] = ()) -> QuadraticForm:
        return self._form

    def pressure_drop(self) -> PressureDrop:
        a = 1 / self.exp_minus_s
        return PressureDrop(Range(a, a), Range(self.c, self.c))


@dataclass(frozen=True)
class EnclosingLaw(QuadraticLaw):
    """A quadratic law that is near the true one, and the bounds within which the true one lies."""

    name = "pipe"
    code = "pipe-law"
    is_monotone = False

    drop: PressureDrop
    #: Those for which the bounds hold.
    domain: Domain

    @cached_property
    def spread(self) -> Spread:
        """What is not known about the weight of the gas goes into the slack."""
        (least, most), b, slack = self.drop
        _, p_to, flow, _ = self.domain
        a = 1 / self.exp_minus_s
        low = min((least - a) * pressure**2 for pressure in p_to)
        high = max((most - a) * pressure**2 for pressure in p_to)
        return Spread(b, Range(low - slack * (flow.low < 0), high + slack * (flow.high > 0)))

    @cached_property
    def _friction(self) -> Band:
        _, b, slack = self.drop
        flow = self.domain.flow
        slacks = Range(-slack * (flow.low < 0), slack * (flow.high > 0))
        return Band(Curve(((0.0, b.high, b.low),)), Curve(((0.0, b.low, b.high),)), slacks)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        a = self.drop.a
        # In these terms the law is: start - end = friction(Q).
        start_low, start_high = p_from.low**2 * (1 - OUTWARD), p_from.high**2 * (1 + OUTWARD)
        end_low = a.low * p_to.low**2 * (1 - OUTWARD)
        end_high = a.high * p_to.high**2 * (1 + OUTWARD)
        flow = self._friction.narrowed_flows(flow, start_low - end_high, start_high - end_low)
        least, most = self._friction.losses(flow)
        p_from &= signed_root(end_low + least), signed_root(end_high + most)
        p_to &= signed_root((start_low - most) / a.high), signed_root((start_high - least) / a.low)
        return Domain(p_from, p_to, flow)

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield Loss("loss", "flow", self.c, self.spread)
        yield equal("", SQUARED_TO, self.exp_minus_s * (SQUARED_FROM - quantity("loss")))

    def pressure_drop(self) -> PressureDrop:
        return self.drop
