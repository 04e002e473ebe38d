"""flowMin <= Q <= flowMax. The bounds are also the first domain of the flow, which solvers get."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..._data.instance.elements import Arc
from ..._data.instance.network import FLOW_UNIT
from ..algebra.ranges import Range, hull
from ..switching.constraints import Constraint
from ..switching.modes import Mode, flow_range
from .law import ArcData, ArcState, Domain, Law, Tolerances, Violation, outside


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
