"""The laws of pipes and drag resistors, with ranges of coefficients that hold for any model.

The ranges cover both densities and every z, so that validate's proofs need no assumptions. Those of
the official physics give the numbers of a proof, and it counts only if it holds in both physics.
"""

from collections.abc import Sequence

from ..._data.instance.elements import Arc
from ..._data.instance.network import Network
from ..._errors import GaslibError
from .. import laws
from ..algebra.ranges import Range, hull
from ..gases.gas import BAR, HIGHEST_PRESSURE, ModelGas
from ..gases.gas_range import GasRange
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
        a, b = (hull(ranges) for ranges in zip(*(drop[:2] for drop in drops if drop), strict=True))
        slopes = [end ** (1 + side) for end in a for side in (-_MARGIN, _MARGIN)]
        widened = Range(max(b.low, 0) * (1 - _MARGIN), b.high * (1 + _MARGIN))
        return PressureDrop(Range(min(slopes), max(slopes)), widened)

    def drop_in_any_physics(self, true_gases: Sequence[GasRange], arc: Arc) -> PressureDrop | None:
        official = self.drop(arc)
        if official is None:
            return None
        start, end = self._nodes[arc.tail], self._nodes[arc.head]
        highest = max(start.pressure_max, end.pressure_max) / BAR
        drops = [official]
        for gases in true_gases:
            of_laws = (
                kind.bounds_for(arc, end.height - start.height, gases, highest)
                for kind in laws.LAWS
            )
            if (drop := next(filter(None, of_laws), None)) is None:
                return None
            drops.append(drop)
        a, b, slacks = zip(*drops, strict=True)
        return PressureDrop(hull(a), hull(b), max(slacks))


def exact_drop(problem: Problem, arc: Arc) -> PressureDrop | None:
    """With the coefficients of one problem, and no margin."""
    return next(filter(None, (law.pressure_drop() for law in problem.arcs[arc.id].laws)), None)
