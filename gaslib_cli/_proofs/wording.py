"""A contradiction between pressures as the chain of bounds and arcs that leads to it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import counted
from .._instance.bounds import Bounds, Limit
from .._instance.elements import Arc
from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._physics.laws import Range, signed_root
from .passages import Parts, demand
from .proof import PRESSURE_CHAIN, Proof, cited
from .ways import DROP, TAIL, Way

_MOST_ARCS_NAMED = 3
#: What an end of a range is due to: the net's bound at the node of this name, if there is a name;
#: a node and a limit there; or the fields of `Carried`.
Origin = Any


class Carried(NamedTuple):
    arc: Arc
    #: 1 if it was carried from the arc's head to its tail, else -1.
    sign: int
    #: Against the direction in which it was carried.
    flow: float
    squared: float
    before: Origin


class Side(NamedTuple):
    value: float
    #: 0 for the lower end, and 1 for the upper.
    end: int
    origin: Origin


class _Link(NamedTuple):
    limit: Limit
    #: By how much it moves the pressure.
    change: float = 0
    flow: float | None = None


def _arrival(origin: Origin) -> str:
    if isinstance(origin, str):
        return origin
    return str(
        origin[0] if len(origin) == 2 else origin[0].tail if origin[1] > 0 else origin[0].head
    )


def _joints(parts: Parts, start: str, goal: str) -> list[Arc]:
    incident: dict[str, list[tuple[Arc, str]]] = {}
    for arc in (arc for arc in parts.joints if parts.of[arc.tail] == parts.of[start]):
        incident.setdefault(arc.tail, []).append((arc, arc.head))
        incident.setdefault(arc.head, []).append((arc, arc.tail))
    paths: dict[str, list[Arc]] = {start: []}
    for node in (waiting := [start]):
        for arc, other in incident.get(node, ()):
            if other not in paths:
                paths[other] = [*paths[node], arc]
                waiting.append(other)
    return paths[goal]


def _links(parts: Parts, side: Side, goal: str) -> list[_Link]:
    """From the first bound to the node `goal`. There is no bound for a pressure of at least 0."""
    steps, origin = [], side.origin
    while not isinstance(origin, str) and len(origin) > 2:
        steps.append(Carried(*origin))
        origin = steps[-1].before
    node = _arrival(origin)
    first = origin[1] if origin != node else node and Bounds(parts.network).pressure(node)[side.end]
    links, value = ([_Link(first)], first.value) if first else ([], 0.0)

    def cross_joints(to: str) -> None:
        joints = _joints(parts, node, to) if node else ()
        links.extend(_Link(Limit.set_by(arc, "pressure", value)) for arc in joints)

    for arc, sign, flow, squared, _ in reversed(steps):
        cross_joints(arc.head if sign > 0 else arc.tail)
        before, value, node = value, signed_root(squared), arc.tail if sign > 0 else arc.head
        links.append(_Link(Limit.set_by(arc, "pressure", value), abs(value - before), abs(flow)))
    cross_joints(goal)
    return links


def _described(side: Side, links: list[_Link]) -> str:
    if side.value < 0:
        amount = "less than nothing"
    else:
        amount = f"at {('least', 'most')[side.end]} {side.value:.5g} {PRESSURE_UNIT}"
    arcs = [link for link in links if link.limit.field == "pressure" and _is_arc(link, links)]
    texts = []
    if len(arcs) < len(links):
        first = links[0].limit
        texts.append(f"{first.field} {first.value:.7g} of {cited(first)}")
    named = sorted(arcs, key=lambda link: -link.change)[:_MOST_ARCS_NAMED]
    texts += [
        cited(link.limit) + (f" with {link.flow:.5g} {FLOW_UNIT}" if link.flow else "")
        for link in arcs
        if link in named
    ]
    more = f" and {counted(len(arcs) - len(named), 'more arc')}" if len(arcs) > len(named) else ""
    return f"{amount}, from {', over '.join(texts)}{more}" if texts else amount


def _is_arc(link: _Link, links: list[_Link]) -> bool:
    """A scenario's bound is called pressure too, but can only come first."""
    return link is not links[0] or link.limit.of not in ("node", "innode")


def _proof(cause: str, links: Sequence[_Link], suspect: str = "") -> Proof:
    steepest = max(links, key=lambda link: link.change, default=None)
    if not suspect:
        is_steep = steepest is not None and steepest.change > 0
        suspect = (
            steepest.limit.id
            if steepest and is_steep
            else ",".join(link.limit.id for link in links)
        )
    chain = tuple((link.limit, PRESSURE_UNIT) for link in links if math.isfinite(link.limit.value))
    return Proof(PRESSURE_CHAIN, cause, suspect, chain)


def empty_range(parts: Parts, lower: Side, upper: Side) -> Proof:
    node = _arrival(upper.origin) or _arrival(lower.origin)
    least, most = (_links(parts, side, node) for side in (lower, upper))
    cause = f"{node} needs {_described(lower, least)}; but it has {_described(upper, most)}"
    is_own = most and not any(link.change for link in most)
    relief = (most[0].limit, lower.value - upper.value, PRESSURE_UNIT) if is_own else None
    return _proof(cause, [*least, *reversed(most)])._replace(relief=relief)


def no_way(
    parts: Parts,
    arc: Arc,
    flow: float,
    ways: Sequence[Way],
    ends: tuple[Range, Range],
    sides: Sequence[tuple[Side, Side]],
) -> Proof:
    """`ends` and `sides` are those of its tail and its head."""
    texts, links = {}, []
    for way in sorted(ways, key=lambda way: way.flow.high - way.flow.low):
        name, end = way.obstacle(*ends) or (DROP, 0)
        against = [(0, 1 - end), (1, end)] if name == DROP else [(int(name != TAIL), 1 - end)]
        facts = []
        for index, own_end in against:
            node, side = (arc.tail, arc.head)[index], sides[index][own_end]
            own = _links(parts, side, node)
            facts.append(f"{node} has {_described(side, own)}")
            links += [link for link in own if link not in links]
        as_what = f"as {way.name} " if way.name else ""
        texts[way.name] = f"{as_what}it needs {demand(way, name, end)}, but {', and '.join(facts)}"
        links.append(_Link(Limit.set_by(arc, way.fields[name, end], getattr(way, name)[end])))
    subject = cited(Limit.set_by(arc, "", 0))
    cause = f"{subject} must pass {flow:.5g} {FLOW_UNIT}; {'; '.join(texts.values())}"
    # The last way is the one with the widest flows.
    gap = abs(links[-1].limit.value - side.value)
    relief = None if name == DROP else (links[-1].limit, gap, PRESSURE_UNIT)
    return _proof(cause, links, arc.id)._replace(relief=relief)
