"""A problem whose laws enclose all that the detailed physics can give within its ranges.

A pipe's loss lies between a least and a most curve, which follow from the ranges of its flow, its
pressures and its gas. Propagation through such laws narrows those ranges, and so the laws.

Invariant: every state of the true problem lies within the ranges, and obeys the enclosing laws.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..._data.instance.graph import bridges
from ..._physics.algebra.ranges import EVERYTHING, NOT_NEGATIVE, ZERO, Range
from ..._physics.bounding.propagation import Contradiction, propagate
from ..._physics.gases.physics import Physics
from ..._physics.laws.law import Law
from ..._physics.problems.free_supplies import with_free_factor
from ..._physics.problems.problem import FreeFactor, Problem
from ..._physics.problems.supplies import has_known_volumes, with_any_gas
from .frozen_laws import changed_laws, guessed, laws_at
from .possible_gases import PossibleGases

#: The rounds of narrowing visit about so many arcs in all, but their number stays within these.
_ARCS_TO_VISIT, _ROUNDS = 2000, (2, 60)
#: The rounds end once no range of pressure shrinks by this share any more.
_WORTHWHILE = 0.02


class Enclosure:
    def __init__(self, problem: Problem, margin: float) -> None:
        """The limits on pressure count as `margin` bar wider than they are."""
        self._problem = problem
        self._margin = margin
        #: With the narrowest ranges so far. Its laws are fixed once it has been narrowed.
        self.narrow = _with_any_volumes(problem).with_wider_pressures(margin)
        self._gases: PossibleGases | None = None
        self._follows_flows = True

    def narrowed(self, near: Problem | None = None) -> Problem:
        """Its laws are near those of this frozen problem. Raises Contradiction."""
        near = near or guessed(self._problem)
        for name, supply in self.narrow.supplies.items():
            if supply.is_empty:
                raise Contradiction("supply", name, supply.low - supply.high)
        least, most = _ROUNDS
        for _ in range(min(max(_ARCS_TO_VISIT // (len(near.arcs) + 1), least), most)):
            before = self.narrow.pressures
            self.narrow = propagate(self._enclosed(near), self._margin, is_widened=True)
            widths = ((before[name], after) for name, after in self.narrow.pressures.items())
            if not any(_has_shrunk(*pair) for pair in widths):
                break
        self.narrow = self._enclosed(near)
        return self.narrow

    def with_bridge_flows(self) -> Problem:
        """Laws that know only the stated bounds, and the flows that the nomination decides."""
        narrow = self.narrow
        arcs = dict(narrow.arcs)
        flowing = {n: (m.arc.tail, m.arc.head) for n, m in arcs.items() if m.flow != ZERO}
        forest = bridges(narrow.pressures, flowing)
        for bridge, *flows in zip(forest.arcs, *forest.flows(narrow.supplies), strict=True):
            arcs[bridge.name] = arcs[bridge.name]._replace(flow=Range(*flows))
        self.narrow = narrow._replace(arcs=arcs)
        return self._enclosed(guessed(self._problem))

    def adopt(self, part: Problem, *, are_useful_flows: bool = True) -> None:
        """Takes over the narrower ranges of a problem that may be condensed.

        Bounds that hold only where no gas circles in vain must not decide which gases can mix.
        """
        narrow = self.narrow
        pressures = {
            name: narrow.pressures[name] & bounds for name, bounds in part.pressures.items()
        }
        arcs = {}
        for name, model in part.arcs.items():
            old = narrow.arcs[name]
            flow = old.flow & model.flow
            arcs[name] = old._replace(flow=model.flow if flow.is_empty else flow, modes=model.modes)
        factor = narrow.factor and part.factor and narrow.factor._replace(range=part.factor.range)
        self.narrow = narrow._replace(
            pressures={**narrow.pressures, **pressures},
            arcs={**narrow.arcs, **arcs},
            groups=part.groups,
            factor=factor,
        )
        self._follows_flows &= not are_useful_flows

    def _enclosed(self, near: Problem) -> Problem:
        problem = self._problem
        narrow = self.narrow
        if self._follows_flows or self._gases is None:
            self._gases = PossibleGases(narrow)
            if not problem.factor and not has_known_volumes(problem):
                volumes = with_any_gas(problem, self._gases.at_nodes)
                narrow = narrow._replace(supplies=volumes.supplies)
        in_arc = cache(self._gases.in_arc)

        def change(kind: type[Law], names: list[str], places: list[int]) -> Sequence[Law | None]:
            return kind.enclosing(
                laws_at(problem, names, places),
                laws_at(near, names, places),
                [narrow.domain(narrow.arcs[name]) for name in names],
                list(map(in_arc, names)),
            )

        arcs = changed_laws(problem, narrow.arcs, change)
        return narrow._replace(arcs=arcs, physics=_with_model_gas(problem, near), is_in_state=True)


def _with_model_gas(problem: Problem, near: Problem) -> Physics:
    """The speed limits are in terms of the frozen problem's gas."""
    return replace(problem.physics, model_gas=near.gas)


def _has_shrunk(old: Range, new: Range) -> bool:
    width = old.high - old.low
    return width > 1e-7 and new.high - new.low < (1 - _WORTHWHILE) * width


def _with_any_volumes(problem: Problem) -> Problem:
    """The volume of a mass flow or a power depends on the gas that arrives."""
    factor = problem.factor
    if factor is None or has_known_volumes(problem):
        return with_any_gas(problem)
    assert not factor.summed, "cuts are searched for with fixed volumes"
    loose = with_any_gas(problem)
    ids = problem.assumptions.ids
    if not ids:
        return with_free_factor(loose, *factor.range)
    # The nodes that follow keep only their side, and several maximised ones only their sum.
    supplies = dict(loose.supplies)
    allowed = problem.network.supply_ranges
    for name, share in factor.nominated.items():
        side = NOT_NEGATIVE if share.high > 0 else Range(-math.inf, 0.0)
        is_plain = share.high * factor.base.get(name, 0) >= 0 or name in ids
        supplies[name] = Range(*allowed[name]) & (side if is_plain else EVERYTHING)
    if len(ids) == 1:
        supplies[ids[0]] = problem.supplies[ids[0]]
        maximised = FreeFactor(factor.range, {ids[0]: factor.nominated[ids[0]]})
    else:
        maximised = FreeFactor(factor.range, {})
    return loose._replace(supplies=supplies, factor=maximised)
