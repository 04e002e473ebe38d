"""flowMin <= Q <= flowMax. The bounds are also the first domain of the flow, which solvers get."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._instance.network import FLOW_UNIT
from ..constraints import Constraint
from ..modes import flow_range
from ..ranges import Range, hull
from .law import ArcData, ArcState, Domain, Law, Tolerances, Violation, outside


@dataclass(frozen=True)
class FlowBounds(Law):
    name = "flowBounds"
    code = "flow-bound"

    stated: Range
    #: Over all modes: a closed arc has no flow, and machines take only some flows.
    allowed: Range

    @classmethod
    def for_arc(cls, data: ArcData) -> "FlowBounds":
        stated = flow_range(data.arc)
        return cls(stated, hull(mode.flow for mode in data.modes) if data.modes else stated)

    def violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        excess = self.allowed.excess(state.flow)
        if excess <= tolerances.flow:
            return None
        cause = f"its flow of {outside(state.flow, self.allowed, FLOW_UNIT)}"
        return Violation(self.code, cause, excess, FLOW_UNIT)

    def irreducible_flow(self, domain: Domain) -> float:
        return self.allowed.smallest

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        return iter(())

    def record(self) -> dict[str, float]:
        return {"flowMin": self.stated.low, "flowMax": self.stated.high}
