"""A short pipe has the same pressure at both ends, whatever its flow."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..switching.constraints import Constraint
from ..switching.modes import EQUAL_PRESSURES, Mode
from .law import ArcData, Domain, Law, QuadraticForm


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
