"""Modes and decisions as linear rows over binary variables, with the least big-M values."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from ..algebra.linear import Condition
from ..algebra.ranges import EVERYTHING, Range
from ..laws import ArcModel
from ..problems.problem import GroupModel
from ..switching.modes import Mode, allows

_NEGLIGIBLE = 1e-9


def binary(mode: Mode) -> str:
    """The name of its variable among the quantities of its arc."""
    return f"mode:{mode.label}"


def conditions_of(mode: Mode) -> list[Condition]:
    return [mode.flow_condition, *mode.conditions, *mode.machine_conditions]


def mode_rows(
    conditions: Mapping[str, Sequence[Condition]], ranges: Mapping[str, Range]
) -> Iterator[Condition]:
    """Rows that make the conditions of a mode hold while its binary is 1.

    `conditions` are by binary, of which exactly one must be 1. Each sum that any mode bounds gets
    one row for each side. That row bounds the sum by the bounds of all modes, each times its
    binary. What the `ranges` already imply is left out.
    """
    sums: dict[tuple[tuple[str, float], ...], dict[str, Range]] = {}
    names: dict[tuple[object, str], str] = {}
    for switch, of_mode in conditions.items():
        for name, terms, low, high in of_mode:
            if terms[min(terms)] < 0:  # so that a - b and b - a are the same sum
                terms, low, high = {term: -a for term, a in terms.items()}, -high, -low
            key = tuple(sorted(terms.items()))
            by_mode = sums.setdefault(key, {})
            by_mode[switch] = by_mode.get(switch, EVERYTHING) & (low, high)
            if low > -inf:
                names.setdefault((key, "low"), name)
            if high < inf:
                names.setdefault((key, "high"), name)
    for key, by_mode in sums.items():
        terms = dict(key)
        span = Condition("", terms, -inf, inf).span(ranges)
        limits = {switch: by_mode.get(switch, span) & span for switch in conditions}
        needs_low = any(limit.low > span.low + _NEGLIGIBLE for limit in limits.values())
        needs_high = any(limit.high < span.high - _NEGLIGIBLE for limit in limits.values())
        if len(conditions) == 1:
            if needs_low or needs_high:
                ((low, high),) = by_mode.values()
                name = names[key, "high" if needs_high else "low"]
                if low != high:
                    low, high = low if needs_low else -inf, high if needs_high else inf
                yield Condition(name, terms, low, high)
            continue
        if needs_low:
            switches = {switch: -each.low for switch, each in limits.items() if each.low}
            yield Condition(f"{names[key, 'low']}_low", terms | switches, 0, inf)
        if needs_high:
            switches = {switch: -each.high for switch, each in limits.items() if each.high}
            yield Condition(f"{names[key, 'high']}_high", terms | switches, -inf, 0)


class DecisionRow(NamedTuple):
    """The sum of the terms, plus `factor` times each decision's binary, is at least `low`."""

    name: str
    arc: str
    #: Over the quantities of that arc.
    terms: dict[str, float]
    #: Their places in the group.
    decisions: list[int]
    factor: float
    low: float


def decision_rows(group: GroupModel, arcs: Mapping[str, ArcModel]) -> Iterator[DecisionRow]:
    """Rows that force each switch into the setting of the chosen decision."""
    by_direction: dict[tuple[str, int], list[int]] = {}
    labels: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for index, decision in enumerate(group.decisions):
        for switch in decision.switches:
            modes = arcs[switch.id].modes
            allowed = tuple(binary(m) for m in modes if allows(switch, m.name, m.configuration))
            if len(allowed) < len(modes):
                labels.setdefault((switch.id, allowed), []).append(index)
            if switch.direction and switch.is_open:
                by_direction.setdefault((switch.id, switch.direction), []).append(index)
    for (arc, allowed), _ in labels.items():
        # A decision that allows only some of these modes demands them too.
        stricter = [key for key in labels if key[0] == arc and set(key[1]) <= set(allowed)]
        decisions = [index for key in stricter for index in labels[key]]
        name = "_".join(each.removeprefix("mode:") for each in allowed) or "never"
        terms = dict.fromkeys(allowed, 1.0) if len(arcs[arc].modes) > 1 else {}
        yield DecisionRow(f"{arc}_{name}", arc, terms, decisions, -1.0, 0.0)
    for (arc, direction), decisions in by_direction.items():
        flow = arcs[arc].flow
        against = -flow.low if direction > 0 else flow.high
        if against > 0:
            # A decision that closes the arc forbids the other direction too.
            decisions = decisions + labels.get((arc, ("mode:closed",)), [])
            name = f"{arc}_{'forward' if direction > 0 else 'backward'}"
            yield DecisionRow(name, arc, {"flow": direction}, decisions, -against, -against)
