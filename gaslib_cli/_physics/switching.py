"""Modes and decisions as linear rows over binary variables, with the least big-M values."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

from .laws import EVERYTHING, Range
from .linear import Condition
from .modes import Mode
from .problem import Group, Link, allows

_NEGLIGIBLE = 1e-9

#: A variable: ("flow", arc, ""), ("mode", arc, label) or ("decision", group, index as text).
Key = tuple[str, str, str]
#: A name, and terms and a constant whose sum is at least 0.
Row = tuple[str, dict[Key, float], float]


def binary(mode: Mode) -> str:
    """The name of its variable among the quantities of its arc."""
    return f"mode:{mode.label}"


def conditions_of(mode: Mode) -> list[Condition]:
    return [
        Condition("flow", {"flow": 1.0}, *mode.flow),
        *mode.conditions,
        *mode.machine_conditions,
    ]


def mode_rows(
    conditions: Sequence[tuple[Mode, Sequence[Condition]]], ranges: Mapping[str, Range]
) -> Iterator[Condition]:
    """Exactly one mode holds. Each sum that any mode bounds gets one row for each side.

    Such a row bounds the sum by the bounds of all modes, each times its binary. What the
    `ranges` imply is left out.
    """
    sums: dict[tuple[tuple[str, float], ...], dict[str, Range]] = {}
    names: dict[tuple[object, int], str] = {}
    for mode, own in conditions:
        for name, terms, low, high in own:
            # So that p_u - p_v and p_v - p_u are the same sum.
            sign = 1 if terms[max(terms)] > 0 else -1
            key = tuple(sorted((term, sign * factor) for term, factor in terms.items()))
            limits = Range(low, high) if sign > 0 else Range(-high, -low)
            by_mode = sums.setdefault(key, {})
            by_mode[binary(mode)] = by_mode.get(binary(mode), EVERYTHING) & limits
            for side in (side for side in (0, 1) if abs(limits[side]) < inf):
                names.setdefault((key, side), name)
    binaries = [binary(mode) for mode, _ in conditions]
    if binaries[1:]:
        yield Condition("oneMode", dict.fromkeys(binaries, 1.0), 1, 1)
    for key, by_mode in sums.items():
        terms = dict(key)
        span = Condition("", terms, -inf, inf).span(ranges)
        lows, highs = zip(*(by_mode.get(name, span) & span for name in binaries), strict=True)
        is_needed = max(lows) > span.low + _NEGLIGIBLE, min(highs) < span.high - _NEGLIGIBLE
        if not binaries[1:]:
            if any(is_needed):
                yield Condition(names[key, is_needed[1]], terms, *by_mode[binaries[0]])
            continue
        for side, bounds in enumerate((lows, highs)):
            if is_needed[side]:
                switches = {
                    name: -bound for name, bound in zip(binaries, bounds, strict=True) if bound
                }
                name = f"{names[key, side]}_{('low', 'high')[side]}"
                yield Condition(name, terms | switches, *((0, inf), (-inf, 0))[side])


def decision_rows(group: Group, links: Mapping[str, Link]) -> Iterator[Row]:
    """All but the row that makes exactly one decision hold."""
    by_modes: dict[tuple[str, tuple[str, ...]], list[Key]] = {}
    by_direction: dict[tuple[str, int], list[Key]] = {}
    for index, choice in enumerate(group.choices):
        decision = "decision", group.group.id, str(index)
        for switch in choice.switches:
            modes = links[switch.id].modes
            labels = tuple(m.label for m in modes if allows(switch, m.name, m.configuration))
            if len(labels) < len(modes):
                by_modes.setdefault((switch.id, labels), []).append(decision)
            if switch.direction and switch.is_open:
                by_direction.setdefault((switch.id, switch.direction), []).append(decision)
    for (arc, labels), decisions in by_modes.items():
        allowed: dict[Key, float] = {("mode", arc, label): 1.0 for label in labels}
        yield f"{arc}_{'_'.join(labels) or 'never'}", allowed | dict.fromkeys(decisions, -1.0), 0.0
    for (arc, direction), decisions in by_direction.items():
        against = -direction * links[arc].flow[direction < 0]
        if against > 0:
            terms: dict[Key, float] = {
                ("flow", arc, ""): direction,
                **dict.fromkeys(decisions, -against),
            }
            yield f"{arc}_{'forward' if direction > 0 else 'backward'}", terms, against
