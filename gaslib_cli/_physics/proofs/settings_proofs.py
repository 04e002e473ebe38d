"""Proofs that fixed modes leave no state: a clash with the decisions, or a part that is cut off."""

from itertools import chain

from ..._data.instance.effective_bounds import ROUNDING, Limit
from ..._data.instance.network import FLOW_UNIT
from ..._errors import listed
from ..problems.problem import Problem
from ..problems.supplies import surplus_of
from ..switching.modes import CLOSED, allows
from .proof import CUT, SWITCHES, Proof, cited


def disprove_settings(problem: Problem, *, with_flows: bool) -> Proof | None:
    if not problem.assumptions.settings:
        return None
    return _clash(problem) or (_cut_off(problem) if with_flows else None)


def _clash(problem: Problem) -> Proof | None:
    fixed = dict(problem.assumptions.settings)
    modes = {name: problem.arcs[name].modes for name in fixed}
    for group, decisions in problem.groups:
        against = [
            [
                s.id
                for s in decision.switches
                if s.id in fixed and not any(allows(s, m.name) for m in modes[s.id])
            ]
            for decision in decisions
        ]
        if all(against):
            names = list(dict.fromkeys(chain.from_iterable(against)))
            clashing = listed(f"{name}={fixed[name]}" for name in names)
            limits = [Limit.set_by(problem.network.arcs[name], "mode", 0) for name in names]
            limits.insert(0, Limit.set_by(group, "decision", 0))
            cause = f"{clashing} clashes with every decision of {cited(limits[0])}"
            return Proof(SWITCHES, cause, group.id, tuple((limit, "") for limit in limits))
    return None


def _cut_off(problem: Problem) -> Proof | None:
    network = problem.network
    closed = [network.arcs[name] for name, mode in problem.assumptions.settings if mode == CLOSED]
    part = network.components_without({arc.id for arc in closed})
    members = dict[int, list[str]]()
    for name in network.nodes:
        members.setdefault(part[name], []).append(name)

    def order(pair: tuple[int, list[str]]) -> tuple[int, float]:
        """The smallest part first, and of two alike the one that lacks gas."""
        return len(pair[1]), sum(problem.supplies[name].high for name in pair[1])

    for number, names in sorted(members.items(), key=order):
        around = [arc for arc in closed if (part[arc.tail] == number) != (part[arc.head] == number)]
        gap = surplus_of(problem.supplies[name] for name in names)
        if around and abs(gap) > 2 * ROUNDING * (problem.total_flow + 1):
            flowing = [name for name in names if problem.supplies[name].smallest]
            lack = "lacks" if gap < 0 else "has a surplus of"
            cause = (
                f"Closing {listed(arc.id for arc in around)} cuts off the part with "
                f"{listed(flowing)}, which {lack} {abs(gap):.7g} {FLOW_UNIT}"
            )
            limits = tuple((Limit.set_by(arc, CLOSED, 0), FLOW_UNIT) for arc in around)
            return Proof(CUT, cause, around[0].id, limits, abs(gap))
    return None
