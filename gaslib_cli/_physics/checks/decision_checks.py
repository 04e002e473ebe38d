"""Whether one decision of each group holds in a state.

Groups that share an arc must agree on its mode, so this is a search with backtracking.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..._data.instance.decisions import DecisionGroup, Switch
from ..._errors import listed
from ..problems.problem import DecisionModel, GroupModel
from ..switching.modes import Mode, allows

#: By arc, the modes that fit the state.
Fitting = Mapping[str, list[Mode]]


def broken_decisions(
    groups: Sequence[GroupModel], fitting: Fitting, flows: Mapping[str, float], tolerance: float
) -> Iterator[tuple[DecisionGroup, str]]:
    """Each group in which no decision holds, with the cause."""
    # An arc that fits no mode has been reported already.
    fitting = {name: modes for name, modes in fitting.items() if modes}

    def modes_under(switch: Switch, fitting: Fitting) -> list[Mode]:
        if flows.get(switch.id, 0) * switch.direction < -tolerance:
            return []
        return [m for m in fitting[switch.id] if allows(switch, m.name, m.configuration)]

    def obstacles(decision: DecisionModel, fitting: Fitting = fitting) -> list[str]:
        return [s.id for s in decision.switches if s.id in fitting and not modes_under(s, fitting)]

    possible = []
    for group, decisions in groups:
        if holding := tuple(decision for decision in decisions if not obstacles(decision)):
            possible.append(GroupModel(group, holding))
            continue
        nearest = min(decisions, key=lambda each: len(obstacles(each)))
        failing = listed(obstacles(nearest))
        yield group, f"none of its decisions holds; {nearest.decision.id} fails only at {failing}"
    if not possible:
        return
    possible.sort(key=lambda each: len(each.decisions))
    path = [(fitting, iter(possible[0].decisions))]
    deepest = 0
    while path:
        current, untried = path[-1]
        decision = next((each for each in untried if not obstacles(each, current)), None)
        deepest = max(deepest, len(path) - 1)
        if decision is None:
            path.pop()
        elif len(path) == len(possible):
            return
        else:
            left = {s.id: modes_under(s, current) for s in decision.switches if s.id in current}
            path.append(({**current, **left}, iter(possible[len(path)].decisions)))
    cause = "none of its decisions holds together with those of the other groups"
    yield possible[deepest].group, cause
