"""The two linear laws: the bounds of a flow, and the equal pressures of a short pipe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._data.instance.network import FLOW_UNIT, Arc
from ..algebra.linear import Range, hull
from ..devices.modes import EQUAL_PRESSURES, Mode, flow_range
from .law import (
    ArcData,
    ArcState,
    Constraint,
    Domain,
    Law,
    QuadraticForm,
    Tolerances,
    Violation,
    outside,
)


def allowed_flows(arc: Arc, modes: Sequence[Mode]) -> Range:
    return hull(mode.flow for mode in modes) if modes else flow_range(arc)


@dataclass(frozen=True)
class FlowBounds(Law):
    name = "flowBounds"
    code = "flow-bound"
    only_bounds_flow = True

    stated: Range
    #: Over all modes: a closed arc has no flow, and machines take only some flows.
    allowed: Range

    @classmethod
    def for_arc(cls, data: ArcData) -> "FlowBounds":
        return cls(flow_range(data.arc), allowed_flows(data.arc, data.modes))

    def with_modes(self, modes: tuple[Mode, ...]) -> "FlowBounds":
        return replace(self, allowed=hull(mode.flow for mode in modes))

    def violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        excess = self.allowed.excess(state.flow)
        if not excess > tolerances.flow:
            return None
        cause = f"its flow of {outside(state.flow, self.allowed, FLOW_UNIT)}"
        return Violation(self.code, cause, excess, FLOW_UNIT)

    partial_violation = violation

    def irreducible_flow(self, domain: Domain) -> float:
        return self.allowed.smallest

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        return iter(())

    def record(self) -> dict[str, float]:
        return {"flowMin": self.stated.low, "flowMax": self.stated.high}


# A short pipe has the same pressure at both ends, whatever its flow.


class EqualPressures(Law):
    name = "switch"
    code = "arc-mode"
    is_equation = True
    is_monotone = True

    @classmethod
    def for_arc(cls, data: ArcData) -> "EqualPressures | None":
        return cls() if data.arc.kind == "shortPipe" else None

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        return squared_from - squared_to

    def quadratic_form(self, modes: Sequence[Mode] = ()) -> QuadraticForm:
        return QuadraticForm(1.0, 0.0)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        shared = domain.p_from & domain.p_to
        return Domain(shared, shared, domain.flow)

    def irreducible_flow(self, domain: Domain) -> float:
        return 0.0

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield EQUAL_PRESSURES
