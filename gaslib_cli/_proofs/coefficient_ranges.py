"""The laws of pipes and drag resistors, with ranges of coefficients that hold for any model.

The ranges cover both densities and every z, so that validate's proofs need no assumptions.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .._errors import GaslibError
from .._instance.elements import Arc, Pipe, Resistor
from .._instance.network import Network
from .._physics.gas import HIGHEST_PRESSURE, ModelGas
from .._physics.laws.drag import Drag
from .._physics.laws.friction import PipeFriction, pipe_geometry
from .._physics.problem import Problem
from .._physics.ranges import Range, hull

#: On top of the extremes, for other formulas of friction and z.
_MARGIN = 0.05
_STEEPEST = 1e4


class PressureDrop(NamedTuple):
    """p_from^2 = a p_to^2 + b Q|Q|, for some a and b within these ranges."""

    a: Range
    b: Range

    def reversed(self) -> "PressureDrop":
        """The same law, seen from the other end."""
        a, b = self
        return PressureDrop(Range(1 / a.high, 1 / a.low), Range(b.low / a.high, b.high / a.low))


class CoefficientRanges:
    def __init__(self, network: Network, gases: Sequence[ModelGas], highest: float) -> None:
        """No pressure is above `highest`. Without `gases`, nothing is known of any arc."""
        self._nodes = network.nodes
        self._highest = highest
        #: Each gas at its least and its greatest z.
        self._extremes: list[tuple[ModelGas, float]] = []
        if highest <= HIGHEST_PRESSURE:
            self._extremes = [(gas, z) for gas in gases for z in gas.z_range(0, highest)]
        if not all(z > 0 for _, z in self._extremes):
            self._extremes = []

    def drop(self, arc: Arc) -> PressureDrop | None:
        """None where nothing is known, as for data that the model would refuse."""
        try:
            laws = self._extreme_laws(arc)
        except (GaslibError, ArithmeticError):
            return None
        if not laws:
            return None
        a, b = (hull(ranges) for ranges in zip(*(law.linear_form() for law in laws), strict=True))
        slopes = [end ** (1 + side) for end in a for side in (-_MARGIN, _MARGIN)]
        widened = Range(max(b.low, 0) * (1 - _MARGIN), b.high * (1 + _MARGIN))
        return PressureDrop(Range(min(slopes), max(slopes)), widened)

    def _extreme_laws(self, arc: Arc) -> list[PipeFriction] | list[Drag]:
        if isinstance(arc, Resistor):
            pressures = [self._highest * step / 8 for step in range(9)]
            gases = [gas for gas, _ in self._extremes]
            return [Drag.at(p, arc, arc.resistance, gas) for gas in gases for p in pressures]
        climb = self._nodes[arc.head].height - self._nodes[arc.tail].height
        if not isinstance(arc, Pipe) or not abs(climb) < _STEEPEST:
            return []
        geometry = pipe_geometry(arc)
        return [PipeFriction.at(z, geometry, climb, gas) for gas, z in self._extremes]


def exact_drop(problem: Problem, arc: Arc) -> PressureDrop | None:
    """With the coefficients of one problem, and no margin."""
    model = problem.arcs[arc.id]
    law = model.law(PipeFriction) or model.law(Drag)
    return PressureDrop(*law.linear_form()) if law else None
