"""The laws of pipes and drag resistors, as ranges that hold for any density and z."""

from collections.abc import Mapping
from typing import NamedTuple

from .._errors import GaslibError
from .._instance.elements import Arc, Gas, Pipe, Resistor
from .._instance.network import Network
from .._physics.gas import DENSITIES, ModelGas, model_gas
from .._physics.laws import Friction, Range, drag, friction, pipe_shape
from .._physics.problem import Problem

#: On top of the extremes, for other formulas of friction and z.
_MARGIN = 0.05
_SIDES = -_MARGIN, _MARGIN
#: In bar. Papay's formula, and so the proofs, are not trusted above it.
_HIGHEST_PRESSURE = 1100


class Squares(NamedTuple):
    """p_u^2 = a p_v^2 + b Q|Q|, for an a and a b within these."""

    a: Range
    b: Range

    def reversed(self) -> "Squares":
        """From the other end."""
        a, b = self
        return Squares(Range(1 / a.high, 1 / a.low), Range(b.low / a.high, b.high / a.low))


class Margins:
    def __init__(self, network: Network, stated: Mapping[str, Gas], highest: float) -> None:
        """No pressure is above `highest`."""
        self._nodes = network.nodes
        self._highest = highest
        try:
            gases = [model_gas(network, stated, density) for density in DENSITIES]
        except GaslibError:
            gases = []
        #: Each gas at its least and its greatest z.
        self._extremes: list[tuple[ModelGas, float]] = [
            (gas, z) for gas in gases for z in gas.z_range(0, highest)
        ]
        if highest > _HIGHEST_PRESSURE or not all(z > 0 for _, z in self._extremes):
            self._extremes = []

    def squares(self, arc: Arc) -> Squares | None:
        """None where nothing is known, as for data that the model would refuse."""
        try:
            if self._extremes and isinstance(arc, Pipe):
                return self._of_pipe(arc)
            if self._extremes and isinstance(arc, Resistor):
                return self._of_resistor(arc)
        except (GaslibError, ArithmeticError):
            pass
        return None

    def _of_pipe(self, pipe: Pipe) -> Squares | None:
        shape, climb = (
            pipe_shape(pipe),
            self._nodes[pipe.head].height - self._nodes[pipe.tail].height,
        )
        if not abs(climb) < 1e4:
            return None
        laws = (friction(shape, climb, gas, z) for gas, z in self._extremes)
        cs, factors, _ = zip(*laws, strict=True)
        slopes = [end ** (side - 1) for end in (min(factors), max(factors)) for side in _SIDES]
        return Squares(Range(min(slopes), max(slopes)), _widened(min(cs), max(cs)))

    def _of_resistor(self, resistor: Resistor) -> Squares:
        """p_u^2 - p_v^2 is c Q|Q| times (p_u + p_v) / p_upstream, which is from 1 to 2."""
        steps = [self._highest * step / 8 for step in range(9)]
        cs = [
            drag(resistor, resistor.resistance, gas, p).c
            for gas, _ in self._extremes
            for p in steps
        ]
        return Squares(Range(1, 1), _widened(max(min(cs), 0), 2 * max(cs)))


def _widened(low: float, high: float) -> Range:
    return Range(low * (1 - _MARGIN), high * (1 + _MARGIN))


def exact_squares(problem: Problem, arc: Arc) -> Squares | None:
    """With no margin, for one problem."""
    law = problem.links[arc.id].law
    if isinstance(law, Friction):
        return Squares(Range(*[1 / law.exp_minus_s] * 2), Range(law.c, law.c))
    return law and Squares(Range(1, 1), Range(law.c, 2 * law.c))
