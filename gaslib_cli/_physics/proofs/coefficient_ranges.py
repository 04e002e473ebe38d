"""The laws of pipes and drag resistors, with ranges of coefficients that hold for any model.

The ranges cover both densities and every z, so that validate's proofs need no assumptions.
"""

from collections.abc import Sequence

from ..._data.instance.elements import Arc
from ..._data.instance.network import Network
from ..._errors import GaslibError
from .. import laws
from ..algebra.ranges import Range, hull
from ..gases.gas import HIGHEST_PRESSURE, ModelGas
from ..laws.law import PressureDrop
from ..problems.problem import Problem

#: On top of the extremes, for other formulas of friction and z.
_MARGIN = 0.05


class CoefficientRanges:
    def __init__(self, network: Network, gases: Sequence[ModelGas], highest: float) -> None:
        """No pressure is above `highest`. Without `gases`, nothing is known of any arc."""
        self._nodes = network.nodes
        self._highest = highest
        is_usable = highest <= HIGHEST_PRESSURE and all(g.z_range(0, highest)[0] > 0 for g in gases)
        self._gases = gases if is_usable else ()

    def drop(self, arc: Arc) -> PressureDrop | None:
        """None where nothing is known, as for data that the model would refuse."""
        climb = self._nodes[arc.head].height - self._nodes[arc.tail].height
        try:
            kinds = (kind.extremes(arc, climb, self._gases, self._highest) for kind in laws.LAWS)
            drops = [law.pressure_drop() for law in next(filter(None, kinds), ())]
        except (GaslibError, ArithmeticError):
            return None
        if not drops or None in drops:
            return None
        a, b = (hull(ranges) for ranges in zip(*filter(None, drops), strict=True))
        slopes = [end ** (1 + side) for end in a for side in (-_MARGIN, _MARGIN)]
        widened = Range(max(b.low, 0) * (1 - _MARGIN), b.high * (1 + _MARGIN))
        return PressureDrop(Range(min(slopes), max(slopes)), widened)


def exact_drop(problem: Problem, arc: Arc) -> PressureDrop | None:
    """With the coefficients of one problem, and no margin."""
    return next(filter(None, (law.pressure_drop() for law in problem.arcs[arc.id].laws)), None)
